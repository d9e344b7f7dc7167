// Aggregation of rules: a forest as one tree on the largest subpartition of its trees.
#include <cmath>
#include <numeric>

#include "learn/tree/criterion/estimates.hpp"
#include "model/state.hpp"
#include "model/tree/ensemble.hpp"
#include "model/tree/single_tree.hpp"
#include "platform/require.hpp"
#include "rankmedian/forest.hpp"

namespace rankmedian {
namespace detail {
namespace {

/// Bounds the merged tree's probabilities, whatever number of cells is allowed.
constexpr std::size_t kMaxValues = std::size_t{1} << 28;

/// The values that one feature can take in a cell.
struct Domain {
  bool missing = true;
  /// Numbers from `low` to `high`, both included; none if low is above high.
  float low = -kAllPresent;
  float high = kAllPresent;
  std::vector<std::uint32_t> categories;

  static Domain whole(const Feature& feature) {
    Domain domain;
    domain.low = feature.categorical ? HUGE_VALF : domain.low;
    domain.categories.resize(feature.categories.size());
    std::iota(domain.categories.begin(), domain.categories.end(), 0);
    return domain;
  }

  bool empty() const { return !missing && low > high && categories.empty(); }

  Domain side(const Tree& tree, const Node& node, bool left) const {
    Domain part{missing && node.missing_left == left, low, high, {}};
    if (node.categorical) {
      std::copy_if(
          categories.begin(), categories.end(), std::back_inserter(part.categories),
          [&](std::uint32_t c) { return tree.goes_left(node, static_cast<float>(c)) == left; });
    } else if (left) {
      part.high = std::min(high, node.threshold);
    } else {
      part.low = std::max(low, std::nextafter(node.threshold, HUGE_VALF));
    }
    return part;
  }
};

/// Walks each tree in turn within every cell of those before it. A split that parts a cell becomes
/// a split of the merged tree; the others are passed through.
class Merger {
 public:
  Merger(const Ensemble<std::uint8_t>& forest, const Schema& schema, std::size_t max_cells)
      : trees_(forest.trees().unpack()),
        link_(forest.score_link()),
        width_(forest.n_values()),
        n_pairs_(n_pairs(schema.items.size())),
        max_cells_(max_cells) {
    std::transform(schema.features.begin(), schema.features.end(), std::back_inserter(cell_),
                   Domain::whole);
  }

  ValueTree<float> merge(const Runner& runner) {
    Tree merged;
    merged.nodes.emplace_back();
    LeafTable<float> table(n_pairs_, max_cells_);
    std::vector<float> means(width_);
    std::vector<float> pairs(n_pairs_);
    std::vector<Place> pending{{0, 0, 0, 0, std::vector<std::int32_t>(width_), 0, cell_[0]}};
    while (!pending.empty()) {
      runner.poll();
      Place place = std::move(pending.back());
      pending.pop_back();
      enter(place);
      if (const Node* split = advance(place)) {
        require(n_leaves(merged) < max_cells_, "Merging this forest needs more than ", max_cells_,
                " cells. Merge fewer or shallower trees, or raise max_cells.");
        branch(*split, place, merged, pending);
        continue;
      }
      std::transform(place.sums.begin(), place.sums.end(), means.begin(),
                     [&](std::int32_t sum) { return Forest::mean(sum, trees_.size()); });
      if (link_ != nullptr) {
        link_->to_pairs(means.data(), pairs.data());
      }
      merged.nodes[place.merged_node].payload =
          table.add((link_ != nullptr ? pairs : means).data());
    }
    std::vector<std::uint32_t> origins;
    return {breadth_first(merged, {}, origins), table.values()};
  }

 private:
  /// A cell still to be explored: its parent's, with one feature narrowed.
  struct Place {
    std::uint32_t merged_node;
    std::size_t depth;
    std::size_t tree;
    std::uint32_t node;
    std::vector<std::int32_t> sums;
    std::uint32_t feature;
    Domain domain;
  };

  void enter(Place& place) {
    for (; narrowed_.size() > place.depth; narrowed_.pop_back()) {
      cell_[narrowed_.back().first] = std::move(narrowed_.back().second);
    }
    std::swap(cell_[place.feature], place.domain);
    narrowed_.emplace_back(place.feature, std::move(place.domain));
  }

  /// Moves on to the next split that parts the cell; null after the last tree.
  const Node* advance(Place& place) const {
    while (place.tree < trees_.size()) {
      const Tree& tree = trees_[place.tree].tree;
      const Node& node = tree.nodes[place.node];
      if (node.is_leaf()) {
        const std::uint8_t* vote = &trees_[place.tree].values[node.payload * width_];
        std::transform(vote, vote + width_, place.sums.begin(), place.sums.begin(), std::plus<>());
        ++place.tree;
        place.node = 0;
      } else if (cell_[node.feature].side(tree, node, true).empty()) {
        place.node = node.left + 1;
      } else if (cell_[node.feature].side(tree, node, false).empty()) {
        place.node = node.left;
      } else {
        return &node;
      }
    }
    return nullptr;
  }

  void branch(const Node& split, const Place& place, Tree& merged,
              std::vector<Place>& pending) const {
    const Tree& tree = trees_[place.tree].tree;
    Node node = split;
    node.left = static_cast<std::uint32_t>(merged.nodes.size());
    node.payload = split.categorical ? merged.add_set(tree.set_of(split)) : 0;
    merged.nodes[place.merged_node] = node;
    for (const std::uint32_t side : {1U, 0U}) {
      merged.nodes.emplace_back();
      pending.push_back({node.left + side, place.depth + 1, place.tree, split.left + side,
                         place.sums, split.feature,
                         cell_[split.feature].side(tree, split, side == 0)});
    }
  }

  std::vector<ForestTree> trees_;
  /// Null unless the leaves hold scores.
  const Link* link_;
  std::size_t width_;
  std::size_t n_pairs_;
  std::size_t max_cells_;
  std::vector<Domain> cell_;
  /// What each step from the root to the current cell replaced.
  std::vector<std::pair<std::uint32_t, Domain>> narrowed_;
};

}  // namespace
}  // namespace detail

Model merge_forest(const Model& forest, std::size_t max_cells, const Execution& execution) {
  using namespace detail;
  const Predictor& predictor = *ModelState::of(forest).predictor;
  require(predictor.kind() == Kind::forest || predictor.kind() == Kind::score_forest,
          "Only a forest can be merged, but the model is of kind \"", forest.kind(), "\".");
  const std::size_t most = kMaxValues / std::max<std::size_t>(n_pairs(forest.n_items()), 16);
  require(max_cells >= 1, "max_cells must be at least 1.");
  ValueTree<float> tree = Merger(static_cast<const Ensemble<std::uint8_t>&>(predictor),
                                 forest.schema(), std::min(max_cells, most))
                              .merge(Runner(execution));
  std::vector<NodeSize> sizes(tree.tree.nodes.size());
  auto single = std::make_shared<SingleTree>(std::move(tree), std::move(sizes), forest.schema());
  return make_model(forest.schema(), std::move(single), forest.decoding(),
                    ModelState::of(forest).calibration, ModelState::of(forest).record,
                    forest.metadata(), forest.counts_votes());
}

}  // namespace rankmedian
