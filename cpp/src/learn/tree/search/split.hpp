#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "learn/tree/search/coding.hpp"
#include "model/tree/tree.hpp"

namespace rankmedian::detail {

struct Split {
  /// As in Cut; negative where no split was found.
  double explained = -1;
  /// The place of the feature among those tried. The first wins a tie, whichever thread tried it.
  std::size_t turn = 0;
  std::uint32_t feature = 0;
  /// Numeric: the last code on the left and the first on the right, which may be the missing one.
  std::uint32_t last_left = 0;
  std::uint32_t first_right = 0;
  /// Unset where the node has no missing value to learn from.
  std::optional<bool> missing_left;
  /// Categorical: the node's categories on each side, in ascending order.
  std::vector<std::uint32_t> left_categories;
  std::vector<std::uint32_t> right_categories;

  bool loses_to(double other_explained, std::size_t other_turn) const {
    return other_explained > explained || (other_explained == explained && other_turn < turn);
  }

  /// Makes this the split of a node, whose children are to be the tree's next two nodes.
  ///
  /// A tree of an ensemble gives its `number`. Where a node has no missing value to learn from, it
  /// then sends one the way of a stand-in: a value that the trees take in turn, each as often as
  /// the rows have it. So together they answer for the rows as a whole, and not for the majority
  /// alone.
  void write(const Coding& coding, std::optional<std::size_t> number, bool most_go_left,
             std::uint32_t at, Tree& tree) const;
};

}  // namespace rankmedian::detail
