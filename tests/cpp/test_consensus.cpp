#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "check.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;
using Values = std::vector<std::int32_t>;

/// Ranks from 1 to `levels`, so that ties are common.
std::vector<float> random_ranks(std::size_t n_rows, std::size_t n_items, std::uint32_t levels) {
  detail::RandomStream random(n_rows);
  std::vector<float> ranks(n_rows * n_items);
  std::generate(ranks.begin(), ranks.end(),
                [&] { return static_cast<float>(1 + random.below(levels)); });
  return ranks;
}

}  // namespace

TEST(ranks_and_orders_are_inverses) {
  const Values ranks{2, 3, 1};
  CHECK(ranks_to_order(ranks) == Values{2, 0, 1});
  CHECK(order_to_ranks({2, 0, 1}) == ranks);
  CHECK(invert(ranks) == Values{3, 1, 2});
  CHECK(compose(ranks, invert(ranks)) == Values{1, 2, 3});
  CHECK(compose(ranks, {2, 1, 3}) == Values{3, 2, 1});
}

TEST(what_is_no_permutation_is_refused_at_its_place) {
  CHECK(is_permutation({2, 3, 1}));
  CHECK(!is_permutation({0, 1, 2}));
  CHECK_REFUSED("ranks[2] is 2", invert({2, 1, 2}));
  CHECK_REFUSED("order[0] is 3", order_to_ranks({3, 1, 2}));
  CHECK_REFUSED("inner has 2", compose({1, 2, 3}, {1, 2}));
}

TEST(counting_blocks_of_complete_rows_agrees_with_adding_each_row) {
  constexpr std::size_t kRows = 900;
  constexpr std::size_t kItems = 7;
  std::vector<float> ranks = random_ranks(kRows, kItems, 5);
  ranks[300 * kItems] = std::numeric_limits<float>::quiet_NaN();
  const PairCounts whole({ranks.data(), kRows, kItems, Unranked::last});
  PairCounts by_row(kItems);
  for (std::size_t row = 0; row < kRows; ++row) {
    by_row.add(&ranks[row * kItems], 1, Unranked::last);
  }
  CHECK(whole.total_weight() == kRows);
  for (std::size_t i = 0; i < kItems; ++i) {
    for (std::size_t j = 0; j < kItems; ++j) {
      CHECK(whole.before(i, j) == by_row.before(i, j) && whole.tied(i, j) == by_row.tied(i, j));
    }
  }
}

TEST(the_consensus_has_the_least_total_distance_of_all_permutations) {
  constexpr std::size_t kItems = 6;
  for (std::size_t n_rows = 2; n_rows < 12; ++n_rows) {
    const std::vector<float> ranks = random_ranks(n_rows, kItems, 8);
    std::vector<float> candidate(kItems);
    std::iota(candidate.begin(), candidate.end(), 1.0F);
    double least = std::numeric_limits<double>::infinity();
    do {
      double total = 0;
      for (std::size_t row = 0; row < n_rows; ++row) {
        total += compare(&ranks[row * kItems], candidate.data(), kItems).kendall_distance();
      }
      least = std::min(least, total);
    } while (std::next_permutation(candidate.begin(), candidate.end()));
    const Consensus best = consensus(PairCounts({ranks.data(), n_rows, kItems}));
    CHECK(best.optimal && best.cost == least && best.lower_bound == least);
  }
}

TEST(the_core_claims_no_proof_for_a_cycle_too_large_to_search) {
  const std::vector<float> ranks = random_ranks(7, 40, 1000);
  const Consensus best = consensus(PairCounts({ranks.data(), 7, 40}));
  CHECK(is_permutation(best.ranks));
  CHECK(!best.optimal && best.lower_bound < best.cost);
}

TEST(a_long_reversal_is_at_the_greatest_distance) {
  std::vector<float> rising(100'000);
  std::iota(rising.begin(), rising.end(), 1.0F);
  const std::vector<float> falling(rising.rbegin(), rising.rend());
  const Agreement agreement = compare(rising.data(), falling.data(), rising.size());
  CHECK(agreement.opposed == 4'999'950'000);
  CHECK_NEAR(agreement.kendall_tau(), -1.0, 1e-12);
}
