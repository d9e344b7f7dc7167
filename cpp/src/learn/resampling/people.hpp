// Which rows count, and how many people stand behind each.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

using RowList = std::vector<std::uint32_t>;

inline double weight_of(const RankingsView& rankings, std::size_t row) {
  return rankings.weights == nullptr ? 1.0 : rankings.weights[row];
}

/// Refuses a negative count, and a total that a double cannot hold exactly. `counts` may be null.
void check_counts(const std::int64_t* counts, std::size_t n_rows);

/// The rows that have weight, were given by someone and are evidence. No other row counts toward
/// any leaf size, fold or total.
RowList usable_rows(const RankingsView& rankings, const std::int64_t* counts);

/// Rows repeated by their counts, in order.
struct Copies {
  /// The row that each copy repeats.
  RowList origins;
  /// How many people each copy stands for; empty where each stands for one.
  std::vector<std::int64_t> people;
};

/// One copy for each person, while they are no more than `most` or twice the rows. Past that, the
/// people of a row share copies, so that there are about that many.
Copies repeat_rows(RowList rows, const std::int64_t* counts, std::size_t most);

/// Row-major (n_folds, n_rows): how many of each row's people are held out in each fold. The folds
/// are as equal in people as whole groups allow. `groups` and `counts` may be null.
std::vector<std::int64_t> held_out_people(const RankingsView& rankings, const std::int64_t* groups,
                                          const std::int64_t* counts, std::size_t n_folds,
                                          std::uint64_t seed);

}  // namespace rankmedian::detail
