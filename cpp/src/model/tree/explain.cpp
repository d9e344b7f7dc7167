#include "rankmedian/explain.hpp"

#include "consensus/decoder.hpp"
#include "data/schema.hpp"
#include "model/state.hpp"
#include "model/tree/single_tree.hpp"
#include "platform/require.hpp"
#include "ranking/pairs.hpp"

namespace rankmedian {
namespace {

const detail::SingleTree& single_tree_of(const Model& model) {
  const detail::Predictor& predictor = *detail::ModelState::of(model).predictor;
  detail::require(predictor.kind() == detail::Kind::tree,
                  "This needs a single tree, but the model is of kind \"", model.kind(), "\".");
  return static_cast<const detail::SingleTree&>(predictor);
}

std::vector<std::int32_t> preorder_numbers(const detail::Tree& tree) {
  std::vector<std::int32_t> numbers(tree.nodes.size());
  std::int32_t next = 0;
  for (const std::uint32_t at : detail::preorder(tree)) {
    numbers[at] = next++;
  }
  return numbers;
}

void describe_split(const detail::Tree& tree, const detail::Node& node, const Schema& schema,
                    TreeNode& out) {
  out.feature = static_cast<std::int32_t>(node.feature);
  out.threshold = node.threshold;
  out.missing_left = node.missing_left;
  for (std::uint32_t c = 0; c < schema.features[node.feature].categories.size(); ++c) {
    if (tree.goes_left(node, static_cast<float>(c))) {
      out.left_categories.push_back(c);
    }
  }
}

std::vector<float> pooled_pairs(const TreeNode& left, const TreeNode& right) {
  const double total = left.weight + right.weight;
  const double share = total > 0 ? left.weight / total : 0.5;
  std::vector<float> pairs(left.pairs.size());
  for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
    pairs[pair] = static_cast<float>(share * left.pairs[pair] + (1 - share) * right.pairs[pair]);
  }
  return pairs;
}

}  // namespace

std::vector<TreeNode> tree_nodes(const Model& tree, const Execution& execution) {
  const detail::SingleTree& single = single_tree_of(tree);
  const detail::Tree& shape = single.tree().tree;
  const std::vector<std::int32_t> numbers = preorder_numbers(shape);
  const std::size_t width = n_pairs(tree.n_items());
  const detail::Runner runner(execution);
  detail::Decoder decoder(tree.n_items(), tree.decoding());
  std::vector<TreeNode> nodes(numbers.size());
  for (std::size_t at = nodes.size(); at-- > 0;) {
    runner.poll();
    const detail::Node& node = shape.nodes[at];
    TreeNode& out = nodes[numbers[at]];
    out.n_rows = single.sizes()[at].n_rows;
    out.weight = single.sizes()[at].weight;
    if (node.is_leaf()) {
      const float* values = &single.tree().values[node.payload * width];
      out.pairs.assign(values, values + width);
      detail::ModelState::of(tree).record.put_last_in_pairs(out.pairs.data(), tree.n_items());
    } else {
      out.left = numbers[node.left];
      out.right = numbers[node.left + 1];
      describe_split(shape, node, tree.schema(), out);
      out.none_missing = single.sizes()[at].none_missing;
      out.pairs = pooled_pairs(nodes[out.left], nodes[out.right]);
    }
    out.ranks.resize(tree.n_items());
    decoder.decode(out.pairs.data(), out.ranks.data());
    out.distance = detail::expected_distance(out.pairs.data(), out.ranks.data(), tree.n_items());
    for (const double p : out.pairs) {
      out.dispersion += p * (1 - p);
    }
  }
  return nodes;
}

void apply_tree(const Model& tree, const float* rows, std::size_t n_rows, std::int32_t* leaves) {
  const detail::Tree& shape = single_tree_of(tree).tree().tree;
  detail::check_features(tree.schema(), rows, n_rows);
  const std::vector<std::int32_t> numbers = preorder_numbers(shape);
  for (std::size_t row = 0; row < n_rows; ++row) {
    leaves[row] = numbers[shape.leaf_of(rows + row * tree.n_features())];
  }
}

}  // namespace rankmedian
