// Mean ranks and shares of the top places.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "ranking/stages.hpp"
#include "summary/rank_bounds.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// Calls visit(item, start, end) for each item of a row, which shares the places from `start` up
/// to `end`, counted from 0. That includes the unranked items where they come last.
template <class Visit>
void for_each_place(const Row& row, RowSorter& sorter, Visit&& visit) {
  const Stages stages = sorter.stages(row);
  const auto n_ranked = static_cast<std::int32_t>(row.n_ranked);
  for (std::int32_t at = 0, start = 0; at < n_ranked; ++at) {
    start = at == stages.entries[start].end ? at : start;
    visit(row.items[stages.entries[at].place], start, std::int32_t{stages.entries[at].end});
  }
  for (std::size_t at = 0; row.n_ranked < row.size && at < row.size; ++at) {
    if (row.levels[at] == kLast) {
      visit(row.items[at], n_ranked, static_cast<std::int32_t>(row.size));
    }
  }
}

inline double middle_rank(std::int32_t start, std::int32_t end) { return (start + end + 1) / 2.0; }

/// The sums behind each item's places, over people.
class Places {
 public:
  Places(const Respondents& people, const Runner& runner);

  /// Kish's effective numbers of the people, and of the rows, that place an item.
  double effective_people(std::size_t item) const;
  double effective_rows(std::size_t item) const;
  double mean_rank(std::size_t item) const;

  /// Sets `mean_rank`, `first`, `top_three` and `answered`. `z` is the level's normal bound.
  void write(double z, std::vector<ItemSummary>& items) const;
  /// The order by mean rank, for complete rankings.
  Standing standing() const;

 private:
  enum Statistic : std::uint8_t { kRank, kFirst, kTopThree, kNStatistics };
  using Values = std::array<double, kNStatistics>;
  /// One person's weight on an item, and their weighted values.
  struct Share {
    double weight = 0;
    Values values{};
  };
  struct Sums {
    Share total;
    /// Over people, of the squares and products of their shares.
    double weight_squares = 0;
    Values squares{};
    Values products{};
    double row_weight_squares = 0;
    std::int32_t longest_row = 0;
    std::int64_t answered = 0;
  };

  void add_row(const Respondents& people, std::uint32_t row, const Row& own, RowSorter& sorter,
               SparseSums<Share>& shares);
  void add_person(const SparseSums<Share>& shares, double copies);
  Estimate estimate(std::size_t item, Statistic statistic, double least, double most,
                    double z) const;

  std::vector<Sums> sums_;
  /// Over people, of the products of two items' weighted ranks. Empty for incomplete rankings.
  Eigen::MatrixXd rank_products_;
};

}  // namespace rankmedian::detail
