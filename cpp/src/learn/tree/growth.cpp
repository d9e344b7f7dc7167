#include "learn/tree/growth.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/tree/feature_order.hpp"
#include "learn/tree/partition.hpp"

namespace rankmedian::detail {
namespace {

/// Sharing a node of fewer rows between threads costs more than it saves.
constexpr std::size_t kSharedRows = 1024;
constexpr std::size_t kSubtreesPerThread = 4;
/// A preview has from kLeastPreview to kMostPreview rows, and enough to fill this many leaves.
constexpr std::size_t kLeastPreview = 256;
constexpr std::size_t kMostPreview = 8'192;
constexpr std::size_t kLeavesInPreview = 32;
/// A split is clear if it explains the variance of this many rows. Chance seldom explains ten.
constexpr double kClearRows = 20;
/// The share of its variance that the root's split is expected to explain.
constexpr double kShareAtRoot = 0.05;
constexpr std::size_t kRowsBetweenPolls = std::size_t{1} << 12;

}  // namespace

struct Grower::Task {
  std::uint32_t node;
  NodeRows::Range range;
  std::size_t depth;
  std::uint64_t seed;
  bool small_sums;
  /// The share of its variance that the parent's split explained.
  double parent_share = kShareAtRoot;

  std::size_t size() const { return range.end - range.begin; }
};

/// What the split in Worker::best gains; nothing if there is none.
struct Grower::Gain {
  double explained = 0;
  /// Of the node's variance, or of a bound on it.
  double share = 0;
  bool small_sums = false;

  static Gain of(const Split& split, NodeSums& node) {
    const double gain = split.explained - node.explained();
    const double rounding = 1e-12 * (node.explained() + node.weight());
    return gain > rounding ? Gain{gain, gain / node.most_unexplained(), node.small_sums()} : Gain{};
  }
};

struct Grower::Worker {
  Worker(const CodedFeatures& features, const Targets& targets, const Resampler& resampler,
         const GrowthRules& rules, const Runner& runner)
      : search(features, targets, resampler, rules.search, runner),
        order(features.size(), rules.shuffle) {}

  SplitSearch search;
  Split best;
  FeatureOrder order;
  std::vector<Sample> spare;
};

Grower::Grower(const CodedFeatures& features, const Targets& targets, const Resampler& resampler,
               const GrowthRules& rules, const Runner& runner)
    : features_(features), rules_(rules), runner_(runner) {
  for (int thread = 0; thread < runner.threads(); ++thread) {
    workers_.push_back(std::make_unique<Worker>(features, targets, resampler, rules, runner_));
  }
}

Grower::~Grower() = default;

GrownTree Grower::grow(std::vector<Sample> samples, std::uint64_t seed,
                       std::optional<std::size_t> number) {
  number_ = number;
  GrownTree grown;
  grown.rows.samples = std::move(samples);
  samples_ = grown.rows.samples.data();
  root_weight_ = total_weight(view_of(grown.rows.samples));
  const Task root{0, {0, static_cast<std::uint32_t>(grown.rows.samples.size())}, 0, seed, false};

  // Threads share the features of each large node, and then take whole subtrees.
  std::vector<Task> put_off;
  const bool threaded = runner_.threads() > 1 && root.size() >= kSharedRows;
  grow_from(root, *workers_[0], grown, threaded ? &put_off : nullptr);
  std::sort(put_off.begin(), put_off.end(),
            [](const Task& a, const Task& b) { return a.size() > b.size(); });
  std::vector<GrownTree> parts(put_off.size());
  runner_.for_each(parts.size(), [&](std::size_t i, int thread) {
    grow_from(put_off[i], *workers_[thread], parts[i], nullptr);
  });
  for (std::size_t i = 0; i < parts.size(); ++i) {
    grown.graft(put_off[i].node, parts[i]);
  }
  grown.prune({});
  return grown;
}

bool Grower::may_split(const Task& task) const {
  return task.depth < rules_.max_depth && task.size() >= rules_.min_split &&
         task.size() >= 2 * rules_.search.min_leaf;
}

void Grower::grow_from(Task root, Worker& worker, GrownTree& out, std::vector<Task>* put_off) {
  const std::size_t shared_rows =
      std::max(kSharedRows, root.size() / (kSubtreesPerThread * workers_.size()));
  root.node = 0;
  out.add_node(root.range);
  std::size_t rows_since_poll = 0;
  for (std::vector<Task> stack{root}; !stack.empty();) {
    const Task task = stack.back();
    stack.pop_back();
    if (!may_split(task)) {
      continue;
    }
    if (put_off != nullptr && task.size() < shared_rows) {
      put_off->push_back(task);
      continue;
    }
    rows_since_poll += task.size();
    if (rows_since_poll > kRowsBetweenPolls) {
      rows_since_poll = 0;
      runner_.poll();
    }
    const Gain gain = find_split(task, worker, put_off != nullptr);
    const double decrease = gain.explained / (4 * root_weight_);
    if (gain.explained <= 0 || decrease < rules_.min_impurity_decrease) {
      continue;
    }
    const std::uint32_t middle = task.range.begin + apply_split(task, worker, out.tree);
    out.decreases[task.node] = decrease;
    const std::uint32_t left = out.tree.nodes[task.node].left;
    out.add_node({task.range.begin, middle});
    out.add_node({middle, task.range.end});
    for (const std::uint32_t side : {1U, 0U}) {
      stack.push_back({left + side, out.rows.ranges[left + side], task.depth + 1,
                       RandomStream(~task.seed, side).next(), gain.small_sums, gain.share});
    }
  }
}

Grower::Gain Grower::find_split(const Task& task, Worker& worker, bool share) {
  const Samples samples{samples_ + task.range.begin, task.size()};
  worker.order.restart(task.seed);
  std::size_t n_tried = std::min(rules_.max_features, features_.size());
  Split& best = worker.best;
  std::optional<std::uint32_t> previewed;
  if (const Gain gain = preview(task, worker, n_tried); gain.explained > 0) {
    const Coding& coding = features_.coding(best.feature);
    // The preview may lack some categories or the missing values, and cannot say where they go.
    if (gain.share > 0 && !coding.categorical && !coding.has_missing) {
      best.last_left += (best.first_right - best.last_left - 1) / 2;
      best.first_right = best.last_left + 1;
      return gain;
    }
    previewed = best.feature;
  }
  NodeSums& node = worker.search.open(samples, task.seed, task.small_sums);
  if (node.pure() || (rules_.min_split_weight > 0 && node.weight() < rules_.min_split_weight)) {
    return {};
  }
  best.explained = -1;
  if (previewed) {
    // Should the feature fail to part all rows, the others get their turns below.
    worker.search.try_features(&*previewed, 0, 1, best);
    n_tried = best.explained < 0 ? 0 : n_tried;
  } else if (share && !features_.is_sparse()) {
    try_on_all_threads(task, worker.order.first(n_tried), n_tried);
  } else {
    try_first(n_tried, worker);
  }
  // Features that cannot part the node must not end its growth while others could.
  if (best.explained < 0 && n_tried < features_.size() && features_.is_sparse()) {
    try_first(n_tried = features_.size(), worker);
  }
  for (; best.explained < 0 && n_tried < features_.size(); ++n_tried) {
    worker.search.try_features(worker.order.first(n_tried + 1), n_tried, n_tried + 1, best);
  }
  return Gain::of(best, node);
}

/// Of sparse features, it tries that many on average.
void Grower::try_first(std::size_t count, Worker& worker) const {
  if (features_.is_sparse()) {
    const double share = static_cast<double>(count) / static_cast<double>(features_.size());
    worker.search.try_sparse(share, rules_.shuffle, worker.best);
  } else {
    worker.search.try_features(worker.order.first(count), 0, count, worker.best);
  }
}

/// The first worker has the node open, and gets the best split.
void Grower::try_on_all_threads(const Task& task, const std::uint32_t* features,
                                std::size_t n_features) {
  const std::size_t n_shares = std::min(workers_.size(), n_features);
  runner_.for_each(n_shares, [&](std::size_t i, int) {
    Worker& worker = *workers_[i];
    if (i > 0) {
      worker.search.open({samples_ + task.range.begin, task.size()}, task.seed, task.small_sums);
      worker.best.explained = -1;
    }
    worker.search.try_features(features, i * n_features / n_shares, (i + 1) * n_features / n_shares,
                               worker.best);
  });
  for (std::size_t i = 1; i < n_shares; ++i) {
    if (workers_[i]->best.explained > workers_[0]->best.explained) {
      workers_[0]->best = workers_[i]->best;
    }
  }
}

/// Tries the first features in worker.order on a sample of the node, as large as the parent's split
/// would have needed to be clear. Gains nothing unless the best is clear or the sample of the
/// largest size, and then has no share unless it is clear.
Grower::Gain Grower::preview(const Task& task, Worker& worker, std::size_t n_features) const {
  if (!rules_.previews || task.size() < 2 * kLeastPreview) {
    return {};
  }
  const auto needed = static_cast<std::size_t>(
      std::clamp<double>(1.5 * kClearRows / task.parent_share, kLeastPreview, kMostPreview));
  const std::size_t size = std::max(needed, kLeavesInPreview * rules_.search.min_leaf);
  if (size > kMostPreview || task.size() < (size < kMostPreview ? 2 : 4) * size) {
    return {};
  }
  // One row is drawn from each of `size` stretches of the node.
  const Sample* all = samples_ + task.range.begin;
  Sample* sample = room(worker.spare, size);
  const std::uint64_t stretch = (std::uint64_t{task.size()} << 16) / size;
  RandomStream random(task.seed + 1);
  for (std::uint64_t i = 0; i < size; ++i) {
    sample[i] = all[(i * stretch >> 16) + ((random.next() >> 32) * (stretch >> 16) >> 32)];
  }
  NodeSums& node = worker.search.open({sample, size}, task.seed, task.small_sums);
  if (node.pure() || node.weight() < rules_.min_split_weight) {
    return {};
  }
  worker.best.explained = -1;
  try_first(n_features, worker);
  const Gain gain = Gain::of(worker.best, node);
  const auto n_rows = static_cast<double>(size);
  const bool clear = gain.share * n_rows >= kClearRows;
  if (!clear && size < kMostPreview) {
    return {};
  }
  return {gain.explained * static_cast<double>(task.size()) / n_rows, clear ? gain.share : 0,
          task.small_sums};
}

std::uint32_t Grower::apply_split(const Task& task, Worker& worker, Tree& tree) {
  const Split& split = worker.best;
  const Coding& coding = features_.coding(split.feature);
  Sample* samples = samples_ + task.range.begin;
  const std::size_t size = task.size();
  const std::uint32_t* codes = worker.search.codes_of(split.feature, {samples, size});
  Sample* spare = room(worker.spare, size);

  const std::uint32_t missing_on_left = split.missing_left == true ? coding.missing : UINT32_MAX;
  const auto& left_set = split.left_categories;
  const std::uint32_t last_left = split.last_left;
  const std::uint32_t n_left =
      coding.categorical
          ? partition(samples, size, spare,
                      [&](std::size_t i) {
                        return codes[i] == missing_on_left ||
                               std::binary_search(left_set.begin(), left_set.end(), codes[i]);
                      })
          : partition(samples, size, spare, [=](std::size_t i) {
              return (codes[i] <= last_left) | (codes[i] == missing_on_left);
            });

  split.write(coding, number_, n_left > size - n_left, task.node, tree);
  return n_left;
}

}  // namespace rankmedian::detail
