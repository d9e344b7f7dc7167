// The loss that first choices are calibrated by, beside the probabilities that a model gives.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "check.hpp"
#include "learn/first/calibrate.hpp"
#include "learn/first/choice_loss.hpp"
#include "platform/random.hpp"

namespace {

using namespace rankmedian::detail;

/// Offers of two to six items, with shares that know a little of the winner.
Choices random_choices(std::size_t n_items) {
  RandomStream random(n_items);
  Choices choices{n_items};
  for (std::size_t choice = 0; choice < Choices::kOfARow * 101; ++choice) {
    choices.weights.resize(choice / Choices::kOfARow + 1,
                           static_cast<float>(0.5 + random.uniform()));
    const std::size_t size = 2 + random.below(5);
    const std::size_t winner = random.below(static_cast<std::uint32_t>(size));
    std::vector<std::int32_t> items(n_items);
    std::iota(items.begin(), items.end(), 0);
    random.sample(items.data(), n_items, size);
    std::sort(items.data(), items.data() + size);
    for (std::size_t at = 0; at < size; ++at) {
      choices.items.push_back(items[at]);
      choices.outcomes.push_back(at == winner ? 1 : 0);
      choices.shares.push_back(static_cast<float>(random.uniform() + (at == winner ? 0.3 : 0.05)) /
                               static_cast<float>(size));
    }
    choices.starts.push_back(static_cast<std::uint32_t>(choices.items.size()));
  }
  return choices;
}

Calibration some_calibration(std::size_t n_items) {
  Calibration calibration{{0.8F, 0.5F, 1.2F, 0.3F}};
  for (std::size_t item = 0; item < n_items; ++item) {
    calibration.offsets.push_back(0.1F * static_cast<float>(item % 3));
  }
  if (n_items <= kMostSubstituteItems) {
    calibration.substitutes = {{0, 2, -0.7F}, {2, 5, 0.4F}};
  }
  return calibration;
}

Calibration moved(Calibration calibration, std::size_t variable, float distance) {
  const std::size_t n_terms = kSlopes + calibration.substitutes.size();
  if (variable < kSlopes) {
    calibration.slopes[variable] += distance;
  } else if (variable < n_terms) {
    calibration.substitutes[variable - kSlopes].shift += distance;
  } else {
    calibration.offsets[variable - n_terms] += distance;
  }
  return calibration;
}

}  // namespace

TEST(the_loss_of_choices_is_that_of_the_calibrated_probabilities) {
  for (const std::size_t n_items : {6, 40}) {
    const Choices choices = random_choices(n_items);
    const Calibration calibration = some_calibration(n_items);
    double expected = ChoiceLoss(Choices{n_items}).expand(calibration).loss;
    std::vector<float> shares = choices.shares;
    for (std::size_t choice = 0; choice + 1 < choices.starts.size(); ++choice) {
      calibration.apply(choices.offer(choice), &shares[choices.starts[choice]]);
      for (std::size_t at = choices.starts[choice]; at < choices.starts[choice + 1]; ++at) {
        expected -= choices.weights[choice / Choices::kOfARow] * choices.outcomes[at] *
                    std::log(shares[at]);
      }
    }
    CHECK_NEAR(ChoiceLoss(choices).expand(calibration).loss, expected, 1e-3);
  }
}

TEST(the_derivatives_of_the_loss_of_choices_match_its_differences) {
  constexpr float kStep = 1.0F / 64;
  for (const std::size_t n_items : {6, 40}) {
    const ChoiceLoss loss(random_choices(n_items));
    const Calibration at = some_calibration(n_items);
    const Expansion here = loss.expand(at);
    for (std::size_t k = 0; k < here.variables.size(); ++k) {
      const Expansion above = loss.expand(moved(at, k, kStep));
      const Expansion below = loss.expand(moved(at, k, -kStep));
      const auto& [gradient, hessian] = here.variables[k];
      CHECK_NEAR(gradient, (above.loss - below.loss) / (2 * kStep), 0.02);
      for (std::size_t place = 0; place < hessian.size(); ++place) {
        const std::size_t l = place + 1 == hessian.size() ? k : place;
        const double bend =
            (above.variables[l].gradient - below.variables[l].gradient) / (2 * kStep);
        const bool is_bound = l == k && k >= kSlopes && n_items > kMostSubstituteItems;
        CHECK(is_bound ? hessian[place] >= bend : std::abs(hessian[place] - bend) < 0.02);
      }
    }
  }
}

TEST(a_calibration_is_the_same_for_any_instruction_set) {
  const bool vectors = use_avx2();
  for (const std::size_t n_items : {6, 40}) {
    const Choices choices = random_choices(n_items);
    const Calibration fast = calibrate(choices, Runner::one_thread());
    allow_avx2(false);
    const Calibration plain = calibrate(choices, Runner::one_thread());
    allow_avx2(vectors);
    CHECK(fast.slopes == plain.slopes && fast.offsets == plain.offsets);
    CHECK(fast.slopes != Calibration().slopes);
  }
}
