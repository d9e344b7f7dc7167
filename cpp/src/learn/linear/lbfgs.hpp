// L-BFGS over a table of coefficients, and the algebra that its first guess of the Hessian needs.
#pragma once

#include <functional>
#include <vector>

#include "platform/eigen.hpp"

namespace rankmedian::detail {

/// Larger matrices are known by their diagonals only.
constexpr Eigen::Index kMostDecomposed = 200;
/// For the solves of a search for penalties, and for the last one.
constexpr double kPathTolerance = 1e-5;
constexpr double kFinalTolerance = 1e-8;

/// The eigenvalues and eigenvectors of a symmetric matrix, or only its diagonal.
struct Spectrum {
  Eigen::VectorXd values;
  /// Empty for the identity.
  Eigen::MatrixXd vectors;
};

Spectrum decompose(const Eigen::MatrixXd& symmetric);

/// These two work in vectors, which Eigen may not.
double dot(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);
Eigen::MatrixXd product(const Eigen::MatrixXd& left, const Eigen::MatrixXd& right);

struct Point {
  Eigen::MatrixXd position;
  double objective;
  Eigen::MatrixXd gradient;
  /// Whatever the caller's guess of the Hessian needs.
  std::vector<double> hessian;
};

/// Divides a gradient by a guess of the Hessian.
using Precondition = std::function<Eigen::MatrixXd(const Eigen::MatrixXd&)>;

/// Stops when a step promises less than `tolerance` times the objective.
Point minimise(Eigen::MatrixXd start, const std::function<Point(Eigen::MatrixXd)>& evaluate,
               const std::function<Precondition(const Point&)>& guess, double tolerance);

}  // namespace rankmedian::detail
