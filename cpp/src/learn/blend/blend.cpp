#include "rankmedian/blend.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <limits>
#include <set>
#include <string>

#include "learn/blend/members.hpp"
#include "learn/blend/score_blend.hpp"
#include "learn/first/calibrate.hpp"
#include "learn/held_out_pairs.hpp"
#include "learn/tuning/leaf_choice.hpp"
#include "model/blend.hpp"
#include "model/state.hpp"
#include "platform/require.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr double kNotMeasured = std::numeric_limits<double>::quiet_NaN();

struct OutOfTime : std::exception {};

class Deadline {
 public:
  explicit Deadline(std::optional<double> seconds) : seconds_(seconds) {}

  void check() const {
    if (seconds_ && std::chrono::duration<double>(Clock::now() - start_).count() >= *seconds_) {
      throw OutOfTime();
    }
  }

 private:
  using Clock = std::chrono::steady_clock;
  std::optional<double> seconds_;
  Clock::time_point start_ = Clock::now();
};

std::string name_of(Learner learner) {
  constexpr std::array kNames = {"forest", "linear", "stacked_forest", "boosting", "neighbors"};
  return kNames.at(static_cast<std::size_t>(learner));
}

Plan explain(const std::vector<LearnerReport>& reports) {
  Plan plan;
  for (const LearnerReport& report : reports) {
    const char* reason =
        report.weight > 0         ? "with this weight the blend best predicts held-out rows"
        : std::isnan(report.loss) ? "it lost to the others on a sample of the rows"
                                  : "it adds too little to the others on held-out rows";
    plan.push_back(
        {name_of(report.learner), report.weight,
         report.finished ? reason : "the time or the rows ran out before it was fitted"});
  }
  return plan;
}

/// Runs a learner until the deadline, with its name before each of its stages.
Execution execution_for(Learner learner, const Runner& runner, const Deadline& deadline) {
  static constexpr std::array kNames = {"forest", "linear", "stacked forest", "boosting",
                                        "neighbours"};
  const std::string prefix = std::string(kNames.at(static_cast<std::size_t>(learner))) + ": ";
  Execution execution;
  execution.threads = runner.threads();
  execution.cancelled = [&] {
    runner.poll();
    deadline.check();
    return false;
  };
  execution.progress = [&runner, prefix](const char* stage, std::size_t done, std::size_t total) {
    runner.report((prefix + stage).c_str(), done, total);
  };
  return execution;
}

/// One report for each learner asked for, in the order in which they are fitted.
std::vector<LearnerReport> blank_reports(const AutoOptions& options) {
  const std::set<Learner> asked(options.learners.begin(), options.learners.end());
  require(!asked.empty(), "learners must name at least one learner.");
  require(asked.count(Learner::linear) >= asked.count(Learner::stacked_forest),
          "learners must include linear, whose scores stacked_forest reads.");
  const double budget = options.time_budget.value_or(1);
  require(budget > 0, "time_budget must be above 0 seconds, not ", budget, ".");
  std::vector<LearnerReport> reports;
  reports.reserve(asked.size());
  for (const Learner learner : asked) {
    reports.push_back({learner, false, 0, kNotMeasured});
  }
  return reports;
}

/// The members in use. The linear one comes first, and stays while the stacked forest reads it.
std::vector<BlendMember> members_in_use(const std::vector<Model>& models,
                                        const std::vector<LearnerReport>& reports) {
  const bool stacks = std::any_of(reports.begin(), reports.end(), [](const LearnerReport& report) {
    return report.learner == Learner::stacked_forest && report.weight > 0;
  });
  std::vector<BlendMember> members;
  for (std::size_t at = 0; at < models.size(); ++at) {
    const bool linear = reports[at].learner == Learner::linear;
    if (reports[at].weight > 0 || (linear && stacks)) {
      members.insert(linear ? members.begin() : members.end(),
                     {ModelState::of(models[at]).predictor, static_cast<float>(reports[at].weight),
                      reports[at].learner == Learner::stacked_forest});
    }
  }
  return members;
}

/// Calls fit(learner, execution) for one learner after another until the time is up, and marks
/// those that finish.
template <class Fit>
void fit_in_time(std::vector<LearnerReport>& reports, const Deadline& deadline,
                 const Runner& runner, const Fit& fit) {
  for (LearnerReport& report : reports) {
    try {
      runner.poll();
      deadline.check();
      fit(report.learner, execution_for(report.learner, runner, deadline));
      report.finished = true;
    } catch (const OutOfTime&) {
      break;
    }
  }
}

/// Gives the reports their weights, and the loss of each member alone.
template <class MeanLoss>
void weigh(std::vector<LearnerReport>& reports, const std::vector<double>& weights,
           const MeanLoss& mean_loss) {
  for (std::size_t at = 0; at < weights.size(); ++at) {
    std::vector<double> alone(weights.size());
    alone[at] = 1;
    reports[at].weight = weights[at];
    reports[at].loss = mean_loss(alone);
  }
}

/// Adds a member's own settings, if it is in use.
void add_settings(const LearnerReport& member, const Plan& settings, Plan& plan) {
  for (const Setting& own : member.weight > 0 ? settings : Plan()) {
    plan.push_back({name_of(member.learner) + "." + own.name, own.value, own.reason});
  }
}

/// The members of a blend, and their weights.
struct Members {
  /// Fits learners until the time is up, and fills in their reports.
  Members(const TrainingRows& training, const AutoOptions& options, bool is_screen,
          std::vector<LearnerReport>& reports, const Deadline& deadline, const Runner& runner)
      : fitter(training, options, is_screen, runner), held_out(fitter.outcomes()) {
    fit_in_time(reports, deadline, runner, [&](Learner learner, const Execution& execution) {
      Member member = fitter.fit(learner, execution);
      models.push_back(std::move(member.model));
      held_out.add_term(std::move(member.held_out));
      whole_rows.push_back(std::move(member.whole_rows));
    });
    if (!models.empty()) {
      weights = held_out.best_weights(runner, thrift_of(training.size(), 0));
    }
    weigh(reports, weights, [&](const auto& own) { return held_out.mean_loss(own, runner); });
  }

  MemberFitter fitter;
  HeldOutPairs held_out;
  std::vector<Model> models;
  std::vector<std::vector<float>> whole_rows;
  std::vector<double> weights;
};

/// Where the rows are many, leaves out the learners that clearly lose on a sample of them, and add
/// little to the others there.
AutoOptions screened(const TrainingRows& training, AutoOptions options, const Runner& runner) {
  const Resampler& resampler = training.resampler();
  const std::size_t least =
      resampler.rows_for(kScreenedPeople * Evidence::of(training, runner).rows_for_an_item());
  std::set<Learner> kept(options.learners.begin(), options.learners.end());
  if (options.time_budget || kept.size() < 2 || training.size() < kRowsWorthAScreen * least) {
    return options;
  }
  const Subset sample(training.data(),
                      rows_of(resampler.subsample(
                          sample_rows(training.everyone()).samples,
                          std::max(least, training.size() / kRowsForAScreenedOne), options.seed)));
  const TrainingRows rows(sample.data());
  std::vector<LearnerReport> reports = blank_reports(options);
  const Members members(rows, options, true, reports, Deadline({}),
                        Runner(nested_execution(runner)));
  const auto loss_of = [&](const std::vector<bool>& in_use) {
    return members.held_out.mean_loss(members.held_out.fit(in_use, runner), runner);
  };
  std::vector<bool> in_use(reports.size(), true);
  const double of_all = loss_of(in_use);
  for (std::size_t at = 0; at < reports.size(); ++at) {
    std::vector<bool> alone(reports.size());
    alone[at] = true;
    in_use[at] = false;
    in_use[at] = kept.size() == 1 || loss_of(alone) <= (1 + kClearLoss) * of_all ||
                 loss_of(in_use) > (1 + kLittleGain) * of_all;
    if (!in_use[at]) {
      kept.erase(reports[at].learner);
    }
  }
  if (kept.count(Learner::stacked_forest) > 0) {
    kept.insert(Learner::linear);
  }
  options.learners.assign(kept.begin(), kept.end());
  return options;
}

/// Empty if no learner finished.
std::optional<AutoFit> fit_members(const TrainingRows& training, const AutoOptions& options,
                                   const Runner& runner) {
  const Deadline deadline(options.time_budget);
  const Dataset& data = training.data();
  const AutoOptions kept = screened(training, options, runner);
  std::vector<LearnerReport> reports = blank_reports(kept);
  const auto [fitter, held_out, models, whole_rows, weights] =
      Members(training, kept, false, reports, deadline, runner);
  if (models.empty()) {
    return std::nullopt;
  }
  PredictorPointer blend = make_blend(members_in_use(models, reports), data.schema);
  Calibration calibration = calibrate(fitter.choices(training, whole_rows, weights), runner);
  std::vector<LearnerReport> all = blank_reports(options);
  for (LearnerReport& report : all) {
    const auto own = std::find_if(reports.begin(), reports.end(), [&](const LearnerReport& fitted) {
      return fitted.learner == report.learner;
    });
    report = own != reports.end() ? *own : LearnerReport{report.learner, true, 0, kNotMeasured};
  }
  Plan plan = explain(all);
  for (std::size_t at = 0; at < models.size(); ++at) {
    add_settings(reports[at], models[at].plan(), plan);
  }
  return AutoFit{make_model(data.schema, std::move(blend), options.decoding, std::move(calibration),
                            training.record(std::move(plan))),
                 std::move(all), held_out.mean_loss(weights, runner)};
}

/// The same for attributes or costs.
std::optional<AutoFit> fit_scores(const TrainingRows& training, const AutoOptions& options,
                                  std::vector<LearnerReport> reports, const Runner& runner) {
  const Deadline deadline(options.time_budget);
  ScoreBlend blend(training, options.seed, runner);
  std::vector<Plan> plans;
  fit_in_time(reports, deadline, runner, [&](Learner learner, const Execution& execution) {
    plans.push_back(blend.add(learner, execution));
  });
  if (plans.empty()) {
    return std::nullopt;
  }
  const std::vector<double> weights = blend.best_weights();
  weigh(reports, weights, [&](const auto& own) { return blend.mean_loss(own); });
  Plan plan = explain(reports);
  for (std::size_t at = 0; at < plans.size(); ++at) {
    add_settings(reports[at], plans[at], plan);
  }
  return AutoFit{blend.model(weights, std::move(plan), options.decoding), std::move(reports),
                 blend.mean_loss(weights)};
}

}  // namespace
}  // namespace detail

AutoFit fit_auto(const Dataset& data, const AutoOptions& options, const Execution& execution) {
  using namespace detail;
  require_dense(data, "the blend");
  const TrainingRows training(data);
  std::vector<LearnerReport> reports = blank_reports(options);
  const Runner runner(execution);
  if (needs_utility(data)) {
    const auto cannot = [&](const LearnerReport& own) {
      return !ScoreBlend::takes(own.learner, data);
    };
    reports.erase(std::remove_if(reports.begin(), reports.end(), cannot), reports.end());
    require(!reports.empty(), "None of the learners takes such data. Name linear or boosting.");
  }
  if (training.size() > 1) {
    if (std::optional<AutoFit> fit = needs_utility(data)
                                         ? fit_scores(training, options, reports, runner)
                                         : fit_members(training, options, runner)) {
      return std::move(*fit);
    }
  }
  const Model quick = fit_quickly(training.data(), options.seed, nested_execution(runner));
  const ModelState& state = ModelState::of(quick);
  return {make_model(data.schema, state.predictor, options.decoding, state.calibration,
                     training.record(explain(reports))),
          std::move(reports), kNotMeasured};
}

}  // namespace rankmedian
