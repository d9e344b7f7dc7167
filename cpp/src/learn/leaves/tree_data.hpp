#pragma once

#include "learn/tree/growth.hpp"

namespace rankmedian::detail {

/// Training rows, made ready for trees of either kind of leaf. The rows must outlive it.
struct TreeData {
  TreeData(const TrainingRows& training, const GrowthRules& rules, const Runner& runner)
      : training(training),
        data(training.data()),
        rows(sample_rows(data.rankings)),
        features(data, rules.search.splitter == Splitter::exact, runner) {}

  const TrainingRows& training;
  const Dataset& data;
  WeightedRows rows;
  CodedFeatures features;
};

}  // namespace rankmedian::detail
