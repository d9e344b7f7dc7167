// What a report says of all rankings together, beyond their summary.
#pragma once

#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "rankmedian/summary.hpp"
#include "summary/figures.hpp"

namespace rankmedian::detail {

struct Overview {
  Question question;
  /// For each item, its rankings and its figures summed over them, without weights.
  std::vector<Share> counted;
  /// Row-major (items, question.longest + 1): the weighted share of an item's rankings that give it
  /// each place, and then of those that leave its place open.
  std::vector<double> places;
};

Overview overview(const SummaryData& survey, const Runner& runner);

/// By the worths, each item's chance of being put above the reference.
std::vector<Estimate> chances_against(const SummaryData& survey, std::size_t reference,
                                      double level, const Runner& runner);

}  // namespace rankmedian::detail
