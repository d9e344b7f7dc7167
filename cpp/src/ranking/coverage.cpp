#include "ranking/coverage.hpp"

#include <algorithm>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {

std::vector<std::int32_t> leagues(const RankingsView& rankings) {
  std::vector<std::int32_t> labels(rankings.n_items, -1);
  RowReader reader(rankings);
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    if ((rankings.weights != nullptr && rankings.weights[row] == 0) ||
        !compares_items(rankings, row)) {
      continue;
    }
    const Row own = reader.read(row);
    if (own.size == rankings.n_items) {
      std::fill(labels.begin(), labels.end(), 0);
      break;
    }
    const std::int32_t first = own.items[0];
    for (std::size_t at = 0; at < own.size; ++at) {
      const std::int32_t item = own.items[at];
      labels[item] = labels[item] < 0 ? item : labels[item];
      const std::int32_t kept = std::min(labels[first], labels[item]);
      const std::int32_t merged = std::max(labels[first], labels[item]);
      if (merged != kept) {
        std::replace(labels.begin(), labels.end(), merged, kept);
      }
    }
  }
  return labels;
}

}  // namespace rankmedian::detail
