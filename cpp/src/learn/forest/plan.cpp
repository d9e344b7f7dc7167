// The settings that a forest chooses for itself.
#include <cmath>

#include "learn/forest/forest.hpp"
#include "learn/forest/pair_pilot.hpp"
#include "learn/forest/score_pilot.hpp"
#include "learn/tuning/choice.hpp"

namespace rankmedian::detail {
namespace {

/// A self-tuned forest keeps its leaves' values within about this many bytes.
constexpr double kLeafBytes = 256e6;
/// A tree has about one leaf for this many rows, times the least size of a leaf.
constexpr double kRowsPerLeastLeaf = 2;

/// Pairs are chosen for at most this many rows times pairs.
constexpr double kMostValues = 1 << 29;
/// With many items pairs cost more, and must gain this much Kendall tau.
constexpr double kLeastGain = 0.002;

/// A forest of scores from up to this many ranks is as small as one of pairs from kFewRows.
constexpr std::size_t kFewLeads = 50'000;
/// Past kFewRows or kFewLeads, a loss within this share of the least is as good, and the cheaper
/// forest wins.
constexpr double kSlack = 0.002;
/// Past kFewRows, smaller leaves of pairs double the size of a forest and add nothing to it.
constexpr std::size_t kLeastUsefulLeaf = 3;

bool tunes(const ForestOptions& options) { return !options.min_samples_leaf && !options.shrinkage; }

bool needs_pairs(const ForestOptions& options) {
  return options.voting == Voting::hard || options.growth.min_impurity_decrease > 0;
}

/// Pairs keep the benefit of the doubt for few items, and scores for many.
bool pairs_win(const ScorePilot& pilot, std::size_t n_items, double least_gain) {
  const Gain gain = pilot.gain_of_pairs();
  return n_items <= kFewItems ? gain.value + gain.error >= 0
                              : gain.value - 1.5 * gain.error >= least_gain;
}

/// Random thresholds and sketches bring their own variety, so they are offered more features.
ForestOptions with_splitter(ForestOptions options, Splitter splitter, std::size_t n_features) {
  const std::size_t thirds =
      splitter == Splitter::random || options.leaves == Leaves::scores ? 2 : 1;
  options.growth.splitter = splitter;
  options.growth.max_features = options.growth.max_features.value_or((thirds * n_features + 2) / 3);
  return options;
}

/// In rows, for leaves of `n_values` bytes.
std::size_t least_affordable_leaf(const ForestData& data, const ForestOptions& options,
                                  std::size_t n_values) {
  const double leaf_bytes = static_cast<double>(n_values) * static_cast<double>(options.n_trees);
  const auto depth =
      static_cast<int>(std::min<std::size_t>(options.growth.max_depth.value_or(64), 64));
  if (std::ldexp(leaf_bytes, depth) <= kLeafBytes) {
    return 1;
  }
  const double bytes = static_cast<double>(data.rows.samples.size()) * leaf_bytes;
  return static_cast<std::size_t>(std::ceil(bytes / (kRowsPerLeastLeaf * kLeafBytes)));
}

/// The options that a forest may take, but for their shrinkage. `least_leaf` is in rows, and holds
/// under tuning.
std::vector<ForestOptions> candidates(const ForestData& data, ForestOptions options, Leaves leaves,
                                      std::size_t least_leaf) {
  const bool tuned = tunes(options);
  options.leaves = leaves;
  options.min_samples_leaf = options.min_samples_leaf.value_or(
      tuned && least_leaf > 1 ? data.training.people_of(least_leaf) : 1);
  options.shrinkage = options.shrinkage.value_or(0);
  const std::size_t n_features = data.features.size();
  std::vector<ForestOptions> all{
      with_splitter(options, forest_rules(data.training, options).search.splitter, n_features)};
  if (tuned && options.growth.splitter == Splitter::automatic) {
    all.push_back(with_splitter(options, Splitter::random, n_features));
  }
  return all;
}

void adopt(const Tuning& tuning, const ForestData& data, ForestOptions& plan) {
  plan.shrinkage = tuning.shrinkage * data.training.people_per_row();
  if (plan.tunes_tie_band) {
    plan.decoding.tie_band = std::min(plan.decoding.tie_band, tuning.tie_band);
  }
}

ForestOptions plan_pairs(const PairData& data, const ForestOptions& options, const Runner& runner) {
  const TrainingRows& training = data.forest.training;
  const bool economises = training.size() > kFewRows;
  const std::size_t least_leaf =
      std::max<std::size_t>(least_affordable_leaf(data.forest, options, data.targets.n_pairs),
                            economises ? kLeastUsefulLeaf : 1);
  const std::vector<ForestOptions> all =
      candidates(data.forest, options, Leaves::pairs, least_leaf);
  if (!tunes(options)) {
    return all[0];
  }
  std::vector<double> shrinkages = shrinkages_for(training.resampler());
  ForestOptions plan = all[0];
  auto pilot = std::make_unique<PairPilot>(data, plan, runner);
  Tuning best = pilot->tune(shrinkages);
  const double slack = economises ? kSlack * std::abs(best.loss) : 0;
  if (all.size() > 1) {
    if (economises) {
      // Random thresholds smooth a forest too, so they need about as much shrinkage, or less.
      const auto is_far = [&](double other) {
        return other > std::max(2 * best.shrinkage, 1.0) || 4 * (other + 1) <= best.shrinkage;
      };
      shrinkages.erase(std::remove_if(shrinkages.begin(), shrinkages.end(), is_far),
                       shrinkages.end());
    }
    auto other = std::make_unique<PairPilot>(data, all[1], runner);
    if (const Tuning tuning = other->tune(shrinkages); tuning.loss < best.loss - slack) {
      plan = all[1];
      pilot = std::move(other);
      best = tuning;
    }
  }
  if (economises) {
    plan.growth.min_samples_split = std::max(
        plan.growth.min_samples_split, training.people_of(pilot->coarsest_split(best, slack)));
  }
  adopt(best, data.forest, plan);
  return plan;
}

/// The best candidate for a forest of scores, with its pilot.
struct ScoreTrial {
  ForestOptions options;
  std::unique_ptr<ScorePilot> pilot;
};

/// Empty if the kind of leaf is open and pairs do better.
std::optional<ScoreTrial> try_scores(const ScoreData& data, const ForestOptions& options,
                                     double least_gain, const Runner& runner) {
  const ForestData& forest = data.forest;
  // A leaf too small to meet half the items would mostly copy its parent.
  const std::size_t least_leaf =
      std::max(least_affordable_leaf(forest, options, data.leads.n_items()),
               static_cast<std::size_t>(data.leads.sparsity() / 2));
  if (tunes(options)) {
    forest.training.resampler().require_held_out_rows();
  }
  ScoreTrial best;
  for (const ForestOptions& candidate : candidates(forest, options, Leaves::scores, least_leaf)) {
    auto pilot = std::make_unique<ScorePilot>(data, candidate, runner);
    if (tunes(options)) {
      pilot->tune();
    } else {
      pilot->predict(candidate.shrinkage.value_or(0) / forest.training.people_per_row());
    }
    const Gain gain = best.pilot ? pilot->gain_over(*best.pilot) : Gain{1, 0};
    if (gain.value > gain.error) {
      best = {candidate, std::move(pilot)};
    }
  }
  if (options.leaves == Leaves::automatic &&
      pairs_win(*best.pilot, data.leads.n_items(), least_gain)) {
    return std::nullopt;
  }
  return best;
}

/// Raises min_samples_split as far as the pilot's loss allows. The pilot is then grown again, so
/// that the same settings give the same probabilities without tuning.
void economise(const ScoreData& data, ScoreTrial& trial, const Runner& runner) {
  auto& [options, pilot] = trial;
  const double shrinkage = pilot->shrinkage();
  const std::size_t min_split =
      data.forest.training.people_of(pilot->coarsest_split(kSlack * std::abs(pilot->loss())));
  if (min_split > options.growth.min_samples_split) {
    options.growth.min_samples_split = min_split;
    pilot = std::make_unique<ScorePilot>(data, options, runner);
  }
  pilot->predict(shrinkage);
}

ForestPlan plan_scores(const ScoreData& data, ScoreTrial trial, bool tuned, const Runner& runner) {
  if (tuned && (data.forest.training.size() > kFewRows || data.leads.size() > kFewLeads)) {
    economise(data, trial, runner);
  }
  const ScorePilot& pilot = *trial.pilot;
  ForestPlan plan{trial.options, data.reach, pilot.link()};
  if (tuned) {
    const Decoding& decoding = plan.options.decoding;
    const float band = decoding.allow_ties ? pilot.best_tie_band(plan.link) : decoding.tie_band;
    adopt({pilot.loss(), pilot.shrinkage(), band}, data.forest, plan.options);
  }
  return plan;
}

}  // namespace

bool may_hold_pairs(const ForestOptions& options, std::size_t n_rows, std::size_t n_items) {
  if (options.leaves != Leaves::automatic) {
    return options.leaves == Leaves::pairs;
  }
  return needs_pairs(options) || n_items <= kFewItems ||
         affords_pairs(n_rows, n_items, kMostValues);
}

ForestPlan plan_forest(PreparedForest& prepared, const ForestOptions& options,
                       const Runner& runner) {
  ForestOptions narrowed = options;
  if (needs_pairs(options)) {
    narrowed.leaves = Leaves::pairs;
  } else if (options.leaves == Leaves::automatic) {
    narrowed.leaves = plain_leaves(prepared.data().data.rankings, kFewItems, kMostValues);
  }
  if (narrowed.leaves != Leaves::pairs) {
    if (auto trial = try_scores(prepared.scores(), narrowed, kLeastGain, runner)) {
      return plan_scores(prepared.scores(), std::move(*trial), tunes(options), runner);
    }
    prepared.forget_scores();
  }
  return {plan_pairs(prepared.pairs(), options, runner)};
}

Leaves leaves_by_pilot(const Dataset& data, double least_gain, std::uint64_t seed,
                       const Runner& runner) {
  ForestOptions options;
  options.growth.seed = seed;
  PreparedForest prepared(data, options, runner);
  if (prepared.data().training.resampler().n_groups() < 2) {
    return Leaves::scores;
  }
  return try_scores(prepared.scores(), options, least_gain, runner) ? Leaves::scores
                                                                    : Leaves::pairs;
}

}  // namespace rankmedian::detail
