#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rankmedian/model.hpp"

namespace rankmedian {

/// The log-odds that i is before j is score(i) - score(j) + correction(i, j). Each term is linear
/// in the standardised numbers and in indicators of the categories and of missing values. An
/// ordered category is a step between each two neighbours.
///
/// The scores are fitted first, so that all pairs of an item share their evidence, and the
/// corrections then take up what scores cannot express. Each fit minimises the weighted sum of
/// the pairs' logistic losses, plus its penalty times half the sum of its squared coefficients.
///
/// With attributes it is a conditional logit, and with costs a ridge regression. Neither has
/// corrections, and `alpha` then also bounds the penalties of the constants.
struct LinearOptions {
  /// The penalty of the scores; by default chosen by cross-validation.
  std::optional<double> alpha;
  /// The penalty of the corrections, where infinity leaves them out. By default it is `alpha` if
  /// that is given, and otherwise chosen by cross-validation; but two items need no corrections,
  /// and a default never asks for more than a million coefficients.
  std::optional<double> pair_alpha;
  /// Draws the folds.
  std::uint64_t seed = 0;
  Decoding decoding;
  /// Whether to calibrate Model::first. It changes no other result.
  bool calibrates = true;
};

/// What an attribute adds to an item's score, or to its cost, for the mean person.
struct Effect {
  /// As the names of terms. A category is set beside the first, which is not listed.
  std::string name;
  /// For each unit of a number. Both are NaN if the attribute never differs within a row.
  double value = 0;
  /// The standard error. With groups, weights or costs it is the robust one, by people. It is NaN
  /// for an attribute of more than 32 categories.
  double error = 0;
};

struct LinearFit {
  Model model;
  double alpha = 0;
  double pair_alpha = 0;
  /// "intercept", then names such as "age", "age missing", "region=north" and "income>low".
  std::vector<std::string> terms;
  /// (n_items, terms.size()) coefficients of the scores; a number's is per standard deviation.
  std::vector<float> coefficients;
  std::vector<Effect> effects{};
};

LinearFit fit_linear(const Dataset& data, const LinearOptions& options = {},
                     const Execution& execution = {});

}  // namespace rankmedian
