#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {

void check_item_count(std::size_t n_items);

/// Refuses sparse rankings whose starts fall, or whose items are out of range or of order.
void check_layout(const RankingsView& rankings);

/// The same for offers, and refuses a number of them that is neither 1 nor the rows of a `table`.
void check_layout(const Available& available, const char* table, std::size_t n_rows,
                  std::size_t n_items);

/// Refuses an empty table, too few or too many items, a bad layout, an infinite or negative rank, a
/// 0 unless every row is a permutation of 0 .. n - 1, a ranked item that is not on offer, and
/// weights that are negative, not finite or all 0. Errors use the items' `names`, if there are any.
void check_rankings(const RankingsView& rankings, const std::vector<std::string>& names = {});

/// Writes the outcome of every pair i < j of a row's levels: sign +1 when i is before j, -1 when it
/// is after, and 0 for a draw or an unknown pair. `unknown`, unless null, gets 1 for each unknown
/// pair and 0 for the others.
void encode_pairs(const float* levels, std::size_t n_items, bool draws, std::int8_t* signs,
                  std::int8_t* unknown);

/// The expected Kendall distance of `ranks` from a ranking with these pairwise probabilities.
double expected_distance(const float* pairs, const std::int32_t* ranks, std::size_t n_items);

}  // namespace rankmedian::detail
