// From the Newton steps of a boosted tree to the values that a model keeps.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "learn/tree/criterion/estimates.hpp"
#include "learn/tuning/thresholds.hpp"
#include "model/tree/ensemble.hpp"
#include "rankmedian/boosting.hpp"

namespace rankmedian::detail {

/// Log-odds in the model's units, to the nearest.
inline int to_units(double log_odds) {
  return static_cast<int>(log_odds / BoostedTrees::kUnit + std::copysign(0.5, log_odds));
}

inline float from_units(int units) { return static_cast<float>(units) * BoostedTrees::kUnit; }

/// The steps times the learning rate of their round.
inline std::vector<std::int16_t> leaf_values(const std::vector<double>& steps,
                                             const BoostingOptions& options, std::size_t round) {
  constexpr double kLargestStep = 4;
  const double rate = options.learning_rate.value_or(automatic_rate(round));
  std::vector<std::int16_t> values(steps.size());
  std::transform(steps.begin(), steps.end(), values.begin(), [=](double step) {
    return to_units(rate * std::clamp(step, -kLargestStep, kLargestStep));
  });
  return values;
}

/// Gives each leaf the first `count` of the `width` values of the node that it was, by `origins`.
inline ValueTree<std::int16_t> with_values(Tree tree, const std::vector<std::uint32_t>& origins,
                                           const std::vector<std::int16_t>& values,
                                           std::size_t width, std::size_t count) {
  LeafTable<std::int16_t> table(count, n_leaves(tree));
  for (std::size_t at = 0; at < origins.size(); ++at) {
    if (Node& node = tree.nodes[at]; node.is_leaf()) {
      node.payload = table.add(&values[origins[at] * width]);
    }
  }
  return {std::move(tree), table.values()};
}

}  // namespace rankmedian::detail
