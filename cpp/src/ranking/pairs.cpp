#include "ranking/pairs.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "ranking/stored_rows.hpp"

namespace rankmedian::detail {
namespace {

bool is_permutation_from_zero(StoredRow row, std::size_t n_items, std::vector<bool>& seen) {
  if (row.size < n_items) {
    return false;
  }
  seen.assign(n_items, false);
  for (std::size_t item = 0; item < n_items; ++item) {
    const float rank = row.ranks[item];
    const bool in_range = rank >= 0 && rank < static_cast<float>(n_items);
    if (!in_range || rank != std::floor(rank) || seen[static_cast<std::size_t>(rank)]) {
      return false;
    }
    seen[static_cast<std::size_t>(rank)] = true;
  }
  return true;
}

void check_ranks(const RankingsView& rankings) {
  const std::size_t n_items = rankings.n_items;
  std::vector<bool> seen;
  std::size_t first_with_zero = rankings.n_rows;
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    const StoredRow stored = stored_row(rankings, row);
    for (std::size_t at = 0; at < stored.size; ++at) {
      const float rank = stored.ranks[at];
      if (std::isinf(rank) || rank < 0) {
        refuse("Y, row ", row, ", column ", stored.item(at), ": ", rank,
               " is not a rank. Ranks start at 1; NaN marks an unranked item.");
      }
      if (rank == 0 && first_with_zero == rankings.n_rows) {
        first_with_zero = row;
      }
    }
  }
  // One row with a single 0 for "unranked" looks like a permutation from 0, so all must be.
  for (std::size_t row = 0; first_with_zero < rankings.n_rows && row < rankings.n_rows; ++row) {
    require(is_permutation_from_zero(stored_row(rankings, row), n_items, seen), "Y, row ",
            first_with_zero, ": a rank of 0 could mean best or unranked, since row ", row,
            " is not a permutation of 0..", n_items - 1,
            ". Start ranks at 1, and use NaN for an unranked item.");
  }
}

void check_costs(const RankingsView& costs) {
  require(costs.unranked == Unranked::unknown,
          "With costs, NaN is an item that was not tried, and cannot come last. Leave unranked "
          "unset, and give a failure its cost.");
  for (std::size_t row = 0; row < costs.n_rows; ++row) {
    const StoredRow stored = stored_row(costs, row);
    for (std::size_t at = 0; at < stored.size; ++at) {
      require(!std::isinf(stored.ranks[at]), "Y, row ", row, ", column ", stored.item(at),
              ": the cost is infinity, or too large for float32. Give a failure a finite cost; NaN "
              "marks an item that was not tried.");
    }
  }
}

void check_weights(const double* weights, std::size_t n_rows) {
  double total = 0;
  for (std::size_t row = 0; row < n_rows; ++row) {
    require(std::isfinite(weights[row]) && weights[row] >= 0, "sample_weight, row ", row, ": ",
            weights[row], " is not a weight. Weights are finite and not negative.");
    total += weights[row];
  }
  require(total > 0, "sample_weight: every weight is zero, so there is nothing to learn from.");
  require(total < 1e100, "sample_weight: the weights are too large. Divide them by a constant.");
}

/// Checks the lists of items of a sparse table. `starts` is null for a dense one.
void check_lists(const char* name, const std::int64_t* starts, const std::int32_t* items,
                 std::size_t n_rows, std::size_t n_items) {
  if (starts == nullptr) {
    require(items == nullptr, name, " has items but no starts. A sparse table needs both.");
    return;
  }
  require(starts[0] == 0, name, ": starts[0] is ", starts[0],
          ", but the first row must start at 0.");
  for (std::size_t row = 0; row < n_rows; ++row) {
    require(starts[row] <= starts[row + 1], name, ", row ", row, " starts at ", starts[row],
            " and ends at ", starts[row + 1], ". The starts must not fall.");
  }
  require(starts[n_rows] == 0 || items != nullptr, name,
          " has starts, but lacks items. A sparse table needs both.");
  for (std::size_t row = 0; row < n_rows; ++row) {
    std::int32_t previous = -1;
    for (std::int64_t at = starts[row]; at < starts[row + 1]; ++at) {
      const std::int32_t item = items[at];
      require(item >= 0 && static_cast<std::size_t>(item) < n_items, name, ", row ", row,
              ": there is no item ", item, ". The ", n_items, " items count from 0.");
      require(item > previous, name, ", row ", row, ": item ", item, " follows item ", previous,
              ". List a row's items once each, in ascending order.");
      previous = item;
    }
  }
}

void check_offers(const RankingsView& rankings, const std::vector<std::string>& names) {
  // For each item, 1 more than the last row that offered it.
  std::vector<std::size_t> offered(rankings.n_items);
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    for_each_available(rankings.available, row, rankings.n_items,
                       [&](std::int32_t item) { offered[item] = row + 1; });
    const StoredRow stored = stored_row(rankings, row);
    for (std::size_t at = 0; at < stored.size; ++at) {
      const std::size_t item = stored.item(at);
      if (!std::isnan(stored.ranks[at]) && offered[item] != row + 1) {
        refuse("Y, row ", row, ", column ",
               item < names.size() ? '"' + names[item] + '"' : std::to_string(item),
               ": the item has a rank, but is not on offer in that row. Mark it in available, or "
               "leave it unranked.");
      }
    }
  }
}

RANKMEDIAN_INLINE void write_signs(const float* levels, std::size_t n_items, bool draws,
                                   std::int8_t* __restrict signs, std::int8_t* __restrict unknown) {
  for (std::size_t i = 0; i + 1 < n_items; ++i) {
    const float level = levels[i];
    for (std::size_t j = i + 1; j < n_items; ++j) {
      *signs++ = static_cast<std::int8_t>((level < levels[j]) - (level > levels[j]));
    }
    for (std::size_t j = i + 1; j < (unknown != nullptr ? n_items : 0); ++j) {
      *unknown++ = static_cast<std::int8_t>(!is_known(level, levels[j], draws));
    }
  }
}

}  // namespace

void check_item_count(std::size_t n_items) {
  require(n_items >= 2 && n_items <= kMaxItems, "A ranking has from 2 to ", kMaxItems,
          " items, not ", n_items, ".");
}

void check_layout(const RankingsView& rankings) {
  check_lists("Y", rankings.starts, rankings.items, rankings.n_rows, rankings.n_items);
  require(rankings.starts == nullptr || rankings.starts[rankings.n_rows] == 0 ||
              rankings.ranks != nullptr,
          "Y has starts, but lacks ranks. Sparse rankings need both.");
  check_layout(rankings.available, "Y", rankings.n_rows, rankings.n_items);
}

void check_layout(const Available& available, const char* table, std::size_t n_rows,
                  std::size_t n_items) {
  require(offers_all(available) || available.n_masks == 1 || available.n_masks == n_rows,
          "available has ", available.n_masks, " rows, but ", table, " has ", n_rows,
          ". Give one mask for all rows, or one for each.");
  require(available.masks == nullptr || available.starts == nullptr,
          "available has masks and starts. Give one or the other.");
  check_lists("available", available.starts, available.items, available.n_masks, n_items);
}

void check_rankings(const RankingsView& rankings, const std::vector<std::string>& names) {
  const std::size_t n_items = rankings.n_items;
  require(rankings.n_rows > 0 && (rankings.ranks != nullptr || rankings.starts != nullptr),
          "Y has no rows.");
  require(rankings.n_rows <= kMaxRows, "Y has ", rankings.n_rows, " rows; the limit is ", kMaxRows,
          ".");
  require(n_items >= 2, "Y has ", n_items, " column(s), but a ranking needs at least 2 items.");
  require(n_items <= kMaxItems, "Y has ", n_items, " items; the limit is ", kMaxItems, ".");
  check_layout(rankings);
  rankings.target == Target::costs ? check_costs(rankings) : check_ranks(rankings);
  if (!offers_all(rankings.available)) {
    check_offers(rankings, names);
  }
  if (rankings.weights != nullptr) {
    check_weights(rankings.weights, rankings.n_rows);
  }
}

void encode_pairs(const float* levels, std::size_t n_items, bool draws, std::int8_t* signs,
                  std::int8_t* unknown) {
  vectorised<write_signs>(levels, n_items, draws, signs, unknown);
}

double expected_distance(const float* pairs, const std::int32_t* ranks, std::size_t n_items) {
  double distance = 0;
  for (std::size_t i = 0; i < n_items; ++i) {
    for (std::size_t j = i + 1; j < n_items; ++j, ++pairs) {
      distance += ranks[i] == ranks[j] ? 0.5 : (ranks[i] < ranks[j] ? 1.0 - *pairs : *pairs);
    }
  }
  return distance;
}

}  // namespace rankmedian::detail
