#include "learn/tree/criterion/targets.hpp"

#include <algorithm>
#include <cmath>

#include "learn/tree/kernels/narrow.hpp"
#include "learn/tree/kernels/wide.hpp"
#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "ranking/pairs.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kCheckedAtOnce = 64;
/// More than any budget.
constexpr int kTooHeavy = 1 << 16;

RANKMEDIAN_INLINE int as_whole(float weight) {
  const int whole = static_cast<int>(weight < kTooHeavy ? weight : kTooHeavy);
  return static_cast<float>(whole) == weight ? whole : kTooHeavy;
}

RANKMEDIAN_INLINE int whole_weight(const Sample* samples) {
  int total = 0;
  for (std::size_t i = 0; i < kCheckedAtOnce; ++i) {
    total += as_whole(samples[i].weight);
  }
  return total;
}

void check_size(const RankingsView& rankings, std::size_t n_pairs) {
  const std::uint64_t size = std::uint64_t{rankings.n_rows} * n_pairs;
  std::uint64_t most_known = 0;
  RowReader reader(rankings);
  for (std::size_t index = 0; index < rankings.n_rows && size > kMaxSparseRowPairs; ++index) {
    const Row row = reader.read(index);
    most_known += row.n_ranked * row.size;
  }
  const std::uint64_t limit =
      most_known * kSparseRowPairs < size ? kMaxSparseRowPairs : kMaxRowPairs;
  require(
      size <= limit, "Y has ", rankings.n_rows, " rows of ", n_pairs,
      " pairs of items, and the limit for trees of pairs on such rows is ", limit,
      " rows times pairs. Fit a forest or boosting with leaves of scores, or the linear model.");
}

}  // namespace

Targets::Targets(std::size_t n_rows, std::size_t n_targets, int amplitude, bool partial,
                 const Runner& runner)
    : n_rows(n_rows),
      n_targets(n_targets),
      amplitude(amplitude),
      most_squares(static_cast<double>(n_targets) * amplitude * amplitude),
      width((kFirstPair + n_targets + kLaneGroup - 1) / kLaneGroup * kLaneGroup),
      stride(partial ? 2 * width : width) {
  values = PagedArray<std::int8_t>(n_rows * stride + kLaneGroup);
  fill_zeros(values, n_rows * stride + kLaneGroup, runner);
  for (std::size_t row = 0; row < n_rows; ++row) {
    values[row * stride + kWeightLane] = 1;
    values[row * stride + kCountLane] = 1;
  }
}

Targets Targets::of(const RankingsView& rankings, const Runner& runner,
                    const std::vector<std::uint32_t>& items) {
  const bool partial = !knows_all_pairs(rankings, 0, rankings.n_rows);
  const std::size_t n_items = items.empty() ? rankings.n_items : items.size();
  check_size(rankings, n_pairs(n_items));
  Targets targets(rankings.n_rows, n_pairs(n_items), 1, partial, runner);
  const std::size_t block = 1 + (std::size_t{1} << 17) / targets.width;
  runner.for_each((rankings.n_rows + block - 1) / block, [&](std::size_t index, int) {
    const std::size_t end = std::min(rankings.n_rows, (index + 1) * block);
    RowReader reader(rankings);
    std::vector<float> some(items.size());
    for (std::size_t row = index * block; row < end; ++row) {
      const float* levels = reader.levels(row);
      std::transform(items.begin(), items.end(), some.begin(),
                     [=](std::uint32_t item) { return levels[item]; });
      std::int8_t* signs = targets.pairs(row);
      encode_pairs(items.empty() ? levels : some.data(), n_items, reader.draws(), signs,
                   partial ? signs + targets.width : nullptr);
    }
  });
  return targets;
}

Targets Targets::leads_of(const Targets& signs, std::size_t n_items) {
  const std::size_t n_rows = signs.n_rows;
  Targets leads(n_rows, n_items, static_cast<int>(n_items) - 1, false);
  const auto n = static_cast<double>(n_items);
  leads.most_squares = n * (n * n - 1) / 3;
  for (std::size_t row = 0; row < n_rows; ++row) {
    const std::int8_t* sign = signs.row(row) + kFirstPair;
    std::int8_t* own = leads.pairs(row);
    for (std::size_t i = 0; i < n_items; ++i) {
      for (std::size_t j = i + 1; j < n_items; ++j, ++sign) {
        own[i] = static_cast<std::int8_t>(own[i] + *sign);
        own[j] = static_cast<std::int8_t>(own[j] - *sign);
      }
    }
  }
  return leads;
}

void Targets::copy_pairs(const Targets& all, const std::vector<std::uint32_t>& chosen,
                         Samples rows) {
  for (const Sample& sample : rows) {
    for (std::size_t half = 0; half < stride / width; ++half) {
      const std::int8_t* from = all.row(sample.row) + half * all.width + kFirstPair;
      std::transform(chosen.begin(), chosen.end(), pairs(sample.row) + half * width,
                     [from](std::uint32_t pair) { return from[pair]; });
    }
  }
}

double Targets::explained(const double* sums) const {
  const double* pairs = sums + kFirstPair;
  double total = 0;
  if (!partial()) {
    for (std::size_t pair = 0; pair < n_targets; ++pair) {
      total += pairs[pair] * pairs[pair];
    }
    return sums[kWeightLane] > 0 ? total / sums[kWeightLane] : 0;
  }
  for (std::size_t pair = 0; pair < n_targets; ++pair) {
    const double seen = observed(sums, pair);
    total += seen > 0 ? pairs[pair] * pairs[pair] / seen : 0;
  }
  return total;
}

Samples whole_prefix(Samples samples, std::size_t max_size, int& budget) {
  const std::size_t most = std::min(samples.size, max_size);
  std::size_t size = 0;
  for (; size + kCheckedAtOnce <= most; size += kCheckedAtOnce) {
    const int weight = vectorised<whole_weight>(samples.data + size);
    if (weight > budget) {
      break;
    }
    budget -= weight;
  }
  for (; size < most; ++size) {
    const int whole = as_whole(samples.data[size].weight);
    if (whole > budget) {
      break;
    }
    budget -= whole;
  }
  return {samples.data, size};
}

const double* TargetSummer::sum(Samples samples) {
  std::fill(sums_.begin(), sums_.end(), 0.0);
  while (samples.size > 0) {
    int budget = INT16_MAX / targets_.amplitude;
    const Samples block = whole_prefix(samples, samples.size, budget);
    if (block.size == 0) {
      add_rows_to_bins(targets_, samples, nullptr, targets_.stride, sums_.data());
      break;
    }
    gather_rows(targets_, block, nullptr, block_.data());
    add_widened(block_.data(), block_.size(), sums_.data());
    samples = {block.end(), samples.size - block.size};
  }
  return sums_.data();
}

}  // namespace rankmedian::detail
