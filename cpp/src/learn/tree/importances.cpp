#include "learn/tree/importances.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace rankmedian::detail {
namespace {

/// A child's mean is taken from this many of its rows; the trees average out the error.
constexpr std::size_t kRowsForAMean = 24;

/// The mean targets of some rows, and the weight with which each pair was observed.
class Means {
 public:
  explicit Means(const Targets& targets) : targets_(targets), summer_(targets) {}

  void take(Samples rows) {
    std::array<Sample, kRowsForAMean> few;
    const std::size_t size = std::min(rows.size, few.size());
    for (std::size_t i = 0; size < rows.size && i < size; ++i) {
      few[i] = rows.data[(2 * i + 1) * rows.size / (2 * kRowsForAMean)];
    }
    sums_ = summer_.sum({size < rows.size ? few.data() : rows.data, size});
    scale_ = static_cast<double>(rows.size) / static_cast<double>(size);
  }
  void take_all(Samples rows) { sums_ = summer_.sum(rows); }

  double sum(std::size_t pair) const { return sums_[kFirstPair + pair]; }
  double seen(std::size_t pair) const { return targets_.observed(sums_, pair); }
  /// All the rows, for each one summed.
  double scale() const { return scale_; }

 private:
  const Targets& targets_;
  TargetSummer summer_;
  const double* sums_ = nullptr;
  double scale_ = 1;
};

/// The children of a split, in the rows that it was grown on and in held-out ones.
struct Children {
  Means left, right, held_left, held_right;

  /// For pairs `first` to `last` - 1, which must be observed with equal weights.
  double confirmed_gain(std::size_t first, std::size_t last) const {
    const double a = left.seen(first);
    const double b = right.seen(first);
    const double c = held_left.seen(first);
    const double d = held_right.seen(first);
    if (a == 0 || b == 0 || c == 0 || d == 0) {
      return 0;
    }
    double products = 0;
    for (std::size_t pair = first; pair < last; ++pair) {
      products += (left.sum(pair) * b - right.sum(pair) * a) *
                  (held_left.sum(pair) * d - held_right.sum(pair) * c);
    }
    return products * left.scale() * right.scale() /
           ((a * left.scale() + b * right.scale()) * c * d);
  }
};

}  // namespace

void add_decreases(const GrownTree& grown, std::vector<double>& importances) {
  for (std::size_t at = 0; at < grown.decreases.size(); ++at) {
    importances[grown.tree.nodes[at].feature] += grown.decreases[at];
  }
}

void add_confirmed_decreases(const GrownTree& grown, const Targets& targets, const Dataset& data,
                             std::vector<Sample> held_out, std::vector<double>& importances) {
  const NodeRows unseen = route(grown.tree, data, std::move(held_out));
  Children children{Means(targets), Means(targets), Means(targets), Means(targets)};
  const std::size_t run = targets.partial() ? 1 : targets.n_targets;
  for (std::vector<std::uint32_t> pending{0}; !pending.empty();) {
    const std::uint32_t at = pending.back();
    const Node& node = grown.tree.nodes[at];
    pending.pop_back();
    if (node.is_leaf() || unseen.of(at).size < 2) {
      continue;
    }
    pending.insert(pending.end(), {node.left, node.left + 1});
    if (unseen.of(node.left).size == 0 || unseen.of(node.left + 1).size == 0) {
      continue;
    }
    children.left.take(grown.rows.of(node.left));
    children.right.take(grown.rows.of(node.left + 1));
    children.held_left.take_all(unseen.of(node.left));
    children.held_right.take_all(unseen.of(node.left + 1));
    for (std::size_t pair = 0; pair < targets.n_targets; pair += run) {
      importances[node.feature] += children.confirmed_gain(pair, pair + run);
    }
  }
}

std::vector<double> as_shares(std::vector<double> values) {
  for (double& value : values) {
    value = std::max(value, 0.0);
  }
  const double total = std::accumulate(values.begin(), values.end(), 0.0);
  for (double& value : values) {
    value = total > 0 ? value / total : 0;
  }
  return values;
}

}  // namespace rankmedian::detail
