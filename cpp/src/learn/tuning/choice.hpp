#pragma once

#include <cstddef>

#include "rankmedian/tree.hpp"

namespace rankmedian::detail {

/// Up to this many items, pairs cost little more than scores.
constexpr std::size_t kFewItems = 16;

/// How many rows it takes to meet each item once, rounded down.
std::size_t rows_for_an_item(const RankingsView& rankings);

/// `most_values` bounds the rows times pairs.
bool affords_pairs(std::size_t n_rows, std::size_t n_items, double most_values);

/// The kind of leaf that the shape of the rankings calls for, or Leaves::automatic where held-out
/// rows must say. A learner takes pairs for nearly complete rankings of up to `paired_items`, and
/// otherwise only where it affords them.
Leaves plain_leaves(const RankingsView& rankings, std::size_t paired_items, double most_values);

}  // namespace rankmedian::detail
