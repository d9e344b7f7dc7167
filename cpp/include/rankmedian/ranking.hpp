#pragma once

#include <cstddef>

namespace rankmedian {

/// What a NaN rank says about its item. Two unranked items are never compared with each other.
enum class Unranked {
  unknown,  ///< Nothing: its pairs are skipped.
  last,     ///< It comes after every ranked item, as in a top-k list.
};

/// Rankings in memory that the caller owns.
struct RankingsView {
  /// Row-major (n_rows, n_items). 1 is best, equal ranks are a tie and NaN is an unranked item.
  const float* ranks = nullptr;
  std::size_t n_rows = 0;
  std::size_t n_items = 0;
  Unranked unranked = Unranked::unknown;
  /// One per row, or null for equal weights.
  const double* weights = nullptr;
};

/// Values of pairs i < j are stored in the order (0,1), (0,2), ..., (0,n-1), (1,2), ...
constexpr std::size_t n_pairs(std::size_t n_items) { return n_items * (n_items - 1) / 2; }

/// The place of the pair i < j in that order.
constexpr std::size_t pair_index(std::size_t i, std::size_t j, std::size_t n_items) {
  return i * (2 * n_items - i - 1) / 2 + (j - i - 1);
}

}  // namespace rankmedian
