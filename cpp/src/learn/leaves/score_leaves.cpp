#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "learn/leaves/forest_leaves.hpp"
#include "learn/leaves/sketch.hpp"
#include "learn/objective/plackett_luce.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// A root's scores, and all log-worths, take steps until none promises an item more than this fall
/// in the loss, or this many. Least squares gets near enough in one step from a parent.
constexpr double kLeastPromise = 2;
constexpr int kMostSteps = 16;

/// For rows that have every item.
RANKMEDIAN_INLINE void mean_leads(const Leads* leads, Samples rows, const float* prior, double pull,
                                  double* __restrict sums, float* __restrict scores) {
  const std::size_t n_items = leads->n_items();
  const std::int16_t* table = leads->row(0).leads;
  std::fill_n(sums, n_items, 0.0);
  double total = 0;
  for (const Sample& sample : rows) {
    const std::int16_t* own = table + sample.row * n_items;
    const double weight = sample.weight;
    for (std::size_t item = 0; item < n_items; ++item) {
      sums[item] += weight * own[item];
    }
    total += weight;
  }
  const double scale = 1 / (total + pull);
  const double own = scale / static_cast<double>(n_items);
  for (std::size_t item = 0; item < n_items; ++item) {
    scores[item] = static_cast<float>(sums[item] * own + prior[item] * (pull * scale));
  }
}

/// Calls visit(place, what the differences of the items' `scores` leave open of its lead).
template <class Visit>
RANKMEDIAN_INLINE void for_each_residual(const LeadRow& row, const float* scores,
                                         const Visit& visit) {
  double sum = 0;
  for (std::size_t at = 0; at < row.size; ++at) {
    sum += scores[row.items[at]];
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    visit(at, row.leads[at] + sum - static_cast<double>(row.size) * scores[row.items[at]]);
  }
}

/// A Newton step for each item alone. Returns whether any promises more than `least`.
RANKMEDIAN_INLINE bool move(bool log_worths, const double* gradients, const double* hessians,
                            const float* prior, double pull, double least, std::size_t n_items,
                            float* __restrict scores) {
  // A step that is whole for one worth is too long where its rivals move the other way as well.
  const double rate = log_worths ? 0.75 : 1;
  std::size_t n_promising = 0;
  for (std::size_t item = 0; item < n_items; ++item) {
    const double gradient = gradients[item] + pull * (prior[item] - scores[item]);
    const auto newton = static_cast<float>(rate * gradient / (hessians[item] + pull));
    // A rare item's Hessian grows with its worth, so a Newton step tells the ratio of worths.
    scores[item] += log_worths ? std::copysign(log_of(1 + std::abs(newton)), newton) : newton;
    n_promising += gradient * newton > least ? 1 : 0;
  }
  return n_promising > 0;
}

class ScoreLeaves final : public ForestLeaves {
 public:
  ScoreLeaves(const TreeData& trees, bool log_worths, const Runner& runner);
  std::unique_ptr<NodeEstimator> estimator(const NodeRows& rows) const override;
  SearchTargets search(Splitter splitter, const Runner& runner) const override;
  GuessSums compare(std::uint32_t index, const float* scores) const override;

  Leads own_leads;
  std::unique_ptr<PlackettLuce> plackett_luce;
  /// What a row of mean weight tells of an item that it compares. Shrinkage counts in these.
  double row_hessian = 0;
  /// The gradients at the scores of all rows: what the splits explain.
  PagedArray<float> residuals;
};

/// A node's scores, under a normal prior around those of its parent. They are log-worths, or else
/// their differences best fit the signs of the pairs, of which an unknown one counts as a draw.
class ScoreEstimator final : public NodeEstimator {
 public:
  ScoreEstimator(const ScoreLeaves& leaves, const NodeRows& rows)
      : NodeEstimator(leaves.width, !leaves.are_log_worths && leaves.own_leads.full()),
        leaves_(leaves),
        rows_(rows),
        together_(0.25 + 0.75 / leaves.sparsity()),
        zeros_(width),
        gradients_(width),
        hessians_(width) {}

  void estimate(std::uint32_t node, const float* parent, double shrinkage, float* scores) override {
    const double n_rows = parent == nullptr ? 0 : shrinkage;
    const double row_weight = leaves_.trees.rows.mean_weight;
    const float* prior = parent == nullptr ? zeros_.data() : parent;
    if (is_complete) {
      vectorised<mean_leads>(leaves_.leads, rows_.of(node), prior, n_rows * row_weight,
                             gradients_.data(), scores);
      return;
    }
    // An item borrows a row as far as rows leave items out. A log-worth always does, or that of an
    // item that is never chosen would fall without end.
    const bool log_worths = leaves_.are_log_worths;
    const double pull =
        (n_rows + 1 - (log_worths ? 0 : 1 / leaves_.sparsity())) * leaves_.row_hessian;
    std::copy_n(prior, width, scores);
    for (int step = 0; step < (log_worths || parent == nullptr ? kMostSteps : 1); ++step) {
      std::fill(gradients_.begin(), gradients_.end(), 0.0);
      std::fill(hessians_.begin(), hessians_.end(), 0.0);
      if (log_worths) {
        leaves_.plackett_luce->add_rows(rows_.of(node), scores, gradients_.data(), hessians_.data(),
                                        scratch_);
      } else {
        leaves_.own_leads.for_each_row(
            rows_.of(node), [&](const Sample& sample, const LeadRow& row) {
              // Duels get a copy of their own, with no loops.
              row.size == 2 ? add_row({0, 2, row.items, row.leads, 0}, sample.weight, scores)
                            : add_row(row, sample.weight, scores);
            });
      }
      if (!vectorised<move>(log_worths, gradients_.data(), hessians_.data(), prior, pull,
                            kLeastPromise * row_weight, width, scores)) {
        break;
      }
    }
  }

 private:
  RANKMEDIAN_INLINE void add_row(const LeadRow& row, float row_weight, const float* scores) {
    const double weight = row_weight * row.pair_weight();
    const double hessian = weight * (static_cast<double>(row.size) - 1 + together_);
    for_each_residual(row, scores, [&](std::size_t at, double residual) {
      gradients_[row.items[at]] += weight * residual;
      hessians_[row.items[at]] += hessian;
    });
  }

  const ScoreLeaves& leaves_;
  const NodeRows& rows_;
  /// An item's rivals move the other way too, which counts as up to one more rival in each row, as
  /// far as rows hold the same items. With none, two that only meet each other would swap for ever.
  double together_;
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
    for_each_residual(row, scores.data(), [&](std::size_t at, double residual) {
      of_row[at] = scores[row.items[at]];
      residuals[row.first + at] = static_cast<float>(row.pair_weight() * residual);
    });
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
  return std::make_unique<ScoreEstimator>(*this, rows);
}

SearchTargets ScoreLeaves::search(Splitter /*splitter*/, const Runner& runner) const {
  return sketch_targets(own_leads, &residuals[0], runner);
}

GuessSums ScoreLeaves::compare(std::uint32_t index, const float* scores) const {
  const LeadRow row = own_leads.row(index);
  GuessSums sums;
  if (!are_log_worths) {
    const double sum = std::accumulate(scores, scores + row.size, 0.0);
    for (std::size_t at = 0; at < row.size; ++at) {
      sums.squares += scores[at] * (static_cast<double>(row.size) * scores[at] - sum);
      sums.products += double{scores[at]} * row.leads[at];
    }
    return {sums.squares, sums.products, static_cast<double>(n_pairs(row.size))};
  }
  const auto level_of = [&](std::size_t at) { return row.level(at); };
  for_each_comparison(row.size, level_of, leads->draws(),
                      [&](std::size_t first, std::size_t second, float win) {
                        const double guess = 2 * logistic(scores[first] - scores[second]) - 1;
                        const double slope = (1 - guess * guess) / 2;
                        sums.squares += guess * guess;
                        sums.products += guess * (2 * win - 1);
                        sums.count += slope * slope;
                      });
  return sums;
}

}  // namespace

SearchTargets sketch_targets(const Leads& leads, const float* residuals, const Runner& runner) {
  const auto sketch = std::make_shared<Sketch>(leads);
  return {sketch->targets(),
          [=](Samples bag, std::uint64_t seed) { sketch->draw(bag, residuals, seed); },
          [=](Samples rows) { sketch->write(rows, residuals, runner); }};
}

std::unique_ptr<ForestLeaves> score_leaves(const TreeData& trees, bool are_log_worths,
                                           const Runner& runner) {
  if (trees.data.rankings.target == Target::costs) {
    return cost_leaves(trees, false, runner);
  }
  return std::make_unique<ScoreLeaves>(trees, are_log_worths, runner);
}

}  // namespace rankmedian::detail
