// Sparse rankings give what their dense twins give.
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "check.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

/// Rows that each rank about `per_row` items, with ties. The sparse ones store a few NaNs.
struct Twins {
  Twins(std::size_t n_rows, std::uint32_t n_items, std::uint32_t per_row, Unranked unranked) {
    detail::RandomStream random(n_items + per_row);
    for (std::size_t row = 0; row < n_rows; ++row) {
      const auto x = static_cast<float>(random.uniform());
      features.push_back(x);
      for (std::uint32_t item = 0; item < n_items; ++item) {
        const bool ranked = random.below(n_items) < per_row;
        const double taste = (item % 2 == 0 ? 4 * x : 2) + 3 * random.uniform();
        cells.push_back(ranked ? static_cast<float>(std::floor(1 + taste)) : NAN);
        if (ranked || random.below(50) == 0) {
          items.push_back(static_cast<std::int32_t>(item));
          ranks.push_back(cells.back());
        }
      }
      starts.push_back(static_cast<std::int64_t>(items.size()));
    }
    dense.schema.features = {{"x", false, {}}};
    for (std::size_t item = 0; item < n_items; ++item) {
      dense.schema.items.push_back(std::to_string(item));
    }
    dense.features = features.data();
    dense.rankings = {cells.data(), n_rows, n_items, unranked};
    sparse = dense;
    sparse.rankings.ranks = ranks.data();
    sparse.rankings.starts = starts.data();
    sparse.rankings.items = items.data();
  }

  std::vector<float> features;
  std::vector<float> cells;
  std::vector<float> ranks;
  std::vector<std::int64_t> starts{0};
  std::vector<std::int32_t> items;
  Dataset dense;
  Dataset sparse;
};

constexpr Unranked kMeanings[] = {Unranked::unknown, Unranked::last};

void count_pairs(const std::vector<std::int64_t>& starts, const std::vector<std::int32_t>& items,
                 const std::vector<float>& ranks = {1, 2, 1, 2}) {
  const PairCounts counts(
      {ranks.data(), 2, 3, Unranked::unknown, nullptr, starts.data(), items.data()});
}

}  // namespace

TEST(a_bad_sparse_view_is_refused_at_its_place) {
  count_pairs({0, 2, 4}, {0, 2, 0, 1});
  CHECK_REFUSED("starts[0] is 1", count_pairs({1, 2, 4}, {0, 2, 0, 1}));
  CHECK_REFUSED("row 1 starts at 9 and ends at 4", count_pairs({0, 9, 4}, {0, 2, 0, 1}));
  CHECK_REFUSED("row 0: item 0 follows item 2", count_pairs({0, 2, 4}, {2, 0, 0, 1}));
  CHECK_REFUSED("row 1: item 1 follows item 1", count_pairs({0, 2, 4}, {0, 2, 1, 1}));
  CHECK_REFUSED("row 1: there is no item 3", count_pairs({0, 2, 4}, {0, 2, 0, 3}));
  CHECK_REFUSED("row 0: there is no item -1", count_pairs({0, 2, 4}, {-1, 2, 0, 1}));
  CHECK_REFUSED("lacks items", count_pairs({0, 2, 4}, {}));
  CHECK_REFUSED("no starts", count_pairs({}, {0, 2, 0, 1}));
  CHECK_REFUSED("row 0, column 2: -1", count_pairs({0, 2, 4}, {0, 2, 0, 1}, {1, -1, 1, 2}));
  CHECK_REFUSED("a rank of 0", count_pairs({0, 2, 4}, {0, 2, 0, 1}, {0, 1, 0, 1}));
}

TEST(sparse_pairs_are_counted_as_by_adding_each_dense_row) {
  for (const Unranked unranked : kMeanings) {
    for (const std::uint32_t per_row : {2U, 12U, 20U}) {
      const Twins twins(600, 20, per_row, unranked);
      const PairCounts counts(twins.sparse.rankings);
      PairCounts by_row(20);
      for (std::size_t row = 0; row < 600; ++row) {
        by_row.add(&twins.cells[row * 20], 1, unranked);
      }
      CHECK(counts.total_weight() == by_row.total_weight());
      for (std::size_t cell = 0; cell < 400; ++cell) {
        CHECK(counts.before(cell / 20, cell % 20) == by_row.before(cell / 20, cell % 20));
        CHECK(counts.tied(cell / 20, cell % 20) == by_row.tied(cell / 20, cell % 20));
      }
    }
  }
}

TEST(sparse_rows_are_compared_as_their_dense_twins_are) {
  for (const Unranked unranked : kMeanings) {
    const Twins truth(50, 20, 5, unranked);
    const Twins guess(50, 20, 15, unranked);
    const std::vector<double> found =
        compare_rows(Metric::tau_x, truth.sparse.rankings, guess.sparse.rankings);
    for (std::size_t row = 0; row < 50; ++row) {
      const Agreement agreement =
          compare(&truth.cells[row * 20], &guess.cells[row * 20], 20, unranked);
      CHECK(agreement.known == 0 ? std::isnan(found[row]) : found[row] == agreement.tau_x());
    }
  }
}

TEST(twins_give_one_model) {
  for (const Unranked unranked : kMeanings) {
    const Twins twins(200, 16, 2, unranked);
    const auto agree = [&](auto fit) {
      return fit(twins.dense).model.to_bytes() == fit(twins.sparse).model.to_bytes();
    };
    CHECK(agree([](const Dataset& data) { return fit_tree(data); }));
    CHECK(agree([](const Dataset& data) { return fit_linear(data); }));
    CHECK(agree([](const Dataset& data) { return fit_neighbors(data); }));
    CHECK(fit_plackett_luce(twins.dense.rankings) == fit_plackett_luce(twins.sparse.rankings));
  }
}

TEST(a_choice_compares_its_winner_with_the_items_on_offer_as_masks_or_as_lists) {
  // Item 0 beats item 1, which beats item 2. Only the last row, a tie, has items 0 and 2 on offer.
  const std::vector<float> ranks{1, NAN, NAN, NAN, 1, NAN, 1, NAN, 1};
  const std::vector<std::uint8_t> masks{1, 1, 0, 0, 1, 1, 1, 0, 1};
  const std::vector<std::int64_t> starts{0, 2, 4, 6};
  const std::vector<std::int32_t> items{0, 1, 1, 2, 0, 2};
  const std::vector<float> features{0, 0, 0};
  for (const Available& offers :
       {Available{masks.data(), 3}, {nullptr, 3, starts.data(), items.data()}}) {
    Dataset data{{{{"x", false, {}}}, {"a", "b", "c"}},
                 features.data(),
                 {ranks.data(), 3, 3, Unranked::last}};
    data.rankings.available = offers;
    CHECK(PairCounts(data.rankings).observed(0, 2) == 1);
    data.rankings.ties = Ties::unknown;
    const PairCounts counts(data.rankings);
    CHECK(counts.observed(0, 2) == 0 && counts.before(0, 1) == 1 && counts.before(1, 0) == 0);
    const Model model = Model::from_bytes(fit_boosting(data).model.to_bytes());
    CHECK(model.unranked() == Unranked::last && model.ties() == Ties::unknown);
    CHECK(model.plan().front().name == "leaves" && model.uncompared().empty());
  }
}
