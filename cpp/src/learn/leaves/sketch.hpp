#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/leaves/leads.hpp"
#include "learn/tree/criterion/targets.hpp"

namespace rankmedian::detail {

/// The targets of one tree of scores: all items' residuals folded into one vector of lanes, so that
/// the split search costs the same for any number of items. Use one per grower.
///
/// Each item is dealt to one lane, with a random sign. It counts in units of its own spread, so
/// that a signal in two quiet items is not lost among the loud.
class Sketch {
 public:
  explicit Sketch(const Leads& leads);

  /// Deals the items afresh, and measures them on some of these rows. `residuals` has a number
  /// for each of the leads.
  void draw(Samples rows, const float* residuals, std::uint64_t seed);
  /// Writes these rows' targets.
  void write(Samples rows, const float* residuals, const Runner& runner);

  const Targets& targets() const { return targets_; }

 private:
  void measure(const std::vector<Sample>& rows, const float* residuals);
  /// Writes kLaneGroup lanes.
  void fold(std::uint32_t index, const float* residuals, float* lanes) const;

  const Leads& leads_;
  Targets targets_;
  /// For each item: its lane, and what multiplies it there.
  std::vector<std::uint8_t> lanes_;
  std::vector<float> factors_;
};

}  // namespace rankmedian::detail
