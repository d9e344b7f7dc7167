// The kernels behind people's worths and classes, beside their plain twins.
#include <algorithm>
#include <cmath>
#include <vector>

#include "check.hpp"
#include "people/posterior.hpp"
#include "platform/random.hpp"
#include "platform/simd.hpp"
#include "ranking/row_likelihood.hpp"
#include "rankmedian/people.hpp"

namespace {

using namespace rankmedian;
using namespace rankmedian::detail::people;
using detail::Stages;

/// Items 0, 1, ... in groups of these sizes, and then `n_last` that are unranked.
std::vector<Stages::Entry> entries_of(const std::vector<int>& groups, int n_last) {
  std::vector<Stages::Entry> entries;
  const auto add_group = [&](int size) {
    const auto end = static_cast<std::uint16_t>(entries.size() + size);
    while (entries.size() < end) {
      entries.push_back({static_cast<std::uint16_t>(entries.size()), end});
    }
  };
  std::for_each(groups.begin(), groups.end(), add_group);
  add_group(n_last);
  return entries;
}

void check_lanes(const std::vector<int>& groups, int n_last, bool draws, double times) {
  const std::vector<Stages::Entry> entries = entries_of(groups, n_last);
  const Stages stages{entries.data(), entries.size() - n_last, entries.size(), draws};
  Patterns patterns;
  patterns.add_answer(entries, stages.n_ranked, draws, times);
  PatternLikelihood lanes(stages.size);
  detail::RandomStream random(stages.size);
  for (auto& worths : lanes.worths) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      worths[lane] = std::exp(2 * static_cast<double>(lane) * random.uniform());
    }
  }
  lanes.evaluate(patterns[patterns.end_person()]);
  detail::RowLikelihood plain(true);
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const auto worth_of = [&](std::size_t item) { return lanes.worths[item][lane]; };
    double last = 0;
    for (std::size_t item = stages.n_ranked; item < stages.size; ++item) {
      last += worth_of(item);
    }
    plain.evaluate(stages, worth_of, last);
    CHECK_NEAR(lanes.chances.logarithms()[lane], -times * plain.loss(), 1e-3);
    for (std::size_t item = 0; item < stages.size; ++item) {
      const auto own = item < stages.n_ranked ? plain.ranked[item] : plain.at_last(worth_of(item));
      CHECK_NEAR(lanes.gradients[item][lane], times * own.gradient, 3e-3);
    }
  }
}

}  // namespace

TEST(eight_likelihoods_at_once_agree_with_one_at_a_time) {
  for (const bool draws : {false, true}) {
    for (const int n_last : {0, 3}) {
      check_lanes({1, 1, 1, 1}, n_last, draws, 1);
      check_lanes({2, 1, 3}, n_last, draws, 2.5);
      for (const int tied : {2, 3, 6, 7, 20, 64, 65}) {
        check_lanes({tied}, n_last, draws, 1);
        check_lanes({1, tied, 1}, n_last, draws, 1);
      }
    }
  }
}

TEST(a_persons_marginal_likelihood_is_the_integral_over_the_population) {
  // Five wins and one loss in duels, whose log-odds are normal with mean -0.5 and variance 2.
  Patterns patterns;
  patterns.add_answer({{0, 1}, {1, 2}}, 2, false, 5);
  patterns.add_answer({{1, 1}, {0, 2}}, 2, false, 1);
  Population population{{0, 0.5}, {all(0), all(0)}, 0.5};
  population.loadings[0][0] = 0.5;
  population.loadings[1][0] = -0.5;
  double integral = 0;
  for (int node = -100; node <= 100; ++node) {
    const double win = 1 / (1 + std::exp(0.5 - 0.1 * node));
    const double density = std::exp(-0.01 * node * node / 4) / std::sqrt(4 * std::acos(-1.0));
    integral += 0.1 * density * std::pow(win, 5) * (1 - win);
  }
  const double found = Posterior(2).settle(population, patterns[patterns.end_person()], Draws(0));
  CHECK_NEAR(found, std::log(integral), 0.03);
}

TEST(people_have_the_same_bits_for_any_threads_and_instructions) {
  std::vector<float> ranks;
  std::vector<std::int64_t> groups;
  detail::RandomStream random(1);
  for (std::int64_t row = 0; row < 72; ++row) {
    groups.push_back(row / 2);
    for (std::uint32_t item = 0; item < 4; ++item) {
      ranks.push_back(static_cast<float>(1 + (row % 6 < 2 ? item : 3 - item) + random.below(3)));
    }
  }
  const SummaryData survey{{ranks.data(), groups.size(), 4}, groups.data()};
  const PersonWorths people = person_worths(survey, 0, {1, {}, {}});
  const LatentClasses classes = latent_classes(survey, {2, 0}, {1, {}, {}});
  CHECK(people.spread[0] > 0);
  const bool had_avx2 = detail::use_avx2();
  detail::allow_avx2(false);
  CHECK(person_worths(survey, 0, {3, {}, {}}).worths == people.worths);
  CHECK(latent_classes(survey, {2, 0}, {3, {}, {}}).membership == classes.membership);
  detail::allow_avx2(had_avx2);
  CHECK_REFUSED("at most 8", latent_classes(survey, {9, 0}));
}
