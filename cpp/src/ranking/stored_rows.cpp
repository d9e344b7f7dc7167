#include "ranking/stored_rows.hpp"

namespace rankmedian::detail {

std::size_t count_available(const Available& available, std::size_t row, std::size_t n_items) {
  if (offers_all(available)) {
    return n_items;
  }
  std::size_t count = 0;
  for_each_available(available, row, n_items, [&](std::int32_t /*item*/) { ++count; });
  return count;
}

std::vector<std::size_t> offer_starts(const Available& available, std::size_t n_rows,
                                      std::size_t n_items) {
  std::vector<std::size_t> starts(n_rows + 1);
  for (std::size_t row = 0; row < n_rows; ++row) {
    const bool repeats = row > 0 && available.n_masks == 1;
    starts[row + 1] =
        starts[row] + (repeats ? starts[1] : count_available(available, row, n_items));
  }
  return starts;
}

GatheredRankings::GatheredRankings(const RankingsView& all, const std::vector<std::uint32_t>& rows)
    : view_(all) {
  const bool sparse = all.starts != nullptr;
  std::size_t size = 0;
  for (const std::uint32_t row : rows) {
    size += stored_row(all, row).size;
  }
  ranks_.reserve(size);
  weights_.reserve(all.weights != nullptr ? rows.size() : 0);
  if (sparse) {
    items_.reserve(size);
    starts_.reserve(rows.size() + 1);
    starts_.push_back(0);
  }
  for (const std::uint32_t row : rows) {
    const StoredRow stored = stored_row(all, row);
    ranks_.insert(ranks_.end(), stored.ranks, stored.ranks + stored.size);
    if (all.weights != nullptr) {
      weights_.push_back(all.weights[row]);
    }
    if (sparse) {
      items_.insert(items_.end(), stored.items, stored.items + stored.size);
      starts_.push_back(static_cast<std::int64_t>(ranks_.size()));
    }
  }
  if (!offers_all(all.available) && all.available.n_masks != 1) {
    offer_starts_.push_back(0);
    for (const std::uint32_t row : rows) {
      for_each_available(all.available, row, all.n_items,
                         [&](std::int32_t item) { offer_items_.push_back(item); });
      offer_starts_.push_back(static_cast<std::int64_t>(offer_items_.size()));
    }
    view_.available = {nullptr, rows.size(), offer_starts_.data(), offer_items_.data()};
  }
  view_.n_rows = rows.size();
  view_.ranks = ranks_.data();
  view_.weights = all.weights != nullptr ? weights_.data() : nullptr;
  view_.starts = sparse ? starts_.data() : nullptr;
  view_.items = sparse ? items_.data() : nullptr;
}

}  // namespace rankmedian::detail
