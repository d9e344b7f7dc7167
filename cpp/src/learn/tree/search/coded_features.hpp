#pragma once

#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"
#include "learn/tree/search/coding.hpp"
#include "platform/pages.hpp"
#include "platform/runner.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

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

  /// Of data that is_mostly_zero, only the other cells are kept. To gather them takes a search.
  bool is_sparse() const { return !starts_.empty(); }
  struct Cell {
    std::uint32_t feature;
    std::uint32_t code;
  };
  /// Those of a row ascend, and end where the next row's start.
  const Cell* cells(std::size_t row) const { return cells_.data() + starts_[row]; }

 private:
  void code_cells(const Dataset& data, const Runner& runner);
  std::uint32_t find_code(std::size_t row, std::size_t feature) const;

  std::size_t n_rows_;
  std::vector<Coding> codings_;
  /// Row-major, so that the rows of a small node stay in cache. One of the two is empty.
  PagedArray<std::uint16_t> short_codes_;
  PagedArray<std::uint32_t> long_codes_;
  PagedArray<std::uint16_t> columns_;
  std::vector<std::size_t> starts_;
  std::vector<Cell> cells_;
};

}  // namespace rankmedian::detail
