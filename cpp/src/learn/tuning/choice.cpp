#include "learn/tuning/choice.hpp"

#include "learn/leaves/leads.hpp"
#include "ranking/row_reader.hpp"

namespace rankmedian::detail {
namespace {

/// Shares of the pairs that a row knows.
constexpr double kNearlyComplete = 0.75;
constexpr double kSparse = 0.02;
constexpr std::size_t kMostPairedItems = 200;

/// What a row holds on average, as shares of all items and of all pairs.
struct Density {
  double items;
  double pairs;
};

Density density_of(const RankingsView& rankings) {
  RowReader reader(rankings);
  Density sums{};
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    const std::size_t n_ranked = reader.ranked(row).size;
    const std::size_t size = rankings.unranked == Unranked::last ? rankings.n_items : n_ranked;
    const LeadRow shape{0, size, nullptr, nullptr, static_cast<int>(n_ranked)};
    sums.items += static_cast<double>(size);
    sums.pairs += static_cast<double>(shape.n_known_pairs());
  }
  return {sums.items / static_cast<double>(rankings.n_rows * rankings.n_items),
          sums.pairs / static_cast<double>(rankings.n_rows * n_pairs(rankings.n_items))};
}

}  // namespace

std::size_t rows_for_an_item(const RankingsView& rankings) {
  return static_cast<std::size_t>(1 / density_of(rankings).items);
}

bool affords_pairs(std::size_t n_rows, std::size_t n_items, double most_values) {
  return n_items <= kMostPairedItems &&
         static_cast<double>(n_rows * n_pairs(n_items)) <= most_values;
}

Leaves plain_leaves(const RankingsView& rankings, std::size_t paired_items, double most_values) {
  const double known = density_of(rankings).pairs;
  if (rankings.n_items <= paired_items && known >= kNearlyComplete) {
    return Leaves::pairs;
  }
  const bool affordable = affords_pairs(rankings.n_rows, rankings.n_items, most_values);
  return affordable && known >= kSparse ? Leaves::automatic : Leaves::scores;
}

}  // namespace rankmedian::detail
