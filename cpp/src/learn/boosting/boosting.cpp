#include "rankmedian/boosting.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "learn/boosting/greedy_builder.hpp"
#include "learn/first/folds.hpp"
#include "learn/leaves/sketch.hpp"
#include "learn/objective/plackett_luce.hpp"
#include "learn/tree/importances.hpp"
#include "learn/tuning/forest_plan.hpp"
#include "model/state.hpp"
#include "model/tree/score_ensemble.hpp"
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
    setup_.allow_for(trees.training.resampler().grouped() ? count_repeats() : 1);
  }

  /// Boosts without each of the first folds, until their loss stops falling, and returns the least.
  /// To be compared with a `rival`, the loss is that of pairs, and it also ends once it is beaten.
  double cross_validate(const Trial* rival = nullptr) {
    const TreeData& trees = setup_.trees;
    const Resampler& resampler = trees.training.resampler();
    folds_ = resampler.folds(trees.rows.samples, kFolds, ~seed_);
    const std::size_t enough = resampler.rows_for(kBoostingJudges * evidence_.rows_for_an_item());
    folds_.resize(std::min(folds_.size(), (enough + folds_[0].size() - 1) / folds_[0].size()));
    without_folds_.resize(folds_.size());
    std::deque<Run> runs;
    std::vector<Booster*> boosters;
    for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
      const std::uint64_t seed = RandomStream(seed_, fold + 1).next();
      runs.emplace_back(*this, without_folds_[fold], without(trees.rows.samples, folds_[fold]),
                        seed, folds_.size() > 1 ? runner_.serial() : runner_);
      folds_[fold] = thin(folds_[fold], kMostBoostingJudges * evidence_.rows_for_an_item(), seed);
      boosters.push_back(&runs.back().booster);
      boosters.back()->held_out =
          (rival != nullptr ? *of_pairs_ : objective()).held_out(view_of(folds_[fold]), seed);
    }
    const auto is_done = [&](const std::vector<double>& losses) {
      return has_stalled(losses) || (rival != nullptr && is_beaten(losses, rival->losses_));
    };
    losses_ = boost(boosters, setup_.options.n_rounds, {is_done}, "choosing the number of trees",
                    runner_);
    return *std::min_element(losses_.begin(), losses_.end());
  }

  /// Fits on all rows.
  BoostingFit finish(const LeafChoice& choice) {
    const BoostingOptions& options = setup_.options;
    if (losses_.empty() && stops_early(setup_.trees.training, options)) {
      cross_validate();
    }
    const std::size_t n_rounds =
        losses_.empty() ? options.n_rounds
                        : std::min_element(losses_.begin(), losses_.end()) - losses_.begin();
    Calibration calibration =
        options.calibrates ? calibrate(held_out_choices(n_rounds), runner_) : Calibration();
    Boosted boosted{{}, {}, std::vector<double>(setup_.trees.features.size())};
    Run run(*this, boosted, setup_.trees.rows.samples, RandomStream(seed_, 0).next(), runner_);
    boost({&run.booster}, n_rounds, {}, "boosting", runner_);
    std::vector<double> importances = as_shares(boosted.gains);
    const char* why = n_rounds < options.n_rounds ? "more trees did no better on held-out rows"
                                                  : "it is the most that was allowed";
    const Plan plan{choice.setting(), evidence_.objective(choice.leaves),
                    count_setting("n_estimators", n_rounds, why)};
    return {
        make_model(setup_.trees.data.schema, join(std::move(boosted), n_rounds), options.decoding,
                   std::move(calibration), setup_.trees.training.record(plan)),
        std::move(importances), n_rounds, losses_, choice.leaves};
  }

 private:
  /// A booster with its builder.
  struct Run {
    Run(const Trial& trial, Boosted& boosted, std::vector<Sample> rows, std::uint64_t seed,
        const Runner& runner)
        : builder(
              (trial.setup_.signs ? pair_builder : score_builder)(trial.setup_, boosted, runner)),
          booster(trial.objective(), *builder, std::move(rows), seed, runner) {}
    std::unique_ptr<TreeBuilder> builder;
    Booster booster;
  };

  const Objective& objective() const { return of_choices_ ? *of_choices_ : *of_pairs_; }

  /// What the rows of a group share shows in their signs, or in the gradients of the start.
  double count_repeats() const {
    const std::vector<Sample>& rows = setup_.trees.rows.samples;
    const Resampler& resampler = setup_.trees.training.resampler();
    if (setup_.signs) {
      return repeats_per_person(*setup_.signs, rows, resampler);
    }
    Boosted start;
    Run run(*this, start, rows, seed_, runner_);
    const float* gradients = &run.booster.derive(RandomStream(seed_)).gradients[0];
    Sketch sketch(*setup_.leads);
    sketch.draw(view_of(rows), gradients, seed_);
    sketch.write(view_of(rows), gradients, runner_);
    return repeats_per_person(sketch.targets(), unweighted(rows), resampler);
  }

  /// From the folds that chose the number of trees, or else from fits without a fold.
  Choices held_out_choices(std::size_t n_rounds) const {
    const TrainingRows& training = setup_.trees.training;
    const auto refit = [&](std::vector<Sample> rows) {
      Boosted boosted;
      Run run(*this, boosted, std::move(rows), RandomStream(seed_, 1).next(), runner_);
      boost({&run.booster}, n_rounds, {}, "", runner_.serial());
      return join(std::move(boosted), n_rounds);
    };
    if (folds_.empty()) {
      return predict_by_refits(training, training.size(), seed_, refit, runner_);
    }
    std::vector<PredictedFold> predicted(folds_.size());
    for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
      predicted[fold] = {join(without_folds_[fold], n_rounds), folds_[fold]};
    }
    return predict_folds(training, predicted, seed_, runner_);
  }

  PredictorPointer join(Boosted boosted, std::size_t n_rounds) const {
    const Schema& schema = setup_.trees.data.schema;
    boosted.trees.resize(n_rounds);
    auto trees = pack_trees(std::move(boosted.trees), schema, runner_);
    if (setup_.signs) {
      return std::make_shared<BoostedTrees>(std::move(boosted.start), std::move(trees), schema);
    }
    return std::make_shared<BoostedScores>(std::move(boosted.start), std::move(trees), schema);
  }

  BoostingSetup setup_;
  const Evidence& evidence_;
  std::uint64_t seed_;
  const Runner& runner_;
  /// The second is null unless it suits the rows.
  std::unique_ptr<Objective> of_pairs_;
  std::unique_ptr<Objective> of_choices_;
  std::vector<std::vector<Sample>> folds_;
  std::vector<Boosted> without_folds_;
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
