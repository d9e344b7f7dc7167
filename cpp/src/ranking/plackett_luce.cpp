// Newton's method on the logarithms of the worths, in which the likelihood is concave.
#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "platform/runner.hpp"
#include "ranking/pairs.hpp"
#include "rankmedian/distributions.hpp"

namespace rankmedian {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Against the mean log-likelihood of a row, so that the scale of the weights does not matter.
/// Each fit starts the next, and the last whose worths stay in range is the result.
constexpr double kRidges[] = {1, 1e-2, 1e-4, 1e-6};
/// Keeps the square of a worth, and of its reciprocal, within a double.
constexpr double kMaxLogWorth = 300;
constexpr int kMaxSteps = 50;

/// The rankings as runs of choices: at each place, an item is chosen from those not yet placed.
class Choices {
 public:
  Choices(const RankingsView& rankings, const detail::Runner& runner) : runner_(runner) {
    double total = 0;
    for (std::size_t row = 0; row < rankings.n_rows; ++row) {
      const double weight = rankings.weights != nullptr ? rankings.weights[row] : 1;
      total += weight;
      if (weight > 0) {
        runner.poll();
        add(rankings.ranks + row * rankings.n_items, rankings.n_items, rankings.unranked, weight);
      }
    }
    for (Row& row : rows_) {
      row.weight /= total;
    }
  }

  /// The penalised negative log-likelihood. Writes its gradient and its Hessian's lower triangle.
  double loss(const VectorXd& log_worths, double ridge, VectorXd& gradient,
              MatrixXd& hessian) const {
    const Eigen::Index n = log_worths.size();
    const VectorXd worths = log_worths.unaryExpr([](double value) { return std::exp(value); });
    gradient = ridge * log_worths;
    hessian = ridge * MatrixXd::Identity(n, n);
    double loss = ridge / 2 * log_worths.squaredNorm();
    VectorXd left(n);
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      if (index % 64 == 0) {
        runner_.poll();
      }
      const Row& row = rows_[index];
      const Entry* entries = &entries_[row.start];
      double sum = 0;
      for (std::int32_t place = row.size - 1; place >= 0; --place) {
        left[place] = sum += worths[entries[place].item];
      }
      // Sums of weight / left and weight / left^2 over the choices that an item took part in.
      double first = 0;
      double second = 0;
      for (std::int32_t place = 0; place < row.size; ++place) {
        const auto [item, n_chosen] = entries[place];
        if (n_chosen > 0) {
          const double weight = row.weight * n_chosen;
          loss += weight * std::log(left[place]);
          first += weight / left[place];
          second += weight / (left[place] * left[place]);
        }
        if (place < row.n_ranked) {
          loss -= row.weight * log_worths[item];
          gradient[item] -= row.weight;
        }
        gradient[item] += worths[item] * first;
        hessian(item, item) += worths[item] * first;
        for (std::int32_t later = place; later < row.size; ++later) {
          const std::int32_t other = entries[later].item;
          hessian(std::max(item, other), std::min(item, other)) -=
              second * worths[item] * worths[other];
        }
      }
    }
    return loss;
  }

 private:
  struct Entry {
    std::int32_t item;
    /// The size of the tied group that starts here; 0 within a group and for an unranked item.
    std::int32_t n_chosen;
  };
  struct Row {
    std::size_t start;
    std::int32_t size;
    std::int32_t n_ranked;
    double weight;
  };

  void add(const float* ranks, std::size_t n_items, Unranked unranked, double weight) {
    const std::size_t start = entries_.size();
    const auto append = [&](bool ranked) {
      for (std::size_t item = 0; item < n_items; ++item) {
        if (std::isnan(ranks[item]) != ranked) {
          entries_.push_back({static_cast<std::int32_t>(item), 0});
        }
      }
      return static_cast<std::int32_t>(entries_.size() - start);
    };
    const std::int32_t n_ranked = append(true);
    if (n_ranked == 0) {
      return;
    }
    const std::int32_t size = unranked == Unranked::last ? append(false) : n_ranked;
    Entry* entries = &entries_[start];
    std::sort(entries, entries + n_ranked, [&](Entry a, Entry b) {
      return ranks[a.item] < ranks[b.item] || (ranks[a.item] == ranks[b.item] && a.item < b.item);
    });
    for (std::int32_t place = 0, group = 0; place < n_ranked; ++place) {
      group = ranks[entries[place].item] == ranks[entries[group].item] ? group : place;
      ++entries[group].n_chosen;
    }
    rows_.push_back({start, size, n_ranked, weight});
  }

  const detail::Runner& runner_;
  std::vector<Entry> entries_;
  std::vector<Row> rows_;
};

/// Returns false if the worths would leave their range.
bool minimise(const Choices& choices, double ridge, VectorXd& log_worths) {
  VectorXd gradient;
  MatrixXd hessian;
  double loss = choices.loss(log_worths, ridge, gradient, hessian);
  for (int round = 0; round < kMaxSteps; ++round) {
    VectorXd step = -hessian.llt().solve(gradient);
    for (double slope = -step.dot(gradient);; slope /= 2, step /= 2) {
      if (slope < 1e-13 * (1 + loss)) {
        return true;
      }
      const VectorXd trial = log_worths + step;
      if (!(trial.array().abs() < kMaxLogWorth).all()) {
        return false;
      }
      const double trial_loss = choices.loss(trial, ridge, gradient, hessian);
      if (trial_loss <= loss - slope / 4) {
        loss = trial_loss;
        log_worths = trial;
        break;
      }
    }
  }
  return true;
}

}  // namespace

std::vector<double> fit_plackett_luce(const RankingsView& rankings, const Execution& execution) {
  detail::check_rankings(rankings);
  const detail::Runner runner(execution);
  const Choices choices(rankings, runner);
  VectorXd log_worths = VectorXd::Zero(static_cast<Eigen::Index>(rankings.n_items));
  for (const double ridge : kRidges) {
    VectorXd refined = log_worths;
    if (!minimise(choices, ridge, refined)) {
      break;
    }
    log_worths = refined;
  }
  VectorXd worths = log_worths.unaryExpr([](double value) { return std::exp(value); });
  worths /= worths.sum();
  return {worths.data(), worths.data() + worths.size()};
}

}  // namespace rankmedian
