// Newton's method for a multinomial logit. The Hessian among the offsets is bounded by a
// diagonal, so that a step costs no more than a pass over the choices, however many the items.
#include "learn/first/calibrate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/tuning/thresholds.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// The *terms* are the slopes, and then the shift of each pair of substitutes.
constexpr std::size_t kSlopes = 4;
constexpr std::size_t kMostShifts = 8;
constexpr std::size_t kMostTerms = kSlopes + kMostShifts;
using Vector = std::array<double, kMostTerms>;
using Matrix = std::array<Vector, kMostTerms>;

// The prior's precisions: for a and c in a duel, for how far those among all items differ from
// them, for an offset and for a shift.
constexpr std::array<double, 2> kDuelPrecisions = {4, 0.5};
constexpr std::array<double, 2> kBreadthPrecisions = {4, 0.5};
constexpr double kOffsetPrecision = 25;
constexpr double kShiftPrecision = 1;

constexpr int kMostPasses = 30;
/// A step is the last if it promises less log-likelihood than this, or than this share of the loss.
constexpr double kLeastPromise = 0.05;
constexpr double kLeastPromisedShare = 2e-4;
constexpr int kSweeps = 200;

/// The objective near a calibration.
struct Expansion {
  struct Offset {
    double gradient;
    double hessian;
    /// The Hessian between it and each term.
    Vector cross;
  };

  double loss = 0;
  Vector gradient{};
  Matrix hessian{};
  std::vector<Offset> offsets;
};

Expansion expand_prior(const Calibration& at) {
  Expansion prior;
  for (std::size_t duel = 0; duel < 2; ++duel) {
    const std::size_t all = duel + 2;
    const double moved = at.slopes[duel] - Calibration().slopes[duel];
    const double gap = at.slopes[all] - at.slopes[duel];
    const double own = kDuelPrecisions[duel];
    const double shared = kBreadthPrecisions[duel];
    prior.loss += (own * moved * moved + shared * gap * gap) / 2;
    prior.gradient[duel] = own * moved - shared * gap;
    prior.gradient[all] = shared * gap;
    prior.hessian[duel][duel] = own + shared;
    prior.hessian[all][all] = shared;
    prior.hessian[duel][all] = prior.hessian[all][duel] = -shared;
  }
  for (std::size_t term = kSlopes; term < kSlopes + at.substitutes.size(); ++term) {
    const double shift = at.substitutes[term - kSlopes].shift;
    prior.loss += kShiftPrecision * shift * shift / 2;
    prior.gradient[term] = kShiftPrecision * shift;
    prior.hessian[term][term] = kShiftPrecision;
  }
  for (const double offset : at.offsets) {
    prior.loss += kOffsetPrecision * offset * offset / 2;
    prior.offsets.push_back({kOffsetPrecision * offset, kOffsetPrecision, {}});
  }
  return prior;
}

RANKMEDIAN_INLINE void take_logs(const float* values, std::size_t count, float* __restrict logs) {
  for (std::size_t at = 0; at < count; ++at) {
    logs[at] = log_of(values[at]);
  }
}

RANKMEDIAN_INLINE void take_decays(const float* values, std::size_t count,
                                   float* __restrict decays) {
  for (std::size_t at = 0; at < count; ++at) {
    decays[at] = decay(values[at]);
  }
}

class ChoiceLoss {
 public:
  explicit ChoiceLoss(const Choices& choices)
      : choices_(choices),
        logs_(choices.shares.size()),
        lags_(logs_.size()),
        odds_(logs_.size()),
        entries_(choices.n_items) {
    vectorised<take_logs>(choices.shares.data(), logs_.size(), logs_.data());
    for (std::size_t choice = 0; choice < Choices::kOfARow * choices.n_rows(); ++choice) {
      const std::uint32_t first = choices.starts[choice];
      const std::uint32_t end = choices.starts[choice + 1];
      if (first < end && choices.shares[first] > 0) {
        predicted_.push_back({first, end, choices.weights[choice / Choices::kOfARow],
                              breadth_of(end - first, choices.n_items)});
      }
    }
    // Choices of one size in a row spare the branches of the short loops.
    std::stable_partition(predicted_.begin(), predicted_.end(),
                          [](const Choice& choice) { return choice.breadth > 0; });
  }

  bool empty() const { return predicted_.empty(); }

  Expansion expand(const Calibration& at) {
    for (const Choice& choice : predicted_) {
      find_lags(choice, at);
    }
    vectorised<take_decays>(lags_.data(), lags_.size(), odds_.data());
    Expansion sums = expand_prior(at);
    for (const Choice& choice : predicted_) {
      add_slopes(choice, sums);
      if (choice.breadth > 0 && choice.weight > 0) {
        add_shifts(choice, at, sums);
      }
    }
    for (std::size_t k = kSlopes; k < kMostTerms; ++k) {
      for (std::size_t l = 0; l < k; ++l) {
        sums.hessian[l][k] = sums.hessian[k][l];
      }
    }
    return sums;
  }

  /// The pair whose shift promises most near the last expansion, with that gain in place of a
  /// shift.
  Substitutes likeliest_substitutes() const {
    const std::size_t n = choices_.n_items;
    std::vector<float> gradients(n * n);
    std::vector<float> hessians(n * n, kShiftPrecision);
    for (const Choice& choice : predicted_) {
      const float scale =
          1 / std::accumulate(&odds_[choice.first], odds_.data() + choice.end, 0.0F);
      for (std::size_t i = choice.first; i < choice.end && choice.breadth > 0; ++i) {
        for (std::size_t j = i + 1; j < choice.end; ++j) {
          const float both = (odds_[i] + odds_[j]) * scale;
          const std::size_t cell = choices_.items[i] * n + choices_.items[j];
          gradients[cell] += choice.weight * (both - choices_.outcomes[i] - choices_.outcomes[j]);
          hessians[cell] += choice.weight * both * (1 - both);
        }
      }
    }
    std::transform(gradients.begin(), gradients.end(), hessians.begin(), gradients.begin(),
                   [](float gradient, float hessian) { return gradient * gradient / hessian / 2; });
    const std::size_t best =
        std::max_element(gradients.begin(), gradients.end()) - gradients.begin();
    return {static_cast<std::int32_t>(best / n), static_cast<std::int32_t>(best % n),
            gradients[best]};
  }

 private:
  struct Choice {
    std::uint32_t first;
    std::uint32_t end;
    float weight;
    float breadth;
  };

  void find_lags(const Choice& choice, const Calibration& calibration) {
    const auto [of_log, of_share] = calibration.slopes_at(choice.breadth);
    for (std::size_t at = choice.first; at < choice.end; ++at) {
      lags_[at] = of_log * logs_[at] + of_share * choices_.shares[at] +
                  choice.breadth * calibration.offsets[choices_.items[at]];
    }
    for (const Substitutes& pair : calibration.substitutes) {
      pair.add_to(offer_of(choice), &lags_[choice.first]);
    }
    const float greatest = *std::max_element(&lags_[choice.first], lags_.data() + choice.end);
    for (std::size_t at = choice.first; at < choice.end; ++at) {
      lags_[at] = greatest - lags_[at];
    }
  }

  Offer offer_of(const Choice& choice) const {
    return {&choices_.items[choice.first], choice.end - choice.first};
  }

  /// An item's part in the expansion of one choice.
  struct Entry {
    /// The weight with which it is predicted to win, and how far that is above what it won.
    float expected;
    float excess;
    /// Each slope's value, less its mean under the prediction.
    std::array<float, kSlopes> values;
  };

  /// Adds all but the shifts, and leaves the choice's entries for those.
  void add_slopes(const Choice& choice, Expansion& sums) {
    float total = 0;
    float lag = 0;
    std::array<float, 2> means{};
    for (std::size_t at = choice.first; at < choice.end; ++at) {
      total += odds_[at];
      lag += choices_.outcomes[at] * lags_[at];
      means[0] += odds_[at] * logs_[at];
      means[1] += odds_[at] * choices_.shares[at];
    }
    sums.loss += choice.weight * (lag + log_of(total));
    const float scale = 1 / total;
    const std::array<float, 2> parts{1 - choice.breadth, choice.breadth};
    std::array<float, 2> gradient{};
    std::array<float, 3> products{};
    for (std::size_t at = choice.first; at < choice.end; ++at) {
      const float expected = choice.weight * odds_[at] * scale;
      const float excess = expected - choice.weight * choices_.outcomes[at];
      const float log = logs_[at] - means[0] * scale;
      const float share = choices_.shares[at] - means[1] * scale;
      gradient[0] += excess * log;
      gradient[1] += excess * share;
      products[0] += expected * log * log;
      products[1] += expected * log * share;
      products[2] += expected * share * share;
      const Entry& entry = entries_[at - choice.first] = {
          expected, excess, {parts[0] * log, parts[0] * share, parts[1] * log, parts[1] * share}};
      if (choice.breadth > 0) {
        Expansion::Offset& offset = sums.offsets[choices_.items[at]];
        offset.gradient += choice.breadth * excess;
        offset.hessian += choice.breadth * choice.breadth * expected;
        for (std::size_t k = 0; k < kSlopes; ++k) {
          offset.cross[k] += choice.breadth * expected * entry.values[k];
        }
      }
    }
    for (std::size_t k = 0; k < kSlopes; ++k) {
      sums.gradient[k] += parts[k / 2] * gradient[k % 2];
      for (std::size_t l = 0; l < kSlopes; ++l) {
        sums.hessian[k][l] += parts[k / 2] * parts[l / 2] * products[k % 2 + l % 2];
      }
    }
  }

  /// A shift's value is 1 for two items of the choice, so only those two add to its row of the
  /// Hessian. It changes nothing in a duel.
  void add_shifts(const Choice& choice, const Calibration& calibration, Expansion& sums) const {
    struct Offered {
      std::size_t term;
      std::array<std::size_t, 2> places;
      float mean;
      float value_at(std::size_t at) const {
        return static_cast<float>(at == places[0] || at == places[1]) - mean;
      }
    };
    const Offer offer = offer_of(choice);
    std::array<Offered, kMostShifts> offered;
    std::size_t count = 0;
    for (std::size_t pair = 0; pair < calibration.substitutes.size(); ++pair) {
      if (const auto at = calibration.substitutes[pair].places_in(offer)) {
        const float expected = entries_[(*at)[0]].expected + entries_[(*at)[1]].expected;
        offered[count++] = {kSlopes + pair, *at, expected / choice.weight};
      }
    }
    for (std::size_t k = 0; k < count; ++k) {
      const Offered& own = offered[k];
      Vector& row = sums.hessian[own.term];
      for (const std::size_t at : own.places) {
        const Entry& entry = entries_[at];
        sums.gradient[own.term] += entry.excess;
        for (std::size_t slope = 0; slope < kSlopes; ++slope) {
          row[slope] += entry.expected * entry.values[slope];
        }
        for (std::size_t l = 0; l <= k; ++l) {
          row[offered[l].term] += entry.expected * offered[l].value_at(at);
        }
      }
      for (std::size_t at = 0; at < offer.size; ++at) {
        sums.offsets[offer.items[at]].cross[own.term] +=
            choice.breadth * entries_[at].expected * own.value_at(at);
      }
    }
  }

  const Choices& choices_;
  std::vector<Choice> predicted_;
  /// For each item of each choice: the log of its share, how far its utility is behind the greatest
  /// of the choice, and its odds against that one.
  std::vector<float> logs_;
  std::vector<float> lags_;
  std::vector<float> odds_;
  std::vector<Entry> entries_;
};

/// Also that of a constant calibration.
template <class Own>
auto& term_of(Own& calibration, std::size_t term) {
  return term < kSlopes ? calibration.slopes[term] : calibration.substitutes[term - kSlopes].shift;
}

float within(double value, float least) {
  return static_cast<float>(std::clamp<double>(value, least, Calibration::kLargest));
}

/// Moves to the least of an expansion at which no slope is negative. Returns the promised gain.
double step(const Expansion& near, Calibration& calibration) {
  const std::size_t n_terms = kSlopes + calibration.substitutes.size();
  Vector gradient = near.gradient;
  Matrix hessian = near.hessian;
  for (const Expansion::Offset& offset : near.offsets) {
    for (std::size_t k = 0; k < n_terms; ++k) {
      gradient[k] -= offset.cross[k] * offset.gradient / offset.hessian;
      for (std::size_t l = 0; l < n_terms; ++l) {
        hessian[k][l] -= offset.cross[k] * offset.cross[l] / offset.hessian;
      }
    }
  }
  Vector moves{};
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t k = 0; k < n_terms; ++k) {
      const double move = std::max(-gradient[k] / hessian[k][k],
                                   k < kSlopes ? -calibration.slopes[k] - moves[k] : -HUGE_VAL);
      moves[k] += move;
      for (std::size_t l = 0; l < n_terms; ++l) {
        gradient[l] += move * hessian[k][l];
      }
    }
  }
  double gain = 0;
  for (std::size_t k = 0; k < n_terms; ++k) {
    term_of(calibration, k) =
        within(term_of(calibration, k) + moves[k], k < kSlopes ? 0 : -Calibration::kLargest);
    gain -= moves[k] * near.gradient[k] / 2;
  }
  for (std::size_t item = 0; item < near.offsets.size(); ++item) {
    const Expansion::Offset& offset = near.offsets[item];
    double pull = offset.gradient;
    for (std::size_t k = 0; k < n_terms; ++k) {
      pull += offset.cross[k] * moves[k];
    }
    const double move = -pull / offset.hessian;
    calibration.offsets[item] = within(calibration.offsets[item] + move, -Calibration::kLargest);
    gain -= move * offset.gradient / 2;
  }
  return gain;
}

/// Leaves `to` this share of the way from `from`, which has as many terms.
void go_part_way(const Calibration& from, float share, Calibration& to) {
  const auto middle = [=](float a, float b) { return a + share * (b - a); };
  for (std::size_t term = 0; term < kSlopes + to.substitutes.size(); ++term) {
    term_of(to, term) = middle(term_of(from, term), term_of(to, term));
  }
  std::transform(from.offsets.begin(), from.offsets.end(), to.offsets.begin(), to.offsets.begin(),
                 middle);
}

/// Improves a calibration, and returns its loss.
double minimise(ChoiceLoss& loss, Calibration& best, const Runner& runner) {
  Calibration trial = best;
  double least = HUGE_VAL;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    runner.poll();
    const Expansion near = loss.expand(trial);
    if (!(near.loss < least)) {
      go_part_way(best, 0.5F, trial);
      continue;
    }
    least = near.loss;
    best = trial;
    if (step(near, trial) < std::max(kLeastPromise, kLeastPromisedShare * least)) {
      best = std::move(trial);
      break;
    }
  }
  return least;
}

}  // namespace

Calibration calibrate(const Choices& choices, const Runner& runner) {
  ChoiceLoss loss(choices);
  Calibration best;
  if (loss.empty()) {
    return best;
  }
  const std::size_t n = choices.n_items;
  best.offsets.resize(n);
  Calibration plain = best;
  const Expansion at_first = loss.expand(plain);
  double least = minimise(loss, best, runner);
  // Among three items, a pair's shift is the same as an offset of the third.
  while (n > 3 && n <= kMostSubstituteItems && best.substitutes.size() < std::min(n, kMostShifts)) {
    const Substitutes likeliest = loss.likeliest_substitutes();
    // Offsets hide a part of the gain until they are fitted again.
    if (likeliest.shift < kSubstituteGain) {
      break;
    }
    Calibration trial = best;
    trial.substitutes.push_back({likeliest.first, likeliest.second, 0});
    const double own = minimise(loss, trial, runner);
    if (own > least - kSubstituteGain - log_of(static_cast<float>(n_pairs(n)))) {
      break;
    }
    least = own;
    best = std::move(trial);
    plain.substitutes.push_back({likeliest.first, likeliest.second, 0});
  }
  // The rule of James and Stein. Each free number gains a half by chance, and a calibration that
  // gains no more than that would only add its own noise to a model that was fitted on more rows.
  double n_free = kSlopes;
  for (const Expansion::Offset& offset : at_first.offsets) {
    n_free += 1 - kOffsetPrecision / offset.hessian;
  }
  go_part_way(plain, static_cast<float>(1 - n_free / std::max(2 * (at_first.loss - least), n_free)),
              best);
  return best;
}

}  // namespace rankmedian::detail
