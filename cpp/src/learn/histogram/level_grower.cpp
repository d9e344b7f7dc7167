#include "learn/histogram/level_grower.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "learn/tuning/thresholds.hpp"

namespace rankmedian::detail {
namespace {

/// A node's bins span its own range of a column, so they sharpen as the tree deepens. They start at
/// a random offset, so that the trees together try every threshold.
constexpr std::uint32_t kMostBins = 128;
constexpr std::uint32_t kLeastBins = 48;
constexpr std::uint32_t kRowsForABin = 8;
constexpr std::uint32_t kMostJitter = BinnedColumn::kFirstKey / 2;
/// A task takes columns until it has about this many cells and bins.
constexpr std::size_t kTaskCells = 16'384;
/// Threads share a level only from this many cells and bins on.
constexpr std::size_t kSharedCells = 32'768;
/// The team adds up at most about this many bins at a time.
constexpr std::size_t kSharedBins = std::size_t{1} << 20;

/// The codes that a node's ancestors leave to a dense number.
struct Bounds {
  std::size_t column;
  std::uint32_t low;
  std::uint32_t high;
};

}  // namespace

/// A node that may be split.
struct LevelGrower::Open {
  std::uint32_t node;
  std::uint32_t* rows;
  std::size_t size;
  std::size_t depth;
  std::uint64_t seed;
  std::vector<Bounds> bounds{};
  /// Set for a second try, since features that cannot part a node must not end its growth while
  /// others could.
  bool tries_all = false;
  /// On the trunk, the rows that its sums still hold but that are not its own.
  std::optional<TargetRows> shed{};

  std::uint32_t jitter() const { return static_cast<std::uint32_t>(seed >> 32) % kMostJitter; }
};

/// Some dense columns of one node, or else all its sparse ones.
struct LevelGrower::Task {
  std::size_t node;
  /// Its places in tried_.
  std::size_t first;
  std::size_t count;
  std::size_t n_bins;
  BinSplit best{};
};

struct LevelGrower::Worker {
  HistogramFiller filler;
  BinSearch search;
  SlotSums slots;
  KeyTest::Scratch scratch{};
  std::vector<Bin> bins{};
};

LevelGrower::LevelGrower(const BinnedFeatures& features, const std::int16_t* targets,
                         const GrowthRules& rules, const Team& team, const Runner& runner)
    : features_(features),
      targets_(targets),
      rules_(rules),
      team_(team),
      runner_(runner),
      n_tried_(boosting_features(features.n_dense())),
      share_tried_(0.5),
      order_(features.n_dense(), true),
      trunk_(features) {
  if (const std::size_t n_columns = features.columns().size(); rules.max_features > 0) {
    const std::size_t n_wanted = std::min(rules.max_features, n_columns);
    n_tried_ =
        (n_wanted * features.n_dense() + n_columns - 1) / std::max<std::size_t>(n_columns, 1);
    share_tried_ = static_cast<double>(n_wanted) / static_cast<double>(n_columns);
  }
  for (int thread = 0; thread < runner.threads(); ++thread) {
    workers_.push_back({{}, {features, rules.search}, SlotSums(features)});
  }
}

LevelGrower::~LevelGrower() = default;

BinnedTree LevelGrower::grow(RowList& rows, std::uint64_t seed, std::size_t number) {
  grown_ = {{{Node()}, {}}, {KeyTest()}, {sum_of({targets_, rows.data(), rows.size()})}};
  team_.sum(grown_.totals[0].lanes.data(), kLaneGroup);
  const double least_gain = 4 * rules_.min_impurity_decrease * grown_.totals[0].count();
  const auto must_end = [&](const Open& open) {
    const auto size = static_cast<std::size_t>(grown_.totals[open.node].count());
    return open.depth >= rules_.max_depth || size < rules_.min_split ||
           size < 2 * rules_.search.min_leaf;
  };
  const Open root{0, rows.data(), rows.size(), 0, seed, {}, false, TargetRows{}};
  for (std::vector<Open> next{root}; !next.empty();) {
    next.erase(std::remove_if(next.begin(), next.end(), must_end), next.end());
    level_ = std::exchange(next, {});
    tasks_.clear();
    tried_.clear();
    binnings_.clear();
    std::size_t n_cells = 0;
    for (std::size_t at = 0; at < level_.size(); ++at) {
      list_tasks(at);
    }
    for (const Task& task : tasks_) {
      n_cells += task.n_bins + task.count * level_[task.node].size;
    }
    const Runner runner = n_cells >= kSharedCells ? runner_ : runner_.serial();
    team_.is_alone() ? search_alone(runner) : search_in_team(runner);

    std::vector<const BinSplit*> bests(level_.size());
    for (const Task& task : tasks_) {
      const BinSplit*& best = bests[task.node];
      if (task.best.explained >= 0 &&
          (!best || best->loses_to(task.best.explained, task.best.turn))) {
        best = &task.best;
      }
    }
    std::vector<const Open*> parents;
    std::vector<Open> again;
    for (std::size_t at = 0; at < level_.size(); ++at) {
      // Less than this is rounding: one row that differs by one unit gains about 1.
      constexpr double kNothing = 1e-3;
      if (bests[at] != nullptr && bests[at]->explained > std::max(least_gain, kNothing)) {
        split(level_[at], *bests[at], number, next);
        parents.push_back(&level_[at]);
      } else if (bests[at] == nullptr && !level_[at].tries_all) {
        Open& open = again.emplace_back(std::move(level_[at]));
        open.tries_all = true;
        open.shed.reset();
      }
    }
    runner.for_ranges(parents.size(), 1, [&](std::size_t at, std::size_t, int thread) {
      const Open& parent = *parents[at];
      Open& left = next[2 * at];
      Open& right = next[2 * at + 1];
      if (!must_end(left) || !must_end(right)) {
        left.size =
            grown_.tests[parent.node].part(parent.rows, parent.size, workers_[thread].scratch);
        right.rows += left.size;
        right.size = parent.size - left.size;
      }
      if (parent.shed) {
        const bool on_left = grown_.totals[left.node].count() > grown_.totals[right.node].count();
        const Open& smaller = on_left ? right : left;
        (on_left ? left : right).shed = {targets_, smaller.rows, smaller.size};
      }
    });
    next.insert(next.end(), again.begin(), again.end());
  }
  trunk_.clear();
  return std::move(grown_);
}

void LevelGrower::find_leaves(const BinnedTree& grown, std::vector<std::uint32_t>& leaf_of) {
  constexpr std::size_t kBlockRows = 4096;
  runner_.for_ranges(
      leaf_of.size(), kBlockRows, [&](std::size_t first, std::size_t end, int thread) {
        std::uint32_t rows[kBlockRows];
        std::iota(rows, rows + (end - first), first);
        grown.route(rows, end - first, workers_[thread].scratch,
                    [&](std::uint32_t leaf, const std::uint32_t* own, std::size_t count) {
                      std::for_each(own, own + count,
                                    [&](std::uint32_t row) { leaf_of[row] = leaf; });
                    });
      });
}

void LevelGrower::list_tasks(std::size_t node) {
  const Open& open = level_[node];
  const std::size_t n_columns = features_.columns().size();
  const std::size_t n_tried = open.tries_all ? features_.n_dense() : n_tried_;
  order_.restart(open.seed);
  const std::uint32_t* columns = order_.first(n_tried);
  const auto size = static_cast<std::size_t>(grown_.totals[open.node].count()) + kMostBins;
  const std::size_t in_a_task =
      (1 + kTaskCells / size / HistogramFiller::kColumns) * HistogramFiller::kColumns;
  for (std::size_t turn = 0; turn < n_tried; ++turn) {
    if (turn % in_a_task == 0) {
      tasks_.push_back({node, tried_.size(), 0, 0});
    }
    tried_.push_back(columns[turn]);
    binnings_.push_back(binning_of(open, columns[turn]));
    ++tasks_.back().count;
    tasks_.back().n_bins += binnings_.back().n_bins + 1;
  }
  if (features_.n_sparse() > 0) {
    tasks_.push_back({node, tried_.size(), 0, features_.first_slot(n_columns)});
  }
}

Binning LevelGrower::binning_of(const Open& open, std::size_t column) const {
  const BinnedColumn& own = features_.columns()[column];
  if (own.coding.categorical) {
    const auto n_bins = static_cast<std::uint32_t>(own.n_halves() * own.n_places());
    return {features_.keys(column), 0, open.jitter(), n_bins};
  }
  Bounds bounds{column, 0, own.coding.missing - 1};
  for (const Bounds& known : open.bounds) {
    bounds = known.column == column ? known : bounds;
  }
  const auto size = static_cast<std::uint32_t>(grown_.totals[open.node].count());
  const std::uint32_t most = std::clamp(size / kRowsForABin, kLeastBins, kMostBins);
  std::uint32_t shift = 0;
  while (rules_.search.splitter != Splitter::exact && (bounds.high - bounds.low) >> shift >= most) {
    ++shift;
  }
  const std::uint32_t offset = BinnedColumn::kFirstKey + open.jitter();
  const std::uint32_t first = (bounds.low + offset) >> shift;
  return {features_.keys(column), shift, first, ((bounds.high + offset) >> shift) - first + 1};
}

/// Each histogram is searched while it is still in the cache.
void LevelGrower::search_alone(const Runner& runner) {
  // The trunk's sums stay in the cache of the first thread.
  const std::size_t trunk =
      std::find_if(tasks_.begin(), tasks_.end(),
                   [&](const Task& task) { return task.count == 0 && level_[task.node].shed; }) -
      tasks_.begin();
  runner.for_ranges(tasks_.size(), 1, [&](std::size_t at, std::size_t, int thread) {
    Task& task = tasks_[(trunk + at) % tasks_.size()];
    Worker& worker = workers_[thread];
    Bin* bins = room(worker.bins, task.count > 0 ? task.n_bins : 0);
    for (std::size_t done = 0; done < task.count; done += HistogramFiller::kColumns) {
      const std::size_t count = std::min(HistogramFiller::kColumns, task.count - done);
      fill(task, done, count, worker, bins);
      search(task, done, count, worker, bins);
    }
    if (task.count == 0) {
      SlotSums& sums = fill_slots(level_[task.node], worker);
      for (const std::uint32_t column : sums) {
        // The zeros stay together, so one side has only other cells.
        if (static_cast<std::size_t>(sums.n_cells(column)) >= rules_.search.min_leaf) {
          search_slots(task, column, sums.slots(), worker);
        }
      }
    }
  });
}

void LevelGrower::search_in_team(const Runner& runner) {
  for (std::size_t first = 0; first < tasks_.size();) {
    std::vector<std::size_t> starts{0};
    while (first + starts.size() <= tasks_.size() && starts.back() < kSharedBins) {
      starts.push_back(starts.back() + tasks_[first + starts.size() - 1].n_bins);
    }
    const std::size_t count = starts.size() - 1;
    shared_.resize(starts.back());
    runner.for_each(count, [&](std::size_t at, int thread) {
      const Task& task = tasks_[first + at];
      fill(task, 0, task.count, workers_[thread], &shared_[starts[at]]);
      if (task.count == 0) {
        std::copy_n(fill_slots(level_[task.node], workers_[thread]).slots(), task.n_bins,
                    &shared_[starts[at]]);
      }
    });
    team_.sum(reinterpret_cast<std::int32_t*>(shared_.data()), shared_.size() * kLaneGroup);
    runner.for_each(count, [&](std::size_t at, int thread) {
      Task& task = tasks_[first + at];
      search(task, 0, task.count, workers_[thread], &shared_[starts[at]]);
      for (std::size_t column = features_.n_dense();
           task.count == 0 && column < features_.columns().size(); ++column) {
        search_slots(task, column, &shared_[starts[at]], workers_[thread]);
      }
    });
    first += count;
  }
}

/// This and `search` take `count` of a task's dense columns, from the `first`.
void LevelGrower::fill(const Task& task, std::size_t first, std::size_t count, Worker& worker,
                       Bin* bins) const {
  const Open& open = level_[task.node];
  for (std::size_t done = 0; done < count; done += HistogramFiller::kColumns) {
    bins = worker.filler.fill({targets_, open.rows, open.size}, open.jitter(),
                              &binnings_[task.first + first + done],
                              std::min(HistogramFiller::kColumns, count - done), bins);
  }
}

void LevelGrower::search(Task& task, std::size_t first, std::size_t count, Worker& worker,
                         const Bin* bins) const {
  const Open& open = level_[task.node];
  for (std::size_t turn = task.first + first; turn < task.first + first + count; ++turn) {
    const Binning& own = binnings_[turn];
    const auto first_code = static_cast<std::int32_t>((own.first << own.shift) - open.jitter() -
                                                      BinnedColumn::kFirstKey);
    worker.search.search({tried_[turn], turn, bins, own.n_bins, first_code, own.shift},
                         grown_.totals[open.node], open.seed, task.best);
    bins += own.n_bins + 1;
  }
}

SlotSums& LevelGrower::fill_slots(const Open& open, Worker& worker) {
  const TargetRows rows{targets_, open.rows, open.size};
  if (!open.shed) {
    worker.slots.clear();
    worker.slots.add(rows, 1);
    return worker.slots;
  }
  open.node == 0 ? trunk_.add(rows, 1) : trunk_.add(*open.shed, -1);
  return trunk_;
}

void LevelGrower::search_slots(Task& task, std::size_t column, Bin* slots, Worker& worker) const {
  const Open& open = level_[task.node];
  if (!open.tries_all && !is_tried(column, open.seed, share_tried_)) {
    return;
  }
  const Bin& total = grown_.totals[open.node];
  Bin* first = slots + features_.first_slot(column);
  Bin* end = slots + features_.first_slot(column + 1);
  write_rest(total, first, end, first + features_.columns()[column].coding.code_of_zero);
  worker.search.search(
      {column, task.first + column, first, static_cast<std::size_t>(end - first) - 1}, total,
      open.seed, task.best);
}

/// Adds the children to the tree, and to the `next` level without their rows.
void LevelGrower::split(const Open& open, const BinSplit& best, std::size_t number,
                        std::vector<Open>& next) {
  const Coding& coding = features_.columns()[best.column].coding;
  Bin right = grown_.totals[open.node];
  right.subtract(best.left);
  best.write(coding, number, best.left.count() > right.count(), open.node, grown_.tree);
  const Node node = grown_.tree.nodes[open.node];
  grown_.tests[open.node] = KeyTest(features_, best.column, best, node.missing_left);
  for (const std::uint32_t side : {0U, 1U}) {
    grown_.tree.nodes.emplace_back();
    grown_.tests.emplace_back();
    grown_.totals.push_back(side == 0 ? best.left : right);
    next.push_back({node.left + side, open.rows, 0, open.depth + 1,
                    RandomStream(~open.seed, side).next(), open.bounds});
    if (coding.categorical || best.column >= features_.n_dense() ||
        best.first_right == coding.missing) {
      continue;
    }
    std::vector<Bounds>& all = next.back().bounds;
    auto own = std::find_if(all.begin(), all.end(),
                            [&](const Bounds& known) { return known.column == best.column; });
    own = own != all.end() ? own : all.insert(own, {best.column, 0, coding.missing - 1});
    (side == 0 ? own->high : own->low) = side == 0 ? best.last_left : best.first_right;
  }
}

}  // namespace rankmedian::detail
