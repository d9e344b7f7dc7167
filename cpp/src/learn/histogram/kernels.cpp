#include "learn/histogram/kernels.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace rankmedian::detail {
namespace {

constexpr std::size_t kHalf = kLaneGroup / 2;
constexpr std::size_t kNarrowRows = INT16_MAX / kAmplitude;
constexpr std::size_t kScannedBins = 80;

using Narrow = Pack<std::int16_t>;

RANKMEDIAN_INLINE void sum_rows(TargetRows rows, Bin* sum) {
  for (std::size_t first = 0; first < rows.size; first += kNarrowRows) {
    Narrow own{};
    for (std::size_t at = first; at < std::min(rows.size, first + kNarrowRows); ++at) {
      own += Narrow::load(rows.targets + rows.rows[at] * kLaneGroup);
    }
    for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
      sum->lanes[lane] += own.values[lane];
    }
  }
}

/// The bins of the columns alternate in `narrow`, so that one address serves them all.
template <std::size_t Count>
RANKMEDIAN_INLINE void add_rows(TargetRows rows, std::uint32_t jitter, const Binning* binnings,
                                std::int16_t* __restrict narrow) {
  std::array<const std::uint16_t*, Count> keys;
  std::array<std::uint32_t, Count> shifts;
  for (std::size_t column = 0; column < Count; ++column) {
    keys[column] = binnings[column].keys;
    shifts[column] = binnings[column].shift;
  }
  for (const std::uint32_t* at = rows.rows; at != rows.rows + rows.size; ++at) {
    const std::size_t row = *at;
    const Narrow own = Narrow::load(rows.targets + row * kLaneGroup);
    RANKMEDIAN_UNROLL
    for (std::size_t column = 0; column < Count; ++column) {
      const std::size_t place = (keys[column][row] + jitter) >> shifts[column];
      std::int16_t* bin = narrow + (place * HistogramFiller::kColumns + column) * kLaneGroup;
      (Narrow::load(bin) + own).store(bin);
    }
  }
}

/// Moves narrow bins into wide ones, which it starts afresh unless it `Adds`.
template <bool Adds>
RANKMEDIAN_INLINE void widen(std::int16_t* __restrict narrow, std::size_t count,
                             Bin* __restrict bins) {
  for (std::size_t bin = 0; bin < count; ++bin, narrow += HistogramFiller::kColumns * kLaneGroup) {
    RANKMEDIAN_KEEP_LOOP
    for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
      bins[bin].lanes[lane] = (Adds ? bins[bin].lanes[lane] : 0) + narrow[lane];
      narrow[lane] = 0;
    }
  }
}

RANKMEDIAN_INLINE Bin* fill_columns(TargetRows rows, std::uint32_t jitter, const Binning* binnings,
                                    std::size_t count, bool adds, std::int16_t* narrow, Bin* bins) {
  switch (count) {
    case 1:
      add_rows<1>(rows, jitter, binnings, narrow);
      break;
    case 2:
      add_rows<2>(rows, jitter, binnings, narrow);
      break;
    case 3:
      add_rows<3>(rows, jitter, binnings, narrow);
      break;
    default:
      add_rows<HistogramFiller::kColumns>(rows, jitter, binnings, narrow);
  }
  for (std::size_t column = 0; column < count; ++column) {
    const Binning& own = binnings[column];
    for (const auto& [first, size] :
         {std::pair(own.first, own.n_bins), std::pair(jitter >> own.shift, 1U)}) {
      std::int16_t* from = narrow + (first * HistogramFiller::kColumns + column) * kLaneGroup;
      adds ? widen<true>(from, size, bins) : widen<false>(from, size, bins);
      bins += size;
    }
  }
  return bins;
}

RANKMEDIAN_INLINE void subtract_bins(const Bin* total, const Bin* first, const Bin* end,
                                     Bin* zeros) {
  Bin rest = *total;
  for (; first != end; ++first) {
    rest.subtract(*first);
  }
  zeros->add(rest);
}

/// A cut gains the squared distance of its left sums from their share of the node's, times
/// n / (n_left n_right).
RANKMEDIAN_INLINE BinCut scan(const Bin* bins, std::size_t count, const Bin* start,
                              const Bin* total, std::int32_t min_leaf) {
  const std::int32_t n_rows = total->count();
  std::array<float, kLaneGroup> means;
  for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
    means[lane] = static_cast<float>(total->lanes[lane]) / static_cast<float>(n_rows);
  }
  Bin left = *start;
  std::int32_t n_left = start->count();
  BinCut best;
  for (std::size_t first = 0; first < count; first += kScannedBins) {
    const std::size_t size = std::min(kScannedBins, count - first);
    alignas(kCacheLine) float squares[kScannedBins][kHalf];
    std::int32_t counts[kScannedBins];
    for (std::size_t at = 0; at < size; ++at) {
      const Bin& bin = bins[first + at];
      counts[at] = n_left += bin.count();
      const auto share = static_cast<float>(n_left);
      RANKMEDIAN_KEEP_LOOP
      for (std::size_t lane = 0; lane < kHalf; ++lane) {
        const auto surplus = [&](std::size_t own) {
          return static_cast<float>(left.lanes[own] += bin.lanes[own]) - share * means[own];
        };
        const float low = surplus(lane);
        const float high = surplus(lane + kHalf);
        squares[at][lane] = low * low + high * high;
      }
    }
    // Gains are not negative, so their bits sort as they do.
    std::int32_t gains[kScannedBins];
    std::int32_t most = -1;
    for (std::size_t at = 0; at < size; ++at) {
      const float* own = squares[at];
      const float sum =
          ((own[0] + own[1]) + (own[2] + own[3])) + ((own[4] + own[5]) + (own[6] + own[7]));
      const std::int32_t n_right = n_rows - counts[at];
      const float gain = sum * static_cast<float>(n_rows) /
                         (static_cast<float>(counts[at]) * static_cast<float>(n_right));
      std::int32_t bits = 0;
      std::memcpy(&bits, &gain, sizeof bits);
      gains[at] = ((counts[at] >= min_leaf) & (n_right >= min_leaf)) ? bits : -1;
      most = std::max(most, gains[at]);
    }
    float gain = 0;
    std::memcpy(&gain, &most, sizeof gain);
    if (most >= 0 && gain > best.gain) {
      best = {gain, first + (std::find(gains, gains + size, most) - gains)};
    }
  }
  return best;
}

}  // namespace

Bin sum_of(TargetRows rows) {
  Bin sum;
  vectorised<sum_rows>(rows, &sum);
  return sum;
}

Bin* HistogramFiller::fill(TargetRows rows, std::uint32_t jitter, const Binning* binnings,
                           std::size_t count, Bin* bins) {
  std::size_t n_bins = 0;
  for (std::size_t column = 0; column < count; ++column) {
    n_bins = std::max<std::size_t>(n_bins, binnings[column].first + binnings[column].n_bins + 1);
  }
  std::int16_t* narrow = room(narrow_, n_bins * kColumns * kLaneGroup);
  Bin* end = nullptr;
  for (std::size_t first = 0; first == 0 || first < rows.size; first += kNarrowRows) {
    const TargetRows block{rows.targets, rows.rows + first,
                           std::min(kNarrowRows, rows.size - first)};
    end = vectorised<fill_columns>(block, jitter, binnings, count, first > 0, narrow, bins);
  }
  return end;
}

RANKMEDIAN_INLINE void SlotSums::add_cells(SlotSums* self, TargetRows rows, std::int32_t sign) {
  Bin* slots = self->slots_.data();
  std::int32_t* n_cells = self->n_cells_.data();
  std::uint32_t* end = self->listed_.data() + self->n_listed_;
  for (std::size_t at = 0; at < rows.size; ++at) {
    const std::size_t row = rows.rows[at];
    Bin own;
    for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
      own.lanes[lane] = sign * rows.targets[row * kLaneGroup + lane];
    }
    const BinnedFeatures::Cell* last = self->features_.cells(row + 1);
    for (const BinnedFeatures::Cell* cell = self->features_.cells(row); cell != last; ++cell) {
      const auto [column, slot] = *cell;
      slots[slot].add(own);
      if (n_cells[column] == 0) {
        *end++ = column;
      }
      n_cells[column] += sign;
    }
  }
  self->n_listed_ = end - self->listed_.data();
}

void SlotSums::add(TargetRows rows, std::int32_t sign) {
  const std::size_t n_columns = features_.columns().size();
  slots_.resize(features_.first_slot(n_columns));
  n_cells_.resize(n_columns);
  listed_.resize(n_columns);
  vectorised<&SlotSums::add_cells>(this, rows, sign);
}

void SlotSums::clear() {
  for (const std::uint32_t column : *this) {
    std::fill(slots() + features_.first_slot(column), slots() + features_.first_slot(column + 1),
              Bin());
    n_cells_[column] = 0;
  }
  n_listed_ = 0;
}

void write_rest(const Bin& total, const Bin* first, const Bin* end, Bin* zeros) {
  vectorised<subtract_bins>(&total, first, end, zeros);
}

BinCut scan_cuts(const Bin* bins, std::size_t count, const Bin& start, const Bin& total,
                 std::size_t min_leaf) {
  return vectorised<scan>(bins, count, &start, &total, static_cast<std::int32_t>(min_leaf));
}

}  // namespace rankmedian::detail
