#include "learn/tree/search/split.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// Stores a split of ordered categories as any other set, so that no walker needs to know of order.
void threshold_to_set(std::uint32_t n_categories, Node& node, Tree& tree) {
  const auto n_left = static_cast<std::uint32_t>(
      std::min(std::floor(node.threshold) + 1, static_cast<float>(n_categories)));
  std::vector<std::uint32_t> set(node.missing_left ? n_categories - n_left : n_left);
  std::iota(set.begin(), set.end(), node.missing_left ? n_left : 0);
  node.categorical = true;
  node.threshold = 0;
  node.payload = tree.add_set(set);
}

/// Whether it goes left. Empty for a single tree, and for a category that the node lacks.
std::optional<bool> side_of_stand_in(const Split& split, const Coding& coding,
                                     std::optional<std::size_t> tree) {
  if (!tree || coding.quantiles.empty()) {
    return std::nullopt;
  }
  // Each feature starts at another place, so that the stand-ins of two do not go together.
  const std::uint64_t turn = evenly_spread(*tree + std::size_t{7} * split.feature);
  const std::uint32_t code = coding.quantiles[turn * coding.quantiles.size() >> 32U];
  if (!coding.categorical) {
    return code <= split.last_left;
  }
  const auto has = [=](const std::vector<std::uint32_t>& categories) {
    return std::binary_search(categories.begin(), categories.end(), code);
  };
  return has(split.left_categories) || has(split.right_categories)
             ? std::optional(has(split.left_categories))
             : std::nullopt;
}

}  // namespace

void Split::write(const Coding& coding, std::optional<std::size_t> number, bool most_go_left,
                  std::uint32_t at, Tree& tree) const {
  Node& node = tree.nodes[at];
  node.left = static_cast<std::uint32_t>(tree.nodes.size());
  node.feature = feature;
  node.categorical = coding.categorical;
  node.missing_left =
      missing_left.value_or(side_of_stand_in(*this, coding, number).value_or(most_go_left));
  if (coding.categorical) {
    node.payload = tree.add_set(node.missing_left ? right_categories : left_categories);
  } else {
    node.threshold = first_right == coding.missing
                         ? kAllPresent
                         : coding.threshold_between(last_left, first_right);
  }
  if (coding.n_ordered > 0) {
    threshold_to_set(coding.n_ordered, node, tree);
  }
}

}  // namespace rankmedian::detail
