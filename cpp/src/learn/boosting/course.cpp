#include "learn/boosting/course.hpp"

#include <algorithm>
#include <deque>

#include "learn/objective/plackett_luce.hpp"
#include "learn/tree/importances.hpp"
#include "model/state.hpp"

namespace rankmedian::detail {
namespace {

/// Whether it has been behind its rival for a whole patience, by more than that must gain.
bool is_beaten(const std::vector<double>& losses, const std::vector<double>& rival) {
  std::size_t n_behind = 0;
  for (std::size_t round = 0; round < losses.size(); ++round) {
    const double gap = losses[round] - rival[std::min(round, rival.size() - 1)];
    n_behind = gap > kBoostingPatience * kLeastProgress ? n_behind + 1 : 0;
  }
  return n_behind >= kBoostingPatience;
}

}  // namespace

Course::Run::Run(const Course& course, const std::vector<Sample>& rows, std::uint64_t seed,
                 const Runner& runner)
    : builder((course.setup_.leads ? score_builder : pair_builder)(course.setup_, runner)),
      booster(course.objective(), *builder, course.data_.training.own(rows), seed, runner) {}

Course::Course(const BoostingData& data, Leaves leaves, const Runner& runner)
    : data_(data),
      setup_{data},
      seed_(data.options.growth.seed),
      runner_(runner),
      n_rounds_(data.options.n_rounds) {
  const RankingsView& rankings = data.training.data().rankings;
  if (leaves == Leaves::pairs) {
    of_pairs_ = pair_logistic(rankings, runner);
  } else {
    setup_.leads = std::make_unique<Leads>(rankings, runner);
    of_pairs_ = score_logistic(rankings, *setup_.leads, data.training.numbers());
    if (data.evidence.suits_plackett_luce()) {
      of_choices_ = std::make_unique<PlackettLuce>(rankings, *setup_.leads, runner);
    }
  }
  if (data.training.resampler().grouped()) {
    Run start(*this, data.rows.samples, seed_, runner);
    setup_.count_repeats(start.booster.derive(seed_).gradients());
  }
}

double Course::cross_validate(const Course* rival) {
  const TrainingRows& training = data_.training;
  const Resampler& resampler = training.resampler();
  const std::vector<Sample>& all = data_.rows.samples;
  const auto rows_for = [&](std::size_t n_people) {
    return resampler.rows_for(n_people * data_.evidence.rows_for_an_item());
  };
  auto folds = resampler.folds(all, kFolds, ~seed_);
  folds_.resize(
      std::min(folds.size(), (rows_for(kBoostingJudges) + folds[0].size() - 1) / folds[0].size()));
  const std::size_t few = all.size() / kRowsForAJudge;
  const bool is_final = few >= rows_for(kJudgesOfAFinalFit) && folds_.size() == 1;
  if (is_final) {
    folds[0] = resampler.subsample(folds[0], std::min(few, rows_for(kMostBoostingJudges)), seed_);
  }
  const std::size_t patience = data_.features.n_sparse() > 0 ? kSparsePatience : kBoostingPatience;
  std::vector<std::unique_ptr<Run>> runs;
  std::deque<std::vector<Sample>> judges;
  std::vector<Booster*> boosters;
  for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
    const std::uint64_t seed = RandomStream(seed_, fold + 1).next();
    Run& run = *runs.emplace_back(std::make_unique<Run>(
        *this, without(all, folds[fold]), seed,
        take_a_thread_each(folds_.size(), training.team()) ? runner_.serial() : runner_));
    run.builder->n_undoable = is_final ? patience : 0;
    run.builder->gains.resize(is_final ? training.data().schema.features.size() : 0);
    const std::vector<Sample>& held_out = folds_[fold].held_out =
        thin(folds[fold], kMostBoostingJudges * data_.evidence.rows_for_an_item(), seed);
    run.booster.held_out =
        (rival != nullptr ? *of_pairs_ : objective())
            .held_out(view_of(judges.emplace_back(training.own(held_out))), held_out.size(), seed);
    boosters.push_back(&run.booster);
  }
  const auto is_done = [&](const std::vector<double>& losses) {
    return has_stalled(losses, patience) || (rival != nullptr && is_beaten(losses, rival->losses_));
  };
  losses_ = boost(boosters, data_.options.n_rounds, {is_done},
                  is_final ? "boosting" : "choosing the number of trees", runner_, training.team());
  n_rounds_ = std::min_element(losses_.begin(), losses_.end()) - losses_.begin();
  for (std::size_t fold = 0; fold < folds_.size(); ++fold) {
    folds_[fold].predictor = runs[fold]->builder->model_of(n_rounds_);
  }
  resumed_ = is_final ? std::move(runs[0]) : nullptr;
  return losses_[n_rounds_];
}

PredictorPointer Course::fit(const std::vector<Sample>& rows, std::uint64_t stream,
                             const char* stage) {
  Run run(*this, rows, RandomStream(seed_, stream).next(), runner_);
  run.builder->gains.resize(stage != nullptr ? data_.training.data().schema.features.size() : 0);
  boost({&run.booster}, n_rounds_, {}, stage, runner_);
  if (stage != nullptr) {
    gains_ = std::move(run.builder->gains);
  }
  return run.builder->model_of(n_rounds_);
}

PredictorPointer Course::resume() {
  GreedyBuilder& builder = *resumed_->builder;
  Booster& booster = resumed_->booster;
  const std::vector<Sample>& all = data_.rows.samples;
  const std::size_t n_more =
      std::min(trees_for_judges(n_rounds_, folds_[0].held_out.size(), all.size()),
               data_.options.n_rounds - n_rounds_);
  builder.go_back(n_rounds_, booster.outputs());
  booster.resume(n_rounds_, data_.training.own(all));
  boost({&booster}, n_more, {}, nullptr, runner_);
  gains_ = std::move(builder.gains);
  return builder.model_of(n_rounds_ += n_more);
}

BoostingFit Course::finish(const LeafChoice& choice) {
  const BoostingOptions& options = data_.options;
  const TrainingRows& training = data_.training;
  if (losses_.empty() && data_.stops_early()) {
    cross_validate();
  }
  Calibration calibration;
  if (options.calibrates) {
    const auto refit = [&](const std::vector<Sample>& rows) { return fit(rows, 1, nullptr); };
    calibration = calibrate(folds_.empty() ? predict_by_refits(training, data_.rows.samples.size(),
                                                               seed_, refit, runner_)
                                           : predict_folds(training, folds_, seed_, runner_),
                            runner_);
  }
  PredictorPointer predictor = resumed_ ? resume() : fit(data_.rows.samples, 0, "boosting");
  const char* why =
      n_rounds_ == options.n_rounds ? "it is the most that was allowed"
      : resumed_
          ? "more trees did no better on held-out rows, and then a few learned from those too"
          : "more trees did no better on held-out rows";
  const Plan plan{choice.setting(), data_.evidence.objective(choice.leaves),
                  count_setting("n_estimators", n_rounds_, why)};
  return {make_model(training.data().schema, std::move(predictor), options.decoding,
                     std::move(calibration), training.record(plan)),
          as_shares(gains_), n_rounds_, losses_, choice.leaves};
}

}  // namespace rankmedian::detail
