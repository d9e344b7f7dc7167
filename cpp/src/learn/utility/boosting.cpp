// Boosting with attributes or costs: a linear utility, and then trees.
//
// Fixed attributes can only tell of a new item what they were needed for in the fit. So where there
// are any, the first trees know items by their attributes alone. Then come the items' own linear
// terms, trees with a score for each item, and last trees over lines, which see everything.

#include <algorithm>

#include "learn/utility/learners.hpp"
#include "learn/utility/line_builder.hpp"
#include "learn/utility/linear_path.hpp"
#include "platform/require.hpp"

namespace rankmedian::detail {
namespace {

/// Of each attribute, the fixed ones first.
std::vector<std::int8_t> signs_of(const Schema& schema,
                                  const std::map<std::string, int>& monotone) {
  std::vector<Feature> attributes = schema.fixed_attributes;
  attributes.insert(attributes.end(), schema.attributes.begin(), schema.attributes.end());
  std::vector<std::int8_t> signs(attributes.size());
  for (const auto& constraint : monotone) {
    const std::string& name = constraint.first;
    const auto found = std::find_if(attributes.begin(), attributes.end(),
                                    [&](const Feature& own) { return own.name == name; });
    require(found != attributes.end(), "There is a monotone constraint on \"", name,
            "\", which is not an attribute.");
    require(std::abs(constraint.second) <= 1, "The monotone constraint on \"", name,
            "\" must be -1, 0 or 1, not ", constraint.second, ".");
    require(constraint.second == 0 || !found->categorical || found->ordered, "The attribute \"",
            name, "\" has categories with no order, so it cannot be monotone.");
    signs[found - attributes.begin()] = static_cast<std::int8_t>(constraint.second);
  }
  return signs;
}

double share_ranked(const Leads& leads) {
  double count = 0;
  for (std::size_t row = 0; row < leads.n_rows(); ++row) {
    count += leads.row(row).n_ranked;
  }
  return count / static_cast<double>(leads.n_rows() * leads.n_items());
}

/// Trees with a score for each item in their leaves.
class ItemBuilder final : public PartBuilder {
 public:
  ItemBuilder(const BoostingSetup& setup, const Runner& runner)
      : inner_(score_builder(setup, runner)) {}

  void draw_rows(Round& round) override { inner_->draw_rows(round); }
  void add_tree(Round& round, const Derivatives& derivatives, float* outputs) override {
    inner_->add_tree(round, derivatives, outputs);
  }
  PartPointer part(std::size_t n_trees) const override {
    return item_scores(inner_->model_of(n_trees));
  }

 private:
  std::unique_ptr<GreedyBuilder> inner_;
};

/// The fits without each fold, and then the one to all rows.
class Fits {
 public:
  Fits(const LineData& data, const BoostingOptions& options, const Runner& runner)
      : data_(data),
        options_(options),
        runner_(runner),
        signs_(signs_of(data.schema(), options.monotone)),
        ridge_(data, signs_),
        path_(ridge_, {}, runner),
        parts_(path_.fits.size()) {
    boosting_rules(data.training, options);
    const Schema& schema = data.schema();
    if (!data.costs && !Evidence::of(data.training, runner).suits_plackett_luce()) {
      of_pairs_ = score_logistic(data.training.data().rankings, data.leads);
    }
    if (!schema.fixed_attributes.empty()) {
      path_.fit(false, kPathTolerance);
      add_line_trees(false, (options.n_rounds + 1) / 2, kShareOfAttributeTrees);
    }
    path_.fit(true, kPathTolerance);
    if (!schema.has_attributes()) {
      add_item_trees(options.n_rounds);
      return;
    }
    if (!schema.features.empty() && share_ranked(data.leads) > kRankedForItemTrees) {
      add_item_trees((options.n_rounds - n_rounds) / 2);
    }
    add_line_trees(true, options.n_rounds - n_rounds, 1);
  }

  /// With `averages` it is the mean of all fits.
  ScoreFit result(bool averages) {
    ScoreFit fit{{}, path_.plan(), path_.held_out_scores()};
    const std::size_t first = averages ? 0 : parts_.size() - 1;
    const float weight = 1 / static_cast<float>(parts_.size() - first);
    for (std::size_t at = first; at < parts_.size(); ++at) {
      fit.addends.push_back({path_.fits[at].part(), weight});
      for (const Addend& own : parts_[at]) {
        fit.addends.push_back({own.part, weight * own.weight});
      }
    }
    fit.plan.push_back(count_setting("n_estimators", n_rounds,
                                     n_rounds == options_.n_rounds
                                         ? "it is the most that was allowed"
                                         : "more trees did no better on held-out rows"));
    return fit;
  }

  std::size_t n_rounds = 0;
  /// After 0, 1, ... trees.
  std::vector<double> losses;

 private:
  using MakeBuilder = std::function<std::unique_ptr<PartBuilder>(const Runner&)>;

  struct Run {
    std::unique_ptr<PartBuilder> builder;
    Booster booster;
    /// The outputs after the trees that are to be kept.
    std::vector<float> kept;
  };

  const Objective& objective() const { return of_pairs_ ? *of_pairs_ : *data_.objective; }

  void add_line_trees(bool knows_items, std::size_t n_trees, float weight) {
    const LineSetup setup(data_, options_, signs_, knows_items, runner_);
    add_trees([&](const Runner& runner) { return std::make_unique<LineBuilder>(setup, runner); },
              n_trees, weight);
  }

  void add_item_trees(std::size_t n_trees) {
    const BoostingData shared(data_.training, options_, runner_);
    BoostingSetup setup{shared};
    setup.leads = std::make_unique<Leads>(data_.leads);
    if (data_.training.resampler().grouped()) {
      setup.count_repeats(path_.whole().derive(runner_).gradients());
    }
    add_trees([&](const Runner& runner) { return std::make_unique<ItemBuilder>(setup, runner); },
              n_trees, 1);
  }

  void add_trees(const MakeBuilder& make_builder, std::size_t n_trees, float weight) {
    if (!data_.folds.empty()) {
      n_trees = run(make_builder, 0, data_.folds.size(), n_trees, weight, options_.early_stopping);
    }
    n_rounds += run(make_builder, data_.folds.size(), parts_.size(), n_trees, weight, false);
  }

  /// Adds trees to some fits, all in step. Returns how many it has kept.
  std::size_t run(const MakeBuilder& make_builder, std::size_t first, std::size_t end,
                  std::size_t n_trees, float weight, bool stops_early) {
    const Runner runner =
        take_a_thread_each(end - first, Team::of_one()) ? runner_.serial() : runner_;
    std::vector<Run> runs;
    runs.reserve(end - first);
    std::vector<Booster*> boosters;
    for (std::size_t at = first; at < end; ++at) {
      const std::uint64_t seed = RandomStream(options_.growth.seed + n_rounds, at).next();
      std::unique_ptr<PartBuilder> builder = make_builder(runner);
      const float* start = path_.fits[at].scores(view_of(data_.rows.samples), runner_);
      builder->start.assign(start, start + data_.leads.size());
      Booster booster(objective(), *builder,
                      at < data_.folds.size() ? data_.folds[at].training : data_.rows.samples, seed,
                      runner);
      Run& own = runs.emplace_back(Run{std::move(builder), std::move(booster), {}});
      if (stops_early) {
        const Samples judges = view_of(data_.folds[at].held_out);
        own.booster.held_out = objective().held_out(judges, judges.size, seed);
      }
      boosters.push_back(&own.booster);
    }
    const auto keep = [&] {
      for (Run& own : runs) {
        own.kept.assign(own.booster.outputs(), own.booster.outputs() + data_.leads.size());
      }
    };
    const auto is_done = [&](const std::vector<double>& so_far) {
      if (std::min_element(so_far.begin(), so_far.end()) + 1 == so_far.end()) {
        n_trees = so_far.size() - 1;
        keep();
      }
      return has_stalled(so_far, kSparsePatience);
    };
    if (stops_early) {
      losses.resize(n_rounds);
      const std::vector<double> own =
          boost(boosters, n_trees, {is_done}, "choosing the number of trees", runner_);
      losses.insert(losses.end(), own.begin(), own.end());
    } else {
      boost(boosters, n_trees, {}, "boosting", runner_);
      keep();
    }
    for (std::size_t at = first; at < end; ++at) {
      const Run& own = runs[at - first];
      if (n_trees > 0) {
        parts_[at].push_back({own.builder->part(n_trees), weight});
      }
      std::vector<float>& offsets = path_.fits[at].offsets;
      offsets.resize(own.kept.size());
      for (std::size_t line = 0; line < offsets.size(); ++line) {
        offsets[line] += weight * (own.kept[line] - own.builder->start[line]);
      }
    }
    return n_trees;
  }

  const LineData& data_;
  const BoostingOptions& options_;
  const Runner& runner_;
  std::vector<std::int8_t> signs_;
  /// Null unless the trees are fitted to pairs, as they are without attributes where rows order all
  /// their items.
  std::unique_ptr<Objective> of_pairs_;
  RidgeSetup ridge_;
  LinearPath path_;
  /// The trees of each fit.
  std::vector<std::vector<Addend>> parts_;
};

}  // namespace

ScoreFit boosted_scores(const LineData& data, const BoostingOptions& options,
                        const Runner& runner) {
  return Fits(data, options, runner).result(data.folds.size() == kFolds);
}

BoostingFit fit_boosted_utility(const TrainingRows& training, const BoostingOptions& options,
                                const Runner& runner) {
  const bool holds_out = options.early_stopping || training.resampler().n_groups() > 1;
  const LineData data(training, holds_out, options.growth.seed, runner);
  Fits fits(data, options, runner);
  return {finish_utility(training, Kind::boosting, fits.result(false), {data.leads, data.judges()},
                         options.decoding, options.calibrates, runner),
          {},
          fits.n_rounds,
          std::move(fits.losses),
          Leaves::scores};
}

}  // namespace rankmedian::detail
