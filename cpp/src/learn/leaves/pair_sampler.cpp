#include "learn/leaves/pair_sampler.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "learn/resampling/resampler.hpp"
#include "learn/tree/kernels/wide.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kPairsPerItem = 6;
constexpr std::size_t kFewestItems = 34;
/// What a feature explains is measured on this many rows, in this many bins and one for none.
constexpr std::size_t kMeasuredRows = 2048;
constexpr std::uint32_t kBins = 8;
/// What a pair's variance counts for, beside the part of it that a feature explains.
constexpr double kShareOfVariance = 0.05;
/// Every pair also gets this many times the mean priority.
constexpr double kEvenShare = 1;

double explained(const Targets& targets, const double* sums, std::size_t pair) {
  const double seen = targets.observed(sums, pair);
  return seen > 0 ? sums[kFirstPair + pair] * sums[kFirstPair + pair] / seen : 0;
}

/// For each pair, the most that the bins of one feature explain beyond the mean, per unit weight.
std::vector<double> best_explained(const Targets& targets, const CodedFeatures& features,
                                   Samples rows, const Runner& runner) {
  TargetSummer summer(targets);
  const double* total = summer.sum(rows);
  std::vector<std::size_t> places(whole_blocks(rows.size));
  features.locate(rows, places.data());
  std::vector<std::vector<double>> best(runner.threads(), std::vector<double>(targets.n_targets));
  runner.for_each(features.size(), [&](std::size_t feature, int thread) {
    const Coding& coding = features.coding(feature);
    std::vector<std::uint32_t> bins(places.size());
    features.gather(feature, places.data(), rows.size, bins.data());
    for (std::uint32_t& code : bins) {
      code = code == coding.missing ? kBins : std::uint64_t{code} * kBins / coding.missing;
    }
    LineVector<double> sums((kBins + 1) * targets.stride);
    add_rows_to_bins(targets, rows, bins.data(), targets.stride, sums.data());
    for (std::size_t pair = 0; pair < targets.n_targets; ++pair) {
      double gain = -explained(targets, total, pair);
      for (std::size_t bin = 0; bin <= kBins; ++bin) {
        gain += explained(targets, &sums[bin * targets.stride], pair);
      }
      best[thread][pair] = std::max(best[thread][pair], gain / total[kWeightLane]);
    }
  });
  for (const std::vector<double>& of_thread : best) {
    std::transform(of_thread.begin(), of_thread.end(), best[0].begin(), best[0].begin(),
                   [](double a, double b) { return std::max(a, b); });
  }
  return std::move(best[0]);
}

}  // namespace

bool PairSampler::pays(std::size_t n_items) { return n_items >= kFewestItems; }

PairSampler::PairSampler(const Targets& targets, const CodedFeatures& features,
                         const std::vector<Sample>& samples, std::size_t n_items,
                         std::uint64_t seed, const Runner& runner)
    : sample_size_(kPairsPerItem * n_items),
      priorities_(
          best_explained(targets, features, view_of(thin(samples, kMeasuredRows, seed)), runner)) {
  // Signs are their own squares. A pair that is always tied has no variance, and no sum shows it.
  std::vector<double> squares(targets.n_targets);
  for (const Sample& sample : samples) {
    const std::int8_t* signs = targets.row(sample.row) + kFirstPair;
    for (std::size_t pair = 0; pair < squares.size(); ++pair) {
      squares[pair] += static_cast<double>(sample.weight) * (signs[pair] & 1);
    }
  }
  TargetSummer summer(targets);
  const double* total = summer.sum(view_of(samples));
  for (std::size_t pair = 0; pair < squares.size(); ++pair) {
    const double variance = (squares[pair] - explained(targets, total, pair)) / total[kWeightLane];
    priorities_[pair] += kShareOfVariance * variance;
  }
  // Where many pairs can be learned, an even spread over the items does better than the best few.
  const double mean = std::accumulate(priorities_.begin(), priorities_.end(), 0.0) /
                      static_cast<double>(priorities_.size());
  for (double& priority : priorities_) {
    priority += kEvenShare * mean;
  }
}

std::vector<std::uint32_t> PairSampler::draw(std::uint64_t seed) const {
  // Priority sampling: a pair's chance is in proportion to its priority, up to certainty.
  RandomStream random(seed);
  std::vector<std::pair<double, std::uint32_t>> keys(priorities_.size());
  for (std::uint32_t pair = 0; pair < keys.size(); ++pair) {
    keys[pair] = {-priorities_[pair] / (1 - random.uniform()), pair};
  }
  std::nth_element(keys.data(), keys.data() + sample_size_, keys.data() + keys.size());
  std::vector<std::uint32_t> pairs(sample_size_);
  std::transform(keys.data(), keys.data() + sample_size_, pairs.begin(),
                 [](const auto& key) { return key.second; });
  std::sort(pairs.begin(), pairs.end());
  return pairs;
}

}  // namespace rankmedian::detail
