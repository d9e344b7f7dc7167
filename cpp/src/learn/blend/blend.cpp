#include "rankmedian/blend.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <limits>
#include <set>
#include <string>

#include "learn/blend/members.hpp"
#include "learn/first/calibrate.hpp"
#include "learn/held_out_pairs.hpp"
#include "learn/tuning/thresholds.hpp"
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
    const char* reason = report.weight > 0
                             ? "with this weight the blend best predicts held-out rows"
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

/// Fits learners until the time is up, and fills in their reports. Empty if none finished.
std::optional<AutoFit> fit_members(const TrainingRows& training, const AutoOptions& options,
                                   std::vector<LearnerReport> reports, const Runner& runner) {
  const Deadline deadline(options.time_budget);
  const Dataset& data = training.data();
  MemberFitter fitter(training, options, runner);
  HeldOutPairs held_out = fitter.outcomes();
  std::vector<Model> models;
  std::vector<std::vector<float>> whole_rows;
  for (LearnerReport& report : reports) {
    try {
      runner.poll();
      deadline.check();
      Member member = fitter.fit(report.learner, execution_for(report.learner, runner, deadline));
      models.push_back(std::move(member.model));
      held_out.add_term(std::move(member.held_out));
      whole_rows.push_back(std::move(member.whole_rows));
      report.finished = true;
    } catch (const OutOfTime&) {
      break;
    }
  }
  if (models.empty()) {
    return std::nullopt;
  }
  const std::vector<double> weights = held_out.best_weights(runner, thrift_of(training.size(), 0));
  for (std::size_t at = 0; at < models.size(); ++at) {
    std::vector<double> alone(models.size());
    alone[at] = 1;
    reports[at].weight = weights[at];
    reports[at].loss = held_out.mean_loss(alone, runner);
  }
  PredictorPointer blend = make_blend(members_in_use(models, reports), data.schema);
  Calibration calibration = calibrate(fitter.choices(training, whole_rows, weights), runner);
  Plan plan = explain(reports);
  for (std::size_t at = 0; at < models.size(); ++at) {
    for (const Setting& own : reports[at].weight > 0 ? models[at].plan() : Plan()) {
      plan.push_back({name_of(reports[at].learner) + "." + own.name, own.value, own.reason});
    }
  }
  return AutoFit{make_model(data.schema, std::move(blend), options.decoding, std::move(calibration),
                            training.record(std::move(plan))),
                 std::move(reports), held_out.mean_loss(weights, runner)};
}

}  // namespace
}  // namespace detail

AutoFit fit_auto(const Dataset& data, const AutoOptions& options, const Execution& execution) {
  using namespace detail;
  const TrainingRows training(data);
  std::vector<LearnerReport> reports = blank_reports(options);
  const Runner runner(execution);
  if (training.size() > 1) {
    if (std::optional<AutoFit> fit = fit_members(training, options, reports, runner)) {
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
