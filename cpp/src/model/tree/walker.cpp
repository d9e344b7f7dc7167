#include "model/tree/walker.hpp"

#include <atomic>

#include "platform/float_order.hpp"
#include "platform/require.hpp"
#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

/// One more bit of the mask stands for a missing value.
constexpr std::size_t kMaskCategories = 31;
/// Walks that advance together, and the steps that they take before finished ones are dropped.
constexpr std::size_t kLanes = 8;
constexpr int kSteps = 4;

/// Numeric splits read a feature in two ways, by the side that missing values take.
std::size_t reading_of(const Node& node) {
  return 2 * std::size_t{node.feature} + (!node.categorical && node.missing_left ? 1 : 0);
}

}  // namespace

PackedTrees::PackedTrees(std::vector<const Tree*> trees, const Schema& schema, const Runner& runner)
    : trees_(std::move(trees)), n_features_(schema.features.size()) {
  const std::vector<std::uint32_t> slot_of = assign_slots(schema, runner);
  std::vector<std::uint32_t> first_sets;
  std::size_t n_nodes = 0;
  std::uint32_t n_sets = 0;
  for (const Tree* tree : trees_) {
    require(tree->nodes.size() <= (std::uint64_t{1} << (32 - slot_bits_)) &&
                n_nodes + tree->nodes.size() <= UINT32_MAX,
            "The trees are too large to score: one has ", tree->nodes.size(),
            " nodes. Raise min_samples_leaf or lower max_depth.");
    roots_.push_back(static_cast<std::uint32_t>(n_nodes));
    n_nodes += tree->nodes.size();
    first_sets.push_back(n_sets);
    if (first_set_slot_ < slots_.size()) {
      n_sets += std::count_if(tree->nodes.begin(), tree->nodes.end(), [&](const Node& node) {
        return !node.is_leaf() && slot_of[reading_of(node)] >= first_set_slot_;
      });
    }
  }
  nodes_.resize(n_nodes);
  large_sets_.resize(n_sets);
  runner.for_each(trees_.size(), [&](std::size_t t, int) { pack(t, slot_of, first_sets[t]); });
}

std::vector<std::uint32_t> PackedTrees::assign_slots(const Schema& schema, const Runner& runner) {
  std::vector<std::atomic<bool>> used(2 * n_features_);
  runner.for_each(trees_.size(), [&](std::size_t t, int) {
    for (const Node& node : trees_[t]->nodes) {
      if (!used[reading_of(node)].load(std::memory_order_relaxed) && !node.is_leaf()) {
        used[reading_of(node)] = true;
      }
    }
  });
  std::vector<std::uint32_t> slot_of(used.size());
  slots_.push_back({0, 0});
  const auto add_slots = [&](bool categorical, bool large) {
    for (std::uint32_t reading = 0; reading < used.size(); ++reading) {
      const Feature& feature = schema.features[reading / 2];
      const auto n_categories = static_cast<std::uint32_t>(feature.categories.size());
      if (used[reading] && feature.categorical == categorical &&
          (n_categories > kMaskCategories) == large) {
        slot_of[reading] = static_cast<std::uint32_t>(slots_.size());
        const std::uint32_t missing_key = reading % 2 == 1 ? 0 : UINT32_MAX;
        slots_.push_back({reading / 2, categorical ? n_categories : missing_key});
      }
    }
    return static_cast<std::uint32_t>(slots_.size());
  };
  first_mask_slot_ = add_slots(false, false);
  first_set_slot_ = add_slots(true, false);
  const std::uint32_t n_slots = add_slots(true, true);
  while ((1U << slot_bits_) < n_slots) {
    ++slot_bits_;
  }
  return slot_of;
}

void PackedTrees::pack(std::size_t index, const std::vector<std::uint32_t>& slot_of,
                       std::uint32_t next_set) {
  const Tree& tree = *trees_[index];
  PackedNode* packed = &nodes_[roots_[index]];
  for (std::uint32_t at = 0; at < tree.nodes.size(); ++at) {
    const Node& node = tree.nodes[at];
    if (node.is_leaf()) {
      packed[at] = {node.payload, 0};
      continue;
    }
    const std::uint32_t slot = slot_of[reading_of(node)];
    std::uint32_t test = order_key(node.threshold);
    if (slot >= first_set_slot_) {
      large_sets_[next_set] = {tree.set_of(node), node.missing_left};
      test = next_set++;
    } else if (slot >= first_mask_slot_) {
      test = node.missing_left ? 0 : UINT32_MAX;
      for (const std::uint32_t category : tree.set_of(node)) {
        test ^= 1U << category;
      }
    }
    packed[at] = {test, (node.left - at) << slot_bits_ | slot};
  }
}

Walker::Walker(const PackedTrees& trees, std::size_t max_rows)
    : trees_(trees),
      keys_(max_rows * trees.slots_.size()),
      walks_(std::max(max_rows, trees.n_trees()) + 2 * kLanes),
      leaves_(walks_.size()) {}

void Walker::load(const float* rows, std::size_t n_rows) {
  n_rows_ = n_rows;
  const auto& slots = trees_.slots_;
  for (std::size_t row = 0; row < n_rows; ++row) {
    const float* values = rows + row * trees_.n_features_;
    std::uint32_t* keys = &keys_[row * slots.size()];
    std::size_t slot = 1;
    for (; slot < trees_.first_mask_slot_; ++slot) {
      const float value = values[slots[slot].feature];
      keys[slot] = std::isnan(value) ? slots[slot].parameter : order_key(value);
    }
    for (; slot < slots.size(); ++slot) {
      const auto category = static_cast<std::uint32_t>(
          category_of(values[slots[slot].feature], slots[slot].parameter));
      keys[slot] = slot < trees_.first_set_slot_ ? 1U << category : category;
    }
  }
}

template <bool kManyRows, bool kCategories>
RANKMEDIAN_INLINE void Walker::run(Walker* self, const std::uint32_t* keys, std::size_t n_walks) {
  const PackedTrees& trees = self->trees_;
  const PackedTrees::PackedNode* nodes = trees.nodes_.data();
  const std::size_t n_slots = trees.slots_.size();
  const std::uint32_t slot_bits = trees.slot_bits_;
  const std::uint32_t slot_mask = (1U << slot_bits) - 1;
  const std::uint32_t first_mask_slot = trees.first_mask_slot_;
  const std::uint32_t first_set_slot = trees.first_set_slot_;
  Walk* walks = self->walks_.data();
  std::uint32_t* leaves = self->leaves_.data();
  while (n_walks > 0) {
    // The last group is filled with repeats of the last walk.
    std::fill_n(walks + n_walks, kLanes - 1, walks[n_walks - 1]);
    std::size_t n_left = 0;
    for (std::size_t first = 0; first < n_walks; first += kLanes) {
      std::uint32_t at[kLanes];
      const std::uint32_t* row_keys[kLanes];
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        at[lane] = walks[first + lane].node;
        row_keys[lane] = kManyRows ? keys + walks[first + lane].id * n_slots : keys;
      }
      for (int step = 0; step < kSteps; ++step) {
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          const PackedTrees::PackedNode& node = nodes[at[lane]];
          const std::uint32_t slot = node.link & slot_mask;
          const std::uint32_t key = row_keys[lane][slot];
          std::uint32_t right = key > node.test;
          if constexpr (kCategories) {
            const std::uint32_t by_mask = slot >= first_mask_slot;
            right = (by_mask & ((key & node.test) != 0)) | (~by_mask & right);
            if (slot >= first_set_slot) {
              const PackedTrees::LargeSet& large = trees.large_sets_[node.test];
              right = large.set.holds(key) == large.missing_left;
            }
          }
          at[lane] = at[lane] + (node.link >> slot_bits) + right;
        }
      }
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        const std::uint32_t id = walks[first + lane].id;
        leaves[id] = nodes[at[lane]].test;
        walks[n_left] = {at[lane], id};
        n_left += (nodes[at[lane]].link != 0) & (first + lane < n_walks);
      }
    }
    n_walks = n_left;
  }
}

template <bool kManyRows>
const std::uint32_t* Walker::finish(const std::uint32_t* keys, std::size_t n_walks) {
  if (trees_.first_mask_slot_ < trees_.slots_.size()) {
    vectorised<&Walker::run<kManyRows, true>>(this, keys, n_walks);
  } else {
    vectorised<&Walker::run<kManyRows, false>>(this, keys, n_walks);
  }
  return leaves_.data();
}

const std::uint32_t* Walker::walk_rows(std::size_t tree) {
  const std::uint32_t root = trees_.roots_[tree];
  for (std::uint32_t row = 0; row < n_rows_; ++row) {
    walks_[row] = {root, row};
  }
  return finish<true>(keys_.data(), n_rows_);
}

const std::uint32_t* Walker::walk_trees(std::size_t row) {
  for (std::uint32_t tree = 0; tree < trees_.n_trees(); ++tree) {
    walks_[tree] = {trees_.roots_[tree], tree};
  }
  return finish<false>(&keys_[row * trees_.slots_.size()], trees_.n_trees());
}

}  // namespace rankmedian::detail
