// What the learners that are not trees promise alike, and their numerical helpers.
#include <algorithm>
#include <functional>
#include <limits>
#include <vector>

#include "check.hpp"
#include "learn/held_out_pairs.hpp"
#include "model/predictor.hpp"
#include "model/state.hpp"
#include "platform/logistic_loss.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

constexpr std::size_t kFeatures = 3;
constexpr float kNaN = std::numeric_limits<float>::quiet_NaN();

/// Weighted rows with missing values, a category, ties and unranked items.
struct Survey {
  Survey(std::size_t n_rows, std::size_t n_items) {
    detail::RandomStream random(7);
    for (std::size_t row = 0; row < n_rows; ++row) {
      const auto x = static_cast<float>(random.uniform());
      const auto y = static_cast<float>(random.uniform());
      const std::uint32_t region = random.below(3);
      features.insert(features.end(), {x, row % 7 == 0 ? kNaN : y, static_cast<float>(region)});
      for (std::size_t item = 0; item < n_items; ++item) {
        const double taste = item % 2 == 0 ? x : (y > 0.5F) == (item % 3 == region);
        const auto rank = static_cast<float>(std::floor(1 + 4 * taste + 3 * random.uniform()));
        ranks.push_back(random.below(10) == 0 ? kNaN : rank);
      }
      weights.push_back(0.5 + random.uniform());
      clusters.push_back(static_cast<std::int32_t>(region));
    }
    data.schema.features = {{"x", false, {}}, {"y", false, {}}, {"region", true, {"n", "e", "s"}}};
    for (std::size_t item = 0; item < n_items; ++item) {
      data.schema.items.push_back(std::to_string(item));
    }
    data.features = features.data();
    data.rankings = {ranks.data(), n_rows, n_items, Unranked::unknown, weights.data()};
  }

  std::vector<float> features;
  std::vector<float> ranks;
  std::vector<double> weights;
  std::vector<std::int32_t> clusters;
  Dataset data;
};

using Fit = std::function<Model(const Survey&, const Execution&)>;

std::vector<Fit> learners() {
  return {
      [](const Survey& survey, const Execution& run) {
        return fit_neighbors(survey.data, {}, run).model;
      },
      [](const Survey& survey, const Execution& run) {
        return fit_linear(survey.data, {}, run).model;
      },
      [](const Survey& survey, const Execution& run) {
        return fit_cluster_plackett_luce(survey.data, survey.clusters, {}, run).model;
      },
      [](const Survey& survey, const Execution& run) {
        return fit_auto(survey.data, {}, run).model;
      },
  };
}

Execution on_threads(int threads) {
  Execution execution;
  execution.threads = threads;
  return execution;
}

std::vector<float> pairwise(const Model& model, const Survey& survey) {
  const std::size_t n_rows = std::min<std::size_t>(survey.weights.size(), 100);
  std::vector<float> pairs(n_rows * n_pairs(model.n_items()));
  model.pairwise(survey.features.data(), n_rows, pairs.data(), on_threads(1));
  return pairs;
}

void check_one_result_everywhere(const Fit& learner, const Survey& survey) {
  const bool vectors = detail::use_avx2();
  const Model model = learner(survey, on_threads(3));
  const std::vector<float> pairs = pairwise(model, survey);
  detail::allow_avx2(false);
  const Model plain = learner(survey, on_threads(1));
  const std::vector<float> plain_pairs = pairwise(plain, survey);
  detail::allow_avx2(vectors);
  CHECK(model.to_bytes() == plain.to_bytes());
  CHECK(pairs == plain_pairs);
}

}  // namespace

TEST(learners_give_one_model_for_any_thread_count_and_instruction_set) {
  const Survey survey(150, 5);
  for (const Fit& learner : learners()) {
    check_one_result_everywhere(learner, survey);
  }
}

TEST(a_linear_fit_that_threads_share_gives_the_same_model) {
  LinearOptions options;
  options.alpha = 10;
  check_one_result_everywhere(
      [&](const Survey& survey, const Execution& run) {
        return fit_linear(survey.data, options, run).model;
      },
      Survey(1500, 20));
}

TEST(learners_models_score_alike_after_loading_and_one_row_at_a_time) {
  const Survey survey(100, 4);
  for (const Fit& learner : learners()) {
    const Model model = learner(survey, on_threads(1));
    const Model loaded = Model::from_bytes(model.to_bytes());
    CHECK(loaded.to_bytes() == model.to_bytes());
    const std::vector<float> expected = pairwise(model, survey);
    std::vector<float> pairs(expected.size());
    Scorer scorer(loaded);
    for (std::size_t row = 0; row < pairs.size() / 6; ++row) {
      scorer.pairwise(&survey.features[row * kFeatures], &pairs[row * 6]);
    }
    CHECK(pairs == expected);
  }
}

TEST(a_learner_s_changed_bytes_are_refused_or_still_give_probabilities) {
  const Survey survey(12, 3);
  const std::vector<float> rows{0.5F, kNaN, 1, 3e38F, -3e38F, 7};
  for (const Fit& learner : learners()) {
    detail::ByteWriter out;
    const Model model = learner(survey, on_threads(1));
    detail::write_predictor(out, *detail::ModelState::of(model).predictor);
    std::size_t refused = 0;
    for (std::size_t at = 0; at < std::min<std::size_t>(out.bytes().size(), 600); ++at) {
      for (const int value : {0, 1, 0x7E, 0xFE}) {
        std::string bytes = out.bytes();
        bytes[at] = static_cast<char>(value);
        detail::ByteReader in(bytes);
        std::vector<float> pairs(6);
        try {
          detail::read_predictor(in, model.schema())
              ->engine(2)
              ->predict(rows.data(), 2, pairs.data());
        } catch (const FormatError&) {
          ++refused;
        }
        CHECK(std::all_of(pairs.begin(), pairs.end(), [](float p) { return p >= 0 && p <= 1; }));
      }
    }
    CHECK(refused > 0);
  }
}

TEST(a_deep_neighbour_tree_finds_what_the_scan_finds) {
  const Survey survey(40'000, 2);
  NeighborsOptions options;
  options.n_neighbors = 9;
  options.weights = NeighborWeights::distance;
  const Model tree = fit_neighbors(survey.data, options).model;
  options.search = NeighborSearch::brute;
  const Model scan = fit_neighbors(survey.data, options).model;
  Survey moved(100, 2);
  for (std::size_t row = 0; row < 100; ++row) {
    moved.features[row * kFeatures] += 0.01F;
  }
  CHECK(pairwise(tree, moved) == pairwise(scan, moved));
}

TEST(cluster_labels_must_match_the_rows) {
  CHECK_REFUSED("one for each row", fit_cluster_plackett_luce(Survey(5, 3).data, {0, 1}));
}

TEST(the_logistic_loss_matches_its_closed_form) {
  for (int step = -80; step <= 80; ++step) {
    for (const float outcome : {0.0F, 0.5F, 1.0F}) {
      const double log_odds = step / 4.0;
      const double p = 1 / (1 + std::exp(-log_odds));
      const double loss = outcome * std::log1p(std::exp(-log_odds)) +
                          (1 - outcome) * std::log1p(std::exp(log_odds));
      const auto found = detail::logistic_loss(static_cast<float>(log_odds), outcome);
      CHECK_NEAR(found.loss / loss, 1, 1e-6);
      CHECK_NEAR(found.gradient, p - outcome, 1e-6);
      CHECK_NEAR(found.hessian, p * (1 - p), 1e-6);
    }
  }
}

TEST(log_odds_match_the_logarithm_within_their_bounds) {
  for (int step = 0; step <= 1000; ++step) {
    const float p = static_cast<float>(step) / 1000;
    const double bounded = std::max<double>(p, 1e-7) / std::max(1.0 - p, 1e-7);
    CHECK_NEAR(detail::log_odds_of(p, 1e-7F), std::log(bounded), 2e-6);
  }
  CHECK(detail::log_odds_of(0.5F, 1e-7F) == 0);
}

TEST(blend_weights_recover_the_mixture_behind_the_outcomes) {
  constexpr std::size_t kRows = 20'000;
  const std::vector<double> truth{1.5, 0.4, -0.3};
  detail::RandomStream random(1);
  std::vector<std::vector<float>> members(truth.size());
  std::vector<float> ranks;
  std::vector<detail::Sample> rows;
  for (std::uint32_t row = 0; row < kRows; ++row) {
    double sum = 0;
    for (std::size_t member = 0; member < truth.size(); ++member) {
      const double log_odds = 4 * random.uniform() - 2;
      members[member].push_back(static_cast<float>(log_odds));
      sum += truth[member] * log_odds;
    }
    ranks.insert(ranks.end(), {2, random.uniform() < 1 / (1 + std::exp(-sum)) ? 3.0F : 1.0F});
    rows.push_back({row, 1});
  }
  detail::HeldOutPairs held_out(
      view_of(rows), detail::draw_comparisons({ranks.data(), kRows, 2}, view_of(rows), 1, 0));
  for (const std::vector<float>& member : members) {
    held_out.add_term(member);
  }
  const std::vector<double> weights = held_out.best_weights(detail::Runner(on_threads(1)));
  CHECK_NEAR(weights[0], truth[0], 0.08);
  CHECK_NEAR(weights[1], truth[1], 0.05);
  CHECK(weights[2] == 0);
}
