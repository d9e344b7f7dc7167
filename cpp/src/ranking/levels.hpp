// Rankings as tables of levels, which need no table of pairs.
#pragma once

#include <cstddef>
#include <vector>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {

/// Writes a level for every item, with the ranks renumbered: 1 for the best, 2 for the next, and
/// so on.
void write_levels(const Row& row, std::size_t n_items, float* levels);

/// Weighted wins and observations of every pair, over the rankings added to it.
class PairTally {
 public:
  /// add() reads this many floats, of any value, past a ranking's levels.
  static constexpr std::size_t kOverread = 8;

  PairTally(std::size_t n_items, bool draws);

  void clear();
  void add(const float* levels, float weight);
  /// Writes each pair's share of wins, or its `fallback` if it was never observed.
  void shares(const float* fallback, float* pairs) const;

 private:
  std::size_t n_items_;
  bool draws_;
  /// For each item and each run of 8 later items: 8 sums of wins, then 8 of observations.
  std::vector<float> sums_;
};

}  // namespace rankmedian::detail
