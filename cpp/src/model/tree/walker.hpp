#pragma once

#include <cstdint>
#include <vector>

#include "model/tree/tree.hpp"
#include "platform/runner.hpp"

namespace rankmedian::detail {

/// Trees compiled into 8-byte nodes that are walked without branches.
///
/// A row first becomes integer keys, one for each way that the trees read a feature, so that
/// missing values cost nothing per node. A leaf reads key 0, which sends every row to the leaf
/// itself: walks of unequal depth can then run in lockstep.
class PackedTrees {
 public:
  /// The trees must outlive this.
  PackedTrees(std::vector<const Tree*> trees, const Schema& schema, const Runner& runner);

  std::size_t n_trees() const { return trees_.size(); }
  std::size_t n_features() const { return n_features_; }

 private:
  friend class Walker;

  struct PackedNode {
    /// The key of a threshold, a mask of the categories that go right, the index of a LargeSet,
    /// or a leaf's payload.
    std::uint32_t test;
    /// The distance to the left child, above `slot_bits_` bits that say which key to read.
    std::uint32_t link;
  };
  struct Slot {
    std::uint32_t feature;
    /// Numeric: the key of a missing value. Categorical: the number of categories.
    std::uint32_t parameter;
  };
  struct LargeSet {
    CategorySet set;
    bool missing_left;
  };

  std::vector<std::uint32_t> assign_slots(const Schema& schema, const Runner& runner);
  void pack(std::size_t index, const std::vector<std::uint32_t>& slot_of, std::uint32_t next_set);

  std::vector<const Tree*> trees_;
  std::size_t n_features_;
  /// The leaves' slot, then numeric ones, then categories that fit a mask, then the others.
  std::vector<Slot> slots_;
  std::uint32_t first_mask_slot_ = 0;
  std::uint32_t first_set_slot_ = 0;
  std::uint32_t slot_bits_ = 0;
  std::vector<std::uint32_t> roots_;
  std::vector<PackedNode> nodes_;
  std::vector<LargeSet> large_sets_;
};

/// One thread's scratch memory for walking PackedTrees. Nothing but the constructor allocates.
/// Each walk returns leaf payloads, which last until the next walk.
class Walker {
 public:
  Walker(const PackedTrees& trees, std::size_t max_rows);

  void load(const float* rows, std::size_t n_rows);
  /// All loaded rows down one tree, which stays in cache.
  const std::uint32_t* walk_rows(std::size_t tree);
  /// One loaded row down all trees, whose cache misses overlap.
  const std::uint32_t* walk_trees(std::size_t row);

 private:
  struct Walk {
    std::uint32_t node;
    std::uint32_t id;
  };

  template <bool kManyRows, bool kCategories>
  static void run(Walker* self, const std::uint32_t* keys, std::size_t n_walks);
  template <bool kManyRows>
  const std::uint32_t* finish(const std::uint32_t* keys, std::size_t n_walks);

  const PackedTrees& trees_;
  std::size_t n_rows_ = 0;
  std::vector<std::uint32_t> keys_;
  std::vector<Walk> walks_;
  std::vector<std::uint32_t> leaves_;
};

}  // namespace rankmedian::detail
