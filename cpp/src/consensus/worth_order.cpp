#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "consensus/profile.hpp"
#include "ranking/duels.hpp"
#include "ranking/plackett_luce.hpp"

namespace rankmedian::detail {

void sort_by_worths(const PairCounts& counts, const Gains& margins, const Runner& runner,
                    std::int32_t* order) {
  const auto n = static_cast<std::int32_t>(margins.n);
  bool is_open = false;
  bool is_even = true;
  for (std::int32_t i = 0; i < n; ++i) {
    for (std::int32_t j = i + 1; j < n; ++j) {
      is_open = is_open || margins(i, j) == 0;
      is_even =
          is_even && std::abs(counts.observed(i, j) - counts.observed(0, 1)) <= margins.tolerance;
    }
  }
  if (!is_open || is_even) {
    return;
  }
  // A duel for each outcome of a pair. The weight of one person is taken to be the greatest that
  // all their weights are multiples of, or else the least.
  Duels duels;
  std::int64_t divisor = 0;
  for (std::int32_t i = 0; i < n; ++i) {
    for (std::int32_t j = 0; j < n; ++j) {
      if (const double halves = 2 * counts.before(i, j) + counts.tied(i, j); halves > 0) {
        duels.add(i, j, halves);
        const bool is_whole = divisor >= 0 && halves < 1e15 && halves == std::floor(halves);
        divisor = is_whole ? std::gcd(divisor, static_cast<std::int64_t>(halves)) : -1;
      }
    }
  }
  const std::vector<double>& weights = duels.weights();
  const double unit = divisor > 0 ? static_cast<double>(divisor)
                                  : *std::min_element(weights.begin(), weights.end());
  std::vector<std::int64_t> people(weights.size());
  std::transform(weights.begin(), weights.end(), people.begin(),
                 [=](double weight) { return std::llround(std::min(weight / unit, 1e15)); });
  const WorthFit fit = fit_worths(duels.view(margins.n), people.data(), runner);
  sort_by_score(fit.log_worths.data(), 1e-6, margins.n, order);
}

}  // namespace rankmedian::detail
