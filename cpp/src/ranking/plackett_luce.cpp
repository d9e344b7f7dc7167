// Newton's method on the logarithms of the worths, in which the likelihood is concave.
#include "ranking/plackett_luce.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>
#include <string>
#include <utility>

#include "platform/eigen.hpp"

// It must follow the settings above.
#include <Eigen/IterativeLinearSolvers>

#include "platform/elementary.hpp"
#include "platform/runner.hpp"
#include "platform/simd.hpp"
#include "ranking/coverage.hpp"
#include "ranking/pairs.hpp"
#include "ranking/row_likelihood.hpp"
#include "rankmedian/distributions.hpp"

namespace rankmedian {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Entry = detail::Stages::Entry;

/// Each item's ridge is this share of the weight of its own rows. Each fit starts the next, and the
/// last whose worths stay in range is the result.
constexpr double kRidges[] = {1, 1e-2, 1e-4, 1e-7};
constexpr std::size_t kNRidges = std::size(kRidges);
/// About as many rows give the start for a fit to many more.
constexpr std::size_t kPartRows = 10000;
/// Keeps the square of a worth, and of its reciprocal, within a double.
constexpr double kMaxLogWorth = 300;
constexpr int kMaxSteps = 50;
/// The loss cannot see an item whose rows are a tiny share of all, so no step this long is the
/// last.
constexpr double kLeastStep = 1e-4;
/// With more items, a Newton step is first sought by conjugate gradients.
constexpr Eigen::Index kMostFactored = 256;
constexpr int kMostIterations = 100;
/// The worth of an item that is never compared, as a share of the least of the others.
constexpr double kUncomparedShare = 1e-6;
/// A term of the Hessian that is later taken back may be this many times the row's weight. Its
/// rounding then stays far below the least ridge.
constexpr double kMostCancelled = 1e4;

/// What a row takes from the Hessian of two items in different groups: the earlier one's factor
/// times the later one's worth. For a long row it is quicker to visit all pairs in the matrix's
/// own order than to follow the row. An item that is not in the row has only zeros.
class LongRow {
 public:
  static bool suits(std::int32_t n_ranked, Eigen::Index n_items) {
    return n_ranked >= kFewestItems && n_ranked > n_items / 3;
  }

  void clear(Eigen::Index n_items) { items_.setZero(n_items, kNColumns); }
  void set(std::int32_t item, std::int32_t group, double factor, double worth) {
    items_.row(item) << group, factor, worth;
  }
  void take_from(MatrixXd& hessian) const {
    const Eigen::Index n = items_.rows();
    for (Eigen::Index i = 0; i < n; ++i) {
      detail::vectorised<take_column>(&items_(i, kGroup), &items_(i, kFactor), &items_(i, kWorth),
                                      n - i, &hessian(i, i));
    }
  }

 private:
  static constexpr std::int32_t kFewestItems = 32;
  enum Column : std::uint8_t { kGroup, kFactor, kWorth, kNColumns };

  /// The pairs of the first item with each of the others.
  static RANKMEDIAN_INLINE void take_column(const double* __restrict groups,
                                            const double* __restrict factors,
                                            const double* __restrict worths, Eigen::Index size,
                                            double* __restrict column) {
    const double group = groups[0];
    const double factor = factors[0];
    const double worth = worths[0];
    for (Eigen::Index j = 1; j < size; ++j) {
      const double if_earlier = group < groups[j] ? factor : 0;
      const double if_later = groups[j] < group ? worth : 0;
      column[j] -= if_earlier * worths[j] + if_later * factors[j];
    }
  }

  MatrixXd items_;
};

/// The stages of all rows, and the wins of their prior as duels.
class Choices {
 public:
  /// Reads one row in every `stride`.
  Choices(const RankingsView& rankings, const detail::WorthPrior& prior,
          const detail::Runner& runner, std::size_t stride = 1)
      : runner_(runner),
        n_items_(rankings.n_items),
        evidence_(VectorXd::Zero(static_cast<Eigen::Index>(n_items_))) {
    detail::RowReader reader(rankings);
    double total = 0;
    for (std::size_t row = 0; row < rankings.n_rows; row += stride) {
      const double weight = rankings.weights != nullptr ? rankings.weights[row] : 1;
      if (weight > 0 && detail::compares_items(rankings, row)) {
        runner.poll();
        total += weight;
        add(detail::for_worths(reader.read(row), rankings.ties), weight);
      }
    }
    for (const auto& [winner, loser, weight] : prior.wins) {
      const std::array<std::int32_t, 2> items{std::min(winner, loser), std::max(winner, loser)};
      const std::array<float, 2> levels{1, winner < loser ? 2.0F : 0.0F};
      add({items.data(), levels.data(), 2, 2, false}, weight / static_cast<double>(stride));
    }
    for (Row& row : rows_) {
      row.weight /= total;
    }
    evidence_ = (evidence_.array() > 0).select(evidence_ / total, 1);
  }

  /// The penalised mean loss. Writes its gradient and its Hessian's lower triangle.
  double loss(const VectorXd& log_worths, double ridge, VectorXd& gradient,
              MatrixXd& hessian) const {
    const Eigen::Index n = log_worths.size();
    const VectorXd worths = log_worths.unaryExpr(&detail::portable::exp);
    gradient = ridge * evidence_.cwiseProduct(log_worths);
    hessian = (ridge * evidence_).asDiagonal();
    double loss = gradient.dot(log_worths) / 2;
    Scratch scratch{worths.maxCoeff()};
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      if (index % 64 == 0) {
        runner_.poll();
      }
      loss += add_row(rows_[index], worths, scratch, gradient, hessian);
    }
    for (Eigen::Index i = 0; i < n; ++i) {
      for (Eigen::Index j = i + 1; j < n; ++j) {
        hessian(j, i) -= scratch.of_all_pairs * worths[i] * worths[j];
      }
    }
    return loss;
  }

 private:
  /// Its entries hold items in place of places. Those at kLast follow the ranked ones, unless the
  /// row has every item.
  struct Row {
    std::size_t start;
    std::uint16_t n_ranked;
    std::uint16_t size;
    bool draws;
    double weight;
  };

  struct Scratch {
    double greatest_worth = 0;
    /// Times both worths, this is still to be taken from the Hessian of every pair.
    double of_all_pairs = 0;
    detail::RowLikelihood likelihood{true};
    std::vector<std::int32_t> items{};
    std::vector<std::uint8_t> is_ranked{};
    LongRow long_row{};
  };

  void list_items(const Row& row, Scratch& scratch) const {
    const bool has_all = row.size == n_items_;
    scratch.items.resize(has_all ? row.n_ranked : row.size);
    for (std::size_t at = 0; at < scratch.items.size(); ++at) {
      scratch.items[at] = entries_[row.start + at].place;
    }
    if (scratch.items.size() < row.size) {
      scratch.is_ranked.assign(n_items_, 0);
      for (const std::int32_t item : scratch.items) {
        scratch.is_ranked[item] = 1;
      }
      for (std::int32_t item = 0; item < row.size; ++item) {
        if (scratch.is_ranked[item] == 0) {
          scratch.items.push_back(item);
        }
      }
    }
  }

  double add_row(const Row& row, const VectorXd& worths, Scratch& scratch, VectorXd& gradient,
                 MatrixXd& hessian) const {
    list_items(row, scratch);
    const std::int32_t* items = scratch.items.data();
    const Entry* entries = &entries_[row.start];
    double last = 0;
    for (std::size_t at = row.n_ranked; at < row.size; ++at) {
      last += worths[items[at]];
    }
    detail::RowLikelihood& found = scratch.likelihood;
    found.evaluate(
        {entries, row.n_ranked, row.size, row.draws},
        [&](std::uint16_t item) { return worths[item]; }, last);

    // Each pair at kLast loses `bend` times both worths. For a short list of all items it is
    // cheaper to take that from all pairs, once for all rows, and give it back to the others.
    const bool shares =
        row.size == n_items_ && row.n_ranked <= n_items_ / 4 &&
        found.bend * scratch.greatest_worth * scratch.greatest_worth <= kMostCancelled;
    const double given_back = shares ? found.bend : 0;
    scratch.of_all_pairs += row.weight * given_back;
    const bool is_long = LongRow::suits(row.n_ranked, worths.size());
    if (is_long) {
      scratch.long_row.clear(worths.size());
    }
    for (std::size_t at = 0; at < row.size; ++at) {
      const bool is_ranked = at < row.n_ranked;
      const double worth = worths[items[at]];
      const auto own = is_ranked ? found.ranked[at] : found.at_last(worth);
      gradient[items[at]] -= row.weight * own.gradient;
      hessian(items[at], items[at]) += row.weight * own.hessian;
      const auto take = [&](std::size_t other, double amount) {
        const auto [column, line] = std::minmax(items[at], items[other]);
        hessian(line, column) -= row.weight * (amount - given_back * worth * worths[items[other]]);
      };
      const std::size_t end = is_ranked ? entries[at].end : row.size;
      for (std::size_t other = at + 1; other < end && (is_ranked || !shares); ++other) {
        take(other, own.bend * worth * worths[items[other]] +
                        (is_ranked ? own.shared * found.ranked[other].shared : 0));
      }
      if (is_long) {
        scratch.long_row.set(items[at], static_cast<std::int32_t>(end), row.weight * own.with_later,
                             worth);
      }
      for (std::size_t other = end; other < row.size && !is_long; ++other) {
        take(other, own.with_later * worths[items[other]]);
      }
    }
    if (is_long) {
      scratch.long_row.take_from(hessian);
    }
    return row.weight * found.loss();
  }

  void add(const detail::Row& row, double weight) {
    const detail::Stages stages = sorter_.stages(row);
    const std::size_t start = entries_.size();
    for (std::size_t at = 0; at < stages.n_ranked; ++at) {
      const Entry entry = stages.entries[at];
      entries_.push_back({static_cast<std::uint16_t>(row.items[entry.place]), entry.end});
    }
    for (std::size_t at = 0; at < row.size; ++at) {
      evidence_[row.items[at]] += weight;
      if (row.levels[at] == detail::kLast && row.size < n_items_) {
        entries_.push_back({static_cast<std::uint16_t>(row.items[at]), 0});
      }
    }
    if (stages.n_ordered() < stages.n_ranked) {
      const std::string key(reinterpret_cast<const char*>(&entries_[start]),
                            (entries_.size() - start) * sizeof(Entry));
      const auto [known, is_new] = unordered_rows_.emplace(std::pair(row.size, key), rows_.size());
      if (!is_new) {
        rows_[known->second].weight += weight;
        entries_.resize(start);
        return;
      }
    }
    rows_.push_back({start, static_cast<std::uint16_t>(stages.n_ranked),
                     static_cast<std::uint16_t>(row.size), row.draws, weight});
  }

  const detail::Runner& runner_;
  std::size_t n_items_;
  /// Each item's share of the weight of the rows; 1 if it is in none.
  VectorXd evidence_;
  detail::RowSorter sorter_;
  std::vector<Entry> entries_;
  std::vector<Row> rows_;
  /// An unknown order costs an integral, so equal rows that have one are merged.
  std::map<std::pair<std::size_t, std::string>, std::size_t> unordered_rows_;
};

/// The penalised loss and its derivatives at some log-worths.
struct Point {
  VectorXd log_worths;
  double ridge = 0;
  double loss = 0;
  VectorXd gradient{};
  MatrixXd hessian{};
};

Point point_at(const Choices& choices, const VectorXd& log_worths, double ridge) {
  Point point{log_worths, ridge};
  point.loss = choices.loss(log_worths, ridge, point.gradient, point.hessian);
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
bool minimise(const Choices& choices, Point& point) {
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
      const VectorXd trial = point.log_worths + step;
      if (!(trial.array().abs() < kMaxLogWorth).all()) {
        return false;
      }
      Point next = point_at(choices, trial, point.ridge);
      if (is_unseen || next.loss <= point.loss - slope / 4) {
        point = std::move(next);
        break;
      }
    }
  }
  return true;
}

/// The fit at the least of the first `n_ridges` that keeps the worths in range.
Point descend(const Choices& choices, std::size_t n_items, std::size_t n_ridges) {
  Point best{VectorXd::Zero(static_cast<Eigen::Index>(n_items))};
  for (std::size_t at = 0; at < n_ridges; ++at) {
    Point refined = point_at(choices, best.log_worths, kRidges[at]);
    if (!minimise(choices, refined)) {
      return at == 0 ? refined : best;
    }
    best = std::move(refined);
  }
  return best;
}

/// The whole descent in a few passes, by starting from the fit to some of the rows.
Point descend_from_a_part(const Choices& choices, const RankingsView& rankings,
                          const detail::WorthPrior& prior, const detail::Runner& runner) {
  if (const std::size_t stride = rankings.n_rows / kPartRows; stride >= 4) {
    const Point rough =
        descend(Choices(rankings, prior, runner, stride), rankings.n_items, kNRidges - 1);
    Point point = point_at(choices, rough.log_worths, kRidges[kNRidges - 1]);
    if (minimise(choices, point)) {
      return point;
    }
  }
  return descend(choices, rankings.n_items, kNRidges);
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
                                    const Runner& runner) {
  WorthPrior prior = worth_prior(rankings, counts, runner);
  const Point point =
      descend_from_a_part(Choices(rankings, prior, runner), rankings, prior, runner);
  const std::vector<std::int32_t> labels = leagues(rankings);
  // For each league, the sum of its log-worths and their number.
  std::map<std::int32_t, std::pair<double, double>> sums;
  std::vector<double> log_worths(point.log_worths.begin(), point.log_worths.end());
  for (std::size_t item = 0; item < labels.size(); ++item) {
    sums[labels[item]].first += log_worths[item];
    ++sums[labels[item]].second;
  }
  for (std::size_t item = 0; item < labels.size(); ++item) {
    log_worths[item] -= sums[labels[item]].first / sums[labels[item]].second;
  }
  return {std::move(log_worths),
          {point.hessian.data(), point.hessian.data() + point.hessian.size()},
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
