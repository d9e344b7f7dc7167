#include "learn/tree/criterion/estimates.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

/// The weight, in rows, that a node borrows for a pair that none of its rows ranked.
constexpr double kBorrowedRows = 0.25;

RANKMEDIAN_INLINE void blend_complete(const double* signs, double weight, const float* parent,
                                      double prior, std::size_t n_pairs, float* pairs) {
  const double scale = 1 / (weight + prior);
  for (std::size_t pair = 0; pair < n_pairs; ++pair) {
    const double above = parent == nullptr ? 0 : parent[pair] - 0.5;
    const double p = 0.5 + (0.5 * signs[pair] + prior * above) * scale;
    pairs[pair] = static_cast<float>(p < 1e-15 ? 0 : p);
  }
}

}  // namespace

void estimate_pairs(const Targets& targets, const double* sums, const float* parent,
                    double shrinkage, double row_weight, float* pairs) {
  const double weight = sums[kWeightLane];
  const double* signs = sums + kFirstPair;
  if (!targets.partial()) {
    vectorised<blend_complete>(signs, weight, parent,
                               parent == nullptr ? 0 : shrinkage * row_weight, targets.n_targets,
                               pairs);
    return;
  }
  for (std::size_t pair = 0; pair < targets.n_targets; ++pair) {
    const double seen = targets.observed(sums, pair);
    const double prior =
        parent == nullptr ? 0 : (shrinkage + kBorrowedRows * (1 - seen / weight)) * row_weight;
    const double above = parent == nullptr ? 0 : parent[pair] - 0.5;
    const double lead = seen + prior > 0 ? (0.5 * signs[pair] + prior * above) / (seen + prior) : 0;
    pairs[pair] = static_cast<float>(std::clamp(0.5 + lead, 0.0, 1.0));
  }
}

void descend(const Tree& tree, std::size_t size,
             const std::function<bool(std::uint32_t, const float*, float*)>& visit) {
  std::vector<float> path;
  std::vector<std::pair<std::uint32_t, std::size_t>> stack{{0, 0}};
  while (!stack.empty()) {
    const auto [at, depth] = stack.back();
    stack.pop_back();
    path.resize(std::max(path.size(), (depth + 1) * size));
    float* own = &path[depth * size];
    if (visit(at, depth == 0 ? nullptr : own - size, own) && !tree.nodes[at].is_leaf()) {
      stack.emplace_back(tree.nodes[at].left + 1, depth + 1);
      stack.emplace_back(tree.nodes[at].left, depth + 1);
    }
  }
}

void PairEstimator::estimate(std::uint32_t node, const float* parent, double shrinkage,
                             float* values) {
  estimate_pairs(targets_, summer_.sum(rows_.of(node)), parent, shrinkage, row_weight_, values);
}

void estimate_leaves(const Tree& tree, NodeEstimator& estimator, double shrinkage,
                     const Runner& runner,
                     const std::function<void(std::uint32_t, const float*)>& visit,
                     const std::function<Step(std::uint32_t)>& step_at) {
  constexpr std::size_t kValuesBetweenPolls = std::size_t{1} << 13;
  const bool inherits = shrinkage > 0 || !estimator.is_complete;
  std::size_t n_values = 0;
  descend(tree, estimator.width, [&](std::uint32_t at, const float* parent, float* own) {
    const Step step = step_at ? step_at(at) : Step::go_on;
    if (step == Step::skip) {
      return false;
    }
    const bool goes_on = step == Step::go_on && !tree.nodes[at].is_leaf();
    if (inherits || !goes_on) {
      estimator.estimate(at, inherits ? parent : nullptr, shrinkage, own);
    }
    if (!goes_on) {
      visit(at, own);
    }
    n_values += estimator.width;
    if (n_values > kValuesBetweenPolls) {
      n_values = 0;
      runner.poll();
    }
    return goes_on;
  });
}

}  // namespace rankmedian::detail
