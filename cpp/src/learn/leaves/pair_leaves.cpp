#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/tree/kernels/wide.hpp"

namespace rankmedian::detail {
namespace {

/// From this many items on, it saves time to search each tree's splits on a sample of the pairs.
constexpr std::size_t kFewestItems = 34;
constexpr std::size_t kPairsPerItem = 6;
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
  std::vector<double> best(targets.n_targets);
  std::mutex of_best;
  // No sparse feature explains much, and they are too many to ask.
  runner.for_each(features.is_sparse() ? 0 : features.size(), [&](std::size_t feature, int) {
    const Coding& coding = features.coding(feature);
    std::vector<std::uint32_t> bins(places.size());
    features.gather(feature, places.data(), rows.size, bins.data());
    for (std::uint32_t& code : bins) {
      code = code == coding.missing ? kBins : std::uint64_t{code} * kBins / coding.missing;
    }
    LineVector<double> sums((kBins + 1) * targets.stride);
    add_rows_to_bins(targets, rows, bins.data(), targets.stride, sums.data());
    const std::lock_guard lock(of_best);
    for (std::size_t pair = 0; pair < targets.n_targets; ++pair) {
      double gain = -explained(targets, total, pair);
      for (std::size_t bin = 0; bin <= kBins; ++bin) {
        gain += explained(targets, &sums[bin * targets.stride], pair);
      }
      best[pair] = std::max(best[pair], gain / total[kWeightLane]);
    }
  });
  return best;
}

/// A pair's priority grows with the part of its variance that the best single feature explains, and
/// a little with its variance itself, so that what only several features explain gets its turns.
std::vector<double> priorities_of(const Targets& targets, const TreeData& trees, std::uint64_t seed,
                                  const Runner& runner) {
  const std::vector<Sample>& samples = trees.rows.samples;
  std::vector<double> priorities =
      best_explained(targets, trees.features, view_of(thin(samples, kMeasuredRows, seed)), runner);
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
    priorities[pair] += kShareOfVariance * variance;
  }
  // Where many pairs can be learned, an even spread over the items does better than the best few.
  const double mean = std::accumulate(priorities.begin(), priorities.end(), 0.0) /
                      static_cast<double>(priorities.size());
  for (double& priority : priorities) {
    priority += kEvenShare * mean;
  }
  return priorities;
}

/// `count` pairs in ascending order, each with a chance in step with its priority, up to certainty.
RowList draw_pairs(const std::vector<double>& priorities, std::size_t count, RandomStream random) {
  std::vector<std::pair<double, std::uint32_t>> keys(priorities.size());
  for (std::uint32_t pair = 0; pair < keys.size(); ++pair) {
    keys[pair] = {-priorities[pair] / (1 - random.uniform()), pair};
  }
  std::nth_element(keys.data(), keys.data() + count, keys.data() + keys.size());
  RowList pairs(count);
  std::transform(keys.data(), keys.data() + count, pairs.begin(),
                 [](const auto& key) { return key.second; });
  std::sort(pairs.begin(), pairs.end());
  return pairs;
}

class PairLeaves final : public ForestLeaves {
 public:
  PairLeaves(const TreeData& trees, const GrowthRules& rules, std::uint64_t seed,
             const Runner& runner, const RowList& items)
      : ForestLeaves(trees), signs_(Targets::of(trees.data.rankings, runner, items)) {
    width = signs_.n_targets;
    const std::size_t n_items = trees.data.rankings.n_items;
    if (items.empty() && n_items >= kFewestItems) {
      priorities_ = priorities_of(signs_, trees, seed, runner);
    }
    if (items.empty() && rules.previews && !signs_.partial() && signs_.width > kLaneGroup &&
        kFirstPair + n_items <= kLaneGroup) {
      leads_ = Targets::leads_of(signs_, n_items);
    }
  }

  std::unique_ptr<NodeEstimator> estimator(const NodeRows& rows) const override {
    return std::make_unique<PairEstimator>(signs_, rows, trees.rows.mean_weight);
  }

  SearchTargets search(Splitter splitter, const Runner& /*runner*/) const override {
    if (priorities_.empty() || splitter == Splitter::exact) {
      return {leads_ ? *leads_ : signs_};
    }
    const std::size_t count = kPairsPerItem * trees.data.rankings.n_items;
    const auto sampled = std::make_shared<Targets>(signs_.n_rows, count, 1, signs_.partial());
    const auto pairs = std::make_shared<RowList>();
    return {*sampled,
            [this, pairs, count](Samples, std::uint64_t seed) {
              *pairs = draw_pairs(priorities_, count, RandomStream(seed));
            },
            [this, sampled, pairs](Samples rows) { sampled->copy_pairs(signs_, *pairs, rows); }};
  }

  GuessSums compare(std::uint32_t row, const float* values) const override {
    const std::int8_t* signs = signs_.row(row) + kFirstPair;
    GuessSums sums;
    for (std::size_t pair = 0; pair < width; ++pair) {
      const double known = signs_.partial() ? 1 - signs[signs_.width + pair] : 1;
      const double guess = known * (2 * values[pair] - 1);
      sums.squares += guess * guess;
      sums.products += guess * signs[pair];
      sums.count += known;
    }
    return sums;
  }

 private:
  Targets signs_;
  /// Empty unless the pairs are sampled.
  std::vector<double> priorities_;
  /// For many complete rankings whose items fit one vector, and whose pairs do not.
  std::optional<Targets> leads_;
};

}  // namespace

std::unique_ptr<ForestLeaves> pair_leaves(const TreeData& trees, const GrowthRules& rules,
                                          std::uint64_t seed, const Runner& runner,
                                          const RowList& items) {
  return std::make_unique<PairLeaves>(trees, rules, seed, runner, items);
}

}  // namespace rankmedian::detail
