#pragma once

#include "learn/resampling/training_rows.hpp"
#include "rankmedian/boosting.hpp"

namespace rankmedian::detail {

/// fit_boosting for a team, each of whose machines gives its own rows, and gets the fit
/// that one machine would make of them all.
BoostingFit fit_boosting(const Dataset& data, const BoostingOptions& options,
                         const Execution& execution, const Membership& membership);

}  // namespace rankmedian::detail
