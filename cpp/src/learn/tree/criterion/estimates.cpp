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
  sums_ = node == node_ ? sums_ : summer_.sum(rows_.of(node));
  node_ = node;
  estimate_pairs(targets_, sums_, parent, shrinkage, row_weight_, values);
}

void estimate_leaves(const Tree& tree, NodeEstimator& estimator,
                     const std::vector<double>& shrinkages, const Runner& runner,
                     const std::function<void(std::uint32_t, const float*)>& visit,
                     const std::function<Step(std::uint32_t, std::size_t)>& step_at) {
  constexpr std::size_t kValuesBetweenPolls = std::size_t{1} << 13;
  const std::size_t width = estimator.width;
  const std::size_t size = shrinkages.size() * width;
  std::size_t n_values = 0;
  // After a node's values comes, for each shrinkage, 1 if it goes on from there.
  descend(tree, size + shrinkages.size(), [&](std::uint32_t at, const float* parent, float* own) {
    bool goes_on = false;
    for (std::size_t which = 0; which < shrinkages.size(); ++which) {
      const Step step = step_at ? step_at(at, which) : Step::go_on;
      if (step == Step::skip) {
        return false;
      }
      const bool splits = step == Step::go_on && !tree.nodes[at].is_leaf();
      const bool inherits = parent != nullptr && (shrinkages[which] > 0 || !estimator.is_complete);
      if (parent != nullptr && parent[size + which] == 0) {
        std::copy_n(parent + which * width, width, own + which * width);
      } else if (!splits || shrinkages[which] > 0 || !estimator.is_complete) {
        estimator.estimate(at, inherits ? parent + which * width : nullptr, shrinkages[which],
                           own + which * width);
      }
      own[size + which] = splits ? 1 : 0;
      goes_on = goes_on || splits;
    }
    if (!goes_on) {
      visit(at, own);
    }
    n_values += size;
    if (n_values > kValuesBetweenPolls) {
      n_values = 0;
      runner.poll();
    }
    return goes_on;
  });
}

}  // namespace rankmedian::detail
