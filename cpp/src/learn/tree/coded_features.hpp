#pragma once

#include <cstdint>
#include <vector>

#include "learn/tree/samples.hpp"
#include "platform/runner.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// The values of one feature, numbered from 0 in ascending order.
struct Levels {
  bool categorical = false;
  bool has_missing = false;
  /// The number of levels, and so the code of a missing value.
  std::uint32_t missing = 0;
  /// The least and greatest number in each level. `highs` is empty where each holds just one.
  std::vector<float> lows;
  std::vector<float> highs;

  /// A threshold that sends level `left` to the left and the higher level `right` to the right.
  float threshold_between(std::uint32_t left, std::uint32_t right) const;
};

struct CodeRange {
  std::uint32_t low;
  std::uint32_t high;
};

/// The features as level numbers. Each is sorted once, and then serves every tree.
class CodedFeatures {
 public:
  /// Unless `exact`, a feature with more than 65,535 values has them merged into quantiles.
  CodedFeatures(const Dataset& data, bool exact, const Runner& runner);

  std::size_t size() const { return levels_.size(); }
  const Levels& levels(std::size_t feature) const { return levels_[feature]; }

  /// Writes the samples' codes, and returns their range with any missing code included.
  CodeRange gather(std::size_t feature, Samples samples, std::uint32_t* codes) const;
  /// Starts to load the samples' codes into cache.
  void prefetch(Samples samples) const;

 private:
  std::vector<Levels> levels_;
  /// Row-major, so that the rows of a small node stay in cache. One of the two is empty.
  std::vector<std::uint16_t> short_codes_;
  std::vector<std::uint32_t> long_codes_;
};

}  // namespace rankmedian::detail
