// The effects of attributes, and the pairs as they would be without them.
#pragma once

#include "summary/worths.hpp"

namespace rankmedian::detail {

/// `z` is the level's normal bound.
NeutralGround ground_of(const SummaryData& survey, const Respondents& people, const Worths& worths,
                        double z, const Runner& runner);

}  // namespace rankmedian::detail
