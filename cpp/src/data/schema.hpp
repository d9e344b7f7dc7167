#pragma once

#include <cstddef>

#include "data/feature_table.hpp"

namespace rankmedian::detail {

/// Refuses a schema past the limits, with repeated or non-UTF-8 names, or with bad rules.
void check_schema(const Schema& schema);

/// Refuses an infinity, or a sparse row out of order, in `count` rows from row `first`.
void check_features(const Schema& schema, FeatureRows rows, std::size_t count,
                    std::size_t first = 0);

/// Refuses an infinity among the attributes of some offers, and null if the schema has any.
void check_attributes(const Schema& schema, const float* values, std::size_t n_offers);

/// Every check that a learner needs before it reads a Dataset.
void check_dataset(const Dataset& data);

}  // namespace rankmedian::detail
