#include "learn/tuning/forest_plan.hpp"

#include <cmath>

#include "learn/tuning/pilot.hpp"

namespace rankmedian::detail {
namespace {

/// How many shrinkages a pilot judges in one pass over its trees.
constexpr std::size_t kAtOnce = 3;

bool tunes(const ForestOptions& options) { return !options.min_samples_leaf && !options.shrinkage; }

bool needs_pairs(const ForestOptions& options) {
  return options.voting == Voting::hard || options.growth.min_impurity_decrease > 0;
}

double thrift_of(const ForestLeaves& leaves) {
  return detail::thrift_of(leaves.trees.training.size(),
                           leaves.leads != nullptr ? leaves.leads->size() : 0);
}

double slack_of(const ForestLeaves& leaves, const Forecast& forecast) {
  return thrift_of(leaves) * kSlack * std::abs(forecast.loss);
}

/// Rows that repeat a person overstate the evidence, and may need that much more shrinkage.
std::vector<double> shrinkages_for(const Resampler& resampler) {
  std::vector<double> shrinkages(kShrinkages.begin(), kShrinkages.end());
  if (resampler.grouped()) {
    shrinkages.pop_back();
    while (shrinkages.back() < kShrinkages.back() * resampler.rows_per_group()) {
      shrinkages.push_back(2 * shrinkages.back());
    }
  }
  return shrinkages;
}

/// In rows, and with a fraction: the smallest leaf that is worth its memory.
double least_leaf(const ForestLeaves& leaves, const ForestOptions& options) {
  const auto leaf_bytes = static_cast<double>(leaves.width * options.n_trees);
  const auto depth =
      static_cast<int>(std::min<std::size_t>(options.growth.max_depth.value_or(64), 64));
  // A tree has about half as many leaves as the rows would fill.
  const double bytes = static_cast<double>(leaves.trees.training.size()) * leaf_bytes / 2;
  const double affordable =
      std::ldexp(leaf_bytes, depth) <= kLeafBytes ? 1 : std::ceil(bytes / kLeafBytes);
  // A leaf of scores that is too small to meet half the items would mostly copy its parent.
  return std::max(affordable, leaves.leads != nullptr
                                  ? std::floor(leaves.sparsity() / 2)
                                  : 1 + (kLeastUsefulLeaf - 1) * thrift_of(leaves));
}

/// The options that a forest may take, but for their shrinkage.
std::vector<ForestOptions> candidates(const ForestLeaves& leaves, ForestOptions options) {
  const TrainingRows& training = leaves.trees.training;
  const bool tuned = tunes(options);
  options.leaves = leaves.leads != nullptr ? Leaves::scores : Leaves::pairs;
  const double least = tuned ? least_leaf(leaves, options) : 1;
  options.min_samples_leaf = options.min_samples_leaf.value_or(
      least < 2 ? 1 : training.people_of(static_cast<std::size_t>(least)));
  if (least != std::floor(least)) {
    // The fraction goes to the size of a split, which grows in smaller steps.
    options.growth.min_samples_split =
        std::max(options.growth.min_samples_split,
                 training.people_of(static_cast<std::size_t>(std::round(2.5 * least - 0.5))));
  }
  options.shrinkage = options.shrinkage.value_or(0);
  std::vector<ForestOptions> all(tuned && options.growth.splitter == Splitter::automatic ? 2 : 1,
                                 options);
  all.back().growth.splitter = Splitter::random;
  all.front().growth.splitter = forest_rules(training, options).search.splitter;
  for (ForestOptions& each : all) {
    // Random thresholds and sketches bring their own variety, so they are offered more features.
    const std::size_t thirds =
        each.growth.splitter == Splitter::random || leaves.leads != nullptr ? 2 : 1;
    each.growth.max_features =
        each.growth.max_features.value_or((thirds * leaves.trees.features.size() + 2) / 3);
  }
  return all;
}

/// A candidate, with its pilot and that one's forecast under its shrinkage.
struct Trial {
  ForestOptions options;
  std::unique_ptr<Pilot> pilot;
  Forecast forecast;
};

std::unique_ptr<Pilot> grow_pilot(const ForestLeaves& leaves, const ForestOptions& options,
                                  const Runner& runner) {
  return std::make_unique<Pilot>(leaves, options, forest_rules(leaves.trees.training, options),
                                 runner);
}

/// The loss has one valley, so the search goes downhill from the shrinkages around `start`.
Forecast best_shrinkage(const Pilot& pilot, const std::vector<double>& all, double start) {
  const auto middle =
      static_cast<std::size_t>(std::find(all.begin(), all.end(), start) - all.begin());
  std::size_t low = std::clamp<std::size_t>(middle, 1, all.size() - 2) - 1;
  std::size_t high = low;
  Forecast best{{}, {}, {}, HUGE_VAL};
  const auto judge = [&](std::size_t first, std::size_t end) {
    std::vector<Smoothing> smoothings;
    for (std::size_t at = first; at < end; ++at) {
      smoothings.push_back({all[at]});
    }
    for (Forecast& forecast : pilot.judge(smoothings)) {
      if (forecast.loss < best.loss) {
        best = std::move(forecast);
      }
    }
    low = std::min(low, first);
    high = std::max(high, end);
  };
  judge(low, low + kAtOnce);
  while (low > 0 && best.smoothing.shrinkage == all[low]) {
    judge(low - std::min(low, kAtOnce), low);
  }
  while (high < all.size() && best.smoothing.shrinkage == all[high - 1]) {
    judge(high, std::min(high + kAtOnce, all.size()));
  }
  return best;
}

/// The best candidate. Without tuning there is one, whose pilot only forecasts.
Trial run_trials(const ForestLeaves& leaves, const ForestOptions& options, const Runner& runner) {
  const TrainingRows& training = leaves.trees.training;
  if (tunes(options)) {
    training.resampler().require_held_out_rows();
  }
  const std::vector<double> shrinkages = shrinkages_for(training.resampler());
  Trial best;
  for (const ForestOptions& candidate : candidates(leaves, options)) {
    Trial trial{candidate, grow_pilot(leaves, candidate, runner), {}};
    const double start =
        best.pilot ? best.forecast.smoothing.shrinkage : shrinkages[shrinkages.size() / 2];
    trial.forecast = tunes(options)
                         ? best_shrinkage(*trial.pilot, shrinkages, start)
                         : trial.pilot->judge(
                               {{candidate.shrinkage.value_or(0) / training.people_per_row()}})[0];
    if (!best.pilot || trial.forecast.loss < best.forecast.loss - slack_of(leaves, best.forecast)) {
      best = std::move(trial);
    }
  }
  return best;
}

/// In people: the largest size of a split whose loss is within the slack of the least; 0 for none.
std::size_t coarsest_split(const ForestLeaves& leaves, const Trial& trial) {
  const double shrinkage = trial.forecast.smoothing.shrinkage;
  std::vector<Smoothing> smoothings;
  for (const std::size_t min_split : kMinSplits) {
    if (static_cast<double>(min_split) * leaves.trees.rows.mean_weight >
            leaves.least_split(shrinkage) &&
        static_cast<double>(min_split) <= thrift_of(leaves) * kMinSplits.back()) {
      smoothings.push_back({shrinkage, min_split});
    }
  }
  const double slack = slack_of(leaves, trial.forecast);
  double least = trial.forecast.loss;
  std::size_t coarsest = 0;
  for (const Forecast& forecast :
       smoothings.empty() ? std::vector<Forecast>() : trial.pilot->judge(smoothings)) {
    least = std::min(least, forecast.loss);
    coarsest = forecast.loss <= least + slack ? forecast.smoothing.min_split : coarsest;
  }
  return leaves.trees.training.people_of(coarsest);
}

/// Takes the trial's settings, and the link of scores.
void adopt(const ForestLeaves& leaves, const Evidence& evidence, Trial trial, bool tuned,
           const Runner& runner, ForestPlan& plan) {
  ForestOptions& options = plan.options = trial.options;
  if (const std::size_t split = tuned ? coarsest_split(leaves, trial) : 0;
      split > options.growth.min_samples_split) {
    options.growth.min_samples_split = split;
    if (leaves.leads != nullptr) {
      // The pilot is grown again, so that the same settings give the same link without tuning.
      trial.pilot = grow_pilot(leaves, options, runner);
      trial.forecast = trial.pilot->judge({trial.forecast.smoothing})[0];
    }
  }
  if (leaves.leads != nullptr) {
    plan.link = trial.pilot->fit_link(trial.forecast, evidence.has_rare_pair);
  }
  if (tuned) {
    options.shrinkage = trial.forecast.smoothing.shrinkage * leaves.trees.training.people_per_row();
    if (options.tunes_tie_band && options.decoding.allow_ties) {
      options.decoding.tie_band = std::min(options.decoding.tie_band,
                                           trial.pilot->best_tie_band(trial.forecast, plan.link));
    }
  }
}

Plan explain(const ForestOptions& given, const ForestOptions& used, const LeafChoice& choice,
             const Evidence& evidence) {
  const char* by_pilot = tunes(given) ? "it did best on the held-out rows of a pilot forest"
                                      : "it is the default without tuning";
  const char* by_size = tunes(given) ? "smaller ones would cost more than they add" : by_pilot;
  Plan plan{
      choice.setting(),
      evidence.objective(choice.leaves),
      splitter_setting(given.growth.splitter, used.growth.splitter),
      {"shrinkage", used.shrinkage.value_or(0),
       unless_given(given.shrinkage.has_value(), by_pilot)},
      count_setting(
          "min_samples_leaf", used.min_samples_leaf.value_or(1),
          unless_given(
              given.min_samples_leaf.has_value(),
              used.min_samples_leaf > 1U ? by_size : "the forest is small enough without a limit")),
      count_setting("min_samples_split", used.growth.min_samples_split,
                    used.growth.min_samples_split > given.growth.min_samples_split
                        ? by_size
                        : "it is as given, or the default"),
      count_setting(
          "max_features", used.growth.max_features.value_or(0),
          unless_given(given.growth.max_features.has_value(),
                       "it is a third of them, or two thirds for scores or random thresholds"))};
  if (tunes(given) && given.growth.splitter == Splitter::automatic) {
    plan[2].reason = used.growth.splitter == Splitter::random
                         ? by_pilot
                         : "random thresholds did no better in a pilot forest";
  }
  if (used.decoding.allow_ties) {
    plan.push_back({"tie_band", std::round(1e6 * used.decoding.tie_band) / 1e6,
                    unless_given(!given.tunes_tie_band, by_pilot)});
  }
  return plan;
}

}  // namespace

GrowthRules forest_rules(const TrainingRows& training, const ForestOptions& options) {
  GrowthRules rules = growth_rules(options.growth, options.min_samples_leaf.value_or(1), training,
                                   options.leaves == Leaves::scores ? 0 : kExactForestRows);
  rules.previews = training.size() > kExactForestRows && rules.search.splitter != Splitter::exact &&
                   rules.min_impurity_decrease == 0;
  return rules;
}

ForestPlan plan_forest(const TreeData& trees, const ForestOptions& options, const Runner& runner,
                       std::unique_ptr<ForestLeaves>& leaves) {
  const Evidence evidence = Evidence::of(trees.data.rankings, runner);
  Trial trial;
  const auto try_scores = [&] {
    leaves = score_leaves(trees, evidence.suits_plackett_luce(), runner);
    trial = run_trials(*leaves, options, runner);
  };
  const LeafChoice choice =
      choose_leaves(options.leaves, needs_pairs(options), evidence, kForestPairs, [&] {
        try_scores();
        return trial.pilot->gain_of_pairs(trial.forecast);
      });
  if (choice.leaves == Leaves::pairs) {
    trial = {};
    leaves.reset();
    leaves = pair_leaves(trees, forest_rules(trees.training, options), options.growth.seed, runner);
    trial = tunes(options) ? run_trials(*leaves, options, runner)
                           : Trial{candidates(*leaves, options)[0], {}, {}};
  } else if (!trial.pilot) {
    try_scores();
  }
  ForestPlan plan{options, leaves->are_log_worths, leaves->reach};
  adopt(*leaves, evidence, std::move(trial), tunes(options), runner, plan);
  plan.record = trees.training.record(explain(options, plan.options, choice, evidence));
  return plan;
}

bool may_hold_pairs(const ForestOptions& options, std::size_t n_rows, std::size_t n_items) {
  const auto at_best = [] { return Gain{1, 0}; };
  return choose_leaves(options.leaves, needs_pairs(options), {n_rows, n_items}, kForestPairs,
                       at_best)
             .leaves == Leaves::pairs;
}

std::optional<Gain> forest_gain_of_pairs(const TreeData& trees, const Evidence& evidence,
                                         std::uint64_t seed, const Runner& runner) {
  if (trees.training.resampler().n_groups() < 2) {
    return std::nullopt;
  }
  ForestOptions options;
  options.growth.seed = seed;
  const auto leaves = score_leaves(trees, evidence.suits_plackett_luce(), runner);
  const Trial trial = run_trials(*leaves, options, runner);
  return trial.pilot->gain_of_pairs(trial.forecast);
}

}  // namespace rankmedian::detail
