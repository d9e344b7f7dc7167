#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rankmedian/tree.hpp"

namespace rankmedian {

struct BoostingOptions {
  static constexpr std::size_t kDefaultDepth = 6;

  /// By default a node tries half the features, or fewer of very many, with the histogram splitter,
  /// to kDefaultDepth.
  GrowthOptions growth;
  /// The most trees; all of them are grown when `early_stopping` is off.
  std::size_t n_rounds = 1000;
  /// By default it rises from 0.05 to 0.4 over the first 140 trees.
  std::optional<double> learning_rate;
  std::size_t min_samples_leaf = 5;
  /// The share of rows that each tree sees.
  double subsample = 0.7;
  /// Added to the Hessian in each leaf's Newton step. Where the rows of a group repeat each
  /// other, this and `min_samples_leaf` grow with the repeats.
  double l2_regularization = 3;
  /// Chooses the number of trees on held-out rows, and then learns from those too.
  bool early_stopping = true;
  Decoding decoding;
  /// `growth.min_impurity_decrease` needs pairs.
  Leaves leaves = Leaves::automatic;
  /// Whether to calibrate Model::first. It changes no other result.
  bool calibrates = true;
  /// By an attribute's name: -1 if a higher value may never raise an item's share, and 1 if it may
  /// never lower it.
  std::map<std::string, int> monotone{};
};

struct BoostingFit {
  Model model;
  /// Each feature's share of the gain that the rows outside each tree's subsample confirm.
  /// It is empty with attributes or costs, where a linear start takes much of the gain.
  std::vector<double> importances;
  std::size_t n_rounds = 0;
  /// The held-out logistic loss per pair after 0, 1, ... trees; empty without early stopping.
  std::vector<double> held_out_losses;
  /// The kind that was used.
  Leaves leaves = Leaves::pairs;
};

/// Gradient boosting on the pairwise logistic loss. Each tree updates the log-odds of all pairs,
/// or the scores whose differences they are. With attributes it starts from a conditional logit,
/// and adds trees over rows of person and item. With costs it starts from a ridge regression.
BoostingFit fit_boosting(const Dataset& data, const BoostingOptions& options = {},
                         const Execution& execution = {});

}  // namespace rankmedian
