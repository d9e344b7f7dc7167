// From the options of a learner to the rules by which its trees grow.
#pragma once

#include <cstdint>

#include "learn/resampling/training_rows.hpp"
#include "learn/tree/search/split_search.hpp"

namespace rankmedian::detail {

struct GrowthRules {
  SearchRules search;
  std::size_t max_depth = SIZE_MAX;
  std::size_t min_split = 2;
  /// Nodes lighter than this are not split.
  double min_split_weight = 0;
  std::size_t max_features = SIZE_MAX;
  /// Whether features are tried in a random order, which also settles ties between them.
  bool shuffle = true;
  double min_impurity_decrease = 0;
  /// Whether a large node takes its split from a sample of its rows, where that leaves no doubt.
  bool previews = false;
};

/// What `max_features` counts.
inline std::size_t n_columns(const Schema& schema) {
  return schema.features.size() + schema.attributes.size() + schema.fixed_attributes.size();
}

/// Checks the options and turns them into rules. Unless told otherwise, data of more than
/// `exact_rows` rows gets the histogram splitter.
GrowthRules growth_rules(const GrowthOptions& options, std::size_t min_leaf,
                         const TrainingRows& rows, std::size_t exact_rows);

/// For a plan, where no trial chose the splitter.
Setting splitter_setting(Splitter given, Splitter used);

/// Refuses a limit that leaves of scores cannot obey.
void check_leaves(Leaves leaves, const GrowthOptions& options);

}  // namespace rankmedian::detail
