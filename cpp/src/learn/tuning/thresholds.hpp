#pragma once

// Every number by which a fit chooses its model, with its reason.

#include <algorithm>
#include <cstddef>

namespace rankmedian::detail {

// Boosting

/// Noisy data stops early, while the steps are small; clean data goes on, in ever longer ones.
inline double automatic_rate(std::size_t round) {
  return std::min(0.05 + 0.0025 * static_cast<double>(round), 0.3);
}

}  // namespace rankmedian::detail
