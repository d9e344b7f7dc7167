#include "learn/tree/rules.hpp"

#include <algorithm>
#include <array>

#include "platform/require.hpp"

namespace rankmedian::detail {

GrowthRules growth_rules(const GrowthOptions& options, std::size_t min_leaf,
                         const TrainingRows& rows, std::size_t exact_rows) {
  const std::size_t n_features = n_columns(rows.data().schema);
  GrowthRules rules;
  rules.search.splitter = options.splitter;
  if (options.splitter == Splitter::automatic) {
    rules.search.splitter =
        rows.everyone().n_rows > exact_rows ? Splitter::histogram : Splitter::exact;
  }
  rules.search.min_leaf = std::min(rows.rows_of(min_leaf), rows.everyone().n_rows);
  rules.max_depth = options.max_depth.value_or(SIZE_MAX);
  rules.min_split = rows.rows_of(options.min_samples_split);
  rules.max_features = options.max_features.value_or(n_features);
  rules.min_impurity_decrease = options.min_impurity_decrease;
  require(min_leaf >= 1, "min_samples_leaf must be at least 1.");
  require(options.min_samples_split >= 2, "min_samples_split must be at least 2.");
  require(rules.max_features >= 1 && rules.max_features <= n_features,
          "max_features must be from 1 to the number of features, ", n_features, ", not ",
          rules.max_features, ".");
  require(rules.min_impurity_decrease >= 0, "min_impurity_decrease must be 0 or more.");
  return rules;
}

Setting splitter_setting(Splitter given, Splitter used) {
  constexpr std::array kNames = {"auto", "exact", "histogram", "random"};
  return {"splitter", kNames.at(static_cast<std::size_t>(used)),
          unless_given(given != Splitter::automatic,
                       used == Splitter::exact
                           ? "there are few enough rows to try every threshold"
                           : "it is quicker than trying every threshold, and about as good")};
}

void check_leaves(Leaves leaves, const GrowthOptions& options) {
  require(leaves != Leaves::scores || options.min_impurity_decrease == 0,
          "min_impurity_decrease is a fall in the dispersion of pairs. Set it to 0, or choose "
          "leaves of pairs.");
}

}  // namespace rankmedian::detail
