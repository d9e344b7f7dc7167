#include "consensus/profile.hpp"

#include <algorithm>
#include <cmath>

#include "rankmedian/consensus.hpp"

namespace rankmedian {
namespace detail {

Profile::Profile(const PairCounts& counts)
    : n_items_(counts.n_items()),
      tolerance_(1e-13 * counts.total_weight()),
      margins_(n_items_ * n_items_) {
  for (std::size_t i = 0; i < n_items_; ++i) {
    for (std::size_t j = 0; j < n_items_; ++j) {
      const double margin = counts.before(i, j) - counts.before(j, i);
      margins_[i * n_items_ + j] = std::abs(margin) > tolerance_ ? margin : 0;
    }
  }
}

}  // namespace detail

// Majorities are weakly transitive just when every item that beats another has fewer losses, and
// drawn items have equally many. Where i fails that against j, some k beats i but not j.
Transitivity transitivity(const PairCounts& counts) {
  const detail::Profile profile(counts);
  const detail::Gains margins = profile.margins();
  const std::size_t n = margins.n;
  std::vector<std::ptrdiff_t> losses(n);
  for (std::size_t i = 0; i < n; ++i) {
    losses[i] = std::count_if(margins.row(i), margins.row(i) + n, [](double m) { return m < 0; });
  }
  Transitivity result;
  result.noise_margin = 0.5;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      const double margin = margins(i, j);
      if (i == j || margin < 0) {
        continue;
      }
      result.noise_margin =
          std::min(result.noise_margin, margin > 0 ? margin / (2 * counts.observed(i, j)) : 0);
      if (result.weak && losses[i] + (margin > 0 ? 1 : 0) > losses[j]) {
        std::size_t k = 0;
        while (margins(k, i) <= 0 || margins(k, j) > 0) {
          ++k;
        }
        result.weak = false;
        result.offending_triple = {i, j, k};
      }
    }
  }
  result.strict = result.weak && result.noise_margin > 0;
  return result;
}

}  // namespace rankmedian
