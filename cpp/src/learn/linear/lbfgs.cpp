#include "learn/linear/lbfgs.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <deque>
#include <utility>

#include "platform/quad.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

constexpr std::size_t kMemory = 8;
constexpr int kMostSteps = 500;
constexpr int kMostShortenings = 20;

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

/// A step, and the change in the gradient over it.
struct Secant {
  MatrixXd step;
  MatrixXd change;
  double product;
};

/// The two-loop recursion: the inverse Hessian that the secants imply, times the gradient.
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

Spectrum decompose(const MatrixXd& symmetric) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(symmetric);
  return {solver.eigenvalues().cwiseMax(0), solver.eigenvectors()};
}

double dot(const MatrixXd& a, const MatrixXd& b) {
  return with_quads<sum_products<PlainQuad>, sum_products<VectorQuad>>(a.data(), b.data(),
                                                                       a.size());
}

MatrixXd product(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd result = MatrixXd::Zero(left.rows(), right.cols());
  for (Index column = 0; column < right.cols(); ++column) {
    vectorised<add_columns>(&left, right.col(column).data(), result.col(column).data());
  }
  return result;
}

Point minimise(MatrixXd start, const std::function<Point(MatrixXd)>& evaluate,
               const std::function<Precondition(const Point&)>& guess, double tolerance) {
  Point here = evaluate(std::move(start));
  Precondition precondition;
  std::deque<Secant> secants;
  for (int steps = 0; steps < kMostSteps; ++steps) {
    if (steps % kMemory == 0) {
      precondition = guess(here);
    }
    const MatrixXd step = newton_step(here.gradient, secants, precondition);
    const double promise = dot(step, here.gradient);
    // The first step is always tried, or a path of small changes in alpha would never move.
    if (!(promise > (steps == 0 ? 0 : tolerance * here.objective))) {
      break;
    }
    double length = 1;
    Point next = evaluate(here.position - step);
    const auto falls = [&] { return next.objective < here.objective - 1e-4 * length * promise; };
    const auto worth_trying = [&] { return length * promise > tolerance * here.objective; };
    for (int tries = 0; !falls() && worth_trying() && tries < kMostShortenings; ++tries) {
      // The least of the parabola through what is known, within bounds.
      const double rise = next.objective - here.objective + length * promise;
      length *= std::min(0.5, std::max(0.1, length * promise / (2 * rise)));
      next = evaluate(here.position - length * step);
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
  return here;
}

}  // namespace rankmedian::detail
