#pragma once

#include <cstddef>
#include <vector>

#include "model/linear_terms.hpp"
#include "model/predictor.hpp"

namespace rankmedian::detail {

/// `scores` is (terms, n_items), and `corrections` is (terms, pairs) or empty.
PredictorPointer make_linear(LinearTerms terms, std::size_t n_items, std::vector<float> scores,
                             std::vector<float> corrections);
PredictorPointer read_linear(ByteReader& in, const Schema& schema);

}  // namespace rankmedian::detail
