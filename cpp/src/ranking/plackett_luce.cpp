// Newton's method on the logarithms of the worths, in which the likelihood is concave.
#include "ranking/plackett_luce.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>
#include <utility>

#include "platform/eigen.hpp"

// It must follow the settings above.
#include <Eigen/IterativeLinearSolvers>

#include "platform/elementary.hpp"
#include "platform/runner.hpp"
#include "ranking/coverage.hpp"
#include "ranking/pairs.hpp"
#include "ranking/worth_loss.hpp"
#include "rankmedian/distributions.hpp"

namespace rankmedian {
namespace {

using detail::WorthLoss;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Each item's ridge is this share of the weight of its own rows. Each fit starts the next, and the
/// last whose worths stay in range is the result.
constexpr double kRidges[] = {1, 1e-2, 1e-4, 1e-7};
constexpr std::size_t kNRidges = std::size(kRidges);
/// About as many rows give the start for a fit to many more.
constexpr std::size_t kPartRows = 10000;
constexpr int kMaxSteps = 50;
/// The loss cannot see an item whose rows are a tiny share of all, so no step this long is the
/// last.
constexpr double kLeastStep = 1e-4;
/// With more items, a Newton step is first sought by conjugate gradients.
constexpr Eigen::Index kMostFactored = 256;
constexpr int kMostIterations = 100;
/// The worth of an item that is never compared, as a share of the least of the others.
constexpr double kUncomparedShare = 1e-6;

/// The penalised loss and its derivatives at some log-worths and effects.
struct Point {
  VectorXd position;
  double ridge = 0;
  double loss = 0;
  VectorXd gradient{};
  MatrixXd hessian{};
};

Point point_at(const WorthLoss& loss, const VectorXd& position, double ridge) {
  Point point{position, ridge};
  point.loss = loss.loss(position, ridge, point.gradient, point.hessian);
  return point;
}

VectorXd newton_step(const Point& point) {
  if (point.gradient.size() > kMostFactored) {
    Eigen::ConjugateGradient<MatrixXd> solver(point.hessian);
    const VectorXd step =
        solver.setMaxIterations(kMostIterations).setTolerance(1e-8).solve(point.gradient);
    if (solver.info() == Eigen::Success) {
      return -step;
    }
  }
  return -point.hessian.llt().solve(point.gradient);
}

/// Returns false if the worths would leave their range.
bool minimise(const WorthLoss& loss, Point& point) {
  for (int round = 0; round < kMaxSteps; ++round) {
    VectorXd step = newton_step(point);
    const double length = step.lpNorm<Eigen::Infinity>();
    const double rounding = 1e-13 * (1 + point.loss);
    const bool is_unseen = -step.dot(point.gradient) < rounding;
    if (is_unseen && length < kLeastStep) {
      return true;
    }
    step /= is_unseen ? std::max(length, 1.0) : 1;
    for (double slope = -step.dot(point.gradient);; slope /= 2, step /= 2) {
      if (slope < rounding && !is_unseen) {
        return true;
      }
      const VectorXd trial = point.position + step;
      if (!(trial.array().abs() < detail::kMaxLogWorth).all()) {
        return false;
      }
      Point next = point_at(loss, trial, point.ridge);
      if (is_unseen || next.loss <= point.loss - slope / 4) {
        point = std::move(next);
        break;
      }
    }
  }
  return true;
}

/// The fit at the least of the first `n_ridges` that keeps the worths in range.
Point descend(const WorthLoss& loss, std::size_t n_ridges) {
  Point best{VectorXd::Zero(loss.evidence().size())};
  for (std::size_t at = 0; at < n_ridges; ++at) {
    Point refined = point_at(loss, best.position, kRidges[at]);
    if (!minimise(loss, refined)) {
      return at == 0 ? refined : best;
    }
    best = std::move(refined);
  }
  return best;
}

/// The whole descent in a few passes, by starting from the fit to some of the rows.
Point descend_from_a_part(const WorthLoss& loss, const RankingsView& rankings,
                          const detail::Terms& terms, const detail::WorthPrior& prior,
                          const detail::Runner& runner) {
  if (const std::size_t stride = rankings.n_rows / kPartRows; stride >= 4) {
    const Point rough = descend(WorthLoss(rankings, terms, prior, runner, stride), kNRidges - 1);
    Point point = point_at(loss, rough.position, kRidges[kNRidges - 1]);
    if (minimise(loss, point)) {
      return point;
    }
  }
  return descend(loss, kNRidges);
}

}  // namespace

std::vector<double> detail::WorthFit::worths() const {
  std::vector<double> all(log_worths.size());
  std::transform(log_worths.begin(), log_worths.end(), all.begin(), &portable::exp);
  const double total = std::accumulate(all.begin(), all.end(), 0.0);
  for (double& worth : all) {
    worth /= total;
  }
  return all;
}

detail::WorthFit detail::fit_worths(const RankingsView& rankings, const std::int64_t* counts,
                                    const Runner& runner, const Terms& terms) {
  WorthPrior prior = worth_prior(rankings, counts, terms, runner);
  const WorthLoss loss(rankings, terms, prior, runner);
  const Point point = descend_from_a_part(loss, rankings, terms, prior, runner);
  const std::vector<std::int32_t> labels = leagues(rankings);
  // For each league, the sum of its log-worths and their number.
  std::map<std::int32_t, std::pair<double, double>> sums;
  const auto effects = point.position.begin() + static_cast<Eigen::Index>(labels.size());
  std::vector<double> log_worths(point.position.begin(), effects);
  for (std::size_t item = 0; item < labels.size(); ++item) {
    sums[labels[item]].first += log_worths[item];
    ++sums[labels[item]].second;
  }
  for (std::size_t item = 0; item < labels.size(); ++item) {
    log_worths[item] -= sums[labels[item]].first / sums[labels[item]].second;
  }
  const VectorXd ridges = point.ridge * loss.evidence();
  return {std::move(log_worths),
          {effects, point.position.end()},
          {point.hessian.data(), point.hessian.data() + point.hessian.size()},
          {ridges.begin(), ridges.end()},
          std::move(prior)};
}

std::vector<double> detail::fit_plackett_luce(const RankingsView& rankings,
                                              const std::int64_t* counts,
                                              const Execution& execution) {
  check_rankings(rankings);
  WorthFit fit = fit_worths(rankings, counts, Runner(execution));
  const std::vector<std::int32_t> labels = leagues(rankings);
  const double least = *std::min_element(fit.log_worths.begin(), fit.log_worths.end());
  for (std::size_t item = 0; item < labels.size(); ++item) {
    if (labels[item] < 0) {
      fit.log_worths[item] = least + portable::log(kUncomparedShare);
    }
  }
  return fit.worths();
}

std::vector<double> fit_plackett_luce(const RankingsView& rankings, const Execution& execution) {
  return detail::fit_plackett_luce(rankings, nullptr, execution);
}

}  // namespace rankmedian
