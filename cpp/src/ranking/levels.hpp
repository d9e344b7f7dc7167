// Rankings as levels: floats whose differences say all about a pair, with no table of pairs.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "platform/simd.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

/// The level of an unranked item. Its difference from another level is NaN exactly where the pair
/// is unknown.
inline float unranked_level(Unranked unranked) {
  return unranked == Unranked::last ? std::numeric_limits<float>::infinity()
                                    : std::numeric_limits<float>::quiet_NaN();
}

/// 1 when the first item is before the second, 1/2 for a tie, else 0.
RANKMEDIAN_INLINE float pair_win(float first, float second) {
  const float lead = second - first;
  return (lead > 0 ? 0.5F : 0.0F) + (lead >= 0 ? 0.5F : 0.0F);
}

/// `weight` when the pair was observed, else 0.
RANKMEDIAN_INLINE float pair_weight(float first, float second, float weight) {
  return std::isnan(second - first) ? 0.0F : weight;
}

/// Writes a row's levels: 1 for its best items, 2 for the next, and so on.
void write_levels(const RankingsView& rankings, std::size_t row, float* levels);

/// Weighted wins and observations of every pair, over the rankings added to it.
class PairTally {
 public:
  /// add() reads this many floats, of any value, past a ranking's levels.
  static constexpr std::size_t kOverread = 8;

  explicit PairTally(std::size_t n_items);

  void clear();
  void add(const float* levels, float weight);
  /// Writes each pair's share of wins, or its `fallback` if it was never observed.
  void shares(const float* fallback, float* pairs) const;

 private:
  std::size_t n_items_;
  /// For each item and each run of 8 later items: 8 sums of wins, then 8 of observations.
  std::vector<float> sums_;
};

}  // namespace rankmedian::detail
