#pragma once

#include <vector>

#include "learn/linear/lbfgs.hpp"
#include "learn/utility/line_data.hpp"

namespace rankmedian::detail {

/// A first guess of the Hessian of a linear utility, which is near if all lines bend the loss
/// alike: the Kronecker product of the covariance of the person's terms and a matrix of outputs.
///
/// An attribute's mean over an item's lines does just what that item's own output does, and only
/// the penalties tell them apart. So the items are eliminated exactly, and what is left of the
/// attributes is taken as diagonal in one basis.
class Curvature {
 public:
  explicit Curvature(const LineData& data);

  /// Of the person's terms, where the constant counts as 0.
  const Eigen::VectorXd& means() const { return means_; }

  /// `hessians` are summed by item. `penalties` is (terms, outputs), and infinite for a coefficient
  /// that stays at 0.
  Precondition guess(const std::vector<double>& hessians, const Eigen::MatrixXd& penalties) const;

 private:
  void measure_people(const LineData& data);
  void measure_attributes(const LineData& data);

  Eigen::VectorXd means_;
  /// Of the person's terms, among which the constant has a variance of 1.
  Spectrum people_;
  /// (items, attributes' terms): each item's means, in the basis.
  Eigen::MatrixXd item_means_;
  /// Empty for the identity.
  Eigen::MatrixXd basis_;
  /// Along the basis: the mean squares of the items' means, and of what a line has beyond its item
  /// and its row.
  Eigen::VectorXd between_;
  Eigen::VectorXd within_;
};

}  // namespace rankmedian::detail
