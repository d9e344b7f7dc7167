#include "learn/tuning/pilot.hpp"

#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>

#include "consensus/decoder.hpp"
#include "learn/held_out_pairs.hpp"
#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

/// The link is fitted to about this many pairs.
constexpr std::size_t kLinkPairs = 16'384;
/// Votes are cut to multiples of this, so that their sums are exact in any order of the threads.
constexpr float kVoteUnit = 0x1.0p-12F;

/// Where the values of each judge start, and where the last ends.
std::vector<std::size_t> starts_of(const ForestLeaves& leaves, const std::vector<Sample>& judges) {
  std::vector<std::size_t> starts{0};
  for (const Sample& judge : judges) {
    starts.push_back(starts.back() +
                     (leaves.leads != nullptr ? leaves.leads->row(judge.row).size : leaves.width));
  }
  return starts;
}

/// Adds a vote under each of `count` smoothings to a judge's sums.
RANKMEDIAN_INLINE void add_votes(LeadRow row, const float* values, std::size_t width,
                                 std::size_t count, std::int32_t* __restrict sums,
                                 std::int64_t* __restrict squares) {
  for (std::size_t which = 0; which < count; ++which, values += width, sums += row.size) {
    std::int64_t square = 0;
    row.for_each_item(width, [&](std::size_t at, std::size_t item) {
      const auto vote = static_cast<std::int32_t>(values[item] / kVoteUnit);
      sums[at] += vote;
      square += std::int64_t{vote} * vote;
    });
    squares[which] += square;
  }
}

/// Returns the sum of the squared sums.
RANKMEDIAN_INLINE double write_means(const std::int32_t* sums, std::size_t size, float scale,
                                     float* __restrict means) {
  std::int64_t squares = 0;
  for (std::size_t at = 0; at < size; ++at) {
    means[at] = static_cast<float>(sums[at]) * scale;
    squares += std::int64_t{sums[at]} * sums[at];
  }
  return static_cast<double>(squares);
}

}  // namespace

Pilot::Pilot(const ForestLeaves& leaves, const ForestOptions& options, const GrowthRules& rules,
             const Runner& runner)
    : leaves_(leaves), runner_(runner), options_(options), seed_(~options.growth.seed) {
  const TreeData& data = leaves.trees;
  const Resampler& resampler = data.training.resampler();
  const Leads* leads = leaves.leads;
  const bool shares_a_fold = leads != nullptr && resampler.n_groups() >= kPeopleForAFold &&
                             leads->size() >= kRanksForAFold;
  trees_.resize(leads != nullptr
                    ? std::clamp<std::size_t>(options.n_trees, 2, kLinkVotes) *
                          (shares_a_fold ? 1 : 3)
                    : std::max(kLeastPilotTrees,
                               std::min(kPilotRows / resampler.n_groups(), options.n_trees / 2)));
  const auto rows_for = [&](std::size_t n_people) {
    return resampler.rows_for(static_cast<std::size_t>(static_cast<double>(n_people) *
                                                       std::min(leaves.sparsity(), kMostSparsity)));
  };

  std::vector<Sample> pool = judges_ = data.rows.samples;
  if (shares_a_fold) {
    judges_ = resampler.folds(pool, kFolds, seed_)[0];
    pool = without(pool, judges_);
  }
  const std::size_t affordable =
      leads != nullptr ? leads->rows_of(kJudgedValues / 2) : kJudgedValues / leaves.width;
  judges_ = thin(judges_, std::clamp(affordable, kLeastJudges, rows_for(kPilotJudges)), seed_);
  starts_ = starts_of(leaves, judges_);
  std::vector<std::uint32_t> places(data.training.size());
  for (std::uint32_t place = 0; place < judges_.size(); ++place) {
    places[judges_[place].row] = place;
  }

  std::vector<std::optional<ForestGrower>> growers(runner.threads());
  const auto grow_tree = [&](std::size_t tree, int thread) {
    auto& slot = growers[thread];
    ForestGrower& grower = slot ? *slot : slot.emplace(leaves, rules, runner.serial());
    RandomStream random(seed_, tree);
    std::vector<Sample> bag = resampler.subsample(pool, rows_for(kPilotTreeRows), random.next());
    if (options.bootstrap || !shares_a_fold) {
      bag = resampler.bootstrap(bag, random.next());
    }
    std::vector<Sample> unseen = without(judges_, bag);
    PilotTree& own = trees_[tree];
    own.grown = grower.grow(std::move(bag), random.next(), tree);
    own.unseen = route(own.grown.tree, data.data, std::move(unseen));
    for (Sample& sample : own.unseen.samples) {
      sample.row = places[sample.row];
    }
  };
  runner.for_each(trees_.size(), grow_tree, "tuning the forest");

  n_votes_.resize(judges_.size());
  for (const PilotTree& tree : trees_) {
    for (const Sample& sample : tree.unseen.samples) {
      ++n_votes_[sample.row];
    }
  }
  pairs_ = draw_pairs(kJudgedValues);
}

std::vector<Comparison> Pilot::draw_pairs(std::size_t count) const {
  std::vector<Comparison> pairs = draw_comparisons(leaves_.trees.data.rankings, view_of(judges_),
                                                   count / judges_.size() + 3, seed_);
  const auto is_unjudged = [&](const Comparison& pair) { return n_votes_[pair.place] < 2; };
  pairs.erase(std::remove_if(pairs.begin(), pairs.end(), is_unjudged), pairs.end());
  return pairs;
}

std::vector<Forecast> Pilot::predict(const ForestLeaves& leaves,
                                     const std::vector<Smoothing>& smoothings) const {
  const std::vector<std::size_t> starts = starts_of(leaves, judges_);
  const std::size_t count = smoothings.size();
  std::vector<double> shrinkages(count);
  std::transform(smoothings.begin(), smoothings.end(), shrinkages.begin(),
                 [](const Smoothing& each) { return each.shrinkage; });
  // Both by judge and then by smoothing.
  std::vector<std::int32_t> sums(count * starts.back());
  std::vector<std::int64_t> squares(count * judges_.size());
  std::array<std::mutex, 64> locks;
  runner_.for_each(trees_.size(), [&](std::size_t index, int) {
    const PilotTree& tree = trees_[index];
    double weight = 0;
    const auto step_at = [&](std::uint32_t node, std::size_t which) {
      if (tree.unseen.of(node).size == 0) {
        return Step::skip;
      }
      const Samples rows = tree.grown.rows.of(node);
      weight = which == 0 ? total_weight(rows) : weight;
      const bool ends = rows.size < smoothings[which].min_split ||
                        weight < leaves_.least_split(shrinkages[which]);
      return ends ? Step::stop : Step::go_on;
    };
    const auto vote = [&](std::uint32_t node, const float* values) {
      for (const Sample& judge : tree.unseen.of(node)) {
        const LeadRow row = leaves.leads != nullptr ? leaves.leads->row(judges_[judge.row].row)
                                                    : LeadRow{0, leaves.width, nullptr, nullptr, 0};
        const std::lock_guard lock(locks[judge.row % locks.size()]);
        vectorised<add_votes>(row, values, leaves.width, count, &sums[count * starts[judge.row]],
                              &squares[count * judge.row]);
      }
    };
    estimate_leaves(tree.grown.tree, *leaves.estimator(tree.grown.rows), shrinkages, runner_, vote,
                    step_at);
  });

  std::vector<Forecast> forecasts;
  for (std::size_t which = 0; which < count; ++which) {
    Forecast own{smoothings[which], std::vector<float>(starts.back()),
                 std::vector<float>(judges_.size())};
    for (std::size_t place = 0; place < judges_.size(); ++place) {
      const std::size_t size = starts[place + 1] - starts[place];
      const double n_votes = std::max(n_votes_[place], 1U);
      const double of_means = vectorised<write_means>(&sums[count * starts[place] + which * size],
                                                      size, static_cast<float>(kVoteUnit / n_votes),
                                                      &own.means[starts[place]]);
      const double spread =
          static_cast<double>(squares[count * place + which]) - of_means / n_votes;
      own.variances[place] = static_cast<float>(
          spread * kVoteUnit * kVoteUnit / std::max(n_votes - 1, 1.0) / static_cast<double>(size));
    }
    forecasts.push_back(std::move(own));
  }
  return forecasts;
}

inline float Pilot::margin(const Forecast& forecast, const Comparison& pair) const {
  const float* means = &forecast.means[starts_[pair.place]];
  return leaves_.leads != nullptr ? means[pair.first] - means[pair.second]
                                  : means[pair_index(pair.first_item, pair.second_item,
                                                     leaves_.trees.data.rankings.n_items)] -
                                        0.5F;
}

double Pilot::loss_of(const Forecast& forecast) const {
  // Scores sum to 0, so two of them stray apart a little more than if they were independent.
  const float to_sign = leaves_.leads != nullptr ? 1 : 2;
  const auto n_items = static_cast<float>(leaves_.trees.data.rankings.n_items);
  const float to_variance = leaves_.leads != nullptr ? 2 * n_items / (n_items - 1) : 4;
  const float trusted = std::max(
      1 - kNoiseDoubt / std::sqrt(std::accumulate(n_votes_.begin(), n_votes_.end(), 1.0F)), 0.0F);
  double size = 0;
  double alignment = 0;
  for (auto pair = pairs_.begin(); pair != pairs_.end();) {
    const Comparison first = *pair;
    const float fewer =
        1 / static_cast<float>(n_votes_[first.place]) - 1 / static_cast<float>(options_.n_trees);
    const float noise = trusted * fewer * to_variance * forecast.variances[first.place];
    float squares = 0;
    float products = 0;
    for (; pair != pairs_.end() && pair->place == first.place; ++pair) {
      float guess = to_sign * margin(forecast, *pair);
      float gradient = 1;
      if (leaves_.are_log_worths) {
        guess = 2 * logistic(guess) - 1;
        gradient = (1 - guess * guess) / 2;
      }
      squares += guess * guess - noise * gradient * gradient;
      products += guess * (2 * pair->outcome - 1);
    }
    size += first.weight * squares;
    alignment += first.weight * products;
  }
  const double scale = size > 0 ? std::clamp(alignment / size, 0.5, 2.0) : 1;
  return scale * (scale * size - 2 * alignment);
}

std::vector<Forecast> Pilot::judge(const std::vector<Smoothing>& smoothings) const {
  std::vector<Forecast> forecasts = predict(leaves_, smoothings);
  runner_.for_each(forecasts.size(),
                   [&](std::size_t at, int) { forecasts[at].loss = loss_of(forecasts[at]); });
  return forecasts;
}

/// The root mean square of each item's errors, scaled to about 1/2. Log-worths stray alike.
std::vector<float> Pilot::spreads(const Forecast& forecast) const {
  // Each item also counts this many typical errors.
  constexpr double kBorrowed = 2;
  std::vector<double> squares(leaves_.width);
  std::vector<double> counts(squares.size());
  for (std::size_t place = 0; place < judges_.size() && !leaves_.are_log_worths; ++place) {
    const LeadRow row = leaves_.leads->row(judges_[place].row);
    const float* scores = &forecast.means[starts_[place]];
    const auto size = static_cast<double>(row.size);
    const double mean = std::accumulate(scores, scores + row.size, 0.0) / size;
    for (std::size_t at = 0; at < row.size && n_votes_[place] > 0; ++at) {
      const double error = row.leads[at] / size - (scores[at] - mean);
      squares[row.items[at]] += error * error;
      ++counts[row.items[at]];
    }
  }
  const double typical = std::accumulate(squares.begin(), squares.end(), 1e-6) /
                         std::accumulate(counts.begin(), counts.end(), 1.0);
  std::vector<float> spreads(squares.size());
  for (std::size_t item = 0; item < spreads.size(); ++item) {
    const double share = (squares[item] / typical + kBorrowed) / (counts[item] + kBorrowed);
    spreads[item] = std::max(static_cast<float>(std::sqrt(share) / 2), Link::kLeastSpread);
  }
  return spreads;
}

float Pilot::linked(const Forecast& forecast, const Comparison& pair, const Link& link) const {
  const float spread = link.spreads[pair.first_item] + link.spreads[pair.second_item];
  return margin(forecast, pair) / (2 * leaves_.reach * spread);
}

Link Pilot::fit_link(const Forecast& forecast, bool extrapolates) const {
  Link link{spreads(forecast)};
  const std::vector<Comparison> pairs = draw_pairs(kLinkPairs);
  std::vector<float> differences(pairs.size());
  std::transform(pairs.begin(), pairs.end(), differences.begin(),
                 [&](const Comparison& pair) { return linked(forecast, pair, link); });
  // Near 0, a mean sign is half the log-odds.
  const double slope = (leaves_.are_log_worths ? 2 : 4) * leaves_.reach;
  const float straight =
      fit_pieces(HeldOutPairs(view_of(judges_), pairs), differences, slope, link, runner_);
  link.slopes.back() = std::max(link.slopes.back(), extrapolates ? straight : 0);
  return link;
}

/// Pair by pair, a tie earns 1 if true, and an order 1 if true and -1 if reversed.
float Pilot::best_tie_band(const Forecast& forecast, const Link& link) const {
  std::array<double, kTieBands.size()> earned{};
  for (const Comparison& pair : pairs_) {
    const float excess = leaves_.leads != nullptr
                             ? link.probability(linked(forecast, pair, link)) - 0.5F
                             : margin(forecast, pair);
    const float sign = 2 * pair.outcome - 1;
    for (std::size_t band = 0; band < earned.size(); ++band) {
      const bool tied = std::abs(excess) <= kTieBands[band];
      earned[band] += pair.weight * (tied ? 1 - std::abs(sign) : (excess > 0 ? sign : -sign));
    }
  }
  return kTieBands[std::max_element(earned.begin(), earned.end()) - earned.begin()];
}

Gain Pilot::gain_of_pairs(const Forecast& scores) const {
  RowList items = shuffled_rows(leaves_.width, seed_);
  items.resize(std::min(items.size(), kTrialItems));
  std::sort(items.begin(), items.end());
  const auto rival = pair_leaves(leaves_.trees, {}, seed_, runner_, items);
  const std::vector<float> pairs = predict(*rival, {scores.smoothing})[0].means;

  Decoder decoder(items.size(), {options_.decoding.method});
  std::vector<std::int32_t> order(items.size());
  // By place in the row at hand.
  std::vector<std::int32_t> ranks(leaves_.width);
  std::vector<double> gains(judges_.size());
  RowReader reader(leaves_.trees.data.rankings);
  double total = 1e-300;
  for (std::size_t place = 0; place < judges_.size(); ++place) {
    runner_.poll();
    decoder.decode(&pairs[place * rival->width], order.data());
    const Row row = reader.read(judges_[place].row);
    std::vector<std::int32_t> places;
    std::vector<float> levels;
    for (std::size_t at = 0; at < row.size && n_votes_[place] > 0; ++at) {
      const std::size_t tried =
          std::lower_bound(items.begin(), items.end(), row.items[at]) - items.begin();
      if (tried < items.size() && static_cast<std::int32_t>(items[tried]) == row.items[at]) {
        ranks[at] = order[tried];
        places.push_back(static_cast<std::int32_t>(at));
        levels.push_back(row.levels[at]);
      }
    }
    const float* own = &scores.means[starts_[place]];
    for_each_comparison({places.data(), levels.data(), places.size(), 0, false},
                        [&](std::size_t first, std::size_t second, float win) {
                          const int change = (ranks[places[first]] < ranks[places[second]]) -
                                             (own[places[first]] >= own[places[second]]);
                          gains[place] += 2.0 * judges_[place].weight * (2 * win - 1) * change;
                          total += judges_[place].weight;
                        });
  }
  const double sum = std::accumulate(gains.begin(), gains.end(), 0.0);
  const double squares = std::inner_product(gains.begin(), gains.end(), gains.begin(), 0.0);
  const double spread = squares - sum * sum / static_cast<double>(gains.size());
  return {sum / total, std::sqrt(std::max(spread, 0.0)) / total};
}

}  // namespace rankmedian::detail
