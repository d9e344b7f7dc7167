#pragma once

// The settings that a forest chooses for itself.

#include <memory>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/tuning/leaf_choice.hpp"
#include "model/link.hpp"
#include "rankmedian/forest.hpp"

namespace rankmedian::detail {

/// All that a machine needs to know to grow its share of a forest.
struct ForestPlan {
  /// With every choice filled in.
  ForestOptions options;
  /// These three are for scores: see ForestLeaves.
  bool are_log_worths = false;
  float reach = 1;
  Link link{};
  FitRecord record{};
};

/// The rules of a plan, or of options whose open choices take their plainest values.
GrowthRules forest_rules(const TrainingRows& training, const ForestOptions& options);

/// Fills in every choice that the options leave open. `leaves` gets those of the plan.
ForestPlan plan_forest(const TreeData& trees, const ForestOptions& options, const Runner& runner,
                       std::unique_ptr<ForestLeaves>& leaves);

/// Whether the plan for rankings of this size can come to leaves of pairs.
bool may_hold_pairs(const ForestOptions& options, std::size_t n_rows, std::size_t n_items);

}  // namespace rankmedian::detail
