#include "learn/linear/solver.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <deque>
#include <numeric>
#include <utility>

#include "platform/quad.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Larger matrices are known by their diagonals only.
constexpr Index kMostDecomposed = 200;
constexpr std::size_t kMemory = 8;
constexpr int kMostSteps = 500;
constexpr int kMostShortenings = 20;
/// Keeps the score of an item that always wins finite, at the cost of a tenth of a row.
constexpr double kScoreInterceptPenalty = 0.1;
/// A pair's own intercept needs less evidence than its slopes.
constexpr double kPairInterceptShare = 0.1;

Spectrum decompose(const MatrixXd& symmetric) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(symmetric);
  return {solver.eigenvalues().cwiseMax(0), solver.eigenvectors()};
}

VectorXd as_vector(const std::vector<double>& values) {
  return Eigen::Map<const VectorXd>(values.data(), static_cast<Index>(values.size()));
}

template <class Quad>
RANKMEDIAN_INLINE double sum_products(const double* a, const double* b, Index count) {
  Quad sums = Quad::all(0);
  Index at = 0;
  for (; at + 4 <= count; at += 4) {
    sums = sums + Quad::load(a + at) * Quad::load(b + at);
  }
  double sum = sums.sum();
  for (; at < count; ++at) {
    sum += a[at] * b[at];
  }
  return sum;
}

double dot(const MatrixXd& a, const MatrixXd& b) {
  return with_quads<sum_products<PlainQuad>, sum_products<VectorQuad>>(a.data(), b.data(),
                                                                       a.size());
}

RANKMEDIAN_INLINE void add_columns(const MatrixXd* columns, const double* shares,
                                   double* __restrict sums) {
  const Index n_rows = columns->rows();
  const double* column = columns->data();
  for (Index at = 0; at < columns->cols(); ++at, column += n_rows) {
    for (Index row = 0; row < n_rows; ++row) {
      sums[row] += shares[at] * column[row];
    }
  }
}

/// Works in vectors, which Eigen may not.
MatrixXd product(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd result = MatrixXd::Zero(left.rows(), right.cols());
  for (Index column = 0; column < right.cols(); ++column) {
    vectorised<add_columns>(&left, right.col(column).data(), result.col(column).data());
  }
  return result;
}

/// A step, and the change in the gradient over it.
struct Secant {
  MatrixXd step;
  MatrixXd change;
  double product;
};

/// The two-loop recursion: the inverse Hessian that the secants imply, times the gradient.
template <class Precondition>
MatrixXd newton_step(MatrixXd gradient, const std::deque<Secant>& secants,
                     const Precondition& precondition) {
  std::vector<double> shares(secants.size());
  for (std::size_t at = secants.size(); at-- > 0;) {
    shares[at] = dot(secants[at].step, gradient) / secants[at].product;
    gradient -= shares[at] * secants[at].change;
  }
  MatrixXd step = precondition(gradient);
  if (!secants.empty()) {
    const Secant& last = secants.back();
    step *= last.product / dot(last.change, precondition(last.change));
  }
  for (std::size_t at = 0; at < secants.size(); ++at) {
    step += (shares[at] - dot(secants[at].change, step) / secants[at].product) * secants[at].step;
  }
  return step;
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

struct RidgeFit::Point {
  MatrixXd position;
  double objective;
  MatrixXd gradient;
  std::vector<double> hessian;
};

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

RidgeFit::Point RidgeFit::evaluate(MatrixXd position, const std::vector<float>& weights,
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
  Point here = evaluate(position_, weights, runner);
  Spectrum outputs;
  std::deque<Secant> secants;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    if (steps % kMemory == 0) {
      outputs = output_hessian(here.hessian);
    }
    const MatrixXd step = newton_step(here.gradient, secants, [&](const MatrixXd& gradient) {
      return precondition(gradient, outputs);
    });
    const double promise = dot(step, here.gradient);
    // The first step is always tried, or a path of small changes in alpha would never move.
    if (!(promise > (steps == 0 ? 0 : tolerance * here.objective))) {
      break;
    }
    double length = 1;
    Point next = evaluate(here.position - step, weights, runner);
    const auto falls = [&] { return next.objective < here.objective - 1e-4 * length * promise; };
    const auto worth_trying = [&] { return length * promise > tolerance * here.objective; };
    for (int tries = 0; !falls() && worth_trying() && tries < kMostShortenings; ++tries) {
      // The least of the parabola through what is known, within bounds.
      const double rise = next.objective - here.objective + length * promise;
      length *= std::min(0.5, std::max(0.1, length * promise / (2 * rise)));
      next = evaluate(here.position - length * step, weights, runner);
    }
    if (!falls()) {
      break;
    }
    Secant secant{next.position - here.position, next.gradient - here.gradient, 0};
    secant.product = dot(secant.step, secant.change);
    if (secant.product > 0) {
      secants.push_back(std::move(secant));
    }
    if (secants.size() > kMemory) {
      secants.pop_front();
    }
    here = std::move(next);
  }
  position_ = std::move(here.position);
  publish(position_);
}

}  // namespace rankmedian::detail
