#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "platform/simd.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

/// A training row with a positive weight, which counts its bootstrap draws too.
struct Sample {
  std::uint32_t row;
  float weight;
};

struct Samples {
  const Sample* data = nullptr;
  std::size_t size = 0;

  const Sample* begin() const { return data; }
  const Sample* end() const { return data + size; }
};

/// The number that each of a machine's rows has among those of its team. They ascend.
struct RowNumbers {
  /// Null where it has them all.
  const std::uint32_t* numbers = nullptr;

  std::uint32_t operator()(std::uint32_t row) const {
    return numbers != nullptr ? numbers[row] : row;
  }
};

inline Samples view_of(const std::vector<Sample>& samples) {
  return {samples.data(), samples.size()};
}

/// Calls visit(block) for blocks of at most `size` samples, as Runner::for_ranges cuts them.
template <class Visit>
void for_blocks(Samples samples, std::size_t size, const Runner& runner, const Visit& visit) {
  runner.for_ranges(samples.size, size, [&](std::size_t first, std::size_t end, int) {
    visit(Samples{samples.data + first, end - first});
  });
}

/// A table with `stride` bytes for each training row; none where it is small enough for the cache.
struct RowMemory {
  const void* table = nullptr;
  std::size_t stride = 0;

  RANKMEDIAN_INLINE void prefetch(Samples samples) const {
    for (std::size_t i = 0; table != nullptr && i < samples.size; ++i) {
      const char* row = static_cast<const char*>(table) + samples.data[i].row * stride;
      RANKMEDIAN_PREFETCH_FAR(row);
      RANKMEDIAN_PREFETCH_FAR(row + stride - 1);
    }
  }
};

struct WeightedRows {
  std::vector<Sample> samples;
  /// A sample's weight times this is the caller's weight. Small whole weights are kept as they
  /// are, for the integer kernels; others are scaled to a mean of 1.
  double scale = 1;
  double mean_weight = 1;
};

/// A sample for every row of TrainingRows.
WeightedRows sample_rows(const RankingsView& rankings);

/// The samples whose rows are not in `taken`. Both are in row order.
std::vector<Sample> without(const std::vector<Sample>& samples, const std::vector<Sample>& taken);

double total_weight(Samples samples);
/// Whether that is below `weight`. It reads no more samples than it must.
bool is_lighter(Samples samples, double weight);

/// For targets that carry the weights themselves.
std::vector<Sample> unweighted(std::vector<Sample> samples);

}  // namespace rankmedian::detail
