#pragma once

#include <cstddef>
#include <vector>

#include "platform/eigen.hpp"
#include "ranking/row_likelihood.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// How much better each item does in a row than its worth predicts: the gradient of the row's
/// Plackett-Luce log-likelihood in the log-worths.
class Surprises {
 public:
  Surprises(const Respondents& people, const std::vector<double>& log_worths);

  /// Adds to sums that have one place more than there are items. That place, times its worth, is
  /// still to be added to every item, so a short list of many items touches few places.
  void add(const Row& row, double weight, SparseSums<double>& sums);
  const Eigen::VectorXd& worths() const { return worths_; }

 private:
  Eigen::VectorXd worths_;
  double greatest_worth_;
  Ties ties_;
  RowSorter sorter_;
  RowLikelihood likelihood_;
};

}  // namespace rankmedian::detail
