#include "model/tree/walker.hpp"

#include "platform/float_order.hpp"
#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

/// For one row: the steps taken in every tree before, and between, droppings of finished walks.
constexpr int kFirstPasses = 10;
constexpr int kLaterPasses = 3;

/// Calls body(0) to body(kWalks - 1) in straight-line code, so that lanes can live in registers.
#define RANKMEDIAN_EACH_LANE(body) \
  body(0) body(1) body(2) body(3) body(4) body(5) body(6) body(7) body(8) body(9)

/// Brings memory into the cache a little at a time, so that no walk waits for it.
class Fetcher {
 public:
  Fetcher(Walker::Memory memory, std::size_t n_shares)
      : first_(static_cast<const char*>(memory.first)),
        n_bytes_(memory.n_bytes),
        share_(std::min(n_bytes_ / kCacheLine / n_shares + (n_bytes_ > 0), kMostLines)) {}

  RANKMEDIAN_INLINE void fetch_a_share() {
    for (std::size_t line = 0; line < share_; ++line, done_ += kCacheLine) {
      RANKMEDIAN_PREFETCH_FAR(first_ + std::min(done_, n_bytes_));
    }
  }

 private:
  static constexpr std::size_t kMostLines = 80;

  const char* first_;
  std::size_t n_bytes_;
  std::size_t share_;
  std::size_t done_ = 0;
};

std::size_t keys_of_a_tile(const NodeLayout& layout, bool any_missing) {
  return any_missing ? layout.far_keys + layout.n_numeric * layout.tile_rows
                     : layout.slots.size() * layout.tile_rows;
}

std::size_t most_keys(const NodeLayout& layout, std::size_t n_rows) {
  return (n_rows + layout.tile_rows - 1) / layout.tile_rows * keys_of_a_tile(layout, true);
}

}  // namespace

Walker::Walker(const PackedTrees& trees, std::size_t max_rows)
    : trees_(trees),
      layout_(trees.layout_),
      keys_(trees.plain_.empty() ? most_keys(layout_, max_rows) : 0),
      places_(trees.n_trees()),
      roots_(places_.size()),
      ids_(places_.size()),
      leaves_(std::max(max_rows, trees.n_trees())) {}

void Walker::load(const float* rows, std::size_t n_rows) {
  rows_ = rows;
  n_rows_ = n_rows;
  if (!trees_.plain_.empty()) {
    return;
  }
  const std::size_t n_features = trees_.n_features();
  int any_missing = 0;
  // Of wide rows, the trees may read few features.
  const bool reads_few = 8 * layout_.n_numeric < n_features;
  for (std::size_t at = 0; !reads_few && at < n_rows * n_features; ++at) {
    any_missing |= static_cast<int>(std::isnan(rows[at]));
  }
  for (std::size_t row = 0; reads_few && row < n_rows; ++row) {
    for (std::size_t at = 1; at < layout_.n_numeric; ++at) {
      any_missing |=
          static_cast<int>(std::isnan(rows[row * n_features + layout_.slots[at].feature]));
    }
  }
  any_missing_ = any_missing != 0;
  tile_keys_ = keys_of_a_tile(layout_, any_missing_);
  for (std::size_t first = 0, tile = 0; first < n_rows; first += layout_.tile_rows, ++tile) {
    for (std::size_t row = first; row < std::min(n_rows, first + layout_.tile_rows); ++row) {
      load_row(rows + row * n_features, &keys_[tile * tile_keys_ + row - first]);
    }
  }
}

RANKMEDIAN_INLINE void Walker::load_row(const float* values, std::uint64_t* keys) const {
  const NodeLayout::Slot* slots = layout_.slots.data();
  const std::size_t n_numeric = layout_.n_numeric;
  const std::size_t stride = layout_.tile_rows;
  const std::size_t far = layout_.far_keys;
  const std::uint32_t shift = layout_.test_shift;
  keys[0] = 0;
  for (std::size_t at = 1; at < n_numeric; ++at) {
    const float value = values[slots[at].feature];
    const std::uint64_t key = std::uint64_t{order_key(value)} << shift;
    keys[at * stride] = std::isnan(value) ? 0 : key;
    if (any_missing_) {
      keys[far + at * stride] = std::isnan(value) ? std::uint64_t{UINT32_MAX} << shift : key;
    }
  }
  for (std::size_t at = n_numeric; at < layout_.slots.size(); ++at) {
    const std::uint64_t category = category_of(values[slots[at].feature], slots[at].n_categories);
    const std::uint64_t jump = category << 32 | std::uint64_t{1} << category % kMarkedCategories;
    keys[at * stride] = (slots[at].kind == KeyKind::jump ? jump : category) << shift;
  }
}

std::size_t Walker::first_key_of(std::size_t row) const {
  return row / layout_.tile_rows * tile_keys_ + row % layout_.tile_rows;
}

struct Walker::Stepper {
  RANKMEDIAN_INLINE Stepper(const Walker& walker, std::size_t first_key)
      : keys(&walker.keys_[first_key]),
        key_mask((walker.any_missing_ ? 2 : 1) * walker.layout_.far_keys - 1),
        group_keys(walker.layout_.tile_rows == kWalks ? walker.tile_keys_ : kWalks),
        test_shift(walker.layout_.test_shift),
        place_shift(test_shift + 32) {}

  /// The place of the next node.
  RANKMEDIAN_INLINE std::uint64_t step(std::uint64_t node, std::size_t lane) const {
    return (node + (keys + lane)[node & key_mask]) >> place_shift;
  }

  RANKMEDIAN_INLINE bool is_leaf(std::uint64_t node) const { return (node & key_mask) == 0; }

  RANKMEDIAN_INLINE std::uint32_t payload(std::uint64_t leaf) const {
    return static_cast<std::uint32_t>(leaf >> test_shift);
  }

  const std::uint64_t* keys;
  std::uint64_t key_mask;
  /// From one group of walks to the next.
  std::size_t group_keys;
  std::uint32_t test_shift;
  std::uint64_t place_shift;
};

/// Walks up to kWideTile rows. It is a function of its own, since any more to remember would push
/// walks out of their registers.
RANKMEDIAN_INLINE void Walker::run_span(const Stepper* first, const std::uint64_t* root,
                                        const std::uint64_t* starts, std::size_t n_rows,
                                        std::uint32_t first_steps, std::uint32_t* leaves) {
  Stepper stepper = *first;
  for (; n_rows >= kWalks; n_rows -= kWalks) {
#define RANKMEDIAN_START(lane) std::uint64_t node##lane = starts[lane];
#define RANKMEDIAN_STEP(lane) node##lane = root[stepper.step(node##lane, lane)];
#define RANKMEDIAN_OR(lane) | node##lane
#define RANKMEDIAN_SAVE(lane) leaves[lane] = stepper.payload(node##lane);
    RANKMEDIAN_EACH_LANE(RANKMEDIAN_START)
    RANKMEDIAN_KEEP_LOOP
    for (std::uint32_t left = first_steps; left > 0; --left) {
      RANKMEDIAN_EACH_LANE(RANKMEDIAN_STEP)
    }
    while (!stepper.is_leaf(0 RANKMEDIAN_EACH_LANE(RANKMEDIAN_OR))) {
      RANKMEDIAN_EACH_LANE(RANKMEDIAN_STEP)
      RANKMEDIAN_EACH_LANE(RANKMEDIAN_STEP)
    }
    RANKMEDIAN_EACH_LANE(RANKMEDIAN_SAVE)
    stepper.keys += stepper.group_keys;
    starts += kWalks;
    leaves += kWalks;
  }
  for (std::size_t lane = 0; lane < n_rows; ++lane) {
    std::uint64_t node = starts[lane];
    while (!stepper.is_leaf(node)) {
      node = root[stepper.step(node, lane)];
    }
    leaves[lane] = stepper.payload(node);
  }
}

void Walker::run_rows(std::size_t tree, Memory needed_next) {
  const PackedTrees::Entry& entry = trees_.entries_[tree];
  const std::vector<std::size_t>& roots = trees_.roots_;
  const std::uint64_t* root = &trees_.nodes_[roots[tree]];
  const bool has_top = TreeTop::available(layout_);
  const std::size_t n_spans = n_rows_ / kWideTile + 1;
  const std::size_t next_size = roots[std::min(tree + 2, trees_.n_trees())] - roots[tree + 1];
  Fetcher next_tree({&trees_.nodes_[roots[tree + 1] - 1], next_size * sizeof *root}, n_spans);
  Fetcher other(needed_next, n_spans);
  const std::size_t span_keys = first_key_of(kWideTile);
  alignas(kCacheLine) std::uint64_t starts[kWideTile];
  Stepper stepper(*this, 0);
  for (std::size_t first = 0, span = 0; first < n_rows_; first += kWideTile, ++span) {
    next_tree.fetch_a_share();
    other.fetch_a_share();
    const std::size_t n_rows = std::min(kWideTile, n_rows_ - first);
    stepper.keys = &keys_[span * span_keys];
    std::uint32_t first_steps = entry.first_steps;
    if (has_top && n_rows == kWideTile) {
      entry.top.pass(stepper.keys, stepper.key_mask, starts);
      first_steps -= std::min(first_steps, TreeTop::kLevels);
    } else if (first == 0 || has_top) {
      std::fill_n(starts, n_rows, *root);
    }
    vectorised<&Walker::run_span>(&stepper, root, &starts[0], n_rows, first_steps, &leaves_[first]);
  }
}

RANKMEDIAN_INLINE void Walker::run_sums(Walker* self, const std::vector<std::int16_t>* values,
                                        std::int32_t* sums) {
  const PackedTrees& trees = self->trees_;
  for (std::size_t first = 0; first < self->n_rows_; first += kWalks, sums += kWalks) {
    const Stepper stepper(*self, self->first_key_of(first));
    for (std::size_t tree = 0; tree < trees.n_trees(); ++tree) {
      const std::uint64_t* root = &trees.nodes_[trees.roots_[tree]];
      std::uint64_t starts[kWalks];
      std::uint32_t leaves[kWalks];
      std::fill_n(starts, kWalks, *root);
      run_span(&stepper, root, &starts[0], kWalks, trees.entries_[tree].first_steps, &leaves[0]);
      for (std::size_t lane = 0; lane < kWalks; ++lane) {
        sums[lane] += values[tree][leaves[lane]];
      }
    }
  }
}

void Walker::sum_leaves(const std::vector<std::int16_t>* values, std::int32_t* sums) {
  std::fill_n(sums, n_rows_, 0);
  if (trees_.plain_.empty()) {
    vectorised<&Walker::run_sums>(this, values, sums);
  }
  for (std::size_t tree = 0; tree < trees_.plain_.size(); ++tree) {
    for (std::size_t row = 0; row < n_rows_; ++row) {
      sums[row] += values[tree][walk_plainly(tree, row)];
    }
  }
}

RANKMEDIAN_INLINE void Walker::run_trees(Walker* self, std::size_t row) {
  const PackedTrees& trees = self->trees_;
  const Stepper stepper(*self, self->first_key_of(row));
  const std::uint64_t** places = self->places_.data();
  const std::uint64_t** roots = self->roots_.data();
  std::uint32_t* ids = self->ids_.data();
  std::uint32_t* leaves = self->leaves_.data();
  std::size_t n_walks = trees.n_trees();
  for (std::uint32_t tree = 0; tree < n_walks; ++tree) {
    places[tree] = roots[tree] = &trees.nodes_[trees.roots_[tree]];
    ids[tree] = tree;
  }
  // Each pass takes one step in every tree, so that no step waits on the one before it.
  for (int n_passes = kFirstPasses; n_walks > 0; n_passes = kLaterPasses) {
    for (int pass = 0; pass < n_passes; ++pass) {
      RANKMEDIAN_UNROLL
      for (std::size_t i = 0; i < n_walks; ++i) {
        places[i] = roots[i] + stepper.step(*places[i], 0);
        RANKMEDIAN_PREFETCH(places[i]);
      }
    }
    std::size_t n_left = 0;
    for (std::size_t i = 0; i < n_walks; ++i) {
      const std::uint64_t* at = places[i];
      const std::uint32_t id = ids[i];
      leaves[id] = stepper.payload(*at);
      places[n_left] = at;
      roots[n_left] = roots[i];
      ids[n_left] = id;
      n_left += !stepper.is_leaf(*at);
    }
    n_walks = n_left;
  }
}

std::uint32_t Walker::walk_plainly(std::size_t tree, std::size_t row) const {
  const Tree& shape = trees_.plain_[tree];
  return shape.nodes[shape.leaf_of(rows_ + row * trees_.n_features())].payload;
}

const std::uint32_t* Walker::walk_rows(std::size_t tree, Memory needed_next) {
  if (trees_.plain_.empty()) {
    run_rows(tree, needed_next);
  } else {
    for (std::size_t row = 0; row < n_rows_; ++row) {
      leaves_[row] = walk_plainly(tree, row);
    }
  }
  return leaves_.data();
}

const std::uint32_t* Walker::walk_trees(std::size_t row) {
  if (trees_.plain_.empty()) {
    vectorised<&Walker::run_trees>(this, row);
  } else {
    for (std::size_t tree = 0; tree < trees_.n_trees(); ++tree) {
      leaves_[tree] = walk_plainly(tree, row);
    }
  }
  return leaves_.data();
}

}  // namespace rankmedian::detail
