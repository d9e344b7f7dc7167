// A tree with the rows that reach each of its nodes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <type_traits>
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

/// Moves the samples i for which goes_left(i) to the front, in order, and returns their number.
template <class Test>
std::uint32_t partition(Sample* samples, std::size_t size, Sample* spare, const Test& goes_left) {
  std::size_t n_left = 0;
  const auto move = [&](std::size_t first, auto count) {
    // A few are read before any is written, since a load may have to wait for a store's address.
    std::uint64_t copies[count];
    bool left[count];
    for (std::size_t i = 0; i < count; ++i) {
      static_assert(sizeof(Sample) == sizeof(std::uint64_t));
      std::memcpy(&copies[i], &samples[first + i], sizeof(Sample));
      left[i] = goes_left(first + i);
    }
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(static_cast<void*>(&samples[n_left]), &copies[i], sizeof(Sample));
      std::memcpy(static_cast<void*>(&spare[first + i - n_left]), &copies[i], sizeof(Sample));
      n_left += left[i];
    }
  };
  std::size_t first = 0;
  for (; first + 4 <= size; first += 4) {
    move(first, std::integral_constant<std::size_t, 4>());
  }
  for (; first < size; ++first) {
    move(first, std::integral_constant<std::size_t, 1>());
  }
  std::copy_n(spare, size - n_left, samples + n_left);
  return static_cast<std::uint32_t>(n_left);
}

}  // namespace rankmedian::detail
