#pragma once

// The likelihood of worths has no maximum where some items always beat some others. There, and only
// there, half of one of their own rows is counted the other way. So a newcomer's one win makes it
// twice as strong as its opponent, however many rows the other items have.

#include <array>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "ranking/terms.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

struct WorthPrior {
  struct Win {
    std::int32_t winner;
    std::int32_t loser;
    /// In the units of the rows' weights.
    double weight;
    /// With terms, those of the comparison that it reverses, so that it says nothing of their
    /// effects. The lower item's is first.
    std::array<std::size_t, 2> lines{};
  };
  std::vector<Win> wins;
  /// Labels each item with the first of its *tier*: the items that chains of wins lead both to and
  /// from it.
  std::vector<std::int32_t> tiers;
};

/// A row's weight includes its count. `counts` is null for one person in each row.
WorthPrior worth_prior(const RankingsView& rankings, const std::int64_t* counts, const Terms& terms,
                       const Runner& runner);

}  // namespace rankmedian::detail
