#pragma once

// What a row of rankings says. Nothing else reads `available`, `unranked` and `ties`.
//
// Each item gets a *level*, where lower is better: its rank; kLast if it comes after the ranked
// ones; or NaN if it takes no part. The difference of two levels then says all about their pair.

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "platform/simd.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

constexpr float kLast = std::numeric_limits<float>::infinity();

/// Whether two levels are compared. `draws` says whether equal ones are.
RANKMEDIAN_INLINE bool is_known(float first, float second, bool draws) {
  const float gap = second - first;
  return (gap > 0) | (gap < 0) | ((gap == 0) & draws);
}

/// For a known pair: 1 when the first item is before the second, 1/2 for a draw, else 0.
RANKMEDIAN_INLINE float pair_win(float first, float second) {
  const float gap = second - first;
  return (gap > 0 ? 0.5F : 0.0F) + (gap >= 0 ? 0.5F : 0.0F);
}

inline bool has_draws(Ties ties) { return ties != Ties::unknown; }

/// The items that take part in a row, in ascending order, and their levels.
struct Row {
  const std::int32_t* items;
  const float* levels;
  std::size_t size;
  /// The others are at kLast.
  std::size_t n_ranked;
  bool draws;
};

/// Calls visit(first, second, the first's win) once for each known pair of `size` places, the lower
/// first. `level_of` gives the level of a place.
template <class LevelOf, class Visit>
void for_each_comparison(std::size_t size, const LevelOf& level_of, bool draws, Visit&& visit) {
  bool has_last = false;
  for (std::size_t own = 0; own < size; ++own) {
    const float level = level_of(own);
    has_last = has_last || level == kLast;
    for (std::size_t other = 0; has_last && level != kLast && other < own; ++other) {
      if (level_of(other) == kLast) {
        visit(other, own, 0.0F);
      }
    }
    for (std::size_t other = own + 1; level != kLast && other < size; ++other) {
      if (is_known(level, level_of(other), draws)) {
        visit(own, other, pair_win(level, level_of(other)));
      }
    }
  }
}

template <class Visit>
void for_each_comparison(const Row& row, Visit&& visit) {
  for_each_comparison(row.size, [&](std::size_t at) { return row.levels[at]; }, row.draws, visit);
}

/// Whether a row has any such pair. One that has none is no ranking.
bool compares_items(const RankingsView& rankings, std::size_t row);

/// Whether it does, or holds a cost, of which one alone says something too.
bool is_evidence(const RankingsView& rankings, std::size_t row);

/// Whether every row knows every pair. If so, the ranks lie as dense ones do, and are levels.
bool knows_all_pairs(const RankingsView& rankings, std::size_t first, std::size_t end);

/// Reads the rows of checked rankings, whether they are dense or sparse. Use one per thread.
/// What a method returns lasts until its next call.
class RowReader {
 public:
  explicit RowReader(const RankingsView& rankings);

  Row read(std::size_t row);
  /// A level for every item.
  const float* levels(std::size_t row);
  bool draws() const { return has_draws(rankings_.ties); }

 private:
  RankingsView rankings_;
  std::vector<std::int32_t> items_;
  std::vector<float> levels_;
  std::vector<float> of_all_;
};

}  // namespace rankmedian::detail
