#pragma once

#include <string>
#include <vector>

#include "rankmedian/ranking.hpp"

namespace rankmedian {

struct Feature {
  std::string name;
  /// A categorical feature's values are indices into `categories`.
  bool categorical = false;
  std::vector<std::string> categories;
};

/// The columns that a model reads and the items that it ranks. Names are UTF-8.
struct Schema {
  std::vector<Feature> features;
  std::vector<std::string> items;
};

/// Training rows. The caller owns the arrays, which need only outlive the fit.
struct Dataset {
  Schema schema;
  /// Row-major (rankings.n_rows, schema.features.size()). NaN is a missing value.
  const float* features = nullptr;
  RankingsView rankings;
};

}  // namespace rankmedian
