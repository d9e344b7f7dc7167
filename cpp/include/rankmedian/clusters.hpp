#pragma once

#include <cstdint>
#include <vector>

#include "rankmedian/model.hpp"

namespace rankmedian {

struct ClusterOptions {
  /// Measures each numeric feature in standard deviations.
  bool scale = true;
  Decoding decoding;
};

struct ClusterFit {
  Model model;
  /// (clusters, n_items) Plackett-Luce worths, for the clusters in use in ascending order.
  std::vector<double> worths;
};

/// Fits a Plackett-Luce model to each cluster of rows; `clusters` has a label for every row. The
/// model sends a row to the cluster whose mean is nearest, as K-means does, with each category and
/// each kind of missing value as a 0/1 coordinate.
ClusterFit fit_cluster_plackett_luce(const Dataset& data, const std::vector<std::int32_t>& clusters,
                                     const ClusterOptions& options = {},
                                     const Execution& execution = {});

}  // namespace rankmedian
