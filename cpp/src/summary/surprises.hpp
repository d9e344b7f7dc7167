#pragma once

#include <cstddef>
#include <vector>

#include "platform/eigen.hpp"
#include "ranking/plackett_luce.hpp"
#include "ranking/row_likelihood.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// How much better each item does in a row than its worth predicts: the gradient of the row's
/// Plackett-Luce log-likelihood in the log-worths, and then in the effects of any terms.
class Surprises {
 public:
  Surprises(const Respondents& people, const WorthFit& fit);

  /// Adds to sums that have one place more than there are items and terms. That place, times its
  /// worth, is still to be added to every item, so a short list of many items touches few places.
  void add(const Row& row, std::size_t index, double weight, SparseSums<double>& sums);
  const Eigen::VectorXd& worths() const { return worths_; }
  /// For a place in the row that was last added.
  double worth_in_row(const Row& row, std::size_t place) const {
    return terms_.size > 0 ? row_worths_[place] : worths_[row.items[place]];
  }

 private:
  const Terms& terms_;
  std::vector<double> log_worths_;
  std::vector<double> effects_;
  RowWorths row_worths_;
  Eigen::VectorXd worths_;
  double greatest_worth_;
  Ties ties_;
  RowSorter sorter_;
  RowLikelihood likelihood_;
};

}  // namespace rankmedian::detail
