#pragma once

#include <cstdint>
#include <vector>

#include "model/tree/packed_trees.hpp"
#include "platform/pages.hpp"

namespace rankmedian::detail {

/// One thread's scratch memory for walking PackedTrees. Nothing but the constructor allocates.
/// Each walk returns leaf payloads, which last until the next walk.
class Walker {
 public:
  struct Memory {
    const void* first;
    std::size_t n_bytes;
  };

  Walker(const PackedTrees& trees, std::size_t max_rows);

  /// The rows must outlive the walks.
  void load(const float* rows, std::size_t n_rows);
  /// All loaded rows down one tree, which stays in cache. Meanwhile the next tree is brought
  /// there, and so is `needed_next`.
  const std::uint32_t* walk_rows(std::size_t tree, Memory needed_next = {});
  /// One loaded row down all trees, whose cache misses overlap.
  const std::uint32_t* walk_trees(std::size_t row);
  /// Writes each loaded row's sum over all trees, whose leaves hold one of `values` each. It suits
  /// a few rows, in whole groups of kWalks, and shallow trees.
  void sum_leaves(const std::vector<std::int16_t>* values, std::int32_t* sums);

 private:
  struct Stepper;

  void run_rows(std::size_t tree, Memory needed_next);
  static void run_span(const Stepper* first, const std::uint64_t* root, const std::uint64_t* starts,
                       std::size_t n_rows, std::uint32_t first_steps, std::uint32_t* leaves);
  static void run_sums(Walker* self, const std::vector<std::int16_t>* values, std::int32_t* sums);
  static void run_trees(Walker* self, std::size_t row);
  void load_row(const float* values, std::uint64_t* keys) const;
  std::size_t first_key_of(std::size_t row) const;
  std::uint32_t walk_plainly(std::size_t tree, std::size_t row) const;

  const PackedTrees& trees_;
  const NodeLayout& layout_;
  const float* rows_ = nullptr;
  std::size_t n_rows_ = 0;
  bool any_missing_ = false;
  /// From one tile's keys to the next.
  std::size_t tile_keys_ = 0;
  PagedArray<std::uint64_t> keys_;
  /// For one row: where each walk is, the root of its tree, and the number of that tree.
  std::vector<const std::uint64_t*> places_;
  std::vector<const std::uint64_t*> roots_;
  std::vector<std::uint32_t> ids_;
  std::vector<std::uint32_t> leaves_;
};

}  // namespace rankmedian::detail
