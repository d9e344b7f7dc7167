#include "rankmedian/boosting.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "learn/boosting/greedy_builder.hpp"
#include "learn/first/folds.hpp"
#include "learn/objective/plackett_luce.hpp"
#include "learn/tree/importances.hpp"
#include "learn/tuning/forest_plan.hpp"
#include "model/state.hpp"
#include "platform/random.hpp"
#include "platform/require.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr std::size_t kBins = 64;

GrowthRules boosting_rules(const TrainingRows& training, const BoostingOptions& options) {
  require(options.n_rounds >= 1 && options.n_rounds <= BoostedTrees::kMaxRounds,
          "Boosting takes from 1 to ", BoostedTrees::kMaxRounds, " trees, not ", options.n_rounds,
          ".");
  require(options.learning_rate.value_or(1) > 0 && options.learning_rate.value_or(1) <= 1,
          "learning_rate must be above 0 and at most 1.");
  require(options.subsample > 0 && options.subsample <= 1,
          "subsample must be above 0 and at most 1.");
  require(options.l2_regularization >= 0 && options.l2_regularization < 1e30,
          "l2_regularization must be a finite number, 0 or more.");
  check_leaves(options.leaves, options.growth);
  GrowthOptions growth = options.growth;
  growth.max_depth = growth.max_depth.value_or(BoostingOptions::kDefaultDepth);
  growth.max_features =
      growth.max_features.value_or((training.data().schema.features.size() + 1) / 2);
  GrowthRules rules = growth_rules(growth, options.min_samples_leaf, training, 0);
  rules.search.max_bins = kBins;
  return rules;
}

bool stops_early(const TrainingRows& training, const BoostingOptions& options) {
  return options.early_stopping && training.size() > 1;
}

/// Whether the last rounds have made too little progress.
bool has_stalled(const std::vector<double>& losses) {
  std::size_t last_progress = 0;
  for (std::size_t round = 0; round < losses.size(); ++round) {
    last_progress = losses[round] < losses[last_progress] - kLeastProgress ? round : last_progress;
  }
  return losses.size() > last_progress + kBoostingPatience;
}

/// Whether it has been behind its rival for a whole patience, by more than that must gain.
bool is_beaten(const std::vector<double>& losses, const std::vector<double>& rival) {
  std::size_t n_behind = 0;
  for (std::size_t round = 0; round < losses.size(); ++round) {
    const double gap = losses[round] - rival[std::min(round, rival.size() - 1)];
    n_behind = gap > kBoostingPatience * kLeastProgress ? n_behind + 1 : 0;
  }
  return n_behind >= kBoostingPatience;
}

/// Boosting with one kind of leaf, up to its choice of the number of trees.
class Trial {
 public:
  Trial(const TreeData& trees, const Evidence& evidence, const BoostingOptions& options,
        const GrowthRules& rules, Leaves leaves, const Runner& runner)
      : setup_{trees, options, rules},
        evidence_(evidence),
        seed_(options.growth.seed),
        runner_(runner) {
    const RankingsView& rankings = trees.data.rankings;
    if (leaves == Leaves::pairs) {
      setup_.signs = std::make_unique<Targets>(Targets::of(rankings, runner));
      of_pairs_ = pair_logistic(*setup_.signs);
    } else {
      setup_.leads = std::make_unique<Leads>(rankings, runner);
      of_pairs_ = score_logistic(rankings, *setup_.leads);
      if (evidence.suits_plackett_luce()) {
        of_choices_ = std::make_unique<PlackettLuce>(rankings, *setup_.leads, runner);
      }
    }
    if (trees.training.resampler().grouped()) {
      Run start(*this, trees.rows.samples, seed_, runner);
      setup_.count_repeats(&start.booster.derive(RandomStream(seed_)).gradients[0]);
    }
  }

  /// Boosts without each of the first folds, until their loss stops falling, and returns the least.
  /// To be compared with a `rival`, the loss is that of pairs, and it also ends once it is beaten.
  double cross_validate(const Trial* rival = nullptr) {
    const TreeData& trees = setup_.trees;
    const Resampler& resampler = trees.training.resampler();
    auto folds = resampler.folds(trees.rows.samples, kFolds, ~seed_);
    const std::size_t enough = resampler.rows_for(kBoostingJudges * evidence_.rows_for_an_item());
    folds_.resize(std::min(folds.size(), (enough + folds[0].size() - 1) / folds[0].size()));
    std::deque<Run> runs;
    std::vector<Booster*> boosters;
    for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
      const std::uint64_t seed = RandomStream(seed_, fold + 1).next();
      runs.emplace_back(*this, without(trees.rows.samples, folds[fold]), seed,
                        folds_.size() > 1 ? runner_.serial() : runner_);
      const std::vector<Sample>& judges = folds_[fold].held_out =
          thin(folds[fold], kMostBoostingJudges * evidence_.rows_for_an_item(), seed);
      boosters.push_back(&runs.back().booster);
      boosters.back()->held_out =
          (rival != nullptr ? *of_pairs_ : objective()).held_out(view_of(judges), seed);
    }
    const auto is_done = [&](const std::vector<double>& losses) {
      return has_stalled(losses) || (rival != nullptr && is_beaten(losses, rival->losses_));
    };
    losses_ = boost(boosters, setup_.options.n_rounds, {is_done}, "choosing the number of trees",
                    runner_);
    n_rounds_ = std::min_element(losses_.begin(), losses_.end()) - losses_.begin();
    for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
      folds_[fold].predictor = runs[fold].builder->finish(n_rounds_);
    }
    return losses_[n_rounds_];
  }

  /// Fits on all rows.
  BoostingFit finish(const LeafChoice& choice) {
    const BoostingOptions& options = setup_.options;
    const TrainingRows& training = setup_.trees.training;
    if (losses_.empty() && stops_early(training, options)) {
      cross_validate();
    }
    const auto refit = [&](std::vector<Sample> rows) {
      Run run(*this, std::move(rows), RandomStream(seed_, 1).next(), runner_);
      boost({&run.booster}, n_rounds_, {}, "", runner_.serial());
      return run.builder->finish(n_rounds_);
    };
    Calibration calibration;
    if (options.calibrates) {
      calibration = calibrate(
          folds_.empty() ? predict_by_refits(training, training.size(), seed_, refit, runner_)
                         : predict_folds(training, folds_, seed_, runner_),
          runner_);
    }
    Run run(*this, setup_.trees.rows.samples, RandomStream(seed_, 0).next(), runner_);
    run.builder->gains.resize(setup_.trees.features.size());
    boost({&run.booster}, n_rounds_, {}, "boosting", runner_);
    const char* why = n_rounds_ < options.n_rounds ? "more trees did no better on held-out rows"
                                                   : "it is the most that was allowed";
    const Plan plan{choice.setting(), evidence_.objective(choice.leaves),
                    count_setting("n_estimators", n_rounds_, why)};
    return {make_model(training.data().schema, run.builder->finish(n_rounds_), options.decoding,
                       std::move(calibration), training.record(plan)),
            as_shares(run.builder->gains), n_rounds_, losses_, choice.leaves};
  }

 private:
  /// A booster with its builder.
  struct Run {
    Run(const Trial& trial, std::vector<Sample> rows, std::uint64_t seed, const Runner& runner)
        : builder((trial.setup_.signs ? pair_builder : score_builder)(trial.setup_, runner)),
          booster(trial.objective(), *builder, std::move(rows), seed, runner) {}
    std::unique_ptr<GreedyBuilder> builder;
    Booster booster;
  };

  const Objective& objective() const { return of_choices_ ? *of_choices_ : *of_pairs_; }

  BoostingSetup setup_;
  const Evidence& evidence_;
  std::uint64_t seed_;
  const Runner& runner_;
  /// The second is null unless it suits the rows.
  std::unique_ptr<Objective> of_pairs_;
  std::unique_ptr<Objective> of_choices_;
  std::size_t n_rounds_ = setup_.options.n_rounds;
  std::vector<PredictedFold> folds_;
  std::vector<double> losses_;
};

}  // namespace
}  // namespace detail

BoostingFit fit_boosting(const Dataset& data, const BoostingOptions& options,
                         const Execution& execution) {
  using namespace detail;
  const TrainingRows training(data);
  const GrowthRules rules = boosting_rules(training, options);
  const Runner runner(execution);
  const TreeData trees(training, rules, runner);
  const Evidence evidence = Evidence::of(training.data().rankings, runner);
  std::map<Leaves, Trial> trials;
  const auto trial_of = [&](Leaves leaves) -> Trial& {
    return trials.try_emplace(leaves, trees, evidence, options, rules, leaves, runner)
        .first->second;
  };
  const auto try_both = [&]() -> std::optional<Gain> {
    if (evidence.n_items > kFewItems) {
      return forest_gain_of_pairs(trees, evidence, options.growth.seed, runner);
    }
    if (!stops_early(training, options)) {
      return std::nullopt;
    }
    const double of_pairs = trial_of(Leaves::pairs).cross_validate();
    return Gain{trial_of(Leaves::scores).cross_validate(&trial_of(Leaves::pairs)) - of_pairs, 0};
  };
  const LeafChoice choice = choose_leaves(options.leaves, options.growth.min_impurity_decrease > 0,
                                          evidence, kBoostingPairs, try_both);
  trials.erase(choice.leaves == Leaves::pairs ? Leaves::scores : Leaves::pairs);
  return trial_of(choice.leaves).finish(choice);
}

}  // namespace rankmedian
