#include "learn/blend/members.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "learn/forest/out_of_bag.hpp"
#include "learn/linear/linear.hpp"
#include "learn/tuning/leaf_choice.hpp"
#include "model/blend.hpp"
#include "model/state.hpp"
#include "model/tree/score_ensemble.hpp"
#include "platform/logistic_loss.hpp"
#include "platform/random.hpp"
#include "rankmedian/boosting.hpp"
#include "rankmedian/neighbors.hpp"

namespace rankmedian::detail {
namespace {

/// A handful of weights needs no more of a row's pairs than this.
constexpr std::size_t kPairsOfARow = 256;
/// First choices need all pairs of a row. A member keeps at most this many probabilities for them.
constexpr std::size_t kWholeValues = std::size_t{1} << 22;
/// A fold that has been refitted is used up to this many times as far.
constexpr std::size_t kMostHeldOut = 3;
/// Small data gets more trees, which cost little and steady the out-of-bag estimates.
constexpr std::size_t kLeastTrees = 100;
constexpr std::size_t kMostTrees = 300;
constexpr std::size_t kRanksTimesTrees = 1'000'000;

bool asks_for(const AutoOptions& options, Learner learner) {
  return std::count(options.learners.begin(), options.learners.end(), learner) > 0;
}

}  // namespace

MemberFitter::MemberFitter(const TrainingRows& training, const AutoOptions& options, bool is_screen,
                           const Runner& runner)
    : data_(training.data()),
      seed_(options.seed),
      is_screen_(is_screen),
      stacks_(asks_for(options, Learner::stacked_forest)),
      has_trees_(stacks_ || asks_for(options, Learner::forest) ||
                 asks_for(options, Learner::boosting)),
      lineup_(training.resampler().line_up(kFolds, RandomStream(seed_, 0).next())) {
  const std::size_t enough =
      training.resampler().rows_for((is_screen ? kScreenJudges : kBlendJudges) *
                                    Evidence::of(training, runner).rows_for_an_item());
  const double unit = mean_weight(data_.rankings, lineup_.rows);
  for (std::size_t fold = 0; fold < lineup_.n_folds() && held_out_.size() < enough; ++fold) {
    for (std::size_t place = lineup_.starts[fold]; place < lineup_.starts[fold + 1]; ++place) {
      const std::uint32_t row = lineup_.rows[place];
      held_out_.push_back({row, static_cast<float>(weight_of(data_.rankings, row) / unit)});
    }
  }
  held_out_.resize(std::min(held_out_.size(), kMostHeldOut * enough));
  pairs_ = draw_comparisons(data_.rankings, view_of(held_out_), kPairsOfARow, seed_);
  n_whole_rows_ =
      std::min({held_out_.size(), kMostChoiceRows, kWholeValues / n_pairs(data_.rankings.n_items)});
}

Member MemberFitter::blank(Model model) const {
  return {std::move(model), std::vector<float>(pairs_.size()),
          std::vector<float>(n_whole_rows_ * n_pairs(data_.rankings.n_items), NAN)};
}

Choices MemberFitter::choices(const TrainingRows& training,
                              const std::vector<std::vector<float>>& whole_rows,
                              const std::vector<double>& weights) const {
  Choices choices = Choices::of_rows(
      training, {lineup_.rows.begin(), lineup_.rows.begin() + n_whole_rows_}, seed_);
  std::vector<float> pairs(n_pairs(data_.rankings.n_items));
  for (std::size_t row = 0; row < n_whole_rows_; ++row) {
    std::fill(pairs.begin(), pairs.end(), 0.0F);
    bool predicted = true;
    for (std::size_t member = 0; member < whole_rows.size() && predicted; ++member) {
      const float* own = &whole_rows[member][row * pairs.size()];
      predicted = !std::isnan(own[0]);
      add_member(own, pairs.size(), static_cast<float>(weights[member]), pairs.data());
    }
    if (predicted) {
      vectorised<to_probabilities>(pairs.data(), pairs.size());
      choices.predict(row, pairs.data());
    }
  }
  return choices;
}

void MemberFitter::keep(std::size_t place, const float* pairs, Member& member) const {
  if (place < n_whole_rows_) {
    const std::size_t width = n_pairs(data_.rankings.n_items);
    std::copy_n(pairs, width, &member.whole_rows[place * width]);
  }
  auto pair = std::partition_point(pairs_.begin(), pairs_.end(),
                                   [&](const Comparison& other) { return other.place < place; });
  for (; pair != pairs_.end() && pair->place == place; ++pair) {
    const std::size_t index =
        pair_index(pair->first_item, pair->second_item, data_.rankings.n_items);
    member.held_out[pair - pairs_.begin()] = log_odds_of(pairs[index], kLeastMemberProbability);
  }
}

void MemberFitter::cross_predict(std::size_t count, const Refit& refit, const Visit& visit,
                                 const Execution& execution) const {
  constexpr std::size_t kValuesAtOnce = std::size_t{1} << 20;
  const std::size_t n_features = data_.schema.features.size();
  const std::size_t width = n_pairs(data_.rankings.n_items);
  const std::size_t rows_at_once = kValuesAtOnce / (n_features + width) + 1;
  const Runner runner(execution);
  const Execution silent = nested_execution(runner);
  std::vector<float> features;
  std::vector<float> pairs;
  for (std::size_t fold = 0; lineup_.starts[fold] < count; ++fold) {
    runner.report("predicting held-out rows", lineup_.starts[fold], count);
    RowList training = lineup_.rows;
    training.erase(training.begin() + lineup_.starts[fold],
                   training.begin() + lineup_.starts[fold + 1]);
    // A blend reads the bare predictors, which put no item last.
    const Model model = make_model(
        data_.schema, ModelState::of(refit(Subset(data_, training).data(), silent)).predictor, {});
    const std::size_t end = std::min(lineup_.starts[fold + 1], count);
    for (std::size_t first = lineup_.starts[fold]; first < end; first += rows_at_once) {
      runner.poll();
      const std::size_t n_rows = std::min(rows_at_once, end - first);
      features.resize(n_rows * n_features);
      pairs.resize(n_rows * width);
      for (std::size_t at = 0; at < n_rows; ++at) {
        std::copy_n(features_of(data_, lineup_.rows[first + at]), n_features,
                    &features[at * n_features]);
      }
      model.pairwise(features.data(), n_rows, pairs.data(), silent);
      for (std::size_t at = 0; at < n_rows; ++at) {
        visit(first + at, &pairs[at * width]);
      }
    }
  }
  runner.report("predicting held-out rows", count, count);
}

Member MemberFitter::predict_held_out(Model model, const Refit& refit,
                                      const Execution& execution) const {
  Member member = blank(std::move(model));
  const auto visit = [&](std::size_t place, const float* pairs) { keep(place, pairs, member); };
  cross_predict(held_out_.size(), refit, visit, execution);
  return member;
}

Member MemberFitter::forest(const Dataset& data, std::uint64_t seed, const Execution& execution) {
  const std::size_t n_items = data.rankings.n_items;
  ForestOptions options;
  options.calibrates = false;
  options.n_trees = is_screen_ ? kScreenTrees
                               : std::clamp(kRanksTimesTrees / (lineup_.rows.size() * n_items),
                                            kLeastTrees, kMostTrees);
  options.growth.seed = seed;
  options.growth.splitter = splitter_;
  const ForestFit fit = fit_forest(data, options, execution);
  splitter_ = fit.options.growth.splitter;
  Member member = blank(fit.model);
  visit_out_of_bag(data, fit, {lineup_.rows.begin(), lineup_.rows.begin() + held_out_.size()},
                   Runner(execution),
                   [&](std::size_t place, const float* pairs) { keep(place, pairs, member); });
  return member;
}

Member MemberFitter::linear(const Execution& execution) {
  LinearOptions options;
  options.seed = seed_;
  options.calibrates = false;
  if (has_trees_) {
    // Trees take up what scores cannot express, and the search for corrections is slow.
    options.pair_alpha = HUGE_VAL;
  }
  const LinearFit fit = fit_linear_roughly(data_, options, execution);
  options.alpha = fit.alpha;
  options.pair_alpha = fit.pair_alpha;
  const auto refit = [&](const Dataset& training, const Execution& silent) {
    return fit_linear_roughly(training, options, silent).model;
  };
  const std::size_t n_features = data_.schema.features.size();
  const std::size_t n_items = data_.rankings.n_items;
  Member member = blank(fit.model);
  stacked_.resize(stacks_ ? data_.rankings.n_rows * (n_features + n_items) : 0);
  const auto visit = [&](std::size_t place, const float* pairs) {
    const std::size_t row = lineup_.rows[place];
    if (place < held_out_.size()) {
      keep(place, pairs, member);
    }
    if (stacks_) {
      stack_row(features_of(data_, row), n_features, pairs, n_items,
                &stacked_[row * (n_features + n_items)]);
    }
  };
  cross_predict(stacks_ ? lineup_.rows.size() : held_out_.size(), refit, visit, execution);
  return member;
}

Member MemberFitter::boosting(const Execution& execution) const {
  BoostingOptions options;
  options.calibrates = false;
  options.growth.seed = seed_;
  const BoostingFit fit = fit_boosting(data_, options, execution);
  options.n_rounds = std::max<std::size_t>(fit.n_rounds, 1);
  options.early_stopping = false;
  options.leaves = fit.leaves;
  const bool averages = fit.leaves == Leaves::scores;
  std::vector<PredictorPointer> parts{ModelState::of(fit.model).predictor};
  const auto refit = [&](const Dataset& training, const Execution& silent) {
    options.growth.seed += averages ? 1 : 0;
    Model model = fit_boosting(training, options, silent).model;
    parts.push_back(ModelState::of(model).predictor);
    return model;
  };
  Member member = predict_held_out(fit.model, refit, execution);
  // Where rows are scarce every fold is refitted, and the mean of all fits is steadier than one.
  if (averages && parts.size() > kFolds) {
    PredictorPointer mean = BoostedScores::mean_of(parts, data_.schema, Runner(execution));
    member.model = make_model(data_.schema, std::move(mean), fit.model.decoding(), {},
                              ModelState::of(fit.model).record);
  }
  return member;
}

Member MemberFitter::neighbors(const Execution& execution) const {
  NeighborsOptions options;
  options.calibrates = false;
  options.weights = NeighborWeights::distance;
  const NeighborsFit fit = fit_neighbors(data_, options, execution);
  std::size_t largest_fold = 0;
  for (std::size_t fold = 0; fold < lineup_.n_folds(); ++fold) {
    largest_fold = std::max(largest_fold, lineup_.starts[fold + 1] - lineup_.starts[fold]);
  }
  options.n_neighbors = std::min(fit.n_neighbors, lineup_.rows.size() - largest_fold);
  const auto refit = [&](const Dataset& training, const Execution& silent) {
    return fit_neighbors(training, options, silent).model;
  };
  return predict_held_out(fit.model, refit, execution);
}

Member MemberFitter::fit(Learner learner, const Execution& execution) {
  switch (learner) {
    case Learner::forest:
      return forest(data_, seed_, execution);
    case Learner::linear:
      return linear(execution);
    case Learner::stacked_forest:
      return forest({stacked_schema(data_.schema), stacked_.data(), data_.rankings, data_.groups},
                    RandomStream(seed_, 1).next(), execution);
    case Learner::boosting:
      return boosting(execution);
    case Learner::neighbors:
      break;
  }
  return neighbors(execution);
}

Model fit_quickly(const Dataset& data, std::uint64_t seed, const Execution& execution) {
  constexpr std::size_t kOperations = 2'000'000;
  constexpr std::size_t kLeastRows = 128;
  constexpr double kAlpha = 10;
  const std::size_t n_items = data.rankings.n_items;
  const std::size_t affordable =
      kOperations / (n_items * (data.schema.features.size() + 10 * n_items));
  RowList rows = shuffled_rows(data.rankings.n_rows, seed);
  rows.resize(std::min(rows.size(), std::max(affordable, kLeastRows)));
  LinearOptions options;
  options.alpha = kAlpha * mean_weight(data.rankings, rows);
  options.pair_alpha = std::numeric_limits<double>::infinity();
  return fit_linear(Subset(data, rows).data(), options, execution).model;
}

}  // namespace rankmedian::detail
