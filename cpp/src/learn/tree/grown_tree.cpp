#include "learn/tree/grown_tree.hpp"

#include "data/feature_table.hpp"
#include "learn/tree/partition.hpp"

namespace rankmedian::detail {

NodeRows route(const Tree& tree, const Dataset& data, std::vector<Sample> samples) {
  const FeatureTable table(data);
  std::vector<Sample> spare(samples.size());
  NodeRows rows{std::move(samples), std::vector<NodeRows::Range>(tree.nodes.size())};
  rows.ranges[0] = {0, static_cast<std::uint32_t>(spare.size())};
  for (std::size_t at = 0; at < tree.nodes.size(); ++at) {
    const Node& node = tree.nodes[at];
    const auto [begin, end] = rows.ranges[at];
    if (!node.is_leaf() && begin < end) {
      Sample* own = &rows.samples[begin];
      const std::uint32_t middle =
          begin + partition(own, end - begin, spare.data(), [&](std::size_t i) {
            return tree.goes_left(node, table.at(own[i].row, node.feature));
          });
      rows.ranges[node.left] = {begin, middle};
      rows.ranges[node.left + 1] = {middle, end};
    }
  }
  return rows;
}

void GrownTree::add_node(NodeRows::Range range) {
  tree.nodes.emplace_back();
  rows.ranges.push_back(range);
  decreases.push_back(0);
}

void GrownTree::graft(std::uint32_t at, const GrownTree& part) {
  const auto node_offset = static_cast<std::uint32_t>(tree.nodes.size() - 1);
  const auto set_offset = static_cast<std::uint32_t>(tree.sets.size());
  tree.sets.insert(tree.sets.end(), part.tree.sets.begin(), part.tree.sets.end());
  for (std::size_t i = 0; i < part.tree.nodes.size(); ++i) {
    if (i > 0) {
      add_node(part.rows.ranges[i]);
    }
    const std::size_t place = i == 0 ? at : node_offset + i;
    Node& node = tree.nodes[place] = part.tree.nodes[i];
    node.left += node.is_leaf() ? 0 : node_offset;
    node.payload += node.categorical ? set_offset : 0;
    decreases[place] = part.decreases[i];
  }
}

std::vector<std::uint32_t> GrownTree::prune(const std::vector<bool>& cut) {
  std::vector<std::uint32_t> origins;
  tree = breadth_first(tree, cut, origins);
  std::vector<NodeRows::Range> new_ranges(origins.size());
  std::vector<double> new_decreases(origins.size());
  for (std::size_t at = 0; at < origins.size(); ++at) {
    new_ranges[at] = rows.ranges[origins[at]];
    new_decreases[at] = tree.nodes[at].is_leaf() ? 0 : decreases[origins[at]];
  }
  rows.ranges = std::move(new_ranges);
  decreases = std::move(new_decreases);
  return origins;
}

}  // namespace rankmedian::detail
