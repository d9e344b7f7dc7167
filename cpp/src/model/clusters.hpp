#pragma once

#include <cstddef>
#include <vector>

#include "model/linear_terms.hpp"
#include "model/predictor.hpp"

namespace rankmedian::detail {

/// A row belongs to the first cluster with the largest affinity, a linear function with (terms,
/// clusters) coefficients. `worths` is (clusters, n_items), above 0 and at most 1.
PredictorPointer make_clusters(LinearTerms terms, std::size_t n_items,
                               std::vector<float> affinities, std::vector<float> worths);
PredictorPointer read_clusters(ByteReader& in, const Schema& schema);

}  // namespace rankmedian::detail
