#include <algorithm>
#include <cmath>
#include <memory>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/leaves/sketch.hpp"
#include "learn/objective/plackett_luce.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// With incomplete rows, a root starts from 0 and takes this many steps of least squares. Other
/// nodes take one step from their parent.
constexpr int kRootSteps = 8;
/// Log-worths take steps until one promises less log-likelihood than this, or this many.
constexpr double kLeastPromise = 2;
constexpr int kMostSteps = 16;

RANKMEDIAN_INLINE double add_leads(const Leads* leads, Samples rows, double* __restrict sums) {
  const std::size_t n_items = leads->n_items();
  const std::int16_t* table = leads->row(0).leads;
  double total = 0;
  for (const Sample& sample : rows) {
    const std::int16_t* own = table + sample.row * n_items;
    const double weight = sample.weight;
    for (std::size_t item = 0; item < n_items; ++item) {
      sums[item] += weight * own[item];
    }
    total += weight;
  }
  return total;
}

RANKMEDIAN_INLINE void mean_leads(const Leads* leads, Samples rows, const float* parent,
                                  double pull, double* __restrict sums, float* __restrict scores) {
  const std::size_t n_items = leads->n_items();
  std::fill_n(sums, n_items, 0.0);
  const double scale = 1 / (add_leads(leads, rows, sums) + pull);
  const double own = scale / static_cast<double>(n_items);
  for (std::size_t item = 0; item < n_items; ++item) {
    const double above = parent == nullptr ? 0 : parent[item];
    scores[item] = static_cast<float>(sums[item] * own + above * (pull * scale));
  }
}

template <class Value>
double sum_over(const LeadRow& row, const Value* of_items) {
  double sum = 0;
  for (std::size_t at = 0; at < row.size; ++at) {
    sum += of_items[row.items[at]];
  }
  return sum;
}

/// What the differences of `scores`, whose sum over the row is given, leave open of one lead.
double residual_of(const LeadRow& row, std::size_t at, const float* scores, double sum) {
  return row.leads[at] + sum - static_cast<double>(row.size) * scores[row.items[at]];
}

class ScoreLeaves final : public ForestLeaves {
 public:
  ScoreLeaves(const TreeData& trees, bool log_worths, const Runner& runner);
  std::unique_ptr<NodeEstimator> estimator(const NodeRows& rows) const override;
  SearchTargets search(Splitter splitter, const Runner& runner) const override;

  Leads own_leads;
  std::unique_ptr<PlackettLuce> plackett_luce;
  /// What a row of mean weight tells of an item that it compares. Shrinkage counts in these.
  double row_hessian = 0;
  /// The gradients at the scores of all rows: what the splits explain.
  PagedArray<float> residuals;
};

/// The scores whose differences best fit the signs of a node's pairs, where an unknown pair within
/// a row counts as a draw. Where every row has every item, they are the mean leads over the items.
class LeastSquares final : public NodeEstimator {
 public:
  LeastSquares(const ScoreLeaves& leaves, const NodeRows& rows)
      : NodeEstimator(leaves.width, leaves.own_leads.full()),
        leaves_(leaves),
        rows_(rows),
        gradients_(width),
        steps_(width) {
    if (!is_complete) {
      in_order_ = std::make_unique<Leads>(leaves.own_leads, view_of(rows.samples));
    }
  }

  void estimate(std::uint32_t node, const float* parent, double shrinkage, float* scores) override {
    const double n_rows = parent == nullptr ? 0 : shrinkage;
    if (is_complete) {
      vectorised<mean_leads>(leaves_.leads, rows_.of(node), parent,
                             n_rows * leaves_.trees.rows.mean_weight, gradients_.data(), scores);
      return;
    }
    // An item borrows up to one row, as far as rows leave items out.
    const double pull = (n_rows + 1 - 1 / leaves_.sparsity()) * leaves_.row_hessian;
    const std::vector<float> zeros(parent == nullptr ? width : 0);
    const float* prior = parent == nullptr ? zeros.data() : parent;
    std::copy_n(prior, width, scores);
    for (int step = 0; step < (parent == nullptr ? kRootSteps : 1); ++step) {
      improve(rows_.ranges[node], prior, pull, scores);
    }
  }

 private:
  void improve(NodeRows::Range range, const float* prior, double pull, float* scores);

  const ScoreLeaves& leaves_;
  const NodeRows& rows_;
  /// Incomplete rows are read twice at every depth, and so are first put in the tree's order.
  std::unique_ptr<Leads> in_order_;
  std::vector<double> gradients_;
  std::vector<double> steps_;
};

/// Moves each item by its gradient over its Hessian, times the one factor that is best for all.
/// Without that factor two items that only meet each other would both go the whole way.
void LeastSquares::improve(NodeRows::Range range, const float* prior, double pull, float* scores) {
  const Leads& leads = *in_order_;
  for (std::size_t item = 0; item < gradients_.size(); ++item) {
    gradients_[item] = pull * (prior[item] - scores[item]);
    steps_[item] = pull;
  }
  for (std::size_t place = range.begin; place < range.end; ++place) {
    const LeadRow row = leads.row(place);
    const double weight = rows_.samples[place].weight * row.pair_weight();
    const double sum = sum_over(row, scores);
    for (std::size_t at = 0; at < row.size; ++at) {
      gradients_[row.items[at]] += weight * residual_of(row, at, scores, sum);
      steps_[row.items[at]] += weight * static_cast<double>(row.size - 1);
    }
  }
  double fall = 0;
  double hessian = 1e-300;
  for (std::size_t item = 0; item < gradients_.size(); ++item) {
    steps_[item] = gradients_[item] / steps_[item];
    fall += steps_[item] * gradients_[item];
    hessian += pull * steps_[item] * steps_[item];
  }
  for (std::size_t place = range.begin; place < range.end; ++place) {
    const LeadRow row = leads.row(place);
    const double sum = sum_over(row, steps_.data());
    double squares = 0;
    for (std::size_t at = 0; at < row.size; ++at) {
      squares += steps_[row.items[at]] * steps_[row.items[at]];
    }
    hessian += rows_.samples[place].weight * row.pair_weight() *
               std::max(static_cast<double>(row.size) * squares - sum * sum, 0.0);
  }
  for (std::size_t item = 0; item < gradients_.size(); ++item) {
    scores[item] += static_cast<float>(steps_[item] * (fall / hessian));
  }
}

/// The log-worths of a node's rows, under a normal prior around those of its parent.
class LogWorths final : public NodeEstimator {
 public:
  LogWorths(const ScoreLeaves& leaves, const NodeRows& rows)
      : NodeEstimator(leaves.width, false),
        leaves_(leaves),
        rows_(rows),
        zeros_(width),
        gradients_(width),
        hessians_(width) {}

  void estimate(std::uint32_t node, const float* parent, double shrinkage, float* scores) override {
    // An item always borrows a row, or one that is never chosen would fall without end.
    const double pull = (1 + (parent == nullptr ? 0 : shrinkage)) * leaves_.row_hessian;
    const float* prior = parent == nullptr ? zeros_.data() : parent;
    std::copy_n(prior, width, scores);
    double promise = HUGE_VAL;
    for (int step = 0;
         step < kMostSteps && promise > kLeastPromise * leaves_.trees.rows.mean_weight; ++step) {
      leaves_.plackett_luce->sum_rows(rows_.of(node), scores, gradients_.data(), hessians_.data(),
                                      scratch_);
      promise = vectorised<move>(gradients_.data(), hessians_.data(), prior, pull, width, scores);
    }
  }

 private:
  /// Returns the most log-likelihood that one item's step promises.
  static RANKMEDIAN_INLINE double move(double* __restrict gradients, const double* hessians,
                                       const float* prior, double pull, std::size_t n_items,
                                       float* __restrict scores) {
    // A step that is whole for one item is too long where its rivals move the other way as well.
    constexpr double kRate = 0.75;
    for (std::size_t item = 0; item < n_items; ++item) {
      const double gradient = gradients[item] + pull * (prior[item] - scores[item]);
      const auto newton = static_cast<float>(kRate * gradient / (hessians[item] + pull));
      // A rare item's Hessian grows with its worth, so a Newton step tells the ratio of worths.
      scores[item] += std::copysign(log_of(1 + std::abs(newton)), newton);
      gradients[item] = gradient * newton;
    }
    return *std::max_element(gradients, gradients + n_items);
  }

  const ScoreLeaves& leaves_;
  const NodeRows& rows_;
  std::vector<float> zeros_;
  std::vector<double> gradients_;
  std::vector<double> hessians_;
  PlackettLuce::Scratch scratch_;
};

ScoreLeaves::ScoreLeaves(const TreeData& trees, bool log_worths, const Runner& runner)
    : ForestLeaves(trees), own_leads(trees.data.rankings, runner), residuals(own_leads.size()) {
  width = own_leads.n_items();
  leads = &own_leads;
  are_log_worths = log_worths;
  if (log_worths) {
    plackett_luce = std::make_unique<PlackettLuce>(trees.data.rankings, own_leads, runner);
  }
  for (const Sample& sample : trees.rows.samples) {
    const LeadRow row = leads->row(sample.row);
    // At equal worths, each choice adds nearly 1 to the Hessians of its row.
    const double of_row = log_worths
                              ? row.n_ranked * (1 - 1 / static_cast<double>(row.size))
                              : row.pair_weight() * static_cast<double>(2 * n_pairs(row.size));
    row_hessian += sample.weight * of_row / static_cast<double>(leads->size());
  }

  std::vector<float> scores(width);
  const NodeRows root{trees.rows.samples, {{0, static_cast<std::uint32_t>(leads->n_rows())}}};
  ScoreLeaves::estimator(root)->estimate(0, nullptr, 0, scores.data());
  std::vector<float> of_row(2 * width);
  PlackettLuce::Scratch scratch;
  for (std::uint32_t index = 0; index < leads->n_rows(); ++index) {
    runner.poll();
    const LeadRow row = leads->row(index);
    const double sum = sum_over(row, scores.data());
    for (std::size_t at = 0; at < row.size; ++at) {
      of_row[at] = scores[row.items[at]];
      residuals[row.first + at] =
          static_cast<float>(row.pair_weight() * residual_of(row, at, scores.data(), sum));
    }
    if (plackett_luce) {
      plackett_luce->derive_row({index, 1}, of_row.data(), &residuals[row.first], &of_row[width],
                                scratch);
    }
  }
  // Only the mean leads of full rows are bounded. Other scores get room around those of the root.
  for (std::size_t item = 0; item < width && (log_worths || !leads->full()); ++item) {
    reach = std::max(reach, std::abs(scores[item]) + (log_worths ? 6 : 1.5F));
  }
}

std::unique_ptr<NodeEstimator> ScoreLeaves::estimator(const NodeRows& rows) const {
  if (are_log_worths) {
    return std::make_unique<LogWorths>(*this, rows);
  }
  return std::make_unique<LeastSquares>(*this, rows);
}

SearchTargets ScoreLeaves::search(Splitter /*splitter*/, const Runner& runner) const {
  const auto sketch = std::make_shared<Sketch>(own_leads);
  const float* all = &residuals[0];
  return {sketch->targets(), [=](Samples bag, std::uint64_t seed) { sketch->draw(bag, all, seed); },
          [=](Samples rows) { sketch->write(rows, all, runner); }};
}

}  // namespace

std::unique_ptr<ForestLeaves> score_leaves(const TreeData& trees, bool are_log_worths,
                                           const Runner& runner) {
  return std::make_unique<ScoreLeaves>(trees, are_log_worths, runner);
}

}  // namespace rankmedian::detail
