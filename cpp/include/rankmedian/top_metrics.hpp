#pragma once

#include <cstddef>
#include <vector>

#include "rankmedian/execution.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian {

/// Metrics of a prediction's first places. Each looks only at the items that take part in a row.
/// Predicted ties are broken at random, in expectation, and an item with no predicted rank is last.
enum class TopMetric {
  /// 1 if an item that is truly first is among the first k, and else 0.
  top_k_accuracy,
  /// The normalised discounted cumulative gain of the first k. An item's relevance is the number of
  /// items that it is truly before.
  ndcg,
  /// Minus the logarithm of the probability of the item that is truly first; their mean if several
  /// draw. The prediction holds probabilities, which are rescaled to sum to 1. NaN counts as 0.
  log_loss,
  /// The cost of the item that is predicted first, less the least cost. The truth must be costs.
  regret,
};

/// The metric of each row; NaN where the row does not say. `predicted` has as many rows as `truth`,
/// or one for all. Weights are not used, and only the first two metrics use `k`.
std::vector<double> compare_tops(TopMetric metric, const RankingsView& truth,
                                 const RankingsView& predicted, std::size_t k,
                                 const Execution& execution = {});

/// Each item's weighted mean cost over the rows that tried it; NaN if none did.
std::vector<double> mean_costs(const RankingsView& costs);

}  // namespace rankmedian
