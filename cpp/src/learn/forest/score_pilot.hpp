#pragma once

#include <cstdint>
#include <vector>

#include "learn/forest/score_trees.hpp"
#include "learn/leaves/comparisons.hpp"

namespace rankmedian::detail {

/// What one way of predicting gains over another on held-out rows, and its standard error.
struct Gain {
  double value;
  double error;
};

/// A small forest of scores, with rows that it has not seen. They choose its shrinkage, calibrate
/// its probabilities, and say whether pairs would do better.
///
/// With enough people, all its trees leave out the same fifth. With fewer, each row is judged by
/// the trees whose bags lack it.
class ScorePilot {
 public:
  ScorePilot(const ScoreData& data, const ForestOptions& options, const Runner& runner);

  /// The squared error of the differences of scores as estimates of signs, as if for the whole
  /// forest, at the scale that suits them best, and without the part that no prediction changes.
  double loss() const { return loss_; }
  /// In rows: that of the last prediction.
  double shrinkage() const { return shrinkage_; }

  /// Predicts the held-out rows, as if no node of under `min_split` rows were split. The methods
  /// below describe that prediction.
  void predict(double shrinkage, std::size_t min_split = 0);
  /// Predicts with the best shrinkage.
  void tune();
  /// The largest min_split whose loss is within `slack` of the least; 0 for none. It leaves
  /// one of its trials as the last prediction.
  std::size_t coarsest_split(double slack);

  /// For the scores of a forest's file, with ScoreData::reach.
  Link link() const;
  float best_tie_band(const Link& link) const;
  /// The Kendall tau that pairs gain over scores in the same trees, on a sample of the items.
  Gain gain_of_pairs() const;
  /// The fall in loss from a pilot with the same data and seed.
  Gain gain_over(const ScorePilot& other) const;

 private:
  struct PilotTree {
    GrownTree grown;
    /// Their `row` is a place in held_out_.
    NodeRows unseen;
  };

  Step step_at(const PilotTree& tree, std::uint32_t node, double least_split) const;
  std::vector<float> spreads() const;
  /// In the units of a forest's file, and in the items' spreads.
  float difference(const Comparison& pair, const std::vector<float>& spreads) const;
  std::vector<Comparison> comparisons() const;
  std::vector<float> predict_pairs(const Targets& targets) const;

  const ScoreData& data_;
  const Runner& runner_;
  std::uint64_t seed_;
  Decoding decoding_;
  double n_forest_trees_;
  std::vector<PilotTree> trees_;
  std::vector<Sample> held_out_;
  std::vector<std::uint32_t> n_votes_;
  /// Where each held-out row's scores start, and their end.
  std::vector<std::size_t> starts_;
  /// One for each lead of each held-out row.
  std::vector<float> scores_;
  std::vector<double> losses_;
  double shrinkage_ = 0;
  std::size_t min_split_ = 0;
  double loss_ = 0;
};

}  // namespace rankmedian::detail
