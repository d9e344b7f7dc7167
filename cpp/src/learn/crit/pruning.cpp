#include "learn/crit/pruning.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <queue>

#include "consensus/decoder.hpp"
#include "learn/tree/criterion/estimates.hpp"

namespace rankmedian::detail {
namespace {

/// Small nodes are many and soon pruned, and their split votes make for long searches. With more
/// items than this, Borda's ranking stands in for that of a node of fewer rows than this.
constexpr std::size_t kMostItemsDecodedInFull = 8;
constexpr std::size_t kFewestRowsDecodedInFull = 32;

/// Splits that go together as the penalty rises past their mean decrease.
struct Link {
  double decrease;
  std::size_t n_splits;
  double penalty = decrease / static_cast<double>(n_splits);

  bool operator<(const Link& other) const {
    // Standard libraries differ in the order of equal elements.
    return std::pair(penalty, n_splits) < std::pair(other.penalty, other.n_splits);
  }
};

/// From the leaves up, a split takes with it those links below that would outlast it.
std::vector<double> weakest_link_penalties(const GrownTree& grown) {
  const auto& nodes = grown.tree.nodes;
  std::vector<double> penalties(nodes.size());
  std::vector<std::priority_queue<Link>> links(nodes.size());
  for (std::size_t at = nodes.size(); at-- > 0;) {
    if (nodes[at].is_leaf()) {
      continue;
    }
    auto& below = links[at] = std::move(links[nodes[at].left]);
    auto others = std::move(links[nodes[at].left + 1]);
    if (below.size() < others.size()) {
      below.swap(others);
    }
    for (; !others.empty(); others.pop()) {
      below.push(others.top());
    }
    Link own{grown.decreases[at], 1};
    for (; !below.empty() && own < below.top(); below.pop()) {
      own = {own.decrease + below.top().decrease, own.n_splits + below.top().n_splits};
    }
    below.push(own);
    penalties[at] = own.penalty;
  }
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    for (std::uint32_t side = 0; side < 2 && !nodes[at].is_leaf(); ++side) {
      double& child = penalties[nodes[at].left + side];
      child = std::min(child, penalties[at]);
    }
  }
  return penalties;
}

/// The best of the subtrees met while merging the cheapest sibling leaves, one pair at a time.
std::vector<double> sibling_penalties(const GrownTree& grown) {
  const auto& nodes = grown.tree.nodes;
  std::vector<std::uint32_t> parents(nodes.size());
  std::vector<int> n_inner_children(nodes.size());
  using Twig = std::pair<double, std::uint32_t>;
  std::priority_queue<Twig, std::vector<Twig>, std::greater<>> twigs;
  for (std::uint32_t at = 0; at < nodes.size(); ++at) {
    if (const std::uint32_t left = nodes[at].left; left != 0) {
      parents[left] = parents[left + 1] = at;
      n_inner_children[at] = !nodes[left].is_leaf() + !nodes[left + 1].is_leaf();
      if (n_inner_children[at] == 0) {
        twigs.emplace(grown.decreases[at], at);
      }
    }
  }
  std::vector<std::uint32_t> merged;
  std::vector<Link> links;
  while (!twigs.empty()) {
    const auto [decrease, at] = twigs.top();
    twigs.pop();
    merged.push_back(at);
    // A merge that is cheaper than those before it is taken together with them.
    Link own{decrease, 1};
    for (; !links.empty() && own < links.back(); links.pop_back()) {
      own = {own.decrease + links.back().decrease, own.n_splits + links.back().n_splits};
    }
    links.push_back(own);
    if (at != 0 && --n_inner_children[parents[at]] == 0) {
      twigs.emplace(grown.decreases[parents[at]], parents[at]);
    }
  }
  std::vector<double> penalties(nodes.size());
  auto next = merged.begin();
  for (const Link& link : links) {
    for (std::size_t i = 0; i < link.n_splits; ++i) {
      penalties[*next++] = link.penalty;
    }
  }
  return penalties;
}

/// The weighted sum of the rows' Kendall distances from a ranking. A pair that only one of the two
/// ties counts a half.
double distance_from(const std::vector<std::int32_t>& ranks, Samples rows, const Targets& targets,
                     TargetSummer& summer) {
  const double* sums = summer.sum(rows);
  double halves = 0;
  for (std::size_t i = 0, pair = 0; i < ranks.size(); ++i) {
    for (std::size_t j = i + 1; j < ranks.size(); ++j, ++pair) {
      if (ranks[i] != ranks[j]) {
        const double lead = sums[kFirstPair + pair];
        halves += targets.observed(sums, pair) - (ranks[i] < ranks[j] ? lead : -lead);
        continue;
      }
      for (const Sample& sample : rows) {
        halves += targets.row(sample.row)[kFirstPair + pair] != 0 ? sample.weight : 0;
      }
    }
  }
  return halves / 2;
}

}  // namespace

std::vector<double> collapse_penalties(const GrownTree& grown, Pruning method) {
  return method == Pruning::sibling ? sibling_penalties(grown) : weakest_link_penalties(grown);
}

std::vector<PruningStep> pruning_path(const GrownTree& grown, const std::vector<double>& penalties,
                                      double root_dispersion) {
  constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
  std::vector<std::pair<double, double>> splits;
  for (std::size_t at = 0; at < penalties.size(); ++at) {
    if (!grown.tree.nodes[at].is_leaf()) {
      splits.emplace_back(penalties[at], grown.decreases[at]);
    }
  }
  std::sort(splits.begin(), splits.end(), std::greater<>());
  std::vector<PruningStep> path;
  double dispersion = root_dispersion;
  for (std::size_t i = 0; i <= splits.size(); ++i) {
    const double penalty = i < splits.size() ? splits[i].first : 0;
    if (path.empty() || penalty < path.back().ccp_alpha) {
      path.push_back({penalty, i + 1, std::max(dispersion, 0.0), kUnknown, kUnknown});
    }
    dispersion -= i < splits.size() ? splits[i].second : 0;
  }
  std::reverse(path.begin(), path.end());
  return path;
}

std::vector<double> held_out_losses(const GrownTree& grown, const std::vector<double>& penalties,
                                    const NodeRows& held_out, const Targets& targets,
                                    double row_weight, std::size_t n_items, Decoding decoding,
                                    const std::vector<double>& candidates, const Runner& runner) {
  const auto& nodes = grown.tree.nodes;
  std::vector<double> node_losses(nodes.size());
  TargetSummer summer(targets);
  Decoder decoder(n_items, decoding);
  if (n_items > kMostItemsDecodedInFull && searches(decoding.method)) {
    decoding.method = ConsensusMethod::borda;
  }
  Decoder of_small_nodes(n_items, decoding);
  std::vector<std::int32_t> ranks(n_items);
  descend(grown.tree, targets.n_targets, [&](std::uint32_t at, const float* parent, float* pairs) {
    if (held_out.of(at).size == 0) {
      return false;
    }
    runner.poll();
    estimate_pairs(targets, summer.sum(grown.rows.of(at)), parent, 0, row_weight, pairs);
    (grown.rows.of(at).size < kFewestRowsDecodedInFull ? of_small_nodes : decoder)
        .decode(pairs, ranks.data());
    node_losses[at] = distance_from(ranks, held_out.of(at), targets, summer);
    return true;
  });
  // A split changes the loss of every candidate below its own penalty.
  std::vector<double> changes(candidates.size() + 1);
  changes.back() = node_losses[0];
  for (std::size_t at = 0; at < nodes.size(); ++at) {
    if (const std::uint32_t left = nodes[at].left; left != 0) {
      const auto gone = std::lower_bound(candidates.begin(), candidates.end(), penalties[at]);
      changes[gone - candidates.begin()] +=
          node_losses[left] + node_losses[left + 1] - node_losses[at];
    }
  }
  std::partial_sum(changes.rbegin(), changes.rend(), changes.rbegin());
  return {changes.begin() + 1, changes.end()};
}

}  // namespace rankmedian::detail
