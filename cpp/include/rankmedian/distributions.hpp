#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/execution.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian {

/// Exact draws, as (size, n_items) ranks, with probability proportional to exp(-phi d), where d
/// is the Kendall distance to `ranks`, a permutation of 1 .. n. `phi` is from 0 to infinity.
std::vector<std::int32_t> sample_mallows(const std::vector<std::int32_t>& ranks, double phi,
                                         std::size_t size, std::uint64_t seed,
                                         const Execution& execution = {});

/// Exact draws, as (size, n_items) ranks. Each place goes to one of the items left, with
/// probability proportional to its worth.
std::vector<std::int32_t> sample_plackett_luce(const std::vector<double>& worths, std::size_t size,
                                               std::uint64_t seed, const Execution& execution = {});

/// Each item's worth by maximum likelihood. The worths are positive and sum to 1, and i is before
/// j with probability worths[i] / (worths[i] + worths[j]). Where items always win, or always lose,
/// half of one of their own rows counts the other way. An item that is never compared gets a
/// millionth of the least other worth.
std::vector<double> fit_plackett_luce(const RankingsView& rankings,
                                      const Execution& execution = {});

}  // namespace rankmedian
