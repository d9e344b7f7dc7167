// What a service relies on: no allocation for a row, shared models, and the C interface.
#include <array>
#include <cstring>
#include <future>
#include <memory>

#include "../fuzz/untrusted_model.hpp"
#include "allocations.hpp"
#include "check.hpp"
#include "platform/random.hpp"
#include "rankmedian/neighbors.hpp"
#include "rankmedian/rankmedian.h"
#include "saved_models.hpp"

namespace {

using namespace rankmedian;

std::size_t bytes_allocated_in_scoring(const Model& model, std::size_t n_rows) {
  const std::vector<float> rows = untrusted::awkward_rows(n_rows, model.n_features());
  std::vector<std::int32_t> ranks(model.n_items());
  std::vector<float> pairs(n_pairs(model.n_items()));
  std::vector<float> first(model.n_items());
  const std::vector<std::uint8_t> masks = untrusted::alternate_items(n_rows, model.n_items());
  const std::size_t at_first = check::bytes_allocated();
  Scorer scorer(model);
  const std::size_t before = check::bytes_allocated();
  CHECK(before > at_first);
  for (std::size_t row = 0; row < n_rows; ++row) {
    scorer.rank(&rows[row * model.n_features()], ranks.data());
    scorer.pairwise(&rows[row * model.n_features()], pairs.data());
    scorer.rank_among(&rows[row * model.n_features()], &masks[row * ranks.size()], ranks.data());
    scorer.first(&rows[row * model.n_features()], &masks[row * ranks.size()], first.data());
    scorer.first(&rows[row * model.n_features()], nullptr, first.data());
  }
  return check::bytes_allocated() - before;
}

/// Votes of five random rankings, whose majorities are full of cycles.
Model cyclic_model(std::size_t n_items) {
  const std::vector<float> features{0, 1, 2, 3, 4, 5, 6, 7};
  detail::RandomStream random(n_items);
  std::vector<float> ranks(features.size() * n_items);
  std::generate(ranks.begin(), ranks.end(), [&] { return 1 + random.below(1000); });
  Dataset data{{{{"x", false, {}}}, {}}, features.data(), {ranks.data(), features.size(), n_items}};
  for (std::size_t item = 0; item < n_items; ++item) {
    data.schema.items.push_back(std::to_string(item));
  }
  NeighborsOptions options;
  options.n_neighbors = 5;
  return fit_neighbors(data, options).model;
}

using CModel = std::unique_ptr<rankmedian_model, decltype(&rankmedian_model_free)>;
using CScorer = std::unique_ptr<rankmedian_scorer, decltype(&rankmedian_scorer_free)>;

CModel c_model(const std::string& bytes) {
  rankmedian_model* model = nullptr;
  CHECK(rankmedian_model_from_bytes(bytes.data(), bytes.size(), &model) == RANKMEDIAN_OK);
  return {model, rankmedian_model_free};
}

CScorer c_scorer(const CModel& model) {
  rankmedian_scorer* scorer = nullptr;
  CHECK(rankmedian_scorer_create(model.get(), &scorer) == RANKMEDIAN_OK);
  return {scorer, rankmedian_scorer_free};
}

bool last_error_says(const char* words) {
  return std::strstr(rankmedian_last_error(), words) != nullptr;
}

}  // namespace

TEST(a_scorer_allocates_nothing_for_any_kind_of_model) {
  for (const std::string& bytes : check::plain_saved_models()) {
    CHECK(bytes_allocated_in_scoring(Model::from_bytes(bytes), 40) == 0);
  }
}

TEST(a_scorer_allocates_nothing_for_any_decoding_of_cycles) {
  for (const std::size_t n_items : {6, 11, 26}) {
    const Model model = cyclic_model(n_items);
    for (int method = 0; method <= static_cast<int>(ConsensusMethod::least_squares); ++method) {
      for (const bool ties : {false, true}) {
        const Decoding decoding{static_cast<ConsensusMethod>(method), ties};
        CHECK(bytes_allocated_in_scoring(model.with_decoding(decoding), 2) == 0);
      }
    }
  }
}

TEST(the_items_on_offer_are_ranked_as_their_own_pairs_are_decoded) {
  const float row = 3;
  for (const std::size_t n_items : {6, 11, 26}) {
    const Model model = cyclic_model(n_items);
    std::vector<float> pairs(n_pairs(n_items));
    model.pairwise(&row, 1, pairs.data());
    for (const std::size_t left_out : {2, 4}) {
      std::vector<std::uint8_t> mask(n_items);
      std::vector<float> own;
      for (std::size_t i = 0; i < n_items; ++i) {
        mask[i] = i % left_out != 0 ? 1 : 0;
        for (std::size_t j = i + 1; j < n_items && mask[i] != 0; ++j) {
          if (j % left_out != 0) {
            own.push_back(pairs[pair_index(i, j, n_items)]);
          }
        }
      }
      for (int method = 0; method <= static_cast<int>(ConsensusMethod::least_squares); ++method) {
        for (const bool ties : {false, true}) {
          const Decoding decoding{static_cast<ConsensusMethod>(method), ties};
          std::vector<std::int32_t> expected(std::count(mask.begin(), mask.end(), 1));
          decode(own.data(), 1, expected.size(), decoding, expected.data());
          std::vector<std::int32_t> ranks(n_items);
          Scorer(model.with_decoding(decoding)).rank_among(&row, mask.data(), ranks.data());
          ranks.erase(std::remove(ranks.begin(), ranks.end(), 0), ranks.end());
          CHECK(ranks == expected);
        }
      }
    }
  }
}

TEST(the_c_interface_obeys_offers_as_the_cpp_one_does) {
  for (const std::string& bytes : check::plain_saved_models()) {
    const Model model = Model::from_bytes(bytes);
    const CModel handle = c_model(bytes);
    const CScorer scorer = c_scorer(handle);
    const std::size_t n = model.n_items();
    const std::vector<float> rows = untrusted::awkward_rows(3, model.n_features());
    std::vector<std::uint8_t> masks = untrusted::alternate_items(3, n);
    std::vector<std::int32_t> expected(3 * n);
    std::vector<float> expected_first(3 * n);
    auto ranks = expected;
    auto first = expected_first;
    model.rank_among(rows.data(), 3, {masks.data(), 3}, expected.data());
    model.first(rows.data(), 3, {masks.data(), 3}, expected_first.data());

    const float* rest = &rows[model.n_features()];
    rankmedian_scorer_rank_among(scorer.get(), rows.data(), masks.data(), ranks.data());
    rankmedian_scorer_first(scorer.get(), rows.data(), masks.data(), first.data());
    rankmedian_model_rank_among(handle.get(), rest, 2, &masks[n], 2, &ranks[n], 1);
    rankmedian_model_first(handle.get(), rest, 2, &masks[n], 2, &first[n], 1);
    CHECK(ranks == expected);
    CHECK(first == expected_first);

    CHECK(rankmedian_model_first(handle.get(), rest, 2, masks.data(), 3, first.data(), 1) ==
          RANKMEDIAN_ERROR_ARGUMENT);
    CHECK(last_error_says("available has 3 rows"));
    std::fill(masks.begin(), masks.end(), 0);
    CHECK(rankmedian_scorer_rank_among(scorer.get(), rest, masks.data(), ranks.data()) ==
          RANKMEDIAN_ERROR_ARGUMENT);
    CHECK(last_error_says("no item on offer"));
  }
}

TEST(threads_that_share_a_model_get_the_ranks_that_one_thread_gets) {
  constexpr std::size_t kRows = 300;
  for (const std::string& bytes : check::plain_saved_models()) {
    const Model model = Model::from_bytes(bytes);
    const std::vector<float> rows = untrusted::awkward_rows(kRows, model.n_features());
    const auto rank_all = [&](bool as_batch) {
      std::vector<std::int32_t> ranks(kRows * model.n_items());
      if (as_batch) {
        model.rank(rows.data(), kRows, ranks.data());
        return ranks;
      }
      Scorer scorer(model);
      for (std::size_t row = 0; row < kRows; ++row) {
        scorer.rank(&rows[row * model.n_features()], &ranks[row * model.n_items()]);
      }
      return ranks;
    };
    const std::vector<std::int32_t> expected = rank_all(false);
    std::array<std::future<std::vector<std::int32_t>>, 4> results;
    for (std::size_t thread = 0; thread < results.size(); ++thread) {
      results[thread] = std::async(std::launch::async, rank_all, thread % 2 == 0);
    }
    for (auto& result : results) {
      CHECK(result.get() == expected);
    }
  }
}

TEST(the_c_interface_scores_as_the_cpp_one_does) {
  for (const std::string& bytes : check::plain_saved_models()) {
    const Model model = Model::from_bytes(bytes);
    const CModel handle = c_model(bytes);
    const CScorer scorer = c_scorer(handle);
    const std::vector<float> rows = untrusted::awkward_rows(3, model.n_features());
    std::vector<std::int32_t> expected(3 * model.n_items());
    std::vector<float> expected_pairs(3 * n_pairs(model.n_items()));
    auto ranks = expected;
    auto pairs = expected_pairs;
    model.rank(rows.data(), 3, expected.data());
    model.pairwise(rows.data(), 3, expected_pairs.data());

    // The scorer does the first row, and a batch the other two.
    const float* rest = &rows[model.n_features()];
    CHECK(rankmedian_scorer_rank(scorer.get(), rows.data(), ranks.data()) == RANKMEDIAN_OK);
    CHECK(rankmedian_scorer_pairwise(scorer.get(), rows.data(), pairs.data()) == RANKMEDIAN_OK);
    CHECK(rankmedian_model_rank(handle.get(), rest, 2, &ranks[ranks.size() / 3], 0) == 0);
    CHECK(rankmedian_model_pairwise(handle.get(), rest, 2, &pairs[pairs.size() / 3], 1) == 0);
    CHECK(ranks == expected && pairs == expected_pairs);
    CHECK(std::string(rankmedian_model_kind(handle.get())) == model.kind());
  }
}

TEST(a_c_scorer_outlives_its_model_and_ranks_raw_records_without_allocating) {
  const Model model = Model::load(check::saved_model_path("linear.rkm"));
  const auto& regions = model.schema().features[2].categories;
  const auto west = std::find(regions.begin(), regions.end(), "west") - regions.begin();
  const std::array<float, 4> row{71.5F, NAN, static_cast<float>(west), NAN};
  std::array<std::int32_t, 4> expected{};
  Scorer(model).rank(row.data(), expected.data());

  const CScorer scorer = c_scorer(c_model(model.to_bytes()));
  const std::array<const char*, 4> record{" 71.5", nullptr, "west", "a shop that is new"};
  std::array<std::int32_t, 4> ranks{};
  const std::size_t before = check::bytes_allocated();
  CHECK(rankmedian_scorer_rank_record(scorer.get(), record.data(), 4, ranks.data()) == 0);
  CHECK(check::bytes_allocated() == before);
  CHECK(ranks == expected);
}

TEST(unseen_categories_are_counted_and_missing_ones_are_not) {
  const Model model = Model::load(check::saved_model_path("linear.rkm"));
  std::size_t n_unseen = 0;
  for (const char* region : {"west", "", "N/A", "Atlantis"}) {
    model.encode(2, region, n_unseen);
  }
  CHECK(n_unseen == 1);

  const CModel same = c_model(model.to_bytes());
  const CScorer scorer = c_scorer(same);
  const std::array<const char*, 4> record{"71.5", nullptr, "Atlantis", "a shop that is new"};
  std::array<float, 4> row{};
  CHECK(rankmedian_model_encode_record(same.get(), record.data(), 4, row.data(), &n_unseen) == 0);
  CHECK(n_unseen == 3 && row[0] == 71.5F && std::isnan(row[2]));
  std::array<std::int32_t, 4> ranks{};
  CHECK(rankmedian_scorer_rank_record(scorer.get(), record.data(), 4, ranks.data()) == 0);
  CHECK(rankmedian_scorer_n_unseen(scorer.get()) == 2);
}

TEST(the_c_interface_gives_categories_and_metadata) {
  const Model model = Model::load(check::saved_model_path("linear.rkm")).with_metadata("for June");
  const CModel same = c_model(model.to_bytes());
  const auto& regions = model.schema().features[2].categories;
  CHECK(rankmedian_model_n_categories(same.get(), 0) == 0);
  CHECK(rankmedian_model_n_categories(same.get(), 2) == regions.size());
  CHECK(rankmedian_model_category(same.get(), 2, 1) == regions[1]);
  CHECK(rankmedian_model_category(same.get(), 2, regions.size()) == nullptr);
  CHECK(rankmedian_model_category(same.get(), 4, 0) == nullptr);
  CHECK(std::string(rankmedian_model_metadata(same.get())) == "for June");
}

TEST(the_c_interface_names_features_and_items_and_gives_null_past_them) {
  const CModel model = c_model(check::saved_models().front());
  CHECK(rankmedian_model_n_features(model.get()) == 4 && rankmedian_model_n_items(nullptr) == 0);
  CHECK(std::string(rankmedian_model_feature_name(model.get(), 2)) == "region");
  CHECK(std::string(rankmedian_model_item_name(model.get(), 3)) == "water");
  CHECK(rankmedian_model_feature_name(model.get(), 4) == nullptr);
  CHECK(rankmedian_model_item_name(model.get(), 4) == nullptr);
}

TEST(a_failed_c_load_gives_a_code_a_message_and_no_model) {
  const CModel good = c_model(check::saved_models().front());
  rankmedian_model* model = good.get();
  CHECK(rankmedian_model_load("no such file.rkm", &model) == RANKMEDIAN_ERROR_IO);
  CHECK(model == nullptr && last_error_says("no such file.rkm"));
  const std::string table = check::saved_model_path("tree.csv");
  CHECK(rankmedian_model_load(table.c_str(), &model) == RANKMEDIAN_ERROR_FORMAT);
  CHECK(last_error_says("not a rankmedian model"));
  CHECK(rankmedian_model_load(nullptr, &model) == RANKMEDIAN_ERROR_ARGUMENT);
  CHECK(last_error_says("`path` is null"));
  CHECK(std::async(std::launch::async, [] { return *rankmedian_last_error(); }).get() == '\0');
}

TEST(bad_c_input_gives_a_code_and_names_its_place) {
  constexpr auto kRefused = RANKMEDIAN_ERROR_ARGUMENT;
  const CModel model = c_model(check::saved_models().front());
  const CScorer scorer = c_scorer(model);
  std::array<std::int32_t, 4> ranks{};
  const std::array<const char*, 4> record{"40", "much", "west", "s1"};
  CHECK(rankmedian_scorer_rank_record(scorer.get(), record.data(), 4, ranks.data()) == kRefused);
  CHECK(last_error_says("\"spend\": \"much\""));
  CHECK(rankmedian_scorer_rank_record(scorer.get(), record.data(), 3, ranks.data()) == kRefused);
  CHECK(last_error_says("3 fields"));
  const std::array<float, 4> row{INFINITY, 0, 0, 0};
  CHECK(rankmedian_scorer_rank(scorer.get(), row.data(), ranks.data()) == kRefused);
  CHECK(last_error_says("\"age\""));
  CHECK(rankmedian_model_rank(model.get(), row.data(), 1, nullptr, 0) == kRefused);
  CHECK(last_error_says("`ranks` is null"));
  float value = 0;
  CHECK(rankmedian_model_encode(model.get(), 0, std::string(5000, 'x').c_str(), &value) ==
        kRefused);
  CHECK(std::strlen(rankmedian_last_error()) == 1023);
}
