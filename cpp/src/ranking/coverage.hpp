// Which items the rows connect.

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

/// Labels each item with the first item of its league: the items that a chain of comparisons
/// joins it to, in rows of positive weight. An item that is never compared gets -1.
std::vector<std::int32_t> leagues(const RankingsView& rankings);

/// The labels of all rows, from those of several parts of them, one after another.
std::vector<std::int32_t> joined_leagues(const std::vector<std::int32_t>& of_parts,
                                         std::size_t n_items);

}  // namespace rankmedian::detail
