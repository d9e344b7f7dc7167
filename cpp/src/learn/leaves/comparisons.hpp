#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"

namespace rankmedian::detail {

/// A known pair of one row.
struct Comparison {
  /// The row's place in the list that it was drawn from.
  std::uint32_t place;
  /// Places in the Row, of which the first is the lower, and their items.
  std::uint16_t first;
  std::uint16_t second;
  std::uint16_t first_item;
  std::uint16_t second_item;
  /// The size of the Row.
  std::uint16_t size;
  /// Whether its winner comes before any group of unknown order. Past one, the pairs that happen to
  /// be known are the clearer ones, and would make a model that is fitted to them too sure.
  bool is_fair;
  /// 1, 1/2 or 0 wins for the first.
  float outcome;
  /// The row's weight, times the number of its pairs that this one stands for.
  float weight;
};

/// Row by row, all known pairs, or `most` drawn at random from a row that has more. They are how
/// held-out rows judge a model at a cost that does not grow with the square of the items.
std::vector<Comparison> draw_comparisons(const RankingsView& rankings, Samples rows,
                                         std::size_t most, std::uint64_t seed,
                                         RowNumbers numbers = {});

}  // namespace rankmedian::detail
