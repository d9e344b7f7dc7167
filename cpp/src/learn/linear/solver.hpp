#pragma once

#include <vector>

#include "learn/linear/lbfgs.hpp"
#include "learn/linear/pair_loss.hpp"

namespace rankmedian::detail {

/// The weighted means and covariance of the terms. The intercept counts as having mean 0.
struct TermMoments {
  TermMoments(const PairLoss& loss, const std::vector<float>& weights, const Runner& runner);

  Eigen::VectorXd means;
  /// Of the terms after the intercept.
  Spectrum covariance;
};

/// One ridge-penalised fit, of the scores or of the corrections to fixed scores. Each solve starts
/// where the last one ended.
///
/// It runs L-BFGS from a first guess of the Hessian that is exact if every row bends the loss
/// alike: the Kronecker product of the terms' covariance and the outputs' Hessian.
class RidgeFit {
 public:
  /// Fits scores.
  RidgeFit(const PairLoss& loss, const TermMoments& moments);

  /// Fixes the scores, and from now on fits corrections.
  void start_corrections();
  /// Stops when a step promises less than `tolerance` times the objective.
  void solve(const std::vector<float>& weights, double alpha, double tolerance,
             const Runner& runner);

  bool corrects() const { return corrects_; }
  const Coefficients& coefficients() const { return coefficients_; }
  /// Takes over another fit's solution, as a start.
  void start_from(const RidgeFit& other);

 private:
  Point evaluate(Eigen::MatrixXd position, const std::vector<float>& weights, const Runner& runner);
  void publish(const Eigen::MatrixXd& position);
  Spectrum output_hessian(const std::vector<double>& diagonal) const;
  Eigen::MatrixXd precondition(Eigen::MatrixXd gradient, const Spectrum& outputs) const;

  const PairLoss* loss_;
  const TermMoments* moments_;
  bool corrects_ = false;
  /// (terms, outputs), for centred terms.
  Eigen::MatrixXd position_;
  Eigen::VectorXd penalties_;
  Coefficients coefficients_;
};

}  // namespace rankmedian::detail
