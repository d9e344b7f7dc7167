#pragma once

// Boosting's trees of pairs or of scores, each of whose nodes takes its own best split.

#include <memory>

#include "learn/boosting/booster.hpp"
#include "learn/leaves/tree_data.hpp"
#include "model/tree/ensemble.hpp"
#include "rankmedian/boosting.hpp"

namespace rankmedian::detail {

/// How many rows count as one in a leaf's size and damping: 1 where the rows of a group are little
/// more alike than any others, and the size of a group, up to 32, where they repeat each other.
double repeats_per_person(const Targets& signs, std::vector<Sample> samples,
                          const Resampler& resampler);

/// What the boosters of one fit and one kind of leaf share.
struct BoostingSetup {
  /// Makes `n_repeats` rows count as one.
  void allow_for(double n_repeats);

  const TreeData& trees;
  const BoostingOptions& options;
  GrowthRules rules;
  /// The rankings are in the first for pairs, and in the second for scores.
  std::unique_ptr<const Targets> signs{};
  std::unique_ptr<const Leads> leads{};
  double repeats = 1;
  /// Added to the Hessian in each Newton step.
  double damping = 1e-9;
};

/// What one booster has learned.
struct Boosted {
  std::vector<float> start;
  std::vector<ValueTree<std::int16_t>> trees;
  /// What each feature's splits gained. It is measured only if it starts with a place for each.
  std::vector<double> gains;
};

class GreedyBuilder : public TreeBuilder {
 public:
  void draw_rows(Round& round) const override;

 protected:
  /// A table of nodes has `width` outputs for each. A leaf keeps `n_values` from `first_value` on.
  GreedyBuilder(const BoostingSetup& setup, std::size_t width, std::size_t first_value,
                std::size_t n_values, Boosted& boosted, const Runner& runner);

  /// Adds a step to the start, and to all outputs.
  void shift_start(const std::vector<double>& step, float* outputs);
  /// Sets leaf_of_, and makes each leaf's payload its own index.
  void find_leaves(Tree& tree);
  /// Keeps a tree whose leaves are found, with a table of its nodes' Newton steps and without what
  /// lies below the `idle` ones. Adds it to the outputs.
  void keep(GrownTree grown, const std::vector<double>& steps, const std::vector<bool>& idle,
            const Targets& searched, Round& round, float* outputs);

  const BoostingSetup& setup_;
  Boosted& boosted_;
  Runner runner_;
  /// The node that each row reaches in the last tree.
  std::vector<std::uint32_t> leaf_of_;

 private:
  bool holds_out() const;
  void advance(const std::vector<float>& steps, float* outputs) const;

  std::size_t width_;
  std::size_t first_value_;
};

std::unique_ptr<TreeBuilder> pair_builder(const BoostingSetup& setup, Boosted& boosted,
                                          const Runner& runner);
std::unique_ptr<TreeBuilder> score_builder(const BoostingSetup& setup, Boosted& boosted,
                                           const Runner& runner);

}  // namespace rankmedian::detail
