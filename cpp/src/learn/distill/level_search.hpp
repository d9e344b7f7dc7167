// Chooses the questions of one symmetric tree, a level at a time.
//
// The codes of a column are put in an order: numbers have their own, and categories take that of
// their gradients in a random node. A few random cuts of that order are tried for every column, and
// then many around the best cut of the best column. A cut gains the sum, over all nodes of the
// level and both of their sides, of each lane's squared gradient over its Hessian.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "learn/distill/coded_points.hpp"
#include "platform/pages.hpp"

namespace rankmedian::detail {

/// A point's entry holds this many lanes of gradients, and then as many of Hessians.
constexpr std::size_t kLanes = 8;

struct alignas(64) Entry {
  float values[2 * kLanes];
};

class LevelSearch {
 public:
  LevelSearch(const std::vector<CodedColumn>& columns, float damping, const Runner& runner);

  /// `entries` are those of the points from `first`, and get reordered.
  std::vector<CodedQuestion> grow(std::vector<Entry>& entries, std::size_t first,
                                  std::size_t max_depth, RandomStream& random);
  /// For each column, what its questions have gained so far.
  const std::vector<double>& gains() const { return gains_; }

 private:
  struct Cut;

  std::vector<std::uint32_t> choose_columns(RandomStream& random) const;
  std::vector<std::uint16_t> order_codes(std::uint32_t column, RandomStream& random) const;
  Cut best_cut(std::uint32_t column, std::vector<std::uint16_t> places,
               const std::vector<std::size_t>& limits) const;
  void split_nodes(const CodedQuestion& question, std::vector<Entry>& entries);

  const std::vector<CodedColumn>& columns_;
  float damping_;
  const Runner& runner_;
  std::vector<double> gains_;
  /// The column of every question so far.
  std::vector<std::uint32_t> asked_;
  /// The points and their entries, with those of a node together, and where the nodes start and
  /// end.
  std::vector<std::uint32_t> points_;
  const Entry* entries_ = nullptr;
  std::vector<std::size_t> bounds_;
  std::vector<std::uint32_t> spare_points_;
  std::vector<Entry> spare_entries_;
};

}  // namespace rankmedian::detail
