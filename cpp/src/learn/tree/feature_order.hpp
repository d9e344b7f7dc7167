#pragma once

#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "platform/random.hpp"

namespace rankmedian::detail {

/// The features in the order that a node tries them. It is shuffled only as far as it is read, so
/// a node that tries a few of many features pays for those alone.
class FeatureOrder {
 public:
  FeatureOrder(std::size_t n_features, bool shuffles) : order_(n_features), shuffles_(shuffles) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  /// Starts the order of the node with this seed.
  void restart(std::uint64_t seed) {
    for (; !swaps_.empty(); swaps_.pop_back()) {
      std::swap(order_[swaps_.size() - 1], order_[swaps_.back()]);
    }
    random_ = RandomStream(seed);
  }

  /// The features, of which the first `count` are in their final places.
  const std::uint32_t* first(std::size_t count) {
    for (std::size_t i = swaps_.size(); shuffles_ && i < count; ++i) {
      swaps_.push_back(i + random_.below(static_cast<std::uint32_t>(order_.size() - i)));
      std::swap(order_[i], order_[swaps_.back()]);
    }
    return order_.data();
  }

 private:
  std::vector<std::uint32_t> order_;
  std::vector<std::uint32_t> swaps_;
  bool shuffles_;
  RandomStream random_{0};
};

/// Whether a node tries a sparse feature. Each has the same chance, whatever the others', so that
/// the node needs to ask only of those that its rows have.
inline bool is_tried(std::size_t feature, std::uint64_t seed, double share) {
  return scramble(static_cast<std::uint32_t>(feature), static_cast<std::uint32_t>(seed)) <
         static_cast<std::int64_t>(share * 0x1.0p32);
}

}  // namespace rankmedian::detail
