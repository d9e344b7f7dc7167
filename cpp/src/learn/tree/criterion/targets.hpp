#pragma once

#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"
#include "platform/pages.hpp"
#include "platform/runner.hpp"

namespace rankmedian::detail {

// Every row of targets, and every sum of rows, has these lanes. One vector addition then updates
// a weight, a count and many pairs.
constexpr std::size_t kWeightLane = 0;
constexpr std::size_t kCountLane = 1;
constexpr std::size_t kFirstPair = 2;
constexpr std::size_t kLaneGroup = 16;

/// What the trees fit: small signed integers for each row, such as one for each pair.
struct Targets {
  /// Zero targets, for the caller to fill with values up to `amplitude` in size.
  Targets(std::size_t n_rows, std::size_t n_targets, int amplitude, bool partial,
          const Runner& runner = Runner::one_thread());
  /// The signs of the pairs of rankings: of all items, or of only some, which ascend.
  static Targets of(const RankingsView& rankings, const Runner& runner,
                    const std::vector<std::uint32_t>& items = {});

  /// The leads of `n_items` items, in place of the signs of their pairs, which must all be known.
  static Targets leads_of(const Targets& signs, std::size_t n_items);

  /// For these rows, overwrites the pairs with the `chosen` ones of `all`.
  void copy_pairs(const Targets& all, const std::vector<std::uint32_t>& chosen, Samples rows);

  const std::int8_t* row(std::size_t index) const { return &values[index * stride]; }
  std::int8_t* pairs(std::size_t index) { return &values[index * stride + kFirstPair]; }
  bool partial() const { return stride > width; }

  /// The weight with which a sum of rows has observed a pair.
  double observed(const double* sums, std::size_t pair) const {
    const double seen = sums[kWeightLane] - (partial() ? sums[width + kFirstPair + pair] : 0);
    return seen > 1e-12 * sums[kWeightLane] ? seen : 0;
  }

  /// The part of a sum of rows' squared targets that its means explain. A split gains what its
  /// children explain beyond their parent; a quarter of that is the fall in weight times
  /// dispersion.
  double explained(const double* sums) const;

  std::size_t n_rows;
  std::size_t n_targets;
  int amplitude;
  /// No row's targets have a larger sum of squares.
  double most_squares;
  /// The lanes up to the last pair, padded to a whole group.
  std::size_t width;
  /// The lanes of a row. Where some pairs are unknown, a second `width` of lanes marks them with 1.
  std::size_t stride;
  /// Row-major, and then one spare group for vector loads that start at a pair.
  PagedArray<std::int8_t> values;
};

/// Sums rows of targets by their weights, in 16-bit blocks while the weights allow it.
class TargetSummer {
 public:
  explicit TargetSummer(const Targets& targets)
      : targets_(targets), block_(targets.stride), sums_(targets.stride) {}

  /// `stride` lanes, which last until the next call.
  const double* sum(Samples samples);

 private:
  const Targets& targets_;
  LineVector<std::int16_t> block_;
  LineVector<double> sums_;
};

/// The longest start of `samples`, up to `max_size` of them, whose weights are whole and sum to at
/// most `budget`, which is reduced by that sum.
Samples whole_prefix(Samples samples, std::size_t max_size, int& budget);

}  // namespace rankmedian::detail
