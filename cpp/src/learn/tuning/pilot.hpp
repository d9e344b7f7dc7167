#pragma once

#include <vector>

#include "learn/leaves/comparisons.hpp"
#include "learn/leaves/forest_leaves.hpp"
#include "learn/tuning/leaf_choice.hpp"
#include "model/link.hpp"
#include "rankmedian/forest.hpp"

namespace rankmedian::detail {

/// Both are in rows. No node of under `min_split` is split.
struct Smoothing {
  double shrinkage = 0;
  std::size_t min_split = 0;
};

/// What a pilot predicts for its judges under one smoothing.
struct Forecast {
  Smoothing smoothing;
  /// For each judge, the mean vote on all pairs, or on the scores of its own items.
  std::vector<float> means;
  /// For each judge, the variance of one vote on one of those.
  std::vector<float> variances;
  /// It lacks the part that no prediction changes.
  double loss = 0;
};

/// A small forest, with *judges*: rows that some or all of its trees have not seen. Pilots with one
/// seed have the same bags and judges.
class Pilot {
 public:
  Pilot(const ForestLeaves& leaves, const ForestOptions& options, const GrowthRules& rules,
        const Runner& runner);

  /// The loss is the squared error of the pairs' signs, at the scale that suits the forecast best,
  /// since only its order counts. It is estimated for the whole forest, so that a small pilot does
  /// not ask for more smoothing than that needs.
  std::vector<Forecast> judge(const std::vector<Smoothing>& smoothings) const;

  /// For the scores of a forest's file. One that `extrapolates` serves pairs that no row shows, and
  /// so does not level off where the judges' differences end.
  Link fit_link(const Forecast& forecast, bool extrapolates) const;
  /// By tau_x. Only scores use the link.
  float best_tie_band(const Forecast& forecast, const Link& link) const;
  /// The Kendall tau that pairs would gain over these scores in the same trees.
  Gain gain_of_pairs(const Forecast& scores) const;

 private:
  struct PilotTree {
    GrownTree grown;
    /// Their `row` is a place among the judges.
    NodeRows unseen;
  };

  std::vector<Forecast> predict(const ForestLeaves& leaves,
                                const std::vector<Smoothing>& smoothings) const;
  double loss_of(const Forecast& forecast) const;
  /// For scores their difference, and for pairs the probability less 1/2.
  float margin(const Forecast& forecast, const Comparison& pair) const;
  /// The same as the link of a file reads it.
  float linked(const Forecast& forecast, const Comparison& pair, const Link& link) const;
  std::vector<float> spreads(const Forecast& forecast) const;
  /// Up to about `count` of the judges' pairs.
  std::vector<Comparison> draw_pairs(std::size_t count) const;

  const ForestLeaves& leaves_;
  const Runner& runner_;
  ForestOptions options_;
  std::uint64_t seed_;
  std::vector<PilotTree> trees_;
  std::vector<Sample> judges_;
  std::vector<std::uint32_t> n_votes_;
  /// Where each judge's means start.
  std::vector<std::size_t> starts_;
  std::vector<Comparison> pairs_;
};

}  // namespace rankmedian::detail
