// The trees of a forest whose leaves hold a score for each item.
//
// A node's scores are those whose differences best fit the signs of its rows' pairs, by least
// squares. Where every row ranks every item, they are the mean leads over the number of items.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "learn/forest/forest_data.hpp"
#include "learn/leaves/sketch.hpp"

namespace rankmedian::detail {

struct ScoreData {
  ScoreData(const ForestData& forest, const Runner& runner);

  /// Nodes lighter than this are not split under a shrinkage, which is in rows.
  double least_split(double shrinkage) const {
    return least_split_weight(shrinkage) * leads.sparsity() * forest.rows.mean_weight;
  }

  const ForestData& forest;
  Leads leads;
  /// What a row of mean weight tells of an item that it compares. Shrinkage counts in these.
  double row_curvature = 0;
  /// The part of each lead that the scores of all rows leave open: what the splits explain.
  std::vector<float> residuals;
  /// See ForestPlan.
  float reach = 1;
};

/// What a descent does at a node.
enum class Step { skip, stop, go_on };

/// Estimates the scores of one tree's nodes.
class ScoreEstimator {
 public:
  /// `rows` are those of a tree, with each node's together. They must outlive it.
  ScoreEstimator(const ScoreData& data, const NodeRows& rows);

  /// The parent, which is null at the root, counts as `shrinkage` more rows for every item.
  void estimate(std::uint32_t node, const float* parent, double shrinkage, float* scores);

  /// Goes down a tree as `step_at` says, and visits each node where it stops with its scores.
  void estimate_leaves(const Tree& tree, double shrinkage,
                       const std::function<Step(std::uint32_t node)>& step_at,
                       const std::function<void(std::uint32_t node, const float* scores)>& visit);

 private:
  void improve(NodeRows::Range range, const float* prior, double pull, float* scores);

  const ScoreData& data_;
  const NodeRows& rows_;
  /// Incomplete rows are read twice at every depth, and so are first put in the tree's order.
  std::unique_ptr<Leads> in_order_;
  std::vector<double> slopes_;
  std::vector<double> steps_;
};

/// Grows such trees, one after another. Its methods are those of PairGrower.
class ScoreGrower {
 public:
  ScoreGrower(const ScoreData& data, GrowthRules rules, const Runner& runner);

  GrownTree grow(std::vector<Sample> bag, std::uint64_t seed);
  void add_importances(const GrownTree& grown, std::vector<Sample> held_out,
                       std::vector<double>& importances);
  std::vector<std::uint8_t> fill_leaves(GrownTree& grown, const ForestPlan& plan, double shrinkage,
                                        std::size_t tree) const;

 private:
  const ScoreData& data_;
  Runner runner_;
  Sketch sketch_;
  Grower grower_;
};

}  // namespace rankmedian::detail
