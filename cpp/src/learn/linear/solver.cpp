#include "learn/linear/solver.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Keeps the score of an item that always wins finite, at the cost of a tenth of a row.
constexpr double kScoreInterceptPenalty = 0.1;
/// A pair's own intercept needs less evidence than its slopes.
constexpr double kPairInterceptShare = 0.1;

VectorXd as_vector(const std::vector<double>& values) {
  return Eigen::Map<const VectorXd>(values.data(), static_cast<Index>(values.size()));
}

}  // namespace

TermMoments::TermMoments(const PairLoss& loss, const std::vector<float>& weights,
                         const Runner& runner)
    : means(as_vector(loss.products_with(0, weights))) {
  const double total = means[0];
  const Index count = means.size() - 1;
  means /= total;
  means[0] = 0;
  if (count == 0 || count > kMostDecomposed) {
    const VectorXd variances = as_vector(loss.squares(weights)) / total - means.cwiseAbs2();
    covariance.values = variances.tail(count).cwiseMax(0);
    return;
  }
  MatrixXd matrix(count, count);
  runner.for_each(count, [&](std::size_t index, int /*thread*/) {
    const auto term = static_cast<Index>(index) + 1;
    const VectorXd products = as_vector(loss.products_with(term, weights)) / total;
    matrix.col(term - 1) = (products - means[term] * means).tail(count);
  });
  covariance = decompose(matrix);
}

RidgeFit::RidgeFit(const PairLoss& loss, const TermMoments& moments)
    : loss_(&loss),
      moments_(&moments),
      position_(MatrixXd::Zero(moments.means.size(), static_cast<Index>(loss.n_items()))) {
  publish(position_);
}

void RidgeFit::start_corrections() {
  corrects_ = true;
  position_ = MatrixXd::Zero(position_.rows(), static_cast<Index>(n_pairs(loss_->n_items())));
}

void RidgeFit::start_from(const RidgeFit& other) { position_ = other.position_; }

void RidgeFit::publish(const MatrixXd& position) {
  std::vector<float>& values = corrects_ ? coefficients_.corrections : coefficients_.scores;
  values.resize(position.size());
  Eigen::Map<Eigen::MatrixXf> table(values.data(), position.rows(), position.cols());
  table = position.cast<float>();
  for (Index output = 0; output < position.cols(); ++output) {
    table(0, output) =
        static_cast<float>(position(0, output) - moments_->means.dot(position.col(output)));
  }
}

Point RidgeFit::evaluate(MatrixXd position, const std::vector<float>& weights,
                         const Runner& runner) {
  publish(position);
  LossValue value = loss_->evaluate(coefficients_, corrects_, weights, runner);
  const Eigen::Map<const MatrixXd> slopes(value.gradient.data(), position.rows(), position.cols());
  MatrixXd gradient = penalties_.asDiagonal() * position;
  const double objective = value.loss + dot(gradient, position) / 2;
  gradient += slopes - moments_->means.lazyProduct(slopes.row(0));
  return {std::move(position), objective, std::move(gradient), std::move(value.hessian)};
}

Spectrum RidgeFit::output_hessian(const std::vector<double>& diagonal) const {
  if (corrects_) {
    return {as_vector(diagonal), {}};
  }
  const auto n_items = static_cast<Index>(loss_->n_items());
  MatrixXd laplacian = MatrixXd::Zero(n_items, n_items);
  // Of choices only each item's own Hessian is known. It is shared out as it is in a single choice.
  const double total = std::accumulate(diagonal.begin(), diagonal.end(), 1e-300);
  for (Index i = 0, pair = 0; i < n_items; ++i) {
    for (Index j = i + 1; j < n_items; ++j, ++pair) {
      const double own = loss_->are_choices() ? diagonal[i] * diagonal[j] / total : diagonal[pair];
      laplacian(i, j) = laplacian(j, i) = -own;
      laplacian(i, i) += own;
      laplacian(j, j) += own;
    }
  }
  if (n_items > kMostDecomposed) {
    return {laplacian.diagonal(), {}};
  }
  // Moving all scores alike changes nothing. Stiffening that way keeps rounding errors out of it.
  laplacian.array() += laplacian.trace() / static_cast<double>(n_items * n_items);
  return decompose(laplacian);
}

MatrixXd RidgeFit::precondition(MatrixXd gradient, const Spectrum& outputs) const {
  const Spectrum& terms = moments_->covariance;
  const Index count = terms.values.size();
  const auto turn = [&](bool forward) {
    if (terms.vectors.size() > 0) {
      const MatrixXd basis = forward ? MatrixXd(terms.vectors.transpose()) : terms.vectors;
      gradient.bottomRows(count) = product(basis, gradient.bottomRows(count));
    }
    if (outputs.vectors.size() > 0) {
      const MatrixXd basis = forward ? outputs.vectors : MatrixXd(outputs.vectors.transpose());
      gradient = product(gradient, basis);
    }
  };
  turn(true);
  for (Index output = 0; output < gradient.cols(); ++output) {
    const double hessian = outputs.values[output];
    gradient(0, output) /= hessian + penalties_[0];
    gradient.col(output).tail(count).array() /=
        hessian * terms.values.array() + penalties_.tail(count).array();
  }
  turn(false);
  return gradient;
}

void RidgeFit::solve(const std::vector<float>& weights, double alpha, double tolerance,
                     const Runner& runner) {
  penalties_ = VectorXd::Constant(position_.rows(), alpha);
  penalties_[0] = corrects_ ? kPairInterceptShare * alpha : kScoreInterceptPenalty;
  const auto at = [&](MatrixXd position) { return evaluate(std::move(position), weights, runner); };
  const auto guess = [&](const Point& here) -> Precondition {
    return [this, outputs = output_hessian(here.hessian)](const MatrixXd& gradient) {
      return precondition(gradient, outputs);
    };
  };
  position_ = minimise(position_, at, guess, tolerance).position;
  publish(position_);
}

}  // namespace rankmedian::detail
