#include "learn/boosting/boosting.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "learn/boosting/course.hpp"
#include "learn/rows.hpp"
#include "learn/utility/learners.hpp"
#include "platform/require.hpp"
#include "ranking/row_reader.hpp"

namespace rankmedian {
namespace detail {
namespace {

/// Some of the team's people, with what they say of some of the items.
class Excerpt {
 public:
  Excerpt(const BoostingData& all, std::size_t n_rows) : data_(all.training.data()) {
    const TrainingRows& training = all.training;
    const std::uint64_t seed = all.options.growth.seed;
    const RowList rows =
        rows_of(training.own(training.resampler().subsample(all.rows.samples, n_rows, seed)));
    RowList items = shuffled_rows(data_.rankings.n_items, seed);
    items.resize(std::min(items.size(), kFewItems));
    RowReader reader(data_.rankings);
    for (const std::uint32_t row : rows) {
      const float* levels = reader.levels(row);
      for (const std::uint32_t item : items) {
        ranks_.push_back(levels[item] == kLast ? NAN : levels[item] + 1);
        masks_.push_back(std::isnan(levels[item]) ? 0 : 1);
      }
      // A row must have something on offer, though one item alone says nothing.
      if (std::count(masks_.end() - items.size(), masks_.end(), 1) == 0) {
        masks_.back() = 1;
      }
      weights_.push_back(weight_of(data_.rankings, row));
      groups_.push_back(training.resampler().group_of(training.numbers()(row)));
      places_.push_back(training.numbers()(row));
    }
    features_ = GatheredFeatures(FeatureTable(data_), rows);
    features_.lend_to(data_);
    data_.schema.items.resize(items.size());
    data_.rankings = {ranks_.data(),  rows.size(),         items.size(),
                      Unranked::last, weights_.data(),     nullptr,
                      nullptr,        data_.rankings.ties, {masks_.data(), rows.size()}};
    data_.groups = groups_.data();
  }
  Excerpt(const Excerpt&) = delete;
  Excerpt& operator=(const Excerpt&) = delete;

  const Dataset& data() const { return data_; }
  const std::int64_t* places() const { return places_.data(); }

 private:
  Dataset data_;
  GatheredFeatures features_;
  std::vector<float> ranks_;
  std::vector<std::uint8_t> masks_;
  std::vector<double> weights_;
  std::vector<std::int64_t> groups_;
  std::vector<std::int64_t> places_;
};

/// Both kinds of leaf on the same data. Each is made when it is first asked for.
class Rivals {
 public:
  Rivals(const BoostingData& data, const Runner& runner) : data_(data), runner_(runner) {}

  Course& operator[](Leaves leaves) {
    return courses_.try_emplace(leaves, data_, leaves, runner_).first->second;
  }
  void keep_only(Leaves leaves) {
    courses_.erase(leaves == Leaves::pairs ? Leaves::scores : Leaves::pairs);
  }

  /// The share of the held-out loss of scores that pairs save.
  Gain race() {
    const double of_pairs = (*this)[Leaves::pairs].cross_validate();
    return {1 - of_pairs / (*this)[Leaves::scores].cross_validate(&(*this)[Leaves::pairs]), 0};
  }

 private:
  const BoostingData& data_;
  const Runner& runner_;
  std::map<Leaves, Course> courses_;
};

/// On all the data where that is small, since the winner can then go on from there.
std::optional<Gain> gain_of_pairs(const BoostingData& data, Rivals& rivals, const Runner& runner) {
  const TrainingRows& training = data.training;
  const std::size_t n_rows =
      training.resampler().rows_for(kTrialPeople * data.evidence.rows_for_an_item());
  if (data.evidence.n_items <= kFewItems && !data.stops_early()) {
    return std::nullopt;
  }
  if (data.evidence.n_items <= kFewItems && data.evidence.n_rows <= 2 * n_rows) {
    return rivals.race();
  }
  const Excerpt excerpt(data, n_rows);
  const RowList usable = usable_rows(excerpt.data().rankings, nullptr);
  // A trial needs two people.
  std::vector<std::int64_t> groups;
  for (const std::uint32_t row : usable) {
    if (groups.empty() || (groups.size() == 1 && groups[0] != excerpt.data().groups[row])) {
      groups.push_back(excerpt.data().groups[row]);
    }
  }
  groups = training.team().join(std::move(groups));
  if (std::adjacent_find(groups.begin(), groups.end(), std::not_equal_to<>()) == groups.end()) {
    return std::nullopt;
  }
  const TrainingRows rows(excerpt.data(), CopyOrder::together, {training.team(), excerpt.places()});
  BoostingOptions options;
  options.growth.seed = data.options.growth.seed;
  options.n_rounds = data.options.n_rounds;
  const BoostingData small(rows, options, runner);
  return Rivals(small, runner).race();
}

}  // namespace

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
  GrowthRules rules = growth_rules(growth, options.min_samples_leaf, training, 0);
  rules.max_features = growth.max_features.value_or(0);
  return rules;
}

BoostingData::BoostingData(const TrainingRows& training, const BoostingOptions& options,
                           const Runner& runner)
    : training(training),
      options(options),
      rules(boosting_rules(training, options)),
      rows(sample_rows(training.everyone())),
      evidence(Evidence::of(training, runner)),
      features(BinSource::of(training), rules.search.splitter == Splitter::exact, runner) {}

BoostingFit fit_boosting(const Dataset& given, const BoostingOptions& options,
                         const Execution& execution, const Membership& membership) {
  const TrainingRows training(given, CopyOrder::together, membership);
  const Runner runner(execution);
  require(given.schema.has_attributes() || options.monotone.empty(),
          "Monotone constraints are on attributes, and there are none.");
  if (needs_utility(given)) {
    require(membership.team.is_alone(), "Attributes and costs are fitted on one machine.");
    require(options.leaves != Leaves::pairs,
            "Attributes and costs give each item a score. Leave leaves unset, or choose scores.");
    check_leaves(Leaves::scores, options.growth);
    return fit_boosted_utility(training, options, runner);
  }
  const BoostingData data(training, options, runner);
  Rivals rivals(data, runner);
  const LeafChoice choice =
      choose_leaves(options.leaves, options.growth.min_impurity_decrease > 0, data.evidence,
                    kBoostingPairs, [&] { return gain_of_pairs(data, rivals, runner); });
  rivals.keep_only(choice.leaves);
  return rivals[choice.leaves].finish(choice);
}

}  // namespace detail

BoostingFit fit_boosting(const Dataset& data, const BoostingOptions& options,
                         const Execution& execution) {
  return detail::fit_boosting(data, options, execution, detail::Membership());
}

}  // namespace rankmedian
