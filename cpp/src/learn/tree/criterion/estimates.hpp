#pragma once

#include <cstdint>
#include <cstring>
#include <functional>
#include <vector>

#include "learn/tree/growth.hpp"

namespace rankmedian::detail {

/// Writes a node's probabilities from its summed targets and its parent's probabilities (null at
/// the root). The parent counts as `shrinkage` more weight on every pair, and a little more on a
/// pair that some of the node's rows did not rank. Both are in units of `row_weight`.
void estimate_pairs(const Targets& targets, const double* sums, const float* parent,
                    double shrinkage, double row_weight, float* pairs);

/// Visits nodes from the root down, each with `size` floats to fill and those of its parent (null
/// at the root). A visit returns whether to go on below its node.
void descend(const Tree& tree, std::size_t size,
             const std::function<bool(std::uint32_t node, const float* parent, float* own)>& visit);

/// Estimates the values of one tree's nodes: a probability for each pair, or a score for each item.
class NodeEstimator {
 public:
  NodeEstimator(std::size_t width, bool is_complete) : width(width), is_complete(is_complete) {}
  virtual ~NodeEstimator() = default;
  /// The parent, which is null at the root, counts as `shrinkage` more rows.
  virtual void estimate(std::uint32_t node, const float* parent, double shrinkage,
                        float* values) = 0;

  std::size_t width;
  /// Whether a node's own rows say all, so that only shrinkage needs its parent.
  bool is_complete;
};

/// The targets and the rows must outlive it.
class PairEstimator final : public NodeEstimator {
 public:
  PairEstimator(const Targets& targets, const NodeRows& rows, double row_weight)
      : NodeEstimator(targets.n_targets, !targets.partial()),
        targets_(targets),
        rows_(rows),
        row_weight_(row_weight),
        summer_(targets) {}
  void estimate(std::uint32_t node, const float* parent, double shrinkage, float* values) override;

 private:
  const Targets& targets_;
  const NodeRows& rows_;
  double row_weight_;
  TargetSummer summer_;
};

/// What a descent does at a node.
enum class Step { skip, stop, go_on };

/// Goes down a tree as far as `step_at` lets it, or to the leaves if that is empty. Visits each
/// node where it stops, with its values.
void estimate_leaves(const Tree& tree, NodeEstimator& estimator, double shrinkage,
                     const Runner& runner,
                     const std::function<void(std::uint32_t node, const float* values)>& visit,
                     const std::function<Step(std::uint32_t node)>& step_at = {});

/// Collects the values of a tree's leaves, and stores equal ones once.
template <class Value>
class LeafTable {
 public:
  LeafTable(std::size_t width, std::size_t max_leaves) : width_(width) {
    std::size_t n_buckets = 2;
    while (n_buckets < 2 * max_leaves) {
      n_buckets *= 2;
    }
    buckets_.assign(n_buckets, kEmpty);
  }

  /// Returns the leaf's payload.
  std::uint32_t add(const Value* leaf) {
    const std::size_t n_bytes = width_ * sizeof(Value);
    for (std::size_t at = hash(leaf, n_bytes);; ++at) {
      std::uint32_t& row = buckets_[at & (buckets_.size() - 1)];
      if (row == kEmpty) {
        values_.insert(values_.end(), leaf, leaf + width_);
        return row = n_rows_++;
      }
      if (std::memcmp(&values_[row * width_], leaf, n_bytes) == 0) {
        return row;
      }
    }
  }

  /// For ValueTree::values.
  std::vector<Value> values() const {
    std::vector<Value> padded(values_.size() + kLeafPadding);
    std::copy(values_.begin(), values_.end(), padded.begin());
    return padded;
  }

 private:
  static constexpr std::uint32_t kEmpty = UINT32_MAX;

  static std::size_t hash(const void* data, std::size_t n_bytes) {
    return std::hash<std::string_view>()({static_cast<const char*>(data), n_bytes});
  }

  std::size_t width_;
  std::uint32_t n_rows_ = 0;
  std::vector<std::uint32_t> buckets_;
  std::vector<Value> values_;
};

inline std::size_t n_leaves(const Tree& tree) { return (tree.nodes.size() + 1) / 2; }

}  // namespace rankmedian::detail
