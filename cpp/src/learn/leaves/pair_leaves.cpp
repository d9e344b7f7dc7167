#include <optional>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/leaves/pair_sampler.hpp"

namespace rankmedian::detail {
namespace {

class PairLeaves final : public ForestLeaves {
 public:
  PairLeaves(const TreeData& trees, const GrowthRules& rules, std::uint64_t seed,
             const Runner& runner, const RowList& items)
      : ForestLeaves(trees), signs_(Targets::of(trees.data.rankings, runner, items)) {
    width = signs_.n_targets;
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

  SearchTargets search(Splitter splitter, const Runner& /*runner*/) const override {
    if (!sampler_ || splitter == Splitter::exact) {
      return {leads_ ? *leads_ : signs_};
    }
    const auto sampled = std::make_shared<Targets>(signs_.n_rows, sampler_->sample_size(),
                                                   signs_.amplitude, signs_.partial());
    const auto pairs = std::make_shared<RowList>();
    return {
        *sampled,
        [pairs, &sampler = *sampler_](Samples, std::uint64_t seed) { *pairs = sampler.draw(seed); },
        [this, sampled, pairs](Samples rows) { sampled->copy_pairs(signs_, *pairs, rows); }};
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
