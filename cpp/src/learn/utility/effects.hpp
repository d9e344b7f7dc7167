#pragma once

#include "learn/utility/ridge.hpp"
#include "rankmedian/linear.hpp"

namespace rankmedian::detail {

/// Of a solved fit to all rows; the fixed attributes come first.
std::vector<Effect> measure_effects(const LineData& data, UtilityRidge& fit, const Runner& runner);

}  // namespace rankmedian::detail
