#pragma once

#include <cstddef>
#include <cstdint>

namespace rankmedian::detail {

// Sums of leaf values in integer lanes, for std::uint8_t and std::int16_t values. A row of sums
// has sum_width(n_pairs) lanes; those past n_pairs hold nothing of use.

constexpr std::size_t sum_width(std::size_t n_pairs) { return (n_pairs + 7) / 8 * 8; }

/// Adds row leaves[r] of one tree's `values` to row r of `sums`, for each of n_rows rows.
template <class Value>
void add_tree_leaves(const Value* values, const std::uint32_t* leaves, std::size_t n_rows,
                     std::size_t n_pairs, std::int32_t* sums);

/// Writes the sum over trees t of row leaves[t] of values[t].
template <class Value>
void sum_row_leaves(const Value* const* values, const std::uint32_t* leaves, std::size_t n_trees,
                    std::size_t n_pairs, std::int32_t* sums);

}  // namespace rankmedian::detail
