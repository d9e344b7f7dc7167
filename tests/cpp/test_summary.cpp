// What only C++ callers can get wrong with attributes and costs, beside closed forms.
#include <cmath>
#include <cstdint>
#include <vector>

#include "check.hpp"
#include "rankmedian/consensus.hpp"
#include "rankmedian/people.hpp"
#include "rankmedian/summary.hpp"
#include "rankmedian/top_metrics.hpp"

using namespace rankmedian;

TEST(a_team_that_is_mostly_away_is_best_on_neutral_ground) {
  // The first team has odds of 8 at home and of 1/2 away: 2 of its own, and 4 for being at home.
  const float ranks[] = {1, 2, 2, 1, 1, 2, 2, 1};
  const float home[] = {1, 0, 1, 0, 0, 1, 0, 1};
  const std::int64_t counts[] = {8, 1, 30, 60};
  SummaryData survey{{ranks, 4, 2}, nullptr, counts};
  CHECK(summarize(survey).items[0].rank == 2);
  CHECK_REFUSED("no attributes", neutral_ground(survey));

  survey.attributes = {{"home", false, {}}};
  CHECK_REFUSED("\"home\"", summarize(survey));
  survey.attribute_values = home;
  const Summary summary = summarize(survey);
  CHECK(summary.items[0].rank == 1 && summary.ground.has_value());
  CHECK_NEAR(summary.items[0].worth.value, 2.0 / 3, 1e-5);
  const NeutralGround ground = neutral_ground(survey);
  CHECK_NEAR(ground.effects[0].log_odds.value, std::log(4), 1e-5);
  CHECK_NEAR(ground.pairs.probability(0, 1), 2.0 / 3, 1e-5);
  CHECK(consensus(ground.pairs).ranks[0] == 1);
  CHECK_REFUSED("take no attributes", person_worths(survey));
}

TEST(regret_and_mean_costs_take_only_costs) {
  const float costs[] = {3, 10, 8, 2};
  const float ranks[] = {1, 2};
  RankingsView truth{costs, 2, 2};
  CHECK_REFUSED("needs costs", compare_tops(TopMetric::regret, truth, {ranks, 1, 2}, 1));
  CHECK_REFUSED("holds ranks", mean_costs(truth));
  truth.target = Target::costs;
  CHECK(compare_tops(TopMetric::regret, truth, {ranks, 1, 2}, 1) == std::vector<double>{0, 6});
  CHECK(mean_costs(truth) == std::vector<double>{5.5, 6});
  CHECK_REFUSED("at least 1", compare_tops(TopMetric::ndcg, truth, {ranks, 1, 2}, 0));
}
