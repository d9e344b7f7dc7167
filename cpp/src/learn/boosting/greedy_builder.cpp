#include "learn/boosting/greedy_builder.hpp"

#include <algorithm>
#include <cmath>

#include "learn/tree/criterion/estimates.hpp"
#include "learn/tree/importances.hpp"
#include "learn/tuning/thresholds.hpp"
#include "model/tree/score_ensemble.hpp"
#include "model/tree/walker.hpp"

namespace rankmedian::detail {
namespace {

/// The largest change that one leaf may ask for, before the learning rate.
constexpr double kLargestStep = 4;
constexpr std::size_t kBlockRows = 2048;
constexpr std::size_t kRowsWalked = 256;

/// Log-odds in the model's units, to the nearest.
int to_units(double log_odds) {
  return static_cast<int>(log_odds / BoostedTrees::kUnit + std::copysign(0.5, log_odds));
}

float from_units(int units) { return static_cast<float>(units) * BoostedTrees::kUnit; }

RANKMEDIAN_INLINE void add_steps(const Leads* leads, Samples rows, const std::uint32_t* node_of,
                                 const float* steps, std::size_t width, float* __restrict outputs) {
  for (const Sample& sample : rows) {
    const float* own = steps + node_of[sample.row] * width;
    const LeadRow row = row_in_table(leads, sample.row, width);
    row.for_each_item(
        width, [=](std::size_t at, std::size_t item) { outputs[row.first + at] += own[item]; });
  }
}

}  // namespace

GreedyBuilder::GreedyBuilder(const BoostingSetup& setup, const Runner& runner)
    : setup_(setup),
      runner_(runner),
      start_(setup.signs ? setup.signs->n_targets : setup.width()),
      leaf_of_(setup.trees.training.size()),
      first_value_(setup.signs ? kFirstPair : 0) {}

PredictorPointer GreedyBuilder::finish(std::size_t n_trees) {
  const Schema& schema = setup_.trees.data.schema;
  trees_.resize(n_trees);
  auto packed = pack_trees(std::move(trees_), schema, runner_);
  if (setup_.signs) {
    return std::make_shared<BoostedTrees>(start_, std::move(packed), schema);
  }
  return std::make_shared<BoostedScores>(start_, std::move(packed), schema);
}

bool GreedyBuilder::holds_out() const {
  const auto n_groups = static_cast<double>(setup_.trees.training.resampler().n_groups());
  return std::ceil(setup_.options.subsample * n_groups) < n_groups;
}

void GreedyBuilder::draw_rows(Round& round) const {
  const std::vector<Sample> all = std::move(round.bag);
  const double count = std::ceil(setup_.options.subsample * static_cast<double>(all.size()));
  round.bag = setup_.trees.training.resampler().subsample(all, static_cast<std::size_t>(count),
                                                          round.random.next());
  if (!gains.empty() && holds_out() && measures_importances(round.number)) {
    round.unseen =
        some_left_out(all, round.bag, kImportanceDraws, RandomStream(round.random).next());
  }
}

void GreedyBuilder::shift_start(const std::vector<double>& step, float* outputs) {
  std::vector<float> rounded(setup_.width());
  for (std::size_t at = 0; at < step.size(); ++at) {
    start_[at] += rounded[first_value_ + at] = from_units(to_units(step[at]));
  }
  advance(rounded, outputs);
}

void GreedyBuilder::find_leaves(Tree& tree) {
  for (std::uint32_t at = 0; at < tree.nodes.size(); ++at) {
    tree.nodes[at].payload = tree.nodes[at].is_leaf() ? at : tree.nodes[at].payload;
  }
  const Dataset& data = setup_.trees.data;
  const PackedTrees packed({&tree}, data.schema, runner_.serial());
  runner_.for_each((leaf_of_.size() + kBlockRows - 1) / kBlockRows, [&](std::size_t block, int) {
    Walker walker(packed, kRowsWalked);
    const std::size_t end = std::min(leaf_of_.size(), (block + 1) * kBlockRows);
    for (std::size_t first = block * kBlockRows; first < end; first += kRowsWalked) {
      const std::size_t n_rows = std::min(kRowsWalked, end - first);
      walker.load(data.features + first * packed.n_features(), n_rows);
      std::copy_n(walker.walk_rows(0), n_rows, &leaf_of_[first]);
    }
  });
}

void GreedyBuilder::keep(GrownTree grown, const std::vector<double>& steps,
                         const std::vector<bool>& idle, const Targets& searched, Round& round,
                         float* outputs) {
  const double rate = setup_.options.learning_rate.value_or(automatic_rate(round.number));
  std::vector<std::int16_t> values(steps.size());
  std::vector<float> rounded(steps.size());
  for (std::size_t at = 0; at < steps.size(); ++at) {
    const int units = to_units(rate * std::clamp(steps[at], -kLargestStep, kLargestStep));
    values[at] = static_cast<std::int16_t>(units);
    rounded[at] = from_units(units);
  }
  advance(rounded, outputs);

  const std::vector<std::uint32_t> origins = grown.prune(idle);
  if (!round.unseen.empty()) {
    add_confirmed_decreases(grown, searched, setup_.trees.data, unweighted(std::move(round.unseen)),
                            gains);
  } else if (!gains.empty() && !holds_out()) {
    add_decreases(grown, gains);
  }
  LeafTable<std::int16_t> table(start_.size(), n_leaves(grown.tree));
  for (std::size_t at = 0; at < origins.size(); ++at) {
    if (Node& node = grown.tree.nodes[at]; node.is_leaf()) {
      node.payload = table.add(&values[origins[at] * setup_.width() + first_value_]);
    }
  }
  trees_.push_back({std::move(grown.tree), table.values()});
}

/// Adds to each row the steps of its node.
void GreedyBuilder::advance(const std::vector<float>& steps, float* outputs) const {
  const Leads* leads = setup_.leads.get();
  for_blocks(
      view_of(setup_.trees.rows.samples), kBlockRows, runner_, [&](Samples rows, std::size_t) {
        vectorised<add_steps>(leads, rows, leaf_of_.data(), steps.data(), setup_.width(), outputs);
      });
}

}  // namespace rankmedian::detail
