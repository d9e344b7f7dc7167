#pragma once

#include <cstddef>
#include <cstdint>

#include "consensus/gains.hpp"

namespace rankmedian::detail {

/// The most items whose best order is found over subsets: 8 MB and ten million steps.
constexpr std::size_t kMaxSubsetItems = 20;
/// The same with ties, where n items take 3^n steps.
constexpr std::size_t kMaxSubsetItemsWithTies = 14;

/// The number of values that best_order needs in `table` for n items.
std::size_t order_table_size(std::size_t n);

/// Writes the order of greatest gain; of several, the first in lexicographic order.
void best_order(const Gains& margins, double* table, std::int32_t* order);

/// The number of values that best_buckets needs in `table` for n items.
std::size_t bucket_table_size(std::size_t n);

/// Writes the dense ranks of a bucket order of greatest gain. Tied pairs gain nothing.
void best_buckets(const Gains& gains, double* table, std::int32_t* ranks);

}  // namespace rankmedian::detail
