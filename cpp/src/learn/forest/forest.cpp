#include "learn/forest/forest.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "consensus/decoder.hpp"
#include "learn/first/folds.hpp"
#include "learn/forest/out_of_bag.hpp"
#include "learn/rows.hpp"
#include "learn/tree/importances.hpp"
#include "model/state.hpp"
#include "model/tree/score_ensemble.hpp"
#include "model/tree/tree_file.hpp"
#include "platform/limits.hpp"
#include "platform/random.hpp"
#include "platform/require.hpp"

namespace rankmedian {
namespace detail {
namespace {

std::size_t values_in_leaf(const Schema& schema, const ForestPlan& plan) {
  return plan.options.leaves == Leaves::scores ? schema.items.size() : n_pairs(schema.items.size());
}

GrowthRules checked_rules(const TrainingRows& training, const ForestOptions& options) {
  require_no_attributes(training.data(), "a forest");
  require(options.n_trees >= 1 && options.n_trees <= kMaxTrees, "A forest has from 1 to ",
          kMaxTrees, " trees, not ", options.n_trees, ".");
  const double shrinkage = options.shrinkage.value_or(0);
  require(shrinkage >= 0 && shrinkage < 1e100, "shrinkage must be a finite number, 0 or more.");
  require(!options.out_of_bag || options.bootstrap,
          "Out-of-bag results need bootstrap samples. Turn bootstrap on.");
  require(options.voting == Voting::soft || options.leaves != Leaves::scores,
          "Hard voting is on pairs. Choose soft voting, or leaves of pairs.");
  check_leaves(options.leaves, options.growth);
  check_decoding(options.decoding);
  return forest_rules(training, options);
}

RANKMEDIAN_INLINE void round_to_bytes(const float* values, std::size_t count, float scale,
                                      float offset, std::uint8_t* __restrict bytes) {
  constexpr float kMost = Forest::kCertain;
  for (std::size_t at = 0; at < count; ++at) {
    float value = values[at] * scale + offset;
    value = value < kMost ? value : kMost;
    bytes[at] = static_cast<std::uint8_t>(static_cast<int>(value > 0 ? value : 0));
  }
}

/// Turns the values of one tree's leaves into its votes.
class Ballot {
 public:
  Ballot(const ForestLeaves& leaves, const ForestPlan& plan, std::size_t tree)
      : ranks_(leaves.trees.data.rankings.n_items), vote_(leaves.width) {
    if (plan.options.voting == Voting::hard) {
      decoder_.emplace(ranks_.size(), plan.options.decoding);
    } else if (plan.options.leaves == Leaves::scores) {
      // The trees round at evenly spread places, so that their mean is finer than any one of them.
      scale_ /= 2 * plan.reach;
      offset_ =
          Forest::kCertain / 2.0F + static_cast<float>(evenly_spread(tree) >> 16U) * 0x1.0p-16F;
    }
  }

  const std::uint8_t* cast(const float* values) {
    if (!decoder_) {
      vectorised<round_to_bytes>(values, vote_.size(), scale_, offset_, vote_.data());
      return vote_.data();
    }
    decoder_->decode(values, ranks_.data());
    std::uint8_t* vote = vote_.data();
    for (std::size_t i = 0; i < ranks_.size(); ++i) {
      for (std::size_t j = i + 1; j < ranks_.size(); ++j) {
        const int halves = (ranks_[i] <= ranks_[j]) + (ranks_[i] < ranks_[j]);
        *vote++ = static_cast<std::uint8_t>(halves * Forest::kCertain / 2);
      }
    }
    return vote_.data();
  }

 private:
  float scale_ = Forest::kCertain;
  float offset_ = 0.5F;
  std::optional<Decoder> decoder_;
  std::vector<std::int32_t> ranks_;
  std::vector<std::uint8_t> vote_;
};

ForestPart grow_trees(const ForestLeaves& leaves, const std::vector<Sample>& rows,
                      const ForestPlan& plan, std::size_t first, std::size_t count,
                      const Runner& runner) {
  const TreeData& data = leaves.trees;
  const ForestOptions& options = plan.options;
  const double shrinkage = options.shrinkage.value_or(0) / data.training.people_per_row();
  GrowthRules rules = forest_rules(data.training, options);
  rules.min_split_weight = leaves.least_split(shrinkage);

  // With fewer trees than threads, the threads work inside each tree instead.
  const bool by_tree = count >= static_cast<std::size_t>(runner.threads());
  const Runner outer = by_tree ? runner : runner.serial();
  const Runner inner = by_tree ? runner.serial() : runner;
  ForestPart part{std::vector<ForestTree>(count), std::vector<std::vector<double>>(count),
                  std::vector<std::vector<std::uint8_t>>(count)};
  // First choices are calibrated on a tenth of the rows, which costs about a hundredth of the fit.
  RowList sample;
  if (options.calibrates && options.bootstrap) {
    sample = some_rows(rows, std::clamp(rows.size() / 10, kLeastChoiceRows, kMostChoiceRows),
                       options.growth.seed);
    if (first == 0) {
      part.choices = Choices::of_rows(data.training, sample, options.growth.seed);
      part.features = GatheredFeatures(FeatureTable(data.data), sample);
    }
  }
  std::vector<std::optional<ForestGrower>> growers(outer.threads());
  const auto grow_tree = [&](std::size_t index, int thread) {
    auto& slot = growers[thread];
    ForestGrower& grower = slot ? *slot : slot.emplace(leaves, rules, inner);
    const std::size_t tree = first + index;
    RandomStream random(options.growth.seed, 2 * tree + 1);
    const std::uint64_t seed = random.next();
    std::vector<Sample> bag = bag_of(data.training, rows, options, tree);
    auto next = bag.begin();
    for (const std::uint32_t row : sample) {
      next = std::find_if(next, bag.end(), [=](const Sample& own) { return own.row >= row; });
      part.seen[index].push_back(next != bag.end() && next->row == row ? 1 : 0);
    }
    const bool measured = options.bootstrap && measures_importances(tree);
    auto unseen = measured ? some_left_out(rows, bag, kImportanceDraws, random.next())
                           : std::vector<Sample>();
    GrownTree grown = grower.grow(std::move(bag), seed, tree);
    part.importances[index].resize(data.features.size());
    if (measured) {
      const Targets& targets = grower.targets_with(view_of(unseen));
      add_confirmed_decreases(grown, targets, data.data, std::move(unseen),
                              part.importances[index]);
    } else if (!options.bootstrap) {
      add_decreases(grown, part.importances[index]);
    }
    Ballot ballot(leaves, plan, tree);
    LeafTable<std::uint8_t> table(leaves.width, n_leaves(grown.tree));
    estimate_leaves(grown.tree, *leaves.estimator(grown.rows), shrinkage, inner,
                    [&](std::uint32_t leaf, const float* values) {
                      grown.tree.nodes[leaf].payload = table.add(ballot.cast(values));
                    });
    part.trees[index] = {std::move(grown.tree), table.values()};
  };
  outer.for_each(count, grow_tree, "growing trees");
  return part;
}

std::shared_ptr<const Ensemble<std::uint8_t>> join_trees(std::vector<ForestTree> trees,
                                                         const Schema& schema,
                                                         const ForestPlan& plan,
                                                         const Runner& runner) {
  auto packed = pack_trees(std::move(trees), schema, runner);
  if (plan.options.leaves == Leaves::scores) {
    return std::make_shared<ScoreForest>(plan.link, std::move(packed), schema);
  }
  return std::make_shared<Forest>(std::move(packed), schema);
}

/// Without bags no row is left out, so a small forest on some of the rows stands in.
Choices predict_by_stand_in(const ForestLeaves& leaves, const ForestPlan& plan,
                            const Runner& runner) {
  constexpr std::size_t kTrees = 12;
  constexpr std::size_t kRowsForAUsedOne = 16;
  const TreeData& data = leaves.trees;
  const Runner silent(nested_execution(runner));
  const auto refit = [&](const std::vector<Sample>& rows) {
    ForestPart part =
        grow_trees(leaves, rows, plan, 0, std::min(kTrees, plan.options.n_trees), silent);
    return join_trees(std::move(part.trees), data.data.schema, plan, silent);
  };
  return predict_by_refits(data.training,
                           std::max(kLeastChoiceRows, data.training.size() / kRowsForAUsedOne),
                           plan.options.growth.seed, refit, runner);
}

}  // namespace

ForestData::ForestData(const Dataset& given, const ForestOptions& options, const Runner& runner)
    : training(given), trees(training, checked_rules(training, options), runner) {}

std::vector<Sample> bag_of(const TrainingRows& training, const std::vector<Sample>& rows,
                           const ForestOptions& plan, std::size_t tree) {
  const std::uint64_t seed = RandomStream(plan.growth.seed, 2 * tree).next();
  return plan.bootstrap ? training.resampler().bootstrap(rows, seed) : rows;
}

ForestPart grow_forest(ForestData& data, const ForestPlan& plan, std::size_t first,
                       std::size_t count, const Runner& runner) {
  const ForestOptions& options = plan.options;
  if (!data.leaves) {
    data.leaves = options.leaves == Leaves::scores
                      ? score_leaves(data.trees, plan.are_log_worths, runner)
                      : pair_leaves(data.trees, forest_rules(data.training, options),
                                    options.growth.seed, runner);
  }
  ForestPart part = grow_trees(*data.leaves, data.trees.rows.samples, plan, first, count, runner);
  part.uncompared = data.training.record({}).uncompared;
  if (first == 0 && options.calibrates && !options.bootstrap) {
    part.choices = predict_by_stand_in(*data.leaves, plan, runner);
  }
  return part;
}

ForestFit finish_forest(ForestPart part, const Schema& schema, const ForestPlan& plan,
                        const Runner& runner) {
  require(!part.trees.empty() && part.trees.size() <= kMaxTrees, "A forest has from 1 to ",
          kMaxTrees, " trees, not ", part.trees.size(), ".");
  std::vector<double> importances(schema.features.size());
  for (const auto& of_tree : part.importances) {
    std::transform(of_tree.begin(), of_tree.end(), importances.begin(), importances.begin(),
                   std::plus<>());
  }
  const ForestOptions& options = plan.options;
  auto forest = join_trees(std::move(part.trees), schema, plan, runner);
  if (part.features.width > 0) {
    const auto votes = [&](std::size_t tree, std::size_t row) {
      return part.seen[tree].empty() ? 1U : 1U - part.seen[tree][row];
    };
    predict_out_of_bag(*forest, part.features.table(), all_rows(part.choices.n_rows()), votes,
                       runner, [&](std::size_t row, const float* values, int /*thread*/) {
                         part.choices.predict(row, values, forest->score_link());
                       });
  }
  FitRecord record = plan.record;
  record.uncompared = std::move(part.uncompared);
  return {make_model(schema, std::move(forest), options.decoding, calibrate(part.choices, runner),
                     std::move(record), "", options.voting == Voting::hard),
          as_shares(std::move(importances)),
          options,
          {}};
}

ForestFit fit_forest_trees(const Dataset& data, const ForestOptions& options,
                           const Execution& execution) {
  return fit_forest_with_span(data, options, execution).first;
}

std::pair<ForestFit, double> fit_forest_with_span(const Dataset& data, const ForestOptions& options,
                                                  const Execution& execution) {
  const Runner runner(execution);
  std::optional<ForestData> prepared(std::in_place, data, options, runner);
  const ForestPlan plan = plan_forest(prepared->trees, options, runner, prepared->leaves);
  ForestPart part = grow_forest(*prepared, plan, 0, options.n_trees, runner);
  const double span = prepared->leaves->cost_span;
  prepared.reset();
  return {finish_forest(std::move(part), data.schema, plan, runner), span};
}

std::string pack_part(const ForestPart& part, const Schema& schema, const ForestPlan& plan) {
  ByteWriter out;
  part.choices.write(out);
  out.varint(part.features.values.size());
  out.floats(part.features.values);
  FitRecord{{}, {}, part.uncompared}.write(out);
  for (std::size_t tree = 0; tree < part.trees.size(); ++tree) {
    write_tree(out, part.trees[tree], values_in_leaf(schema, plan));
    for (const double importance : part.importances[tree]) {
      out.f64(importance);
    }
    out.varint(part.seen[tree].size());
    out.raw(part.seen[tree].data(), part.seen[tree].size());
  }
  return std::move(out.bytes());
}

void unpack_part(std::string_view bytes, const Schema& schema, const ForestPlan& plan,
                 ForestPart& whole) {
  ByteReader in(bytes);
  Choices choices = Choices::read(in, schema.items.size());
  std::vector<float> features = in.floats(in.count(sizeof(float), "the sample"), true);
  const std::vector<std::int32_t> uncompared = FitRecord::read(in, schema.items.size()).uncompared;
  if (whole.trees.empty()) {
    whole.uncompared = uncompared;
    whole.choices = std::move(choices);
    whole.features.width = features.empty() ? 0 : schema.features.size();
    whole.features.values = std::move(features);
  }
  const std::vector<std::int32_t> so_far = std::exchange(whole.uncompared, {});
  std::set_intersection(so_far.begin(), so_far.end(), uncompared.begin(), uncompared.end(),
                        std::back_inserter(whole.uncompared));
  while (in.remaining() > 0) {
    whole.trees.push_back(read_tree<std::uint8_t>(in, schema, values_in_leaf(schema, plan)));
    for (double& importance : whole.importances.emplace_back(schema.features.size())) {
      importance = in.f64();
    }
    const std::string_view seen = in.raw(in.count(1, "the sample"));
    in.check(seen.empty() || seen.size() == whole.choices.n_rows(), "the parts' samples differ");
    whole.seen.emplace_back(seen.begin(), seen.end());
  }
}

}  // namespace detail

ForestFit fit_forest(const Dataset& data, const ForestOptions& options,
                     const Execution& execution) {
  ForestFit fit = detail::fit_forest_trees(data, options, execution);
  if (options.out_of_bag) {
    const std::size_t width = n_pairs(data.rankings.n_items);
    fit.out_of_bag.assign(data.rankings.n_rows * width, NAN);
    const auto keep = [&](std::size_t row, const float* pairs) {
      std::copy_n(pairs, width, &fit.out_of_bag[row * width]);
    };
    visit_out_of_bag(data, fit, detail::all_rows(data.rankings.n_rows), detail::Runner(execution),
                     keep);
  }
  return fit;
}

}  // namespace rankmedian
