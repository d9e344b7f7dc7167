// Models whose leaves hold scores, and their kernels beside the plain twins.
#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"
#include "consensus/score_sort.hpp"
#include "learn/objective/objective.hpp"
#include "model/link.hpp"
#include "model/state.hpp"
#include "model/tree/score_ensemble.hpp"
#include "plain_path.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

/// Weighted rows with ties, each of which ranks about `share` of the items.
struct Menu {
  Menu(std::size_t n_rows, std::size_t n_items, double share, Unranked unranked) {
    detail::RandomStream random(3);
    for (std::size_t row = 0; row < n_rows; ++row) {
      const auto x = static_cast<float>(random.uniform());
      features.push_back(x);
      features.push_back(static_cast<float>(random.below(3)));
      for (std::size_t item = 0; item < n_items; ++item) {
        const double dislike = (item % 2 == 0 ? x : 1 - x) * 9 + 9 * random.uniform();
        const bool ranked = item == row % n_items || random.uniform() < share;
        ranks.push_back(ranked ? static_cast<float>(std::floor(1 + dislike))
                               : std::numeric_limits<float>::quiet_NaN());
      }
      weights.push_back(0.5 + random.uniform());
    }
    data.schema.features = {{"x", false, {}}, {"region", true, {"n", "e", "s"}}};
    for (std::size_t item = 0; item < n_items; ++item) {
      data.schema.items.push_back(std::to_string(item));
    }
    data.features = features.data();
    data.rankings = {ranks.data(), n_rows, n_items, unranked, weights.data()};
  }

  std::vector<float> features;
  std::vector<float> ranks;
  std::vector<double> weights;
  Dataset data;
};

Model fit_scores(const Dataset& data, bool boosted, int threads) {
  Execution execution;
  execution.threads = threads;
  ForestOptions forest;
  forest.n_trees = 4;
  BoostingOptions boosting;
  boosting.n_rounds = 5;
  forest.leaves = boosting.leaves = Leaves::scores;
  return boosted ? fit_boosting(data, boosting, execution).model
                 : fit_forest(data, forest, execution).model;
}

}  // namespace

TEST(scores_are_ranked_as_a_stable_sort_ranks_them) {
  detail::RandomStream random(1);
  for (const std::size_t n_items : {2, 7, 24, 25, 31, 32, 33, 100, 256, 257, 2047, 2048}) {
    std::vector<float> scores(n_items);
    for (float& score : scores) {
      // Many are equal, or zeros of both signs, or differ in the last bits alone.
      const auto step = static_cast<float>(random.below(9));
      const float sizes[] = {step / 4, 1 + step * 0x1p-23F, static_cast<float>(random.below(99999)),
                             step * 0x1p-149F, std::numeric_limits<float>::infinity()};
      score = sizes[random.below(5)];
      score = random.below(2) == 0 ? score : -score;
    }
    std::vector<std::int32_t> order(n_items);
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](int a, int b) { return scores[a] > scores[b]; });
    const auto rank = [&] {
      std::vector<std::int32_t> ranks(n_items);
      detail::ScoreSorter sorter(n_items);
      const std::size_t before = check::bytes_allocated();
      sorter.rank(scores.data(), ranks.data());
      CHECK(check::bytes_allocated() == before);
      return ranks;
    };
    const std::vector<std::int32_t> ranks = rank();
    CHECK(ranks == on_the_plain_path(rank));
    for (std::size_t place = 0; place < n_items; ++place) {
      CHECK(ranks[order[place]] == static_cast<std::int32_t>(place) + 1);
    }
  }
}

TEST(a_link_adds_up_its_pieces_and_leaves_no_pair_even) {
  const detail::Link link{{0.5F, 0.5F, 1.5F, 0.5F}, {0, 1, 2, 4}, {2, 0, 1, 0.5F}};
  const float scores[] = {0, 1e-12F, 10, 0};
  float pairs[6];
  link.to_pairs(scores, pairs);
  CHECK(pairs[pair_index(0, 1, 4)] < 0.5F);
  CHECK(pairs[pair_index(1, 3, 4)] > 0.5F);
  CHECK(pairs[pair_index(0, 3, 4)] > 0.5F && pairs[pair_index(0, 3, 4)] < 0.500001F);
  // 10 is 5 spreads, which give 2 + 0 + 2 + 1/2.
  CHECK_NEAR(pairs[pair_index(2, 3, 4)], 1 / (1 + std::exp(-4.5)), 1e-6);
}

TEST(sampled_opponents_give_the_gradients_of_all_pairs_on_average) {
  constexpr std::size_t kItems = 45;
  constexpr int kDraws = 4000;
  const detail::Runner runner = detail::Runner::one_thread();
  for (const Unranked unranked : {Unranked::unknown, Unranked::last}) {
    const Menu menu(1, kItems, 0.5, unranked);
    const detail::Leads leads(menu.data.rankings, runner);
    const detail::LeadRow row = leads.row(0);
    std::vector<float> scores(row.size + detail::kMargin);
    detail::Derivatives derivatives(row.size, runner);
    for (std::size_t at = 0; at < row.size; ++at) {
      scores[at] = static_cast<float>(at % 7) / 3;
    }
    std::vector<double> means(row.size);
    const detail::Sample sample{0, 2};
    for (int draw = 0; draw < kDraws; ++draw) {
      detail::score_logistic(menu.data.rankings, leads)
          ->derive({&sample, 1}, scores.data(), draw, derivatives, runner);
      for (std::size_t at = 0; at < row.size; ++at) {
        means[at] += derivatives.gradients()[at] / kDraws;
      }
    }
    for (std::size_t i = 0; i < row.size; ++i) {
      double gradient = 0;
      for (std::size_t j = 0; j < row.size; ++j) {
        const float own = menu.ranks[row.items[i]];
        const float other = menu.ranks[row.items[j]];
        const double win = std::isnan(other) || own < other ? 1 : (own == other ? 0.5 : 0);
        const double p = 1 / (1 + std::exp(scores[j] - scores[i]));
        gradient += std::isnan(own) && std::isnan(other) ? 0 : win - p;
      }
      CHECK_NEAR(means[i], 2 * gradient * 3 / static_cast<double>(row.size + 1), 0.02);
    }
  }
}

TEST(models_of_scores_are_the_same_for_any_thread_count_and_instruction_set) {
  for (const Menu& menu :
       {Menu(1600, 21, 1, Unranked::unknown), Menu(300, 40, 0.1, Unranked::unknown),
        Menu(200, 40, 0.1, Unranked::last)}) {
    for (const bool boosted : {false, true}) {
      const auto everything = [&](int threads) {
        const Model model = fit_scores(menu.data, boosted, threads);
        std::vector<float> pairs(150 * n_pairs(model.n_items()));
        std::vector<std::int32_t> ranks(150 * model.n_items());
        model.pairwise(menu.features.data(), 150, pairs.data());
        model.rank(menu.features.data(), 150, ranks.data());
        return std::make_tuple(model.to_bytes(), pairs, ranks);
      };
      CHECK(everything(3) == on_the_plain_path([&] { return everything(1); }));
    }
  }
}

TEST(a_scorer_of_scores_allocates_nothing_and_agrees_with_a_batch) {
  constexpr std::size_t kRows = 200;
  constexpr std::size_t kItems = 40;
  const Menu menu(kRows, kItems, 1, Unranked::unknown);
  for (const bool boosted : {false, true}) {
    for (const bool ties : {false, true}) {
      const Model model =
          fit_scores(menu.data, boosted, 1).with_decoding({ConsensusMethod::automatic, ties});
      std::vector<std::int32_t> batch(kRows * kItems);
      model.rank(menu.features.data(), kRows, batch.data());
      std::vector<std::int32_t> ranks(batch.size());
      std::vector<float> pairs(n_pairs(kItems));
      Scorer scorer(model);
      const std::size_t before = check::bytes_allocated();
      for (std::size_t row = 0; row < kRows; ++row) {
        scorer.rank(&menu.features[2 * row], &ranks[row * kItems]);
        scorer.pairwise(&menu.features[2 * row], pairs.data());
      }
      CHECK(check::bytes_allocated() == before);
      CHECK(ranks == batch);
    }
  }
}

TEST(a_least_fall_in_dispersion_needs_pairs) {
  const Menu menu(60, 30, 0.05, Unranked::unknown);
  ForestOptions forest;
  forest.n_trees = 2;
  BoostingOptions boosting;
  forest.growth.min_impurity_decrease = boosting.growth.min_impurity_decrease = 0.1;
  CHECK(fit_forest(menu.data, forest).options.leaves == Leaves::pairs);
  CHECK(fit_boosting(menu.data, boosting).leaves == Leaves::pairs);
  forest.leaves = boosting.leaves = Leaves::scores;
  CHECK_REFUSED("min_impurity_decrease", fit_forest(menu.data, forest));
  CHECK_REFUSED("min_impurity_decrease", fit_boosting(menu.data, boosting));
}

TEST(the_mean_of_boosted_scores_has_the_mean_of_their_scores) {
  const Menu menu(200, 7, 0.5, Unranked::unknown);
  const auto scores_of = [&](const detail::PredictorPointer& predictor) {
    std::vector<float> scores(std::size_t{200} * 7);
    predictor->score_engine(200)->predict(menu.features.data(), 200, scores.data());
    return scores;
  };
  BoostingOptions options;
  options.leaves = Leaves::scores;
  options.early_stopping = false;
  std::vector<detail::PredictorPointer> parts;
  for (const std::size_t n_rounds : {3, 20}) {
    options.n_rounds = n_rounds;
    parts.push_back(detail::ModelState::of(fit_boosting(menu.data, options).model).predictor);
  }
  const auto few = scores_of(parts[0]);
  const auto many = scores_of(parts[1]);
  const auto mean = scores_of(
      detail::BoostedScores::mean_of(parts, menu.data.schema, detail::Runner::one_thread()));
  CHECK(std::abs(few[0] - many[0]) > 0.05);
  for (std::size_t at = 0; at < mean.size(); ++at) {
    CHECK(std::abs(mean[at] - (few[at] + many[at]) / 2) < 23 * detail::BoostedTrees::kUnit);
  }
}
