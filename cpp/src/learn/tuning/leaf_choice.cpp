#include "learn/tuning/leaf_choice.hpp"

#include <cmath>
#include <numeric>

#include "learn/objective/squared_cost.hpp"
#include "platform/require.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {
namespace {

bool finds_rare_pair(const TrainingRows& training, const Runner& runner) {
  const RankingsView& rankings = training.data().rankings;
  const PairCounts counts = training.size() > 0 ? PairCounts(rankings, nested_execution(runner))
                                                : PairCounts(rankings.n_items);
  const std::vector<std::int32_t> labels = training.leagues();
  std::vector<double> observed;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    for (std::size_t j = i + 1; j < labels.size(); ++j) {
      if (labels[i] >= 0 && labels[i] == labels[j]) {
        observed.push_back(counts.observed(i, j));
      }
    }
  }
  // Weights make these sums inexact, but they are only held against a threshold.
  training.team().sum(observed.data(), observed.size());
  return *std::min_element(observed.begin(), observed.end()) *
             static_cast<double>(observed.size()) <
         kRarePair * std::accumulate(observed.begin(), observed.end(), 0.0);
}

}  // namespace

Evidence Evidence::of(const TrainingRows& training, const Runner& runner) {
  const RankingsView& rankings = training.data().rankings;
  const std::size_t n_rows = training.everyone().n_rows;
  const auto n_items = static_cast<double>(rankings.n_items);
  const auto all_pairs = static_cast<double>(n_pairs(rankings.n_items));
  const bool complete = knows_all_pairs(rankings, 0, rankings.n_rows);
  std::array<double, 5> sums{};
  auto& [items, pairs, open, choices, unordered] = sums;
  items = complete ? static_cast<double>(rankings.n_rows) * n_items : 0;
  pairs = complete ? static_cast<double>(rankings.n_rows) * all_pairs : 0;
  RowReader reader(rankings);
  RowSorter sorter;
  for (std::size_t row = 0; !complete && row < rankings.n_rows; ++row) {
    runner.poll();
    const Stages stages = sorter.stages(reader.read(row));
    const std::size_t n_known = stages.n_known_pairs();
    items += static_cast<double>(stages.size);
    pairs += static_cast<double>(n_known);
    open += n_known < n_pairs(stages.size) ? 1 : 0;
    choices += stages.n_ranked == 1 && stages.size > 2 ? 1 : 0;
    unordered += stages.n_ordered() < stages.n_ranked ? 1 : 0;
  }
  training.team().sum(sums.data(), sums.size());
  items /= n_items;
  pairs /= all_pairs;
  for (double& sum : sums) {
    sum /= static_cast<double>(n_rows);
  }
  const bool are_costs = rankings.target == Target::costs;
  const bool has_rare_pair = !are_costs && pairs < 1 &&
                             rankings.n_items <= kForestPairs.most_items &&
                             finds_rare_pair(training, runner);
  return {n_rows,  rankings.n_items, items,         pairs,    open,
          choices, unordered,        has_rare_pair, are_costs};
}

Setting Evidence::objective(Leaves leaves) const {
  if (are_costs) {
    return cost_objective();
  }
  if (leaves == Leaves::pairs) {
    return {"objective", "pairwise", "each pair is fitted to its own outcomes"};
  }
  return suits_plackett_luce()
             ? Setting{"objective", "plackett_luce",
                       "rows choose among items without ordering them all"}
             : Setting{"objective", "pairwise", "most rows order all of their items"};
}

LeafChoice choose_leaves(Leaves given, bool needs_pairs, const Evidence& evidence,
                         const PairCosts& costs,
                         const std::function<std::optional<Gain>()>& trial) {
  const std::size_t n_items = evidence.n_items;
  if (evidence.are_costs) {
    require(given != Leaves::pairs && !needs_pairs,
            "With costs, a leaf holds each item's mean cost. Leave leaves and voting unset.");
    return {Leaves::scores, "each item has an expected cost"};
  }
  if (given != Leaves::automatic) {
    return {given, unless_given(true, "")};
  }
  if (needs_pairs) {
    return {Leaves::pairs, "another setting needs them"};
  }
  if (evidence.needs_scores()) {
    return {Leaves::scores, "the rows are choices, which say too little of single pairs"};
  }
  if (evidence.has_rare_pair || evidence.pairs < kSparse) {
    return {Leaves::scores, "some pairs are seldom or never compared"};
  }
  if (n_items <= costs.untried_items && evidence.pairs >= kNearlyComplete) {
    return {Leaves::pairs, "the items are few, and rows know most of their pairs"};
  }
  if (n_items > costs.most_items ||
      static_cast<double>(evidence.n_rows * n_pairs(n_items)) > costs.most_values) {
    return {Leaves::scores, "pairs of so many items and rows would take too much memory"};
  }
  const bool are_few = n_items <= kFewItems;
  const std::optional<Gain> gain = trial();
  if (!gain) {
    return {are_few ? Leaves::pairs : Leaves::scores,
            "no rows are held out for a trial, so the number of items decides"};
  }
  const bool pairs_win =
      are_few ? gain->value + gain->error >= costs.gain_for_few
              : gain->value - kErrorsForManyPairs * gain->error >= costs.gain_for_many;
  return pairs_win ? LeafChoice{Leaves::pairs, "in a trial they were worth their cost"}
                   : LeafChoice{Leaves::scores, "in a trial, pairs were not worth their cost"};
}

}  // namespace rankmedian::detail
