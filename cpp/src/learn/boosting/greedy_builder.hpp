#pragma once

// Boosting's trees of pairs or of scores, each of whose nodes takes its own best split.

#include <memory>

#include "learn/boosting/booster.hpp"
#include "learn/leaves/tree_data.hpp"
#include "model/tree/ensemble.hpp"
#include "rankmedian/boosting.hpp"

namespace rankmedian::detail {

/// What the boosters of one fit and one kind of leaf share.
struct BoostingSetup {
  /// The outputs of a row that has them all.
  std::size_t width() const { return signs ? signs->width : leads->n_items(); }
  /// Sets `repeats` from the gradients of the start, which show what the rows of a group share.
  void count_repeats(const float* gradients);
  /// Added to the Hessian in each Newton step.
  double damping() const {
    return 1e-9 + options.l2_regularization * trees.rows.mean_weight * repeats /
                      trees.training.people_per_row();
  }

  const TreeData& trees;
  const BoostingOptions& options;
  GrowthRules rules;
  /// The rankings are in the first for pairs, and in the second for scores.
  std::unique_ptr<const Targets> signs{};
  std::unique_ptr<const Leads> leads{};
  /// How many rows count as one in a leaf's size and damping: 1 where those of a group are little
  /// more alike than any others, and the size of a group, up to 32, where they repeat each other.
  double repeats = 1;
};

class GreedyBuilder : public TreeBuilder {
 public:
  void draw_rows(Round& round) const override;
  /// The model of the first trees, which leaves the builder with none.
  PredictorPointer finish(std::size_t n_trees);

  /// What each feature's splits gained. It is measured only if it starts with a place for each.
  std::vector<double> gains;

 protected:
  GreedyBuilder(const BoostingSetup& setup, const Runner& runner);

  /// Adds a step to the start, and to all outputs.
  void shift_start(const std::vector<double>& step, float* outputs);
  /// Sets leaf_of_, and makes each leaf's payload its own index.
  void find_leaves(Tree& tree);
  /// Keeps a tree whose leaves are found, with a table of its nodes' Newton steps and without what
  /// lies below the `idle` ones. Adds it to the outputs.
  void keep(GrownTree grown, const std::vector<double>& steps, const std::vector<bool>& idle,
            const Targets& searched, Round& round, float* outputs);

  const BoostingSetup& setup_;
  Runner runner_;
  std::vector<float> start_;
  /// The node that each row reaches in the last tree.
  std::vector<std::uint32_t> leaf_of_;

 private:
  bool holds_out() const;
  void advance(const std::vector<float>& steps, float* outputs) const;

  /// The output that is a leaf's first value.
  std::size_t first_value_;
  std::vector<ValueTree<std::int16_t>> trees_;
};

std::unique_ptr<GreedyBuilder> pair_builder(const BoostingSetup& setup, const Runner& runner);
std::unique_ptr<GreedyBuilder> score_builder(const BoostingSetup& setup, const Runner& runner);

}  // namespace rankmedian::detail
