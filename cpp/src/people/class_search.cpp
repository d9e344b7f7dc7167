#include "people/class_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rankmedian::detail::people {
namespace {

constexpr std::size_t kStarts = 3;
/// More folds leave more people to each fit. The fewer take half the time.
constexpr std::size_t kMostFolds = 5;
constexpr std::size_t kFewestFolds = 3;
/// In units of Pattern::work(), for one pass over the fitted people of all folds.
constexpr double kMostWork = 4e5;
/// The same for their lookalikes.
constexpr double kMostSimulated = 1.2e5;

Crowd without_empty(Crowd crowd) {
  const auto is_empty = [](const Alike& alike) { return alike.count == 0; };
  crowd.erase(std::remove_if(crowd.begin(), crowd.end(), is_empty), crowd.end());
  return crowd;
}

Crowd all_but(const std::vector<Crowd>& folds, std::size_t left_out) {
  Crowd others(folds[0].size());
  for (std::size_t fold = 0; fold < folds.size(); ++fold) {
    for (std::size_t at = 0; at < others.size() && fold != left_out; ++at) {
      others[at].pattern = folds[fold][at].pattern;
      others[at].add(folds[fold][at]);
    }
  }
  return as_evidence(without_empty(std::move(others)));
}

Mean mean_of(const std::vector<double>& values, const Crowd& crowd) {
  const Alike total = total_of(crowd);
  double mean = 0;
  for (std::size_t at = 0; at < values.size(); ++at) {
    mean += crowd[at].weight / total.weight * values[at];
  }
  double squares = 0;
  for (std::size_t at = 0; at < values.size(); ++at) {
    squares += crowd[at].squares * (values[at] - mean) * (values[at] - mean);
  }
  return {mean, std::sqrt(squares * total.count / (total.count - 1)) / total.weight};
}

}  // namespace

ClassSearch::ClassSearch(const Panel& panel, std::uint64_t seed, const Runner& runner)
    : seed_(seed) {
  const bool is_cheap = work_of(panel.crowd()) * (kMostFolds - 1) <= kMostWork;
  const auto n_people = static_cast<std::size_t>(total_of(panel.crowd()).count);
  const std::size_t n_folds = std::min(is_cheap ? kMostFolds : kFewestFolds, n_people);
  const std::vector<Crowd> folds = panel.folds(n_folds, seed);
  for (std::size_t fold = 0; fold < n_folds; ++fold) {
    fits_.emplace_back(affordable(all_but(folds, fold), panel.n_items(),
                                  kMostWork / static_cast<double>(n_folds), seed + fold),
                       panel.log_common());
    const Crowd held_out = without_empty(folds[fold]);
    held_out_.insert(held_out_.end(), held_out.begin(), held_out.end());
    starts_.push_back(held_out_.size());
  }
  add_step({n_folds, {Mixture::of_one(panel.log_common())}}, runner);
}

void ClassSearch::add_class(const Runner& runner) {
  std::vector<std::vector<Mixture>> starts(fits_.size());
  runner.for_each(fits_.size(), [&](std::size_t fold, int) {
    RandomStream random(seed_, steps_.size() * fits_.size() + fold);
    starts[fold] = fits_[fold].starts_after(steps_.back().mixtures[fold], kStarts, random, runner);
  });
  add_step(std::move(starts), runner);
}

void ClassSearch::add_step(std::vector<std::vector<Mixture>> starts, const Runner& runner) {
  Step step{std::vector<Mixture>(fits_.size()), std::vector<double>(held_out_.size())};
  runner.for_each(fits_.size(), [&](std::size_t fold, int) {
    step.mixtures[fold] = fits_[fold].best_of(std::move(starts[fold]), kRoughly, runner.serial());
    const Crowd people(held_out_.data() + starts_[fold], held_out_.data() + starts_[fold + 1]);
    std::size_t at = starts_[fold];
    for (const Verdict& verdict : judge(step.mixtures[fold], people, runner.serial())) {
      step.values[at++] = verdict.log_likelihood;
    }
  });
  steps_.push_back(std::move(step));
}

double ClassSearch::n_people() const {
  const Alike total = total_of(held_out_);
  return total.weight * total.weight / total.squares;
}

Mean ClassSearch::log_likelihood(std::size_t step) const {
  return mean_of(steps_[step].values, held_out_);
}

Mean ClassSearch::gain(std::size_t step, std::size_t over) const {
  std::vector<double> gains = steps_[step].values;
  for (std::size_t at = 0; at < gains.size(); ++at) {
    gains[at] -= steps_[over].values[at];
  }
  return mean_of(gains, held_out_);
}

Mean ClassSearch::misfit(Law law, std::size_t step, std::size_t over, const Runner& runner) const {
  // Folds may have merged different classes, so each has a lookalike of its own.
  const auto n_folds = static_cast<double>(fits_.size());
  std::vector<Mean> means(fits_.size());
  runner.for_each(fits_.size(), [&](std::size_t fold, int) {
    const Runner nested = runner.serial();
    const Mixture& fewer = mixtures(over)[fold];
    const Lookalike lookalike(fits_[fold], fewer, law, kMostSimulated / n_folds, seed_ + fold,
                              nested);
    const std::vector<Verdict> own = judge(mixtures(step)[fold], lookalike.crowd(), nested);
    const std::vector<Verdict> other = judge(fewer, lookalike.crowd(), nested);
    std::vector<double> gains(own.size());
    for (std::size_t at = 0; at < gains.size(); ++at) {
      gains[at] = own[at].log_likelihood - other[at].log_likelihood;
    }
    means[fold] = mean_of(gains, lookalike.crowd());
  });
  double total = 0;
  double squares = 0;
  for (const Mean& mean : means) {
    total += mean.value;
    squares += mean.error * mean.error;
  }
  return {total / n_folds, std::sqrt(squares) / n_folds};
}

}  // namespace rankmedian::detail::people
