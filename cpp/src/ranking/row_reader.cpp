#include "ranking/row_reader.hpp"

#include <algorithm>

#include "ranking/stored_rows.hpp"

namespace rankmedian::detail {

bool compares_items(const RankingsView& rankings, std::size_t row) {
  const StoredRow stored = stored_row(rankings, row);
  std::size_t n_ranked = 0;
  float previous = 0;
  for (std::size_t at = 0; at < stored.size; ++at) {
    if (const float rank = stored.ranks[at]; !std::isnan(rank)) {
      if (n_ranked++ > 0 && is_known(previous, rank, has_draws(rankings.ties))) {
        return true;
      }
      previous = rank;
    }
  }
  return n_ranked > 0 && rankings.unranked == Unranked::last &&
         count_available(rankings.available, row, rankings.n_items) > n_ranked;
}

bool is_evidence(const RankingsView& rankings, std::size_t row) {
  if (rankings.target == Target::ranks) {
    return compares_items(rankings, row);
  }
  const StoredRow stored = stored_row(rankings, row);
  return std::any_of(stored.ranks, stored.ranks + stored.size,
                     [](float rank) { return !std::isnan(rank); });
}

bool knows_all_pairs(const RankingsView& rankings, std::size_t first, std::size_t end) {
  const std::size_t n = rankings.n_items;
  const float* ranks = rankings.ranks + start_of(rankings, first);
  const float* stop = rankings.ranks + start_of(rankings, end);
  if (ranks + (end - first) * n != stop ||
      std::any_of(ranks, stop, [](float rank) { return std::isnan(rank); })) {
    return false;
  }
  std::vector<float> sorted;
  for (; !has_draws(rankings.ties) && ranks != stop; ranks += n) {
    sorted.assign(ranks, ranks + n);
    std::sort(sorted.begin(), sorted.end());
    if (std::adjacent_find(sorted.begin(), sorted.end()) != sorted.end()) {
      return false;
    }
  }
  return true;
}

RowReader::RowReader(const RankingsView& rankings)
    : rankings_(rankings), items_(rankings.n_items), levels_(rankings.n_items) {}

Row RowReader::read(std::size_t row) {
  const StoredRow stored = stored_row(rankings_, row);
  std::size_t size = 0;
  std::size_t n_ranked = 0;
  if (rankings_.unranked == Unranked::unknown) {
    for (std::size_t at = 0; at < stored.size; ++at) {
      items_[size] = static_cast<std::int32_t>(stored.item(at));
      levels_[size] = stored.ranks[at];
      size += std::isnan(stored.ranks[at]) ? 0 : 1;
    }
    n_ranked = size;
  } else {
    std::size_t next = 0;
    for_each_available(rankings_.available, row, rankings_.n_items, [&](std::int32_t item) {
      const float rank = stored.rank_of(static_cast<std::size_t>(item), next);
      n_ranked += std::isnan(rank) ? 0 : 1;
      items_[size] = item;
      levels_[size++] = std::isnan(rank) ? kLast : rank;
    });
  }
  return {items_.data(), levels_.data(), size, n_ranked, draws()};
}

const float* RowReader::levels(std::size_t row) {
  const StoredRow stored = stored_row(rankings_, row);
  if (rankings_.unranked == Unranked::unknown && stored.size == rankings_.n_items) {
    return stored.ranks;
  }
  const Row own = read(row);
  of_all_.assign(rankings_.n_items, NAN);
  for (std::size_t at = 0; at < own.size; ++at) {
    of_all_[own.items[at]] = own.levels[at];
  }
  return of_all_.data();
}

}  // namespace rankmedian::detail
