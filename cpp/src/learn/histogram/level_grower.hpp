#pragma once

#include <memory>
#include <vector>

#include "learn/histogram/bin_search.hpp"
#include "learn/histogram/key_test.hpp"
#include "learn/tree/feature_order.hpp"
#include "learn/tree/rules.hpp"

namespace rankmedian::detail {

/// A tree whose children come after their parents, with two more facts for each node.
struct BinnedTree {
  Tree tree;
  std::vector<KeyTest> tests;
  /// Of the team's rows that it was grown on.
  std::vector<Bin> totals;

  /// Calls visit(leaf, its rows, their number) for those of some ascending rows that reach each.
  template <class Visit>
  void route(std::uint32_t* rows, std::size_t size, KeyTest::Scratch& scratch,
             const Visit& visit) const {
    struct Part {
      std::uint32_t node;
      std::uint32_t* rows;
      std::size_t size;
    };
    for (std::vector<Part> stack{{0, rows, size}}; !stack.empty();) {
      const Part part = stack.back();
      stack.pop_back();
      const Node& node = tree.nodes[part.node];
      if (node.is_leaf()) {
        visit(part.node, part.rows, part.size);
      } else if (part.size > 0) {
        const std::size_t n_left = tests[part.node].part(part.rows, part.size, scratch);
        stack.push_back({node.left + 1, part.rows + n_left, part.size - n_left});
        stack.push_back({node.left, part.rows, n_left});
      }
    }
  }
};

/// Grows trees a level at a time, from histograms of whole numbers. Their sums do not depend on any
/// order, so neither threads nor a team change a tree.
class LevelGrower {
 public:
  /// A `max_features` of 0 leaves their number to it.
  LevelGrower(const BinnedFeatures& features, const std::int16_t* targets, const GrowthRules& rules,
              const Team& team, const Runner& runner);
  ~LevelGrower();

  /// Takes this machine's rows in ascending order, and reorders them. `number` is as for
  /// Split::write.
  BinnedTree grow(RowList& rows, std::uint64_t seed, std::size_t number);
  /// Writes the node that each of this machine's rows reaches.
  void find_leaves(const BinnedTree& grown, std::vector<std::uint32_t>& leaf_of);

 private:
  struct Open;
  struct Task;
  struct Worker;

  void list_tasks(std::size_t node);
  Binning binning_of(const Open& node, std::size_t column) const;
  void search_alone(const Runner& runner);
  void search_in_team(const Runner& runner);
  void fill(const Task& task, std::size_t first, std::size_t count, Worker& worker,
            Bin* bins) const;
  void search(Task& task, std::size_t first, std::size_t count, Worker& worker,
              const Bin* bins) const;
  SlotSums& fill_slots(const Open& open, Worker& worker);
  void search_slots(Task& task, std::size_t column, Bin* slots, Worker& worker) const;
  void split(const Open& node, const BinSplit& best, std::size_t number, std::vector<Open>& next);

  const BinnedFeatures& features_;
  const std::int16_t* targets_;
  const GrowthRules& rules_;
  const Team& team_;
  Runner runner_;
  std::vector<Worker> workers_;

  /// How many dense columns a node tries, and the share of the sparse ones.
  std::size_t n_tried_;
  double share_tried_;

  BinnedTree grown_;
  std::vector<Open> level_;
  std::vector<Task> tasks_;
  /// The dense columns that the level's nodes try, and how.
  FeatureOrder order_;
  std::vector<std::uint32_t> tried_;
  std::vector<Binning> binnings_;
  /// Splits of sparse columns part few rows from many. So the root's sums pass down to the larger
  /// child of each node, less the rows of the smaller.
  SlotSums trunk_;
  /// In a team, all histograms of a level.
  std::vector<Bin> shared_;
};

}  // namespace rankmedian::detail
