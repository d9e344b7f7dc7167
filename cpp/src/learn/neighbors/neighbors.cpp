#include "rankmedian/neighbors.hpp"

#include <algorithm>
#include <cmath>

#include "consensus/decoder.hpp"
#include "learn/first/calibrate.hpp"
#include "learn/rows.hpp"
#include "learn/tuning/thresholds.hpp"
#include "model/neighbors.hpp"
#include "model/state.hpp"
#include "platform/require.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr std::size_t kMostGroupedNeighbors = 4 * kMostNeighbors;
// Leave-one-out takes as many rows, between these bounds, as the operations allow.
constexpr std::size_t kLeastHeldOut = 256;
constexpr std::size_t kMostHeldOut = 5000;
constexpr std::size_t kMostCalibrated = 1500;
constexpr std::size_t kHeldOutOperations = 4'000'000'000;
constexpr std::size_t kOperationsToSkipARow = 500;
/// With more items, Borda stands in for the costlier methods while the candidates are compared.
constexpr std::size_t kMostItemsDecodedInFull = 16;

/// Unscaled numbers so large or small that float32 cannot square their gaps share one power of
/// two as their factor, which changes no comparison between them.
void keep_squares_in_range(const Dataset& data, Scaling& scaling) {
  constexpr int kSafeExponent = 40;
  double widest = 0;
  for (std::size_t row = 0; row < data.rankings.n_rows; ++row) {
    for (std::size_t feature = 0; feature < scaling.size(); ++feature) {
      const float value = number_of(features_of(data, row)[feature],
                                    data.schema.features[feature].categories.size());
      const double gap = static_cast<double>(value) - scaling[feature].mean;
      widest = std::max(widest, std::abs(gap) * scaling[feature].factor);
    }
  }
  int exponent = 0;
  std::frexp(widest, &exponent);
  const int shift = std::clamp(exponent, -kSafeExponent / 2, kSafeExponent) - exponent;
  for (FeatureScale& scale : scaling) {
    scale.factor = std::ldexp(scale.factor, std::min(shift, 127));
  }
}

std::shared_ptr<const Voters> gather_voters(const RankingsView& rankings, NeighborWeights weighting,
                                            const Runner& runner) {
  const std::size_t n_items = rankings.n_items;
  auto voters = std::make_shared<Voters>();
  voters->n_items = n_items;
  voters->draws = has_draws(rankings.ties);
  voters->weighting = weighting;
  voters->levels.resize(rankings.n_rows * n_items + PairTally::kOverread);
  double heaviest = 0;
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    heaviest = std::max(heaviest, weight_of(rankings, row));
  }
  std::vector<double> wins(n_pairs(n_items));
  std::vector<double> seen(wins.size());
  RowReader reader(rankings);
  for (std::size_t at = 0; at < rankings.n_rows; ++at) {
    if (at % 64 == 0) {
      runner.poll();
    }
    float* levels = &voters->levels[at * n_items];
    write_levels(reader.read(at), n_items, levels);
    const auto weight = static_cast<float>(weight_of(rankings, at) / heaviest);
    voters->weights.push_back(weight);
    for (std::size_t i = 0, pair = 0; i < n_items; ++i) {
      for (std::size_t j = i + 1; j < n_items; ++j, ++pair) {
        const float counted = is_known(levels[i], levels[j], voters->draws) ? weight : 0;
        wins[pair] += counted * pair_win(levels[i], levels[j]);
        seen[pair] += counted;
      }
    }
  }
  if (*std::min_element(voters->weights.begin(), voters->weights.end()) == 1) {
    voters->weights = {};
  }
  for (std::size_t pair = 0; pair < wins.size(); ++pair) {
    voters->overall.push_back(seen[pair] > 0 ? static_cast<float>(wins[pair] / seen[pair]) : 0.5F);
  }
  return voters;
}

/// 1, 2, 3, 4, 6, 8, 11, 15, ... rows while they are less than a group, and then as many groups'
/// worth, up to four times the square root of the number of groups.
std::vector<std::size_t> candidate_counts(std::size_t n_rows, const Resampler& resampler) {
  const auto by_size =
      static_cast<std::size_t>(4 * std::sqrt(static_cast<double>(resampler.n_groups())));
  const std::size_t most =
      std::min({n_rows - resampler.largest_group(),
                resampler.rows_for(std::min(by_size, kMostNeighbors)), kMostGroupedNeighbors});
  std::vector<std::size_t> counts;
  for (std::size_t k = 1; k < resampler.rows_for(1) && k <= most; k += (k + 2) / 3) {
    counts.push_back(k);
  }
  for (std::size_t k = 1; resampler.rows_for(k) <= most; k += (k + 2) / 3) {
    counts.push_back(resampler.rows_for(k));
  }
  return counts;
}

double kendall_distance(const float* levels, bool draws, const std::vector<std::int32_t>& ranks) {
  float distance = 0;
  for (std::size_t i = 0; i < ranks.size(); ++i) {
    for (std::size_t j = i + 1; j < ranks.size(); ++j) {
      const float predicted = pair_win(static_cast<float>(ranks[i]), static_cast<float>(ranks[j]));
      distance += is_known(levels[i], levels[j], draws)
                      ? std::abs(predicted - pair_win(levels[i], levels[j]))
                      : 0;
    }
  }
  return distance;
}

/// Predicts for every candidate from one search for each held-out row: the votes of the first k
/// neighbours are a prefix of the votes of the first k + 1. No row of its own group votes.
class LeaveOneOut {
 public:
  LeaveOneOut(const NeighborIndex& index, const Voters& voters, const Resampler& resampler,
              const std::vector<std::size_t>& candidates)
      : index_(index),
        voters_(voters),
        resampler_(resampler),
        candidates_(candidates),
        nearest_(NeighborsPredictor::kBatch,
                 Nearest(candidates.back() + resampler.largest_group())),
        tally_(voters.n_items, voters.draws),
        pairs_(voters.overall.size()) {}

  /// Calls visit(place among the rows, candidate, pairs), for at most kBatch rows.
  template <class Visit>
  void predict(const std::vector<float>& points, const std::uint32_t* rows, std::size_t count,
               const Runner& runner, const Visit& visit) {
    const std::size_t width = index_.metric().n_coordinates();
    queries_.clear();
    for (std::size_t at = 0; at < count; ++at) {
      const float* point = points.data() + rows[at] * width;
      queries_.insert(queries_.end(), point, point + width);
    }
    index_.search(queries_.data(), count, nearest_.data());
    for (std::size_t at = 0; at < count; ++at) {
      const Neighbor* next = nearest_[at].sorted();
      const std::uint32_t group = resampler_.group_of(rows[at]);
      const auto skip_own_group = [&] {
        while (resampler_.group_of(row_of(*next)) == group) {
          ++next;
        }
      };
      skip_own_group();
      const Neighbor nearest = *next;
      tally_.clear();
      std::size_t votes = 0;
      for (std::size_t candidate = 0; candidate < candidates_.size(); ++candidate) {
        runner.poll();
        for (; votes < candidates_[candidate]; ++votes) {
          skip_own_group();
          add_vote(voters_, index_.metric(), *next++, nearest, tally_);
        }
        tally_.shares(voters_.overall.data(), pairs_.data());
        visit(at, candidate, pairs_.data());
      }
    }
  }

 private:
  const NeighborIndex& index_;
  const Voters& voters_;
  const Resampler& resampler_;
  const std::vector<std::size_t>& candidates_;
  std::vector<Nearest> nearest_;
  PairTally tally_;
  std::vector<float> queries_;
  std::vector<float> pairs_;
};

/// The first `most` of the rows in a random order, or fewer where they are dear.
RowList rows_to_leave_out(const std::vector<float>& points, const Voters& voters,
                          const Resampler& resampler, std::size_t n_neighbors, std::size_t most) {
  const std::size_t operations = points.size() + (n_neighbors + 1000) * voters.overall.size() +
                                 (resampler.largest_group() - 1) * kOperationsToSkipARow;
  const std::size_t n_rows = (voters.levels.size() - PairTally::kOverread) / voters.n_items;
  RowList rows = shuffled_rows(n_rows, 0);
  rows.resize(std::min(n_rows, std::clamp(kHeldOutOperations / operations, kLeastHeldOut, most)));
  return rows;
}

/// Calls visit(place among the rows, candidate, pairs, thread) for all rows and candidates.
template <class Visit>
void predict_left_out(const NeighborIndex& index, const std::vector<float>& points,
                      const Voters& voters, const Resampler& resampler,
                      const std::vector<std::size_t>& candidates, const RowList& rows,
                      const Runner& runner, const char* stage, const Visit& visit) {
  constexpr std::size_t kBatch = NeighborsPredictor::kBatch;
  std::vector<std::optional<LeaveOneOut>> workers(runner.threads());
  const auto predict_batch = [&](std::size_t batch, int thread) {
    if (!workers[thread]) {
      workers[thread].emplace(index, voters, resampler, candidates);
    }
    const std::size_t first = batch * kBatch;
    workers[thread]->predict(points, &rows[first], std::min(kBatch, rows.size() - first), runner,
                             [&](std::size_t at, std::size_t candidate, const float* pairs) {
                               visit(first + at, candidate, pairs, thread);
                             });
  };
  runner.for_each((rows.size() + kBatch - 1) / kBatch, predict_batch, stage);
}

/// No row of its own group votes on a choice. With one group there is none.
Choices left_out_choices(const NeighborIndex& index, const std::vector<float>& points,
                         const Voters& voters, const TrainingRows& training,
                         std::size_t n_neighbors, const Runner& runner) {
  const Resampler& resampler = training.resampler();
  n_neighbors = std::min(n_neighbors, training.size() - resampler.largest_group());
  if (n_neighbors == 0) {
    return {};
  }
  const RowList rows = rows_to_leave_out(points, voters, resampler, n_neighbors, kMostCalibrated);
  Choices choices = Choices::of_rows(training, rows, 0);
  predict_left_out(index, points, voters, resampler, {n_neighbors}, rows, runner, nullptr,
                   [&](std::size_t place, std::size_t, const float* pairs, int) {
                     choices.predict(place, pairs);
                   });
  return choices;
}

std::vector<double> leave_one_out(const NeighborIndex& index, const std::vector<float>& points,
                                  const Voters& voters, const Resampler& resampler,
                                  const std::vector<std::size_t>& candidates, Decoding decoding,
                                  const Runner& runner) {
  if (voters.n_items > kMostItemsDecodedInFull) {
    decoding.method = ConsensusMethod::borda;
  }
  const RowList held_out =
      rows_to_leave_out(points, voters, resampler, candidates.back(), kMostHeldOut);

  std::vector<double> each(held_out.size() * candidates.size());
  std::vector<std::optional<Decoder>> decoders(runner.threads());
  std::vector<std::vector<std::int32_t>> ranks(runner.threads());
  const auto judge = [&](std::size_t place, std::size_t candidate, const float* pairs, int thread) {
    std::optional<Decoder>& slot = decoders[thread];
    ranks[thread].resize(voters.n_items);
    (slot ? *slot : slot.emplace(voters.n_items, decoding)).decode(pairs, ranks[thread].data());
    each[place * candidates.size() + candidate] = kendall_distance(
        &voters.levels[held_out[place] * voters.n_items], voters.draws, ranks[thread]);
  };
  predict_left_out(index, points, voters, resampler, candidates, held_out, runner,
                   "choosing the number of neighbours", judge);

  std::vector<double> means(candidates.size());
  double total = 0;
  for (std::size_t at = 0; at < held_out.size(); ++at) {
    const double weight = voters.weights.empty() ? 1 : voters.weights[held_out[at]];
    total += weight;
    for (std::size_t candidate = 0; candidate < means.size(); ++candidate) {
      means[candidate] += weight * each[at * means.size() + candidate];
    }
  }
  for (double& mean : means) {
    mean = total > 0 ? mean / total : 0;
  }
  return means;
}

}  // namespace
}  // namespace detail

NeighborsFit fit_neighbors(const Dataset& data, const NeighborsOptions& options,
                           const Execution& execution) {
  using namespace detail;
  require_plain(data, "the neighbours model");
  // Equal distances go to the earlier row, so the first row of a tally must not take every place.
  const TrainingRows training(data, CopyOrder::interleaved);
  const Dataset& rows = training.data();
  const Resampler& resampler = training.resampler();
  require(options.p >= 1, "p must be at least 1, or infinity, not ", options.p, ".");
  const Runner runner(execution);
  std::size_t n_neighbors = options.n_neighbors.value_or(1);
  const std::size_t n_people = training.people_of(training.size());
  require(n_neighbors >= 1, "n_neighbors must be at least 1.");
  require(n_neighbors <= n_people, "n_neighbors is ", n_neighbors,
          ", but only n_samples = ", n_people,
          " rows have weight and compare two items. Ask for fewer neighbours.");

  Scaling scaling = fit_scaling(rows, options.scale);
  if (!options.scale) {
    keep_squares_in_range(rows, scaling);
  }
  NeighborSpace space(data.schema, std::move(scaling), options.p);
  const std::size_t width = space.metric().n_coordinates();
  std::vector<float> points(training.size() * width);
  for (std::size_t at = 0; at < training.size(); ++at) {
    space.locate(features_of(rows, at), points.data() + at * width);
  }
  auto index = std::make_shared<NeighborIndex>(space.metric(), points, training.size(),
                                               options.search, &runner);
  auto voters = gather_voters(rows.rankings, options.weights, runner);

  std::vector<std::size_t> candidates;
  std::vector<double> distances;
  if (!options.n_neighbors && training.size() > 1) {
    resampler.require_held_out_rows();
    candidates = candidate_counts(training.size(), resampler);
    distances =
        leave_one_out(*index, points, *voters, resampler, candidates, options.decoding, runner);
    for (std::size_t& candidate : candidates) {
      candidate = training.people_of(candidate);
    }
    n_neighbors =
        candidates[std::min_element(distances.begin(), distances.end()) - distances.begin()];
  }
  const Choices choices = options.calibrates
                              ? left_out_choices(*index, points, *voters, training,
                                                 training.rows_of(n_neighbors), runner)
                              : Choices();
  auto predictor =
      std::make_shared<NeighborsPredictor>(std::move(space), options.search, std::move(index),
                                           std::move(voters), training.rows_of(n_neighbors));
  const Plan plan{count_setting(
      "n_neighbors", n_neighbors,
      unless_given(options.n_neighbors.has_value(),
                   "it has the least Kendall distance when each person is left out in turn"))};
  return {make_model(data.schema, std::move(predictor), options.decoding,
                     calibrate(choices, runner), training.record(plan)),
          n_neighbors, std::move(candidates), std::move(distances)};
}

}  // namespace rankmedian
