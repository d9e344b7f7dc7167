// A tree with the rows that reach each of its nodes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"
#include "model/tree/tree.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// Samples ordered so that those of each node of a tree lie together.
struct NodeRows {
  struct Range {
    std::uint32_t begin;
    std::uint32_t end;
  };
  std::vector<Sample> samples;
  std::vector<Range> ranges;

  Samples of(std::size_t node) const {
    return {samples.data() + ranges[node].begin, ranges[node].end - ranges[node].begin};
  }
};

/// Sends samples that a tree was not grown on down it.
NodeRows route(const Tree& tree, const Dataset& data, std::vector<Sample> samples);

struct GrownTree {
  Tree tree;
  NodeRows rows;
  /// For each split, the fall in the tree's dispersion; 0 at a leaf.
  std::vector<double> decreases;

  /// Appends a leaf.
  void add_node(NodeRows::Range range);
  /// Replaces leaf `at` with a tree that was grown apart on its rows.
  void graft(std::uint32_t at, const GrownTree& part);
  /// Turns the marked nodes into leaves. Returns the index that each node had.
  std::vector<std::uint32_t> prune(const std::vector<bool>& cut);
};

}  // namespace rankmedian::detail
