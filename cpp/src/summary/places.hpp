// Mean ranks and shares of the top places.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "summary/figures.hpp"
#include "summary/rank_bounds.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// The sums behind each item's places, over people.
class Places {
 public:
  Places(const Respondents& people, const Runner& runner);

  /// Kish's effective numbers of the people, and of the rows, that place an item.
  double effective_people(std::size_t item) const;
  double effective_rows(std::size_t item) const;
  double mean(std::size_t item, Figure figure) const;
  /// The item's figures summed over rankings, without weights.
  const Share& counted(std::size_t item) const { return sums_[item].counted; }
  const Question& question() const { return question_; }

  /// `z` is the level's normal bound. It is NaN for a share that the question does not give.
  Estimate estimate(std::size_t item, Figure figure, double z) const;
  /// Sets `mean_rank`, `first`, `top_three` and `answered`.
  void write(double z, std::vector<ItemSummary>& items) const;
  /// The order by mean rank, for complete rankings.
  Standing standing() const;

 private:
  struct Sums {
    Share total;
    Share counted;
    /// Over people, of the squares and products of their shares.
    double weight_squares = 0;
    Figures squares{};
    Figures products{};
    double row_weight_squares = 0;
    std::int32_t longest_row = 0;
  };

  void add_row(const Respondents& people, std::uint32_t row, const Row& own, RowSorter& sorter,
               SparseSums<Share>& shares);
  void add_person(const SparseSums<Share>& shares, double copies);

  std::vector<Sums> sums_;
  Question question_;
  /// Over people, of the products of two items' weighted ranks. Empty for incomplete rankings.
  Eigen::MatrixXd rank_products_;
};

}  // namespace rankmedian::detail
