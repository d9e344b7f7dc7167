#include "learn/blend/score_blend.hpp"

#include <algorithm>
#include <numeric>

#include "learn/forest/forest.hpp"
#include "learn/forest/out_of_bag.hpp"
#include "learn/rows.hpp"
#include "model/state.hpp"
#include "platform/elementary.hpp"

namespace rankmedian::detail {
namespace {

/// Weights are tried in so many equal steps. A member whose weight is below half a step is dropped.
constexpr int kSteps = 10;

/// Every way to deal the steps that are `left` to the members from `first` on.
void list_weights(std::vector<double>& weights, std::size_t first, int left,
                  std::vector<std::vector<double>>& all) {
  for (int own = first + 1 == weights.size() ? left : 0; own <= left; ++own) {
    weights[first] = own / double{kSteps};
    first + 1 == weights.size() ? all.push_back(weights)
                                : list_weights(weights, first + 1, left - own, all);
  }
}

}  // namespace

ScoreBlend::ScoreBlend(const TrainingRows& training, std::uint64_t seed, const Runner& runner)
    : data_(training, true, seed, runner),
      seed_(seed),
      runner_(runner),
      judges_(thin(data_.judges(), kMostBoostingJudges, seed)),
      loss_(data_.objective->held_out(view_of(judges_), judges_.size(), seed)) {}

bool ScoreBlend::takes(Learner learner, const Dataset& data) {
  return learner == Learner::linear || learner == Learner::boosting ||
         (learner == Learner::forest && !data.schema.has_attributes());
}

/// A forest's scores run from 0 to 1. A row that every tree saw gets the baselines.
ScoreFit ScoreBlend::forest(const Execution& execution) const {
  ForestOptions options;
  options.calibrates = false;
  options.growth.seed = seed_;
  const auto found = fit_forest_with_span(data_.training.data(), options, execution);
  const ForestFit& grown = found.first;
  const double span = found.second;
  ScoreFit fit{{{item_scores(ModelState::of(grown.model).predictor), static_cast<float>(2 * span)}},
               grown.model.plan(),
               std::vector<float>(data_.leads.size())};
  const auto keep = [&](std::size_t place, const auto& score_of) {
    const LeadRow row = data_.leads.row(judges_[place].row);
    for (std::size_t at = 0; at < row.size; ++at) {
      fit.held_out[row.first + at] = static_cast<float>(score_of(row.items[at]));
    }
  };
  for (std::size_t place = 0; place < judges_.size() && data_.costs; ++place) {
    keep(place, [&](std::size_t item) { return data_.costs->baselines[item]; });
  }
  visit_values(data_.training.data(), grown, rows_of(judges_), Runner(execution),
               [&](std::size_t place, const float* values, int /*thread*/) {
                 keep(place, [&](std::size_t item) { return span * (2 * values[item] - 1); });
               });
  return fit;
}

Plan ScoreBlend::add(Learner learner, const Execution& execution) {
  const Runner runner(execution);
  BoostingOptions options;
  options.growth.seed = seed_;
  members_.push_back(learner == Learner::forest   ? forest(execution)
                     : learner == Learner::linear ? linear_scores(data_, runner)
                                                  : boosted_scores(data_, options, runner));
  return members_.back().plan;
}

std::vector<float> ScoreBlend::mixed(const std::vector<double>& weights) const {
  std::vector<float> scores(data_.leads.size() + kMargin);
  for (const Sample& sample : judges_) {
    const LeadRow row = data_.leads.row(sample.row);
    for (std::size_t member = 0; member < members_.size(); ++member) {
      for (std::size_t line = row.first; line < row.first + row.size; ++line) {
        scores[line] += static_cast<float>(weights[member]) * members_[member].held_out[line];
      }
    }
  }
  return scores;
}

double ScoreBlend::mean_loss(const std::vector<double>& weights) const {
  return loss_.sum(mixed(weights).data(), runner_) / loss_.weight;
}

/// The mean of all weights, each by its likelihood. Where the rows leave them open, they are equal.
std::vector<double> ScoreBlend::best_weights() const {
  std::vector<double> mean(members_.size());
  std::vector<std::vector<double>> all;
  list_weights(mean, 0, kSteps, all);
  std::vector<double> losses(all.size());
  std::transform(all.begin(), all.end(), losses.begin(),
                 [&](const auto& own) { return mean_loss(own); });
  const double least = *std::min_element(losses.begin(), losses.end());
  // The squares of costs have long tails, so a row of them counts as one observation.
  const double evidence = (data_.costs ? static_cast<double>(judges_.size()) / (2 * least + 1e-9)
                                       : loss_.weight / data_.unit()) /
                          data_.training.resampler().rows_per_group();
  std::fill(mean.begin(), mean.end(), 0.0);
  for (std::size_t at = 0; at < all.size(); ++at) {
    const double likelihood =
        losses[at] > least ? portable::exp(evidence * (least - losses[at])) : 1;
    std::transform(mean.begin(), mean.end(), all[at].begin(), mean.begin(),
                   [=](double sum, double own) { return sum + likelihood * own; });
  }
  for (const double smallest : {0.5 / kSteps, 0.0}) {
    const double total = std::accumulate(mean.begin(), mean.end(), 0.0);
    std::transform(mean.begin(), mean.end(), mean.begin(),
                   [=](double own) { return own / total < smallest ? 0 : own / total; });
  }
  return mean;
}

Model ScoreBlend::model(const std::vector<double>& weights, Plan plan, Decoding decoding) const {
  ScoreFit fit{{}, std::move(plan), mixed(weights)};
  for (std::size_t member = 0; member < members_.size(); ++member) {
    for (const Addend& addend :
         weights[member] > 0 ? members_[member].addends : std::vector<Addend>()) {
      fit.addends.push_back({addend.part, static_cast<float>(weights[member] * addend.weight)});
    }
  }
  return finish_utility(data_.training, Kind::blend, std::move(fit), {data_.leads, judges_},
                        decoding, true, runner_);
}

}  // namespace rankmedian::detail
