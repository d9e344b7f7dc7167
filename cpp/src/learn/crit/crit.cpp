// One consensus ranking tree: grown, pruned and, by default, cross-validated.
#include <algorithm>
#include <cmath>

#include "consensus/decoder.hpp"
#include "learn/crit/pruning.hpp"
#include "learn/first/folds.hpp"
#include "learn/tree/criterion/estimates.hpp"
#include "learn/tree/importances.hpp"
#include "model/state.hpp"
#include "model/tree/single_tree.hpp"
#include "platform/limits.hpp"
#include "platform/random.hpp"
#include "platform/require.hpp"
#include "rankmedian/tree.hpp"

namespace rankmedian {
namespace detail {
namespace {

/// A single tree is there to be read, so it keeps exact thresholds on all but the largest data.
constexpr std::size_t kExactRows = 200'000;
/// Without cross-validation, first choices are calibrated on a stand-in that grows on few rows.
constexpr std::size_t kLeastRefittedRows = 1'000;
constexpr std::size_t kRowsForARefittedOne = 32;

double root_dispersion(const Targets& targets, const std::vector<Sample>& samples) {
  TargetSummer summer(targets);
  const double* sums = summer.sum(view_of(samples));
  double observed = 0;
  for (std::size_t pair = 0; pair < targets.n_targets; ++pair) {
    observed += targets.observed(sums, pair);
  }
  return (observed - targets.explained(sums)) / (4 * sums[kWeightLane]);
}

void prune_at(double alpha, const std::vector<double>& penalties, GrownTree& grown) {
  if (alpha > 0) {
    std::vector<bool> cut(penalties.size());
    std::transform(penalties.begin(), penalties.end(), cut.begin(),
                   [&](double penalty) { return penalty <= alpha; });
    grown.prune(cut);
  }
}

/// A tree that was grown without a fold.
struct FoldTree {
  GrownTree grown;
  std::vector<Sample> held_out;
};

/// Fills in the path's held-out distances, and returns the penalty of the smallest best subtree.
/// `kept` gets the first folds, pruned as they were judged, as far as a calibration has use for
/// them.
double cross_validate(const TrainingRows& training, const TreeOptions& options,
                      const WeightedRows& rows, const Targets& targets, Grower& grower,
                      const Runner& runner, std::vector<PruningStep>& path,
                      std::vector<FoldTree>& kept) {
  // Each subtree is chosen over a range of penalties, and is judged at that range's middle.
  std::vector<double> candidates(path.size(), HUGE_VAL);
  for (std::size_t i = 0; i + 1 < path.size(); ++i) {
    candidates[i] = std::sqrt(path[i].ccp_alpha * path[i + 1].ccp_alpha);
  }
  const std::uint64_t seed = options.growth.seed;
  auto folds =
      training.resampler().folds(rows.samples, options.cv_folds, RandomStream(seed, 1).next());
  const std::size_t n_folds = folds.size();
  std::vector<std::vector<double>> losses;
  std::vector<double> fold_weights;
  for (std::size_t fold = 0; fold < n_folds; ++fold) {
    runner.report("cross-validating", fold, n_folds);
    fold_weights.push_back(total_weight(view_of(folds[fold])));
    GrownTree grown =
        grower.grow(without(rows.samples, folds[fold]), RandomStream(seed, 2 + fold).next());
    losses.push_back(held_out_losses(grown, collapse_penalties(grown, options.pruning),
                                     route(grown.tree, training.data(), folds[fold]), targets,
                                     rows.mean_weight, training.data().rankings.n_items,
                                     options.decoding, candidates, runner));
    if (fold * rows.samples.size() < n_folds * kMostChoiceRows) {
      kept.push_back({std::move(grown), std::move(folds[fold])});
    }
  }
  runner.report("cross-validating", n_folds, n_folds);

  const double weight = total_weight(view_of(rows.samples));
  std::size_t best = 0;
  for (std::size_t i = 0; i < path.size(); ++i) {
    double total = 0;
    for (const auto& loss : losses) {
      total += loss[i];
    }
    path[i].cv_distance = total / weight;
    double squares = 0;
    for (std::size_t fold = 0; fold < n_folds; ++fold) {
      const double deviation = losses[fold][i] / fold_weights[fold] - path[i].cv_distance;
      squares += deviation * deviation;
    }
    path[i].cv_error = std::sqrt(squares / static_cast<double>(n_folds * (n_folds - 1)));
    best = path[i].cv_distance <= path[best].cv_distance ? i : best;
  }
  for (FoldTree& fold : kept) {
    prune_at(candidates[best], collapse_penalties(fold.grown, options.pruning), fold.grown);
  }
  return path[best].ccp_alpha;
}

/// The people of a leaf. A tally of more than a model file can count is scaled down to fit.
std::uint32_t count_people(const TrainingRows& training, Samples samples) {
  std::int64_t people = 0;
  for (const Sample& sample : samples) {
    people += training.people(sample.row);
  }
  const auto total = static_cast<double>(training.people_of(training.size()));
  const double share = total > kMaxRows ? (kMaxRows - 1) / total : 1;
  return static_cast<std::uint32_t>(static_cast<double>(people) * share);
}

bool none_missing(const Dataset& data, Samples samples, std::size_t feature) {
  const std::size_t width = data.schema.features.size();
  const Feature& kind = data.schema.features[feature];
  const std::size_t n_categories = kind.categories.size();
  return std::none_of(samples.begin(), samples.end(), [&](const Sample& sample) {
    const float value = data.features[sample.row * width + feature];
    return kind.categorical ? category_of(value, n_categories) >= n_categories : std::isnan(value);
  });
}

PredictorPointer finish_tree(GrownTree grown, const WeightedRows& rows, const Targets& targets,
                             const TrainingRows& training, const Runner& runner) {
  LeafTable<float> table(targets.n_targets, n_leaves(grown.tree));
  std::vector<NodeSize> sizes(grown.tree.nodes.size());
  PairEstimator estimator(targets, grown.rows, rows.mean_weight);
  estimate_leaves(grown.tree, estimator, 0, runner, [&](std::uint32_t leaf, const float* pairs) {
    grown.tree.nodes[leaf].payload = table.add(pairs);
    const Samples samples = grown.rows.of(leaf);
    sizes[leaf] = {count_people(training, samples), total_weight(samples) * rows.scale};
  });
  for (std::size_t at = 0; at < sizes.size(); ++at) {
    if (const Node& node = grown.tree.nodes[at]; !node.is_leaf()) {
      sizes[at].none_missing = none_missing(training.data(), grown.rows.of(at), node.feature);
    }
  }
  return std::make_shared<SingleTree>(ValueTree<float>{std::move(grown.tree), table.values()},
                                      std::move(sizes), training.data().schema);
}

/// The rules for a stand-in on one row in `ratio`, whose leaves are as large as the real tree's.
GrowthRules rules_for_part(GrowthRules rules, double ratio) {
  rules.min_impurity_decrease *= ratio;
  const auto halvings = static_cast<std::size_t>(std::ilogb(ratio));
  rules.max_depth -= std::min(halvings, rules.max_depth / 2);
  return rules;
}

}  // namespace
}  // namespace detail

TreeFit fit_tree(const Dataset& data, const TreeOptions& options, const Execution& execution) {
  using namespace detail;
  require_plain(data, "a single tree");
  const TrainingRows training(data);
  require(options.ccp_alpha.value_or(0) >= 0, "ccp_alpha must be 0 or more.");
  require(options.cv_folds >= 2, "Cross-validation needs at least 2 folds.");
  GrowthRules rules = growth_rules(options.growth, options.min_samples_leaf, training, kExactRows);
  rules.shuffle = rules.max_features < data.schema.features.size();
  check_decoding(options.decoding);

  const Runner runner(execution);
  const Targets targets = Targets::of(training.data().rankings, runner);
  const CodedFeatures features(training.data(), rules.search.splitter == Splitter::exact, runner);
  const WeightedRows rows = sample_rows(training.data().rankings);
  Grower grower(features, targets, training.resampler(), rules, runner);
  runner.report("growing the tree", 0, 1);
  GrownTree grown = grower.grow(rows.samples, RandomStream(options.growth.seed, 0).next());
  runner.report("growing the tree", 1, 1);

  const std::vector<double> penalties = collapse_penalties(grown, options.pruning);
  auto path = pruning_path(grown, penalties, root_dispersion(targets, rows.samples));
  double alpha = options.ccp_alpha.value_or(0);
  std::vector<FoldTree> folds;
  if (!options.ccp_alpha && rows.samples.size() > 1) {
    alpha = cross_validate(training, options, rows, targets, grower, runner, path, folds);
  }
  prune_at(alpha, penalties, grown);

  std::vector<PredictedFold> predicted;
  predicted.reserve(folds.size());
  for (FoldTree& fold : folds) {
    predicted.push_back({finish_tree(std::move(fold.grown), rows, targets, training, runner),
                         std::move(fold.held_out)});
  }
  const std::uint64_t seed = options.growth.seed;
  const auto refit = [&](std::vector<Sample> part) {
    const double ratio = static_cast<double>(training.size()) / static_cast<double>(part.size());
    Grower of_part(features, targets, training.resampler(), rules_for_part(rules, ratio), runner);
    GrownTree tree = of_part.grow(std::move(part), seed);
    prune_at(alpha * ratio, collapse_penalties(tree, options.pruning), tree);
    return finish_tree(std::move(tree), rows, targets, training, runner);
  };
  const std::size_t n_refitted =
      std::max(kLeastRefittedRows, training.size() / kRowsForARefittedOne);
  const Choices choices = predicted.empty()
                              ? predict_by_refits(training, n_refitted, kFixedSeed, refit, runner)
                              : predict_folds(training, predicted, seed, runner);

  std::vector<double> importances(features.size());
  add_decreases(grown, importances);
  auto predictor = finish_tree(std::move(grown), rows, targets, training, runner);
  const Plan plan{
      {"ccp_alpha", alpha,
       unless_given(options.ccp_alpha.has_value(),
                    "it gives the smallest subtree of least held-out Kendall distance")},
      splitter_setting(options.growth.splitter, rules.search.splitter)};
  return {make_model(data.schema, std::move(predictor), options.decoding,
                     calibrate(choices, runner), training.record(plan)),
          as_shares(std::move(importances)), alpha, std::move(path)};
}

}  // namespace rankmedian
