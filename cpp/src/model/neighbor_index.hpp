#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "platform/runner.hpp"
#include "rankmedian/neighbors.hpp"

namespace rankmedian::detail {

/// A p-norm over points whose first coordinates are numbers and whose others are category codes.
struct Metric {
  double p = 2;
  /// What multiplies the difference in each numeric coordinate; all are positive.
  std::vector<float> factors;
  /// Unequal codes differ as their indicators would: by 1 in each of two coordinates.
  std::size_t n_codes = 0;

  std::size_t n_coordinates() const { return factors.size() + n_codes; }
};

/// A distance (squared, for p = 2) above a row index, so that integer order settles equal
/// distances by row.
using Neighbor = std::uint64_t;

inline std::uint32_t row_of(Neighbor neighbor) { return static_cast<std::uint32_t>(neighbor); }

inline float distance_of(Neighbor neighbor) {
  const auto bits = static_cast<std::uint32_t>(neighbor >> 32);
  float distance = 0;
  std::memcpy(&distance, &bits, sizeof distance);
  return distance;
}

/// The k least of the neighbours offered to it, in memory that it takes once.
class Nearest {
 public:
  explicit Nearest(std::size_t k) : k_(k), held_(k <= kMostKeptSorted ? k : k + k / 2) {}

  void clear() {
    size_ = 0;
    limit_ = kNoLimit;
  }

  /// The bits of a distance beyond which no neighbour is wanted.
  std::int32_t reach() const { return static_cast<std::int32_t>(limit_ >> 32); }

  void offer(Neighbor neighbor) {
    if (neighbor >= limit_) {
      return;
    }
    if (k_ > kMostKeptSorted) {
      held_[size_++] = neighbor;
      if (size_ == held_.size()) {
        trim();
      }
      return;
    }
    std::size_t at = size_ < k_ ? size_++ : k_ - 1;
    for (; at > 0 && held_[at - 1] > neighbor; --at) {
      held_[at] = held_[at - 1];
    }
    held_[at] = neighbor;
    limit_ = size_ == k_ ? held_[k_ - 1] : kNoLimit;
  }

  /// The k neighbours, nearest first. At least k must have been offered.
  const Neighbor* sorted() {
    if (k_ > kMostKeptSorted) {
      trim();
      std::sort(held_.data(), held_.data() + k_);
    }
    return held_.data();
  }

  /// The same neighbours in any order, which for a large k costs much less.
  const Neighbor* unsorted() {
    if (k_ > kMostKeptSorted) {
      trim();
    }
    return held_.data();
  }

 private:
  static constexpr std::size_t kMostKeptSorted = 192;
  /// An infinite distance, after every row.
  static constexpr Neighbor kNoLimit = 0x7F800000FFFFFFFFULL;

  void trim() {
    std::nth_element(held_.data(), held_.data() + k_ - 1, held_.data() + size_);
    size_ = k_;
    limit_ = held_[k_ - 1];
  }

  std::size_t k_;
  std::vector<Neighbor> held_;
  std::size_t size_ = 0;
  Neighbor limit_ = kNoLimit;
};

/// Exact nearest-neighbour search.
///
/// Points lie in leaves of 32, coordinate by coordinate, so that one pass of vector instructions
/// measures a leaf. The tree is a k-d partition read 32 children at a time, whose bounding boxes
/// have that same layout.
class NeighborIndex {
 public:
  static constexpr std::size_t kLanes = 32;

  /// `points` is row-major and finite. A `runner`, unless null, is polled.
  NeighborIndex(Metric metric, const std::vector<float>& points, std::size_t n_points,
                NeighborSearch search, const Runner* runner);

  /// Fills nearest[q] for each of the row-major queries. A scan reads the points once for all.
  void search(const float* queries, std::size_t n_queries, Nearest* nearest) const;

  /// The points as they were given.
  std::vector<float> points() const;
  const Metric& metric() const { return metric_; }
  std::size_t size() const { return rows_.size(); }
  bool has_tree() const { return !levels_.empty(); }

 private:
  template <class Norm>
  friend struct Searcher;

  /// The boxes around the leaves, or around each 32 boxes of the level below.
  struct Level {
    std::size_t n_boxes = 0;
    std::vector<float> low;
    std::vector<float> high;
  };

  /// Where a coordinate of the point or box at `position` lies in its array.
  std::size_t place(std::size_t position, std::size_t coordinate) const {
    return (position / kLanes * metric_.n_coordinates() + coordinate) * kLanes + position % kLanes;
  }
  void partition(const std::vector<float>& points, const Runner* runner);
  Level enclose(const std::vector<float>& low, const std::vector<float>& high,
                std::size_t count) const;

  Metric metric_;
  /// The row of the point at each position.
  std::vector<std::uint32_t> rows_;
  std::vector<float> leaves_;
  /// From the leaves' boxes up to a level of at most 32.
  std::vector<Level> levels_;
};

}  // namespace rankmedian::detail
