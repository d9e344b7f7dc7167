#pragma once

#include <algorithm>
#include <cmath>

#include "learn/tuning/thresholds.hpp"
#include "platform/runner.hpp"

namespace rankmedian::detail {

/// The best penalty from `alpha` down, where infinity stands for the fits as they were.
/// solve(alpha) fits and returns the held-out loss, and keep() is called after each best fit so
/// far. `loss` starts as that of infinity, and ends as the least.
template <class Solve, class Keep>
double descend(double alpha, double& loss, const Solve& solve, const Keep& keep, const char* stage,
               const Runner& runner) {
  std::size_t n_steps = 1;
  double least = kLeastAlpha * kAlphaRatio;
  while (least <= alpha) {
    least *= kAlphaRatio;
    ++n_steps;
  }
  double best_alpha = HUGE_VAL;
  double before = loss;
  int misses = 0;
  double last_gain = 0;
  for (std::size_t step = 0; step < n_steps && misses < kAlphaPatience; ++step) {
    runner.report(stage, step, n_steps);
    const double after = solve(alpha);
    if (after < loss * (1 - kLeastAlphaGain)) {
      best_alpha = alpha;
      loss = after;
      keep();
      misses = 0;
    } else if (before - after <= last_gain) {
      // Gains that are small but growing, as for rare categories, are no miss.
      ++misses;
    }
    last_gain = before < HUGE_VAL ? std::max(before - after, 0.0) : 0;
    before = after;
    alpha /= kAlphaRatio;
  }
  runner.report(stage, n_steps, n_steps);
  return best_alpha;
}

}  // namespace rankmedian::detail
