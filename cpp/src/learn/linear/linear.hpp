#pragma once

#include "rankmedian/linear.hpp"

namespace rankmedian::detail {

/// fit_linear, whose last solves end as soon as those of its search for penalties. Where the items
/// are all but separable, that is several times as quick, and predicts about as well.
LinearFit fit_linear_roughly(const Dataset& data, const LinearOptions& options,
                             const Execution& execution);

}  // namespace rankmedian::detail
