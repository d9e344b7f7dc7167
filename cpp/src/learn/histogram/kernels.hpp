// The inner loops of the histogram search. Each is one body of plain loops, compiled for every
// instruction set. Sums are whole, and the rest runs in a fixed order, so all agree exactly.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "learn/histogram/binned_features.hpp"
#include "learn/tree/criterion/targets.hpp"
#include "platform/pack.hpp"

namespace rankmedian::detail {

/// A row's targets are one group of 16-bit lanes, laid out as those of Targets, with a weight of 1.
constexpr std::size_t kTargetLanes = kLaneGroup - kFirstPair;
/// No target is larger. Larger ones would overflow 16-bit bins sooner.
constexpr int kAmplitude = 15;

/// The targets of some rows, summed lane by lane.
struct alignas(kCacheLine) Bin {
  std::array<std::int32_t, kLaneGroup> lanes{};

  std::int32_t count() const { return lanes[kCountLane]; }
  RANKMEDIAN_INLINE void add(const Bin& other) {
    (half(0) + other.half(0)).store(&lanes[0]);
    (half(1) + other.half(1)).store(&lanes[Half::kSize]);
  }
  RANKMEDIAN_INLINE void subtract(const Bin& other) {
    (half(0) - other.half(0)).store(&lanes[0]);
    (half(1) - other.half(1)).store(&lanes[Half::kSize]);
  }

 private:
  using Half = Pack<std::int32_t>;
  RANKMEDIAN_INLINE Half half(std::size_t at) const { return Half::load(&lanes[at * Half::kSize]); }
};

/// Rows of targets, by their numbers in ascending order.
struct TargetRows {
  const std::int16_t* targets;
  const std::uint32_t* rows;
  std::size_t size;
};

Bin sum_of(TargetRows rows);

/// How a node bins a dense column: a key's bin is (key + jitter) >> shift, with a jitter of its
/// node. Only that of key 0 and the `n_bins` from `first` on can hold rows.
struct Binning {
  const std::uint16_t* keys;
  std::uint32_t shift;
  std::uint32_t first;
  std::uint32_t n_bins;
};

/// One thread's means to fill histograms.
class HistogramFiller {
 public:
  /// Columns share a pass over the rows, this many at a time.
  static constexpr std::size_t kColumns = 4;

  /// Writes each column's `n_bins` bins and then that of key 0, one column after another.
  /// Returns their end.
  Bin* fill(TargetRows rows, std::uint32_t jitter, const Binning* binnings, std::size_t count,
            Bin* bins);

 private:
  /// 16-bit bins, which are 0 between calls.
  LineVector<std::int16_t> narrow_;
};

/// The histograms of all sparse columns for some rows, but for their zeros.
class SlotSums {
 public:
  explicit SlotSums(const BinnedFeatures& features) : features_(features) {}

  /// With a sign of -1 it takes rows out, after which none may be added until it is cleared.
  void add(TargetRows rows, std::int32_t sign);
  void clear();

  /// The columns that have had a cell.
  const std::uint32_t* begin() const { return listed_.data(); }
  const std::uint32_t* end() const { return listed_.data() + n_listed_; }
  std::int32_t n_cells(std::size_t column) const { return n_cells_[column]; }
  Bin* slots() { return slots_.data(); }

 private:
  static void add_cells(SlotSums* self, TargetRows rows, std::int32_t sign);

  const BinnedFeatures& features_;
  std::vector<Bin> slots_;
  std::vector<std::int32_t> n_cells_;
  std::vector<std::uint32_t> listed_;
  std::size_t n_listed_ = 0;
};

/// Sets the bin `zeros` to what the others from `first` up to `end` lack of the total.
void write_rest(const Bin& total, const Bin* first, const Bin* end, Bin* zeros);

struct BinCut {
  /// What its sides explain beyond the node; negative where no cut is allowed.
  float gain = -1;
  std::size_t last_left = 0;
};

/// The first of the best cuts after one of `count` bins, with `start` on the left from the outset.
BinCut scan_cuts(const Bin* bins, std::size_t count, const Bin& start, const Bin& total,
                 std::size_t min_leaf);

}  // namespace rankmedian::detail
