// Strict, complete rankings. `ranks` holds each item's rank from 1, and an `order` lists the items,
// numbered from 0, best first. Each function refuses an argument that is not a permutation.
#pragma once

#include <cstdint>
#include <vector>

namespace rankmedian {

/// Whether the n values are 1 .. n in some order.
bool is_permutation(const std::vector<std::int32_t>& ranks);

std::vector<std::int32_t> ranks_to_order(const std::vector<std::int32_t>& ranks);
std::vector<std::int32_t> order_to_ranks(const std::vector<std::int32_t>& order);

/// The inverse of a permutation of 1 .. n.
std::vector<std::int32_t> invert(const std::vector<std::int32_t>& ranks);

/// The permutation of 1 .. n that maps i to outer(inner(i)).
std::vector<std::int32_t> compose(const std::vector<std::int32_t>& outer,
                                  const std::vector<std::int32_t>& inner);

}  // namespace rankmedian
