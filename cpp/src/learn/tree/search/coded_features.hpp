#pragma once

#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"
#include "platform/pages.hpp"
#include "platform/runner.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// The values of one feature, numbered from 0 in ascending order.
struct Coding {
  /// Categories with no order. Ordered ones are searched as the numbers that are their indices.
  bool categorical = false;
  /// The number of categories, if they have an order, and otherwise 0.
  std::uint32_t n_ordered = 0;
  bool has_missing = false;
  /// The number of codes of values, and so the code of a missing value.
  std::uint32_t missing = 0;
  /// The least and greatest number in each code. `highs` is empty where each holds just one.
  std::vector<float> lows;
  std::vector<float> highs;
  /// The codes at even steps through the weight of the rows that have a value; none if no row has.
  std::vector<std::uint32_t> quantiles;

  /// A threshold that sends code `left` to the left and the higher code `right` to the right.
  float threshold_between(std::uint32_t left, std::uint32_t right) const;
};

struct CodeRange {
  std::uint32_t low;
  std::uint32_t high;
};

/// Codes are read in blocks of this many, which spares the loops a hard-to-predict tail.
constexpr std::size_t kCodeBlock = 8;

/// The room that `count` codes, or their places, need.
constexpr std::size_t whole_blocks(std::size_t count) {
  return (count + kCodeBlock - 1) / kCodeBlock * kCodeBlock;
}

CodeRange range_of(const std::uint32_t* codes, std::size_t count);

/// The features as codes. Each is sorted once, and then serves every tree.
class CodedFeatures {
 public:
  /// Unless `exact`, a feature with more than 65,535 values has them merged into quantiles.
  CodedFeatures(const Dataset& data, bool exact, const Runner& runner);

  std::size_t size() const { return codings_.size(); }
  const Coding& coding(std::size_t feature) const { return codings_[feature]; }

  RowMemory memory() const;
  /// Writes where each sample's codes start, for `gather`, and fills the block with the last.
  void locate(Samples samples, std::size_t* places) const;
  /// Writes one feature's codes at the given places, in whole blocks, and returns their range.
  CodeRange gather(std::size_t feature, const std::size_t* places, std::size_t count,
                   std::uint32_t* codes) const;

  /// Many rows are also kept by column, where one feature costs fewer cache misses to read.
  bool has_columns() const { return !columns_.empty(); }
  void gather(std::size_t feature, Samples samples, std::uint32_t* codes) const;

 private:
  std::size_t n_rows_;
  std::vector<Coding> codings_;
  /// Row-major, so that the rows of a small node stay in cache. One of the two is empty.
  PagedArray<std::uint16_t> short_codes_;
  PagedArray<std::uint32_t> long_codes_;
  PagedArray<std::uint16_t> columns_;
};

}  // namespace rankmedian::detail
