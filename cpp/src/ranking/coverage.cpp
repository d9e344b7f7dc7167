#include "ranking/coverage.hpp"

#include <algorithm>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {
namespace {

/// Puts an item into the league of one that is in a league already, or is the same.
void join(std::int32_t known, std::int32_t item, std::vector<std::int32_t>& labels) {
  labels[item] = labels[item] < 0 ? item : labels[item];
  const std::int32_t kept = std::min(labels[known], labels[item]);
  const std::int32_t merged = std::max(labels[known], labels[item]);
  if (merged != kept) {
    std::replace(labels.begin(), labels.end(), merged, kept);
  }
}

}  // namespace

std::vector<std::int32_t> leagues(const RankingsView& rankings) {
  std::vector<std::int32_t> labels(rankings.n_items, -1);
  RowReader reader(rankings);
  // Costs are on one scale, so any two items that were tried can be compared.
  const bool are_costs = rankings.target == Target::costs;
  std::int32_t known = -1;
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    if ((rankings.weights != nullptr && rankings.weights[row] == 0) ||
        !is_evidence(rankings, row)) {
      continue;
    }
    const Row own = reader.read(row);
    if (own.size == rankings.n_items) {
      std::fill(labels.begin(), labels.end(), 0);
      break;
    }
    known = are_costs && known >= 0 ? known : own.items[0];
    for (std::size_t at = 0; at < own.size; ++at) {
      join(known, own.items[at], labels);
    }
  }
  return labels;
}

std::vector<std::int32_t> joined_leagues(const std::vector<std::int32_t>& of_parts,
                                         std::size_t n_items) {
  std::vector<std::int32_t> labels(n_items, -1);
  for (std::size_t at = 0; at < of_parts.size(); ++at) {
    if (of_parts[at] >= 0) {
      join(of_parts[at], static_cast<std::int32_t>(at % n_items), labels);
    }
  }
  return labels;
}

}  // namespace rankmedian::detail
