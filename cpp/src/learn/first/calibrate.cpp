// Newton's method on a ChoiceLoss, and a greedy search for substitutes.
#include "learn/first/calibrate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/first/choice_loss.hpp"
#include "learn/tuning/thresholds.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

constexpr int kMostPasses = 30;
/// A step is the last if it promises less log-likelihood than this. Where the Hessian is exact,
/// such a step leaves next to nothing to gain.
constexpr double kLeastPromise = 0.5;
/// Far from the least, a whole step overshoots. So no variable moves further than this, or a slope
/// further than this many times its size.
constexpr double kLongestMove = 3;
constexpr int kSweeps = 200;

/// Also that of a constant calibration.
template <class Own>
auto& variable_of(Own& calibration, std::size_t k) {
  const std::size_t n_terms = kSlopes + calibration.substitutes.size();
  if (k < kSlopes) {
    return calibration.slopes[k];
  }
  return k < n_terms ? calibration.substitutes[k - kSlopes].shift
                     : calibration.offsets[k - n_terms];
}

/// Gaussian elimination of all but the slopes, from the last variable back. Each is left with its
/// derivatives for when those after it follow at their best.
void eliminate(std::vector<Partials<double>>& variables) {
  for (std::size_t last = variables.size() - 1; last >= kSlopes; --last) {
    const auto& [gradient, hessian] = variables[last];
    for (std::size_t k = 0; k + 1 < hessian.size(); ++k) {
      const double share = hessian[k] / hessian.back();
      variables[k].gradient -= share * gradient;
      for (std::size_t l = 0; l <= k; ++l) {
        variables[k].hessian[l] -= share * hessian[l];
      }
    }
  }
}

/// Moves to the least of an expansion at which no slope is negative. Returns the promised gain.
double step(const Expansion& near, Calibration& calibration) {
  std::vector<Partials<double>> left = near.variables;
  eliminate(left);
  std::vector<double> moves(left.size());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (std::size_t k = 0; k < kSlopes; ++k) {
      const double move =
          std::max(-left[k].gradient / left[k].hessian[k], -calibration.slopes[k] - moves[k]);
      moves[k] += move;
      for (std::size_t l = 0; l < kSlopes; ++l) {
        left[l].gradient += move * left[std::max(k, l)].hessian[std::min(k, l)];
      }
    }
  }
  double gain = 0;
  double longest = kLongestMove;
  for (std::size_t k = 0; k < moves.size(); ++k) {
    if (const auto& [gradient, hessian] = left[k]; k >= kSlopes) {
      moves[k] = -std::inner_product(hessian.begin(), hessian.end() - 1, moves.begin(), gradient) /
                 hessian.back();
    }
    gain -= moves[k] * near.variables[k].gradient / 2;
    const double unit = k < kSlopes ? std::max(calibration.slopes[k], 1.0F) : 1;
    longest = std::max(longest, std::abs(moves[k]) / unit);
  }
  for (std::size_t k = 0; k < moves.size(); ++k) {
    float& value = variable_of(calibration, k);
    value = static_cast<float>(std::clamp<double>(value + moves[k] * kLongestMove / longest,
                                                  k < kSlopes ? 0 : -Calibration::kLargest,
                                                  Calibration::kLargest));
  }
  return gain;
}

/// Leaves `to` this share of the way from `from`, which has as many variables.
void go_part_way(const Calibration& from, float share, Calibration& to) {
  for (std::size_t k = 0; k < kSlopes + to.substitutes.size() + to.offsets.size(); ++k) {
    variable_of(to, k) = variable_of(from, k) + share * (variable_of(to, k) - variable_of(from, k));
  }
}

/// Improves a calibration, from its expansion, and returns its loss.
double minimise(const ChoiceLoss& loss, Expansion near, Calibration& best, const Runner& runner) {
  Calibration trial = best;
  double least = HUGE_VAL;
  for (int pass = 0; pass < kMostPasses; ++pass, near = loss.expand(trial)) {
    runner.poll();
    if (!(near.loss < least)) {
      go_part_way(best, 0.5F, trial);
      continue;
    }
    least = near.loss;
    best = trial;
    if (const double promise = step(near, trial); promise < kLeastPromise) {
      best = std::move(trial);
      return least - promise;
    }
  }
  return least;
}

}  // namespace

Calibration calibrate(const Choices& choices, const Runner& runner) {
  const ChoiceLoss loss(choices);
  Calibration best;
  if (loss.empty()) {
    return best;
  }
  const std::size_t n = choices.n_items;
  best.offsets.resize(n);
  Calibration plain = best;
  const Expansion at_first = loss.expand(plain);
  double least = minimise(loss, at_first, best, runner);
  // Among three items, a pair's shift is the same as an offset of the third.
  while (n > 3 && n <= kMostSubstituteItems && best.substitutes.size() < std::min(n, kMostShifts)) {
    const auto [pair, promise] = loss.likeliest_substitutes(best);
    // Offsets hide a part of the gain until they are fitted again.
    if (promise < kSubstituteGain) {
      break;
    }
    Calibration trial = best;
    trial.substitutes.push_back(pair);
    const double own = minimise(loss, loss.expand(trial), trial, runner);
    if (own > least - kSubstituteGain - log_of(static_cast<float>(n_pairs(n)))) {
      break;
    }
    least = own;
    best = std::move(trial);
    plain.substitutes.push_back({pair.first, pair.second, 0});
  }
  // The rule of James and Stein. Each free number gains a half by chance, and a calibration that
  // gains no more than that would only add its own noise to a model that was fitted on more rows.
  double n_free = kSlopes;
  for (std::size_t item = 0; item < n; ++item) {
    n_free += 1 - kOffsetPrecision / at_first.variables[kSlopes + item].hessian.back();
  }
  go_part_way(plain, static_cast<float>(1 - n_free / std::max(2 * (at_first.loss - least), n_free)),
              best);
  return best;
}

}  // namespace rankmedian::detail
