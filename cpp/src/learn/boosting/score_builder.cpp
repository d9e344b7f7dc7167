#include <algorithm>
#include <cmath>

#include "learn/boosting/greedy_builder.hpp"
#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

/// The starting scores take this many Newton steps of this length. A whole step would never settle
/// where items fall into two sides that only meet each other.
constexpr std::size_t kStartSteps = 12;
constexpr double kStartRate = 0.7;
/// The best of a node's splits on noise beats the mean one by about this many times the root of
/// the lanes searched, in units of what one item adds by chance.
constexpr double kLuck = 3;

/// Trees that update the items' scores.
class ScoreBuilder final : public GreedyBuilder {
 public:
  ScoreBuilder(const BoostingSetup& setup, const Runner& runner) : GreedyBuilder(setup, runner) {}

  std::size_t n_start_steps() const override { return kStartSteps; }

  void move_start(Samples rows, const Derivatives& derivatives, float* outputs) override {
    // As if each item had drawn once with one of score 0, which keeps an unbeaten item finite.
    const double prior = setup_.data.rows.mean_weight;
    const NodeDerivatives sums = sum_rows(rows, derivatives);
    std::vector<double> step(start_.size());
    for (std::size_t item = 0; item < step.size(); ++item) {
      const double p = logistic(start_[item]);
      const double newton =
          (sums.gradients(0)[item] + prior * (0.5 - p)) / (sums.hessians(0)[item] + prior / 4);
      step[item] = kStartRate * std::clamp(newton, -2.0, 2.0);
    }
    shift_start(step, outputs);
  }

 private:
  std::vector<double> newton_steps(const Tree& tree, NodeDerivatives sums,
                                   std::vector<bool>& idle) const override;
};

/// Each node's step, from the root down. Children part from their parent only by the share of
/// their difference that chance does not explain, as in James and Stein's estimator; over many
/// items that share is known well. `idle` marks the nodes below which nothing parts.
std::vector<double> ScoreBuilder::newton_steps(const Tree& tree, NodeDerivatives sums,
                                               std::vector<bool>& idle) const {
  const std::size_t n = sums.width;
  for (std::size_t at = tree.nodes.size(); at-- > 0;) {
    if (!tree.nodes[at].is_leaf()) {
      const double* left = sums.gradients(tree.nodes[at].left);
      std::transform(left, left + 3 * n, left + 3 * n, &sums.sums[3 * n * at], std::plus<>());
    }
  }
  // Where all move at once, each item's opponents move the other way by 1 / (n - 1) as much.
  const double together = static_cast<double>(n) / static_cast<double>(n - 1);
  const double damping = setup_.damping();
  std::vector<double> steps(tree.nodes.size() * n);
  for (std::size_t item = 0; item < n; ++item) {
    steps[item] = sums.gradients(0)[item] / (together * sums.hessians(0)[item] + damping);
  }
  idle.assign(tree.nodes.size(), true);
  for (std::size_t at = 0; at < tree.nodes.size(); ++at) {
    if (tree.nodes[at].is_leaf()) {
      continue;
    }
    const std::size_t left = tree.nodes[at].left;
    double found = 1e-300;
    double by_chance = 0;
    double squares = 1e-300;
    for (std::size_t item = 0; item < n; ++item) {
      const double whole = sums.hessians(at)[item] + 1e-300;
      const double share = sums.hessians(left)[item] / whole;
      const double surplus = sums.gradients(left)[item] - share * sums.gradients(at)[item];
      const double weight = 1 / (share * (1 - share) * whole + damping);
      found += weight * surplus * surplus;
      const double expected = weight * share * (1 - share) * sums.squares(at)[item];
      by_chance += expected;
      squares += expected * expected;
    }
    // The search picked this split for its luck in the lanes that it saw.
    const double n_free = std::max(by_chance * by_chance / squares, 1.0);
    const auto n_lanes = static_cast<double>(std::min(n, kTargetLanes));
    const double strictness = 1 + kLuck * std::sqrt(std::min(n_free, n_lanes)) / n_free;
    const double kept = std::max(1 - strictness * setup_.repeats * by_chance / found, 0.0);
    idle[at] = kept == 0;
    for (const std::size_t child : {left, left + 1}) {
      for (std::size_t item = 0; item < n; ++item) {
        const double above = steps[at * n + item];
        const double hessian = together * sums.hessians(child)[item];
        steps[child * n + item] =
            above + kept * (sums.gradients(child)[item] - hessian * above) / (hessian + damping);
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
  return std::make_unique<ScoreBuilder>(setup, runner);
}

}  // namespace rankmedian::detail
