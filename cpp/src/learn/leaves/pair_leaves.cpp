#include <optional>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/leaves/pair_sampler.hpp"

namespace rankmedian::detail {
namespace {

class FixedTargets final : public SearchTargets {
 public:
  explicit FixedTargets(const Targets& targets) : targets_(targets) {}
  const Targets& targets() const override { return targets_; }

 private:
  const Targets& targets_;
};

/// Each tree searches its own sample of the pairs.
class SampledPairs final : public SearchTargets {
 public:
  SampledPairs(const Targets& all, const PairSampler& sampler)
      : all_(all),
        sampler_(sampler),
        sampled_(all.n_rows, sampler.sample_size(), all.amplitude, all.partial()) {}
  const Targets& targets() const override { return sampled_; }
  void draw(Samples /*bag*/, std::uint64_t seed) override { pairs_ = sampler_.draw(seed); }
  void write(Samples rows) override { sampled_.copy_pairs(all_, pairs_, rows); }

 private:
  const Targets& all_;
  const PairSampler& sampler_;
  std::vector<std::uint32_t> pairs_;
  Targets sampled_;
};

class PairLeaves final : public ForestLeaves {
 public:
  PairLeaves(const TreeData& trees, const GrowthRules& rules, std::uint64_t seed,
             const Runner& runner, const RowList& items)
      : ForestLeaves(trees), signs_(Targets::of(trees.data.rankings, runner, items)) {
    width = signs_.n_pairs;
    const std::size_t n_items = trees.data.rankings.n_items;
    if (items.empty() && PairSampler::pays(n_items)) {
      sampler_.emplace(signs_, trees.features, trees.rows.samples, n_items, seed, runner);
    }
    if (items.empty() && rules.previews && !signs_.partial() && signs_.width > kLaneGroup &&
        kFirstPair + n_items <= kLaneGroup) {
      leads_ = Targets::leads_of(signs_, n_items);
    }
  }

  std::unique_ptr<NodeEstimator> estimator(const NodeRows& rows) const override {
    return std::make_unique<PairEstimator>(signs_, rows, trees.rows.mean_weight);
  }

  std::unique_ptr<SearchTargets> search(Splitter splitter,
                                        const Runner& /*runner*/) const override {
    if (sampler_ && splitter != Splitter::exact) {
      return std::make_unique<SampledPairs>(signs_, *sampler_);
    }
    return std::make_unique<FixedTargets>(leads_ ? *leads_ : signs_);
  }

 private:
  Targets signs_;
  std::optional<PairSampler> sampler_;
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
