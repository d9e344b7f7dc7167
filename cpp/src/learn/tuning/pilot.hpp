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
  std::vector<float> means{};
  /// Where each judge's means start, and where the last ends.
  std::vector<std::size_t> starts{0};
  /// Each judge's, and their sum. They lack the part that no prediction changes.
  std::vector<double> losses{};
  double loss = 0;

  const float* of(std::size_t judge) const { return &means[starts[judge]]; }
};

/// A small forest, with *judges*: rows that some or all of its trees have not seen. Pilots with one
/// seed have the same bags and judges.
class Pilot {
 public:
  Pilot(const ForestLeaves& leaves, const ForestOptions& options, const Runner& runner);

  /// The loss is the squared error of the pairs' signs, at the scale that suits the forecast best,
  /// since only its order counts. It is estimated for the whole forest, so that a small pilot does
  /// not ask for more smoothing than that needs.
  Forecast judge(Smoothing smoothing) const { return judge(leaves_, smoothing); }

  // These read `chosen`.

  /// For the scores of a forest's file. One that `extrapolates` serves pairs that no row shows, and
  /// so does not level off where the judges' differences end.
  Link fit_link(bool extrapolates) const;
  /// By tau_x. Only scores use the link.
  float best_tie_band(const Link& link) const;
  /// The Kendall tau that pairs would gain over scores in the same trees.
  Gain gain_of_pairs() const;
  /// The fall in loss from another pilot with the same judges.
  Gain gain_over(const Pilot& other) const;
  /// The same in the cost of the item that each ranks first.
  Gain saving_over(const Pilot& other) const;

  ForestOptions options;
  Forecast chosen;

 private:
  struct PilotTree {
    GrownTree grown;
    /// Their `row` is a place among the judges.
    NodeRows unseen;
  };

  Forecast judge(const ForestLeaves& leaves, Smoothing smoothing) const;
  /// The difference of a pair's scores, as the link of a file reads it.
  float linked(const Comparison& pair, const Link& link) const;
  std::vector<float> spreads() const;
  /// Up to about `count` of the judges' pairs.
  std::vector<Comparison> draw_pairs(std::size_t count) const;

  const ForestLeaves& leaves_;
  const Runner& runner_;
  std::uint64_t seed_;
  std::vector<PilotTree> trees_;
  std::vector<Sample> judges_;
  std::vector<std::uint32_t> n_votes_;
};

}  // namespace rankmedian::detail
