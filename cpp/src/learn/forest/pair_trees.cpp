#include "learn/forest/pair_trees.hpp"

#include "consensus/decoder.hpp"
#include "learn/tree/criterion/estimates.hpp"
#include "learn/tree/importances.hpp"
#include "model/tree/ensemble.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

std::optional<Targets> room_for_sampled_pairs(const PairData& data, const GrowthRules& rules) {
  if (!data.sampler || rules.search.splitter == Splitter::exact) {
    return std::nullopt;
  }
  return Targets(data.forest.training.size(), data.sampler->sample_size(), data.targets.amplitude,
                 data.targets.partial());
}

GrowthRules rules_for(GrowthRules rules, const Targets& searched, const Targets& all) {
  rules.min_impurity_decrease *=
      static_cast<double>(searched.n_pairs) / static_cast<double>(all.n_pairs);
  return rules;
}

RANKMEDIAN_INLINE void round_to_bytes(const float* pairs, std::size_t n_pairs,
                                      std::uint8_t* bytes) {
  for (std::size_t pair = 0; pair < n_pairs; ++pair) {
    // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and this form vectorises.
    const auto rounded = static_cast<int>(pairs[pair] * Forest::kCertain + 0.5F);
    bytes[pair] = static_cast<std::uint8_t>(rounded);
  }
}

/// Turns a leaf's probabilities into its vote.
class Ballot {
 public:
  Ballot(std::size_t n_items, const ForestOptions& plan)
      : ranks_(n_items), vote_(n_pairs(n_items)) {
    if (plan.voting == Voting::hard) {
      decoder_.emplace(n_items, plan.decoding);
    }
  }

  const std::uint8_t* cast(const float* pairs) {
    if (!decoder_) {
      vectorised<round_to_bytes>(pairs, vote_.size(), vote_.data());
      return vote_.data();
    }
    decoder_->decode(pairs, ranks_.data());
    std::uint8_t* vote = vote_.data();
    for (std::size_t i = 0; i < ranks_.size(); ++i) {
      for (std::size_t j = i + 1; j < ranks_.size(); ++j) {
        const int halves = (ranks_[i] <= ranks_[j]) + (ranks_[i] < ranks_[j]);
        *vote++ = static_cast<std::uint8_t>(halves * Forest::kCertain / 2);
      }
    }
    return vote_.data();
  }

 private:
  std::optional<Decoder> decoder_;
  std::vector<std::int32_t> ranks_;
  std::vector<std::uint8_t> vote_;
};

}  // namespace

PairData::PairData(const ForestData& forest, const ForestOptions& options, const Runner& runner)
    : forest(forest), targets(Targets::of(forest.data.rankings, runner)) {
  const std::size_t n_items = forest.data.rankings.n_items;
  if (PairSampler::pays(n_items) && options.growth.splitter != Splitter::exact) {
    sampler.emplace(targets, forest.features, forest.rows.samples, n_items, options.growth.seed,
                    runner);
  }
  if (forest_rules(forest.training, options).previews && !targets.partial() &&
      targets.width > kLaneGroup && kFirstPair + n_items <= kLaneGroup) {
    leads = Targets::leads_of(targets, n_items);
  }
}

PairGrower::PairGrower(const PairData& data, const GrowthRules& rules, const Runner& runner)
    : data_(data),
      runner_(runner),
      sampled_(room_for_sampled_pairs(data, rules)),
      grower_(data.forest.features, searched(), data.forest.training.resampler(),
              rules_for(rules, searched(), data.targets), runner) {}

GrownTree PairGrower::grow(std::vector<Sample> bag, std::uint64_t seed) {
  if (sampled_ && data_.sampler) {
    pairs_ = data_.sampler->draw(RandomStream(seed, 0).next());
    sampled_->copy_pairs(data_.targets, pairs_, view_of(bag));
  }
  return grower_.grow(std::move(bag), seed);
}

void PairGrower::add_importances(const GrownTree& grown, std::vector<Sample> held_out,
                                 std::vector<double>& importances) {
  if (sampled_) {
    sampled_->copy_pairs(data_.targets, pairs_, view_of(held_out));
  }
  add_confirmed_decreases(grown, searched(), data_.forest.data, std::move(held_out), importances);
}

std::vector<std::uint8_t> PairGrower::fill_leaves(GrownTree& grown, const ForestPlan& plan,
                                                  double shrinkage, std::size_t /*tree*/) const {
  Ballot ballot(data_.forest.data.rankings.n_items, plan.options);
  LeafTable<std::uint8_t> table(data_.targets.n_pairs, n_leaves(grown.tree));
  estimate_leaves(grown, data_.targets, shrinkage, data_.forest.rows.mean_weight, runner_,
                  [&](std::uint32_t leaf, const float* pairs) {
                    grown.tree.nodes[leaf].payload = table.add(ballot.cast(pairs));
                  });
  return table.values();
}

}  // namespace rankmedian::detail
