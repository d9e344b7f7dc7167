#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/leaves/leads.hpp"
#include "learn/resampling/samples.hpp"

namespace rankmedian::detail {

/// A known pair of one row.
struct Comparison {
  /// The row's place in the list that it was drawn from.
  std::uint32_t place;
  /// Places among the row's leads; the first is the lower.
  std::uint16_t first;
  std::uint16_t second;
  /// 1, 1/2 or 0 wins for the first.
  float outcome;
  /// The row's weight, times the number of its pairs that this one stands for.
  float weight;
};

/// Row by row, all known pairs, or `most` drawn at random from a row that has more. They are how
/// held-out rows judge a model at a cost that does not grow with the square of the items.
std::vector<Comparison> draw_comparisons(const Leads& leads, Samples rows, std::size_t most,
                                         std::uint64_t seed);

}  // namespace rankmedian::detail
