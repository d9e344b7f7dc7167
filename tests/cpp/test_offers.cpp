// Models with attributes in a service: one person's offers, in C++ and in C.
#include <algorithm>
#include <cstring>
#include <type_traits>

#include "allocations.hpp"
#include "check.hpp"
#include "plain_path.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.h"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

/// People choose among four of nine items, each with a price, a brand and a fixed size.
struct Shop {
  static constexpr std::size_t kRows = 400;
  static constexpr std::size_t kItems = 9;
  static constexpr std::size_t kShown = 4;

  Shop() {
    detail::RandomStream random(1);
    data.schema.features = {{"age", false, {}}};
    data.schema.attributes = {{"price", false, {}}, {"brand", true, {"own", "other"}}};
    data.schema.fixed_attributes = {{"size", false, {}}};
    for (std::size_t item = 0; item < kItems; ++item) {
      data.schema.items.push_back(std::to_string(item));
      data.schema.fixed_values.push_back(static_cast<float>(item % 3));
    }
    for (std::size_t row = 0; row < kRows; ++row) {
      const auto age = static_cast<float>(random.uniform());
      ages.push_back(age);
      std::vector<double> utilities;
      for (std::size_t at = 0; at < kShown; ++at) {
        items.push_back(static_cast<std::int32_t>(2 * at + random.below(2)));
        const auto price = static_cast<float>(random.uniform());
        attributes.insert(attributes.end(), {price, static_cast<float>(random.below(2))});
        utilities.push_back((age - 0.5) * (items.back() % 3) - 4 * std::abs(price - 0.3) +
                            random.uniform());
      }
      ranks.resize(ranks.size() + kItems, NAN);
      const auto best = std::max_element(utilities.begin(), utilities.end()) - utilities.begin();
      ranks[row * kItems + items[row * kShown + best]] = 1;
      starts.push_back(static_cast<std::int64_t>(items.size()));
    }
    data.features = ages.data();
    data.attributes = attributes.data();
    data.rankings = {ranks.data(), kRows, kItems, Unranked::last};
    data.rankings.available = {nullptr, kRows, starts.data(), items.data()};
  }

  std::vector<float> shares(const Model& model) const {
    std::vector<float> all(kRows * model.n_items());
    model.predict({ages.data(), kRows, data.rankings.available, attributes.data()},
                  {nullptr, all.data()});
    return all;
  }

  Dataset data;
  std::vector<float> ages;
  std::vector<float> ranks;
  std::vector<std::int64_t> starts{0};
  std::vector<std::int32_t> items;
  std::vector<float> attributes;
};

std::vector<Model> models_of(const Dataset& data) {
  BoostingOptions boosting;
  boosting.n_rounds = 12;
  return {fit_linear(data).model, fit_boosting(data, boosting).model};
}

}  // namespace

TEST(offers_in_any_order_score_as_in_a_batch_and_allocate_nothing) {
  const Shop shop;
  for (const Model& model : models_of(shop.data)) {
    std::vector<std::int32_t> all_ranks(Shop::kRows * Shop::kItems);
    const Batch batch{shop.ages.data(), Shop::kRows, shop.data.rankings.available,
                      shop.attributes.data()};
    model.predict(batch, {all_ranks.data()});
    const std::vector<float> all_shares = shop.shares(model);
    Scorer scorer(model);
    const std::size_t before = check::bytes_allocated();
    bool agrees = true;
    for (std::size_t row = 0; row < Shop::kRows; ++row) {
      std::int32_t items[Shop::kShown];
      float attributes[2 * Shop::kShown];
      for (std::size_t at = 0; at < Shop::kShown; ++at) {
        const std::size_t offer = row * Shop::kShown + (3 * at + row) % Shop::kShown;
        items[at] = shop.items[offer];
        std::copy_n(&shop.attributes[2 * offer], 2, &attributes[2 * at]);
      }
      std::int32_t ranks[Shop::kShown];
      float shares[Shop::kShown];
      scorer.offers(&shop.ages[row], Shop::kShown, items, attributes, ranks, shares);
      for (std::size_t at = 0; at < Shop::kShown; ++at) {
        const std::size_t place = row * Shop::kItems + items[at];
        agrees = agrees && ranks[at] == all_ranks[place] && shares[at] == all_shares[place];
      }
    }
    CHECK(check::bytes_allocated() == before);
    CHECK(agrees);
  }
}

TEST(fits_with_attributes_or_costs_are_the_same_on_the_plain_path) {
  Shop shop;
  const auto results = [&] {
    std::string bytes;
    for (const Model& model : models_of(shop.data)) {
      const std::vector<float> shares = shop.shares(model);
      bytes += model.to_bytes();
      bytes.append(reinterpret_cast<const char*>(shares.data()), shares.size() * sizeof(float));
    }
    return bytes;
  };
  CHECK(on_the_plain_path(results) == results());
  for (std::size_t offer = 0; offer < shop.items.size(); ++offer) {
    shop.ranks[offer / Shop::kShown * Shop::kItems + shop.items[offer]] =
        shop.attributes[2 * offer] * shop.ages[offer / Shop::kShown] - 0.1F;
  }
  shop.data.rankings.unranked = Unranked::unknown;
  shop.data.rankings.target = Target::costs;
  shop.data.schema = {shop.data.schema.features, shop.data.schema.items};
  CHECK(on_the_plain_path(results) == results());
}

TEST(a_new_item_gets_the_share_of_an_unseen_one_of_its_size) {
  const Shop shop;
  for (const Model& known : models_of(shop.data)) {
    const float sizes[] = {2, 0};
    const Model model = Model::from_bytes(known.with_items({"large", "small"}, sizes).to_bytes());
    CHECK(model.schema().items.back() == "small");
    // Item 8 has the size 2, and was never on offer.
    const std::int32_t items[] = {8, 9, 10};
    const float attributes[] = {0.3F, 0, 0.3F, 0, 0.3F, 0};
    const float old_age = 1;
    float shares[3];
    Scorer(model).offers(&old_age, 3, items, attributes, nullptr, shares);
    CHECK_NEAR(shares[0], shares[1], 0.01);
    CHECK(shares[1] > 5 * shares[2]);
    CHECK_REFUSED("Two items are named", known.with_items({"3"}, sizes));
    CHECK_REFUSED("null", known.with_items({"large"}, nullptr));
  }
}

TEST(bad_offers_and_learners_without_attributes_are_refused) {
  Shop shop;
  const Model model = fit_linear(shop.data).model;
  Scorer scorer(model);
  const float age = 0;
  float attributes[] = {1, 0, 2, 1};
  std::int32_t ranks[Shop::kItems];
  const auto offer = [&](std::int32_t first, std::int32_t second, const float* values) {
    const std::int32_t items[] = {first, second};
    scorer.offers(&age, 2, items, values, ranks, nullptr);
  };
  CHECK_REFUSED("no item 9", offer(0, 9, attributes));
  CHECK_REFUSED("no item -1", offer(-1, 2, attributes));
  CHECK_REFUSED("\"2\" is on offer twice", offer(2, 2, attributes));
  CHECK_REFUSED("needs the attribute \"price\"", offer(0, 1, nullptr));
  CHECK_REFUSED("from 1 to 9 offers", scorer.offers(&age, 0, ranks, attributes, ranks, nullptr));
  CHECK_REFUSED("needs the attribute \"price\"", scorer.rank(&age, ranks));
  CHECK_REFUSED("needs the attribute \"price\"", model.rank(&age, 1, ranks));
  attributes[2] = HUGE_VALF;
  CHECK_REFUSED("\"price\": a value is infinity", offer(0, 1, attributes));

  const char* able = "boosting, the linear model or the blend";
  CHECK_REFUSED(able, fit_forest(shop.data));
  CHECK_REFUSED(able, fit_tree(shop.data));
  CHECK_REFUSED(able, fit_neighbors(shop.data));
  shop.data.attributes = nullptr;
  CHECK_REFUSED("\"price\"", fit_boosting(shop.data));
  shop.data.schema.fixed_values.pop_back();
  CHECK_REFUSED("fixed_values", fit_linear(shop.data));
}

TEST(c_scores_offers_from_their_text) {
  const Shop shop;
  const Model model = fit_linear(shop.data).model;
  const std::string bytes = model.to_bytes();
  rankmedian_model* loaded = nullptr;
  rankmedian_scorer* scorer = nullptr;
  CHECK(rankmedian_model_from_bytes(bytes.data(), bytes.size(), &loaded) == RANKMEDIAN_OK);
  CHECK(rankmedian_scorer_create(loaded, &scorer) == RANKMEDIAN_OK);
  CHECK(rankmedian_model_n_attributes(loaded) == 2);
  CHECK(rankmedian_model_attribute_name(loaded, 2) == nullptr);

  const char* texts[] = {"0.9", "Other", "0.25", "own"};
  float values[4];
  for (std::size_t at = 0; at < 4; ++at) {
    const char* name = rankmedian_model_attribute_name(loaded, at % 2);
    CHECK(rankmedian_model_encode_attribute(loaded, name, texts[at], &values[at]) == RANKMEDIAN_OK);
  }
  CHECK(values[0] == 0.9F && values[1] == 1 && values[2] == 0.25F && values[3] == 0);
  CHECK(rankmedian_model_encode_attribute(loaded, "age", "1", values) == RANKMEDIAN_ERROR_ARGUMENT);

  const float age = 0.5F;
  const std::int32_t items[] = {5, 2};
  std::int32_t ranks[2];
  float shares[2];
  float expected[2];
  CHECK(rankmedian_scorer_offers(scorer, &age, 2, items, values, ranks, shares) == RANKMEDIAN_OK);
  Scorer(model).offers(&age, 2, items, values, nullptr, expected);
  CHECK(ranks[0] == 2 && ranks[1] == 1 && shares[0] == expected[0] && shares[1] == expected[1]);
  CHECK(rankmedian_scorer_offers(scorer, nullptr, 2, items, values, ranks, shares) ==
        RANKMEDIAN_ERROR_ARGUMENT);
  CHECK(rankmedian_scorer_offers(scorer, &age, 2, items, nullptr, ranks, shares) ==
        RANKMEDIAN_ERROR_ARGUMENT);
  CHECK(std::strstr(rankmedian_last_error(), "\"price\"") != nullptr);
  rankmedian_scorer_free(scorer);
  rankmedian_model_free(loaded);
}

// A program may name these methods' types.
TEST(the_batch_methods_keep_their_released_signatures) {
  using Rank = void (Model::*)(const float*, std::size_t, std::int32_t*, const Execution&) const;
  using Floats = void (Model::*)(const float*, std::size_t, float*, const Execution&) const;
  CHECK(std::is_same_v<decltype(&Model::rank), Rank>);
  CHECK(std::is_same_v<decltype(&Model::pairwise), Floats>);
  CHECK(std::is_same_v<decltype(&Model::expected_distance), Floats>);
}
