// Each round refines every person's posterior once, and takes a step of Fisher scoring in the
// population. A factor's loadings have a normal prior whose variance is learned too, as in Bayesian
// principal components. That shrinks a weak factor, and removes one that is no more than noise.
#include "people/population.hpp"

#include <algorithm>
#include <cmath>

#include "summary/normal.hpp"

namespace rankmedian::detail::people {
namespace {

constexpr const char* kStage = "learning how people differ";
/// First only the posteriors move. Then the factors find their directions, before any is judged.
constexpr std::size_t kSettlingRounds = 3;
constexpr std::size_t kTurningRounds = 20;
constexpr std::size_t kMostRounds = 80;
/// The fit ends when no log-worth's mean or standard deviation moves by more in a round.
constexpr double kTolerance = 1.5e-3;
constexpr double kLongestStep = 0.5;
constexpr double kFirstVariance = 0.3;
/// The draws measure the score of a smaller variance poorly, so one that ends here counts as 0.
constexpr double kLeastVariance = 0.01;
/// People who never contradict themselves would drive a variance up without end.
constexpr double kMostVariance = 25;
/// The prior precision of the mean, around the common log-worths.
constexpr double kMeanPrecision = 0.1;
/// A factor is gone when the mean square of its loadings is below this.
constexpr double kLeastFactor = 1e-4;
/// In units of Pattern::work(), for one round, and for each item of a posterior.
constexpr double kMostWork = 8e5;
constexpr double kWorkOfItem = 4;
/// People who answered alike still need draws of their own, lest the error of a few draws be taken
/// for evidence. No more than about this many get them.
constexpr double kMostCopies = 4000;

bool repeats(const Crowd& crowd) {
  return std::any_of(crowd.begin(), crowd.end(),
                     [](const Alike& alike) { return alike.pattern->repeats(); });
}

/// The people from whom the population is learned, one by one.
Crowd sample_of(const Panel& panel, std::uint64_t seed) {
  const double of_answers = work_of(panel.crowd());
  double work = of_answers;
  for (const Alike& alike : panel.crowd()) {
    work += kWorkOfItem * static_cast<double>(alike.pattern->items.size());
  }
  const Crowd crowd =
      affordable(panel.crowd(), panel.n_items(), kMostWork * of_answers / work, seed);
  const double people_per_copy = std::max(total_of(crowd).count / kMostCopies, 1.0);
  Crowd copies;
  for (const Alike& alike : crowd) {
    const double count = std::ceil(alike.count / people_per_copy);
    const double weight = alike.weight / count;
    copies.insert(copies.end(), static_cast<std::size_t>(count),
                  {alike.pattern, 1, weight, std::max(weight * weight, alike.squares / count)});
  }
  return as_evidence(std::move(copies));
}

class Fit {
 public:
  Fit(const Panel& panel, bool has_factors, const Draws& draws, std::uint64_t seed,
      const Runner& runner)
      : panel_(panel),
        draws_(draws),
        runner_(runner),
        crowd_(sample_of(panel, seed)),
        n_people_(total_of(crowd_).weight),
        posteriors_(runner.threads(), Posterior(panel.n_items())),
        score_(panel.n_items()) {
    for (const Alike& alike : crowd_) {
      sites_.emplace_back(alike.pattern->items.size());
    }
    population_ = {panel.log_common(), std::vector<Batch>(panel.n_items(), all(0)),
                   repeats(crowd_) ? kFirstVariance : kLeastVariance};
    // With the level and the tastes, this many factors span any covariance.
    const std::size_t n_factors = has_factors ? std::min(panel.n_items() - 2, kMostFactors) : 0;
    RandomStream random(seed, 1);
    for (std::size_t factor = 0; factor < n_factors; ++factor) {
      active_[factor] = 1;
      for (Batch& loadings : population_.loadings) {
        loadings[factor] = draw_normal(random) * std::sqrt(kFirstVariance / kMostFactors);
      }
    }
  }

  Population run() {
    // The greatest of all rounds, since a large variance is less sure without being nearer to 0.
    double variance_information = 0;
    for (std::size_t round = 0; round < kMostRounds; ++round) {
      runner_.report(kStage, round, kMostRounds);
      measure(round == 0 ? 1 : kStep);
      if (round < kSettlingRounds) {
        continue;
      }
      variance_information = std::max(variance_information, score_.variance_information);
      const std::vector<double> before = outline();
      step_mean();
      step_variance();
      step_loadings();
      tidy_loadings();
      if (round >= kTurningRounds) {
        judge_factors();
      }
      const std::vector<double> after = outline();
      double moved = 0;
      for (std::size_t at = 0; at < after.size(); ++at) {
        moved = std::max(moved, std::abs(after[at] - before[at]));
      }
      if (round > kTurningRounds && moved < kTolerance) {
        break;
      }
    }
    runner_.report(kStage, kMostRounds, kMostRounds);
    const double error = 1 / std::sqrt(variance_information);
    if (population_.variance <= std::max(kLeastVariance, 2 * error)) {
      population_.variance = 0;
    }
    return population_;
  }

 private:
  void measure(double step) {
    const Runs runs(crowd_.size());
    std::vector<PopulationScore> parts(runs.count, PopulationScore(panel_.n_items()));
    runner_.for_each(runs.count, [&](std::size_t run, int thread) {
      Posterior& posterior = posteriors_[thread];
      for (std::size_t at = runs.start(run); at < runs.start(run + 1); ++at) {
        const Pattern& pattern = *crowd_[at].pattern;
        const Batch* draws = draws_.from(at);
        posterior.solve(population_, pattern, sites_[at].data());
        posterior.refine(pattern, draws, step, sites_[at].data());
        posterior.add_to(parts[run], pattern, draws, crowd_[at].weight);
      }
    });
    score_ = parts[0];
    for (std::size_t run = 1; run < runs.count; ++run) {
      score_.add(parts[run]);
    }
  }

  /// Each item's mean and standard deviation.
  std::vector<double> outline() const {
    std::vector<double> values = population_.mean;
    for (const Batch& loadings : population_.loadings) {
      values.push_back(std::sqrt(sum(loadings * loadings) + population_.variance));
    }
    return values;
  }

  /// Here and for the loadings, the inverse information is a diagonal plus the factors' covariance.
  void step_mean() {
    std::vector<double> gradients(panel_.n_items());
    Batch along = all(0);
    for (std::size_t item = 0; item < gradients.size(); ++item) {
      gradients[item] = score_.items[item].mean -
                        kMeanPrecision * (population_.mean[item] - panel_.log_common()[item]);
      along += gradients[item] * population_.loadings[item];
    }
    along = along / (all(n_people_) + kMeanPrecision * strengths());
    for (std::size_t item = 0; item < gradients.size(); ++item) {
      const double step = gradients[item] / (score_.items[item].information + kMeanPrecision) +
                          sum(along * population_.loadings[item]);
      population_.mean[item] += std::clamp(kStep * step, -kLongestStep, kLongestStep);
    }
  }

  void step_variance() {
    if (double& variance = population_.variance; score_.variance_information > 0) {
      const double next = variance + kStep * score_.variance / score_.variance_information;
      variance =
          std::clamp(std::clamp(next, variance / 2, variance * 2), kLeastVariance, kMostVariance);
    }
  }

  void step_loadings() {
    std::vector<Batch> gradients(panel_.n_items());
    Batch along[kLanes] = {};
    for (std::size_t item = 0; item < gradients.size(); ++item) {
      const Batch& loadings = population_.loadings[item];
      gradients[item] = active_ * (score_.items[item].loadings - precisions_ * loadings);
      for (std::size_t factor = 0; factor < kMostFactors; ++factor) {
        along[factor] += loadings[factor] * gradients[item];
      }
    }
    const Batch strength = strengths();
    for (std::size_t factor = 0; factor < kMostFactors; ++factor) {
      along[factor] = along[factor] / (all(n_people_) + strength[factor] * precisions_);
    }
    for (std::size_t item = 0; item < gradients.size(); ++item) {
      Batch& loadings = population_.loadings[item];
      Batch step = gradients[item] / (score_.items[item].loading_information + precisions_);
      for (std::size_t factor = 0; factor < kMostFactors; ++factor) {
        step += loadings[factor] * along[factor];
      }
      // A variance moves twice as far as its loadings.
      loadings += clamped((kStep * 0.75) * step, -kLongestStep, kLongestStep);
    }
  }

  /// Each factor's sum of squared loadings.
  Batch strengths() const {
    Batch total = all(0);
    for (const Batch& loadings : population_.loadings) {
      total += loadings * loadings;
    }
    return total;
  }

  /// Centres the factors and turns them toward their principal axes. The likelihood sees neither,
  /// and the prior alone would take long to do it.
  void tidy_loadings() {
    Batch level = all(0);
    double total = 0;
    for (std::size_t item = 0; item < panel_.n_items(); ++item) {
      const double is_seen = score_.items[item].information > 0 ? 1 : 0;
      level += is_seen * population_.loadings[item];
      total += is_seen;
    }
    for (std::size_t item = 0; item < panel_.n_items(); ++item) {
      Batch& loadings = population_.loadings[item];
      loadings = score_.items[item].information > 0 ? loadings - (1 / total) * level : all(0);
    }
    for (std::size_t first = 0; first < kMostFactors; ++first) {
      for (std::size_t second = first + 1; second < kMostFactors; ++second) {
        make_orthogonal(first, second);
      }
    }
  }

  /// Jacobi's rotation.
  void make_orthogonal(std::size_t first, std::size_t second) {
    double product = 0;
    double excess = 0;
    for (const Batch& loadings : population_.loadings) {
      product += loadings[first] * loadings[second];
      excess += loadings[second] * loadings[second] - loadings[first] * loadings[first];
    }
    if (std::abs(product) < 1e-12) {
      return;
    }
    const double ratio = excess / (2 * product);
    const double tangent = (ratio < 0 ? -1 : 1) / (std::abs(ratio) + std::sqrt(1 + ratio * ratio));
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    for (Batch& loadings : population_.loadings) {
      const double own = loadings[first];
      loadings[first] = cosine * (own - tangent * loadings[second]);
      loadings[second] = cosine * (loadings[second] + tangent * own);
    }
  }

  /// MacKay's rule: a factor's precision is the number of its loadings that the data settles, over
  /// its strength.
  void judge_factors() {
    Batch settled = all(0);
    for (const PopulationScore::Item& item : score_.items) {
      settled += all(item.information) / (all(item.information) + precisions_);
    }
    population_.score_squares = all(1) + (1 / n_people_) * settled;
    const Batch strength = strengths();
    for (std::size_t factor = 0; factor < kMostFactors; ++factor) {
      if (strength[factor] < kLeastFactor * static_cast<double>(panel_.n_items())) {
        active_[factor] = 0;
      } else {
        precisions_[factor] = std::max(settled[factor] / strength[factor], 1 / kMostVariance);
      }
    }
    for (Batch& loadings : population_.loadings) {
      loadings = active_ * loadings;
    }
  }

  const Panel& panel_;
  const Draws& draws_;
  const Runner& runner_;
  Crowd crowd_;
  double n_people_;
  std::vector<std::vector<Site>> sites_;
  std::vector<Posterior> posteriors_;
  Population population_;
  PopulationScore score_;
  /// For each factor: 1 until it is gone, and the prior precision of its loadings.
  Batch active_ = all(0);
  Batch precisions_ = all(1 / kFirstVariance);
};

}  // namespace

Population learn_population(const Panel& panel, bool has_factors, const Draws& draws,
                            std::uint64_t seed, const Runner& runner) {
  if (!has_factors && !repeats(panel.crowd())) {
    return {panel.log_common(), std::vector<Batch>(panel.n_items(), all(0))};
  }
  return Fit(panel, has_factors, draws, seed, runner).run();
}

std::size_t count_factors(const Population& population) {
  Batch squares = all(0);
  for (const Batch& loadings : population.loadings) {
    squares += loadings * loadings;
  }
  return static_cast<std::size_t>(
      std::count_if(squares.begin(), squares.end(), [](double square) { return square > 0; }));
}

}  // namespace rankmedian::detail::people
