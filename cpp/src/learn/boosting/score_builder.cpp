#include <algorithm>
#include <cmath>

#include "learn/boosting/greedy_builder.hpp"
#include "learn/leaves/sketch.hpp"
#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

/// The starting scores take this many Newton steps of this length. A whole step would never settle
/// where items fall into two sides that only meet each other.
constexpr std::size_t kStartSteps = 12;
constexpr double kStartRate = 0.7;
/// Splits are searched on at most this many rows. Leaves use the whole bag.
constexpr std::size_t kSearchedRows = 65'536;
/// The best of a node's splits on noise beats the mean one by about this many times the root of
/// the lanes searched, in units of what one item adds by chance.
constexpr double kLuck = 3;

/// For each node of a tree, its rows' derivatives summed by item.
struct Sums {
  std::vector<double> gradients;
  std::vector<double> hessians;
  /// Of the gradients.
  std::vector<double> squares;
};

RANKMEDIAN_INLINE void add_rows(const Leads* leads, const Derivatives* derivatives, Samples rows,
                                const std::uint32_t* node_of, double* __restrict gradients,
                                double* __restrict hessians, double* __restrict squares) {
  for (const Sample& sample : rows) {
    const LeadRow row = leads->row(sample.row);
    const float* gradient = &derivatives->gradients[row.first];
    const float* hessian = &derivatives->hessians[row.first];
    const std::size_t first = node_of[sample.row] * leads->n_items();
    row.for_each_item(leads->n_items(), [=](std::size_t at, std::size_t item) {
      gradients[first + item] += gradient[at];
      hessians[first + item] += hessian[at];
      squares[first + item] += gradient[at] * gradient[at];
    });
  }
}

/// Trees that update the items' scores.
class ScoreBuilder final : public GreedyBuilder {
 public:
  ScoreBuilder(const BoostingSetup& setup, const Leads& leads, const Runner& runner)
      : GreedyBuilder(setup, runner),
        leads_(leads),
        sketch_(leads),
        grower_(setup.trees.features, sketch_.targets(), setup.trees.training.resampler(),
                setup.rules, runner) {}

  std::size_t n_start_steps() const override { return kStartSteps; }

  void move_start(Samples rows, const Derivatives& derivatives, float* outputs) override {
    // As if each item had drawn once with one of score 0, which keeps an unbeaten item finite.
    const double prior = setup_.trees.rows.mean_weight;
    const Sums sums = sum_nodes({{Node()}, {}}, rows, derivatives);
    std::vector<double> step(leads_.n_items());
    for (std::size_t item = 0; item < step.size(); ++item) {
      const double p = logistic(start_[item]);
      const double newton =
          (sums.gradients[item] + prior * (0.5 - p)) / (sums.hessians[item] + prior / 4);
      step[item] = kStartRate * std::clamp(newton, -2.0, 2.0);
    }
    shift_start(step, outputs);
  }

  void add_tree(Round& round, const Derivatives& derivatives, float* outputs) override {
    std::vector<Sample> searched = unweighted(thin(round.bag, kSearchedRows, round.random.next()));
    const float* gradients = &derivatives.gradients[0];
    sketch_.draw(view_of(searched), gradients, round.random.next());
    sketch_.write(view_of(searched), gradients, runner_);
    sketch_.write(view_of(round.unseen), gradients, runner_);
    GrownTree grown = grower_.grow(std::move(searched), round.random.next(), round.number);
    find_leaves(grown.tree);
    std::vector<bool> idle;
    const std::vector<double> steps =
        newton_steps(grown.tree, sum_nodes(grown.tree, view_of(round.bag), derivatives), idle);
    keep(std::move(grown), steps, idle, sketch_.targets(), round, outputs);
  }

 private:
  Sums sum_nodes(const Tree& tree, Samples rows, const Derivatives& derivatives) const;
  std::vector<double> newton_steps(const Tree& tree, const Sums& sums,
                                   std::vector<bool>& idle) const;

  const Leads& leads_;
  Sketch sketch_;
  Grower grower_;
};

Sums ScoreBuilder::sum_nodes(const Tree& tree, Samples rows, const Derivatives& derivatives) const {
  const std::size_t n = leads_.n_items();
  const std::vector<double> zeros(tree.nodes.size() * n);
  Sums sums{zeros, zeros, zeros};
  vectorised<add_rows>(&leads_, &derivatives, rows, leaf_of_.data(), sums.gradients.data(),
                       sums.hessians.data(), sums.squares.data());
  for (std::size_t at = tree.nodes.size(); at-- > 0;) {
    for (std::vector<double>* table : {&sums.gradients, &sums.hessians, &sums.squares}) {
      if (!tree.nodes[at].is_leaf()) {
        const double* left = &(*table)[tree.nodes[at].left * n];
        std::transform(left, left + n, left + n, &(*table)[at * n], std::plus<>());
      }
    }
  }
  return sums;
}

/// Each node's step, from the root down. Children part from their parent only by the share of
/// their difference that chance does not explain, as in James and Stein's estimator; over many
/// items that share is known well. `idle` marks the nodes below which nothing parts.
std::vector<double> ScoreBuilder::newton_steps(const Tree& tree, const Sums& sums,
                                               std::vector<bool>& idle) const {
  const std::size_t n = leads_.n_items();
  // Where all move at once, each item's opponents move the other way by 1 / (n - 1) as much.
  const double together = static_cast<double>(n) / static_cast<double>(n - 1);
  const double damping = setup_.damping();
  std::vector<double> steps(sums.gradients.size());
  for (std::size_t item = 0; item < n; ++item) {
    steps[item] = sums.gradients[item] / (together * sums.hessians[item] + damping);
  }
  idle.assign(tree.nodes.size(), true);
  for (std::size_t at = 0; at < tree.nodes.size(); ++at) {
    if (tree.nodes[at].is_leaf()) {
      continue;
    }
    const std::size_t left = tree.nodes[at].left * n;
    double found = 1e-300;
    double by_chance = 0;
    double squares = 1e-300;
    for (std::size_t item = 0; item < n; ++item) {
      const double whole = sums.hessians[at * n + item] + 1e-300;
      const double share = sums.hessians[left + item] / whole;
      const double surplus = sums.gradients[left + item] - share * sums.gradients[at * n + item];
      const double weight = 1 / (share * (1 - share) * whole + damping);
      found += weight * surplus * surplus;
      const double expected = weight * share * (1 - share) * sums.squares[at * n + item];
      by_chance += expected;
      squares += expected * expected;
    }
    // The search picked this split for its luck in the lanes that it saw.
    const double n_free = std::max(by_chance * by_chance / squares, 1.0);
    const auto n_lanes = static_cast<double>(sketch_.targets().n_targets);
    const double strictness = 1 + kLuck * std::sqrt(std::min(n_free, n_lanes)) / n_free;
    const double kept = std::max(1 - strictness * setup_.repeats * by_chance / found, 0.0);
    idle[at] = kept == 0;
    for (const std::size_t child : {left, left + n}) {
      for (std::size_t item = 0; item < n; ++item) {
        const double above = steps[at * n + item];
        const double hessian = together * sums.hessians[child + item];
        steps[child + item] =
            above + kept * (sums.gradients[child + item] - hessian * above) / (hessian + damping);
      }
    }
  }
  for (std::size_t at = tree.nodes.size(); at-- > 0;) {
    const std::uint32_t left = tree.nodes[at].left;
    idle[at] = idle[at] && (tree.nodes[at].is_leaf() || (idle[left] && idle[left + 1]));
  }
  return steps;
}

}  // namespace

std::unique_ptr<GreedyBuilder> score_builder(const BoostingSetup& setup, const Runner& runner) {
  return std::make_unique<ScoreBuilder>(setup, *setup.leads, runner);
}

}  // namespace rankmedian::detail
