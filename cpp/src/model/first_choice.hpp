// The probability that an item comes first among those on offer.
//
// *Coupling* turns what a predictor says of a row into a share q for each item on offer. A
// *calibration* then makes the probabilities proportional to exp(a log q + c q + offset), where
// an item's offset also depends on its substitutes on offer.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/bytes.hpp"
#include "model/link.hpp"

namespace rankmedian::detail {

/// The items on offer, in ascending order. There is at least one.
struct Offer {
  const std::int32_t* items;
  std::size_t size;
};

/// Writes a share above 0 for each item on offer. Without a link, `values` are pairs, and a share
/// goes with 1 / (1 + the summed odds that another item is before it). With one they are scores,
/// and it goes with the item's odds against the best on offer. Both are exact for Plackett-Luce
/// models.
void couple(const float* values, const Link* link, std::size_t n_items, Offer offer, float* shares);

/// 0 for a duel, and 1 for a choice among all of three or more items.
float breadth_of(std::size_t n_offered, std::size_t n_items);

/// Two items that draw on the same people. While both are on offer, `shift` is added to the offset
/// of each. The first is the lower.
struct Substitutes {
  std::int32_t first;
  std::int32_t second;
  float shift;
};

/// By default it leaves the shares as they are.
struct Calibration {
  /// No number in a model file is larger in size.
  static constexpr float kLargest = 1000;

  /// a and c in a duel, then a and c among all items. A choice blends them by its breadth.
  std::array<float, 4> slopes{1, 0, 1, 0};
  /// One for each item, or none for the default. They count in proportion to the breadth.
  std::vector<float> offsets{};
  /// No more than there are items.
  std::vector<Substitutes> substitutes{};

  bool is_plain() const { return offsets.empty(); }
  /// a and c.
  std::array<float, 2> slopes_at(float breadth) const {
    return {(1 - breadth) * slopes[0] + breadth * slopes[2],
            (1 - breadth) * slopes[1] + breadth * slopes[3]};
  }
  /// Turns the shares of an offer into its probabilities. It allocates nothing.
  void apply(Offer offer, float* shares) const;

  /// For one that is not plain.
  void write(ByteWriter& out) const;
  static Calibration read(ByteReader& in, std::size_t n_items);
};

}  // namespace rankmedian::detail
