#pragma once

#include <cstdint>
#include <functional>

#include "consensus/gains.hpp"
#include "rankmedian/consensus.hpp"

namespace rankmedian::detail {

/// Improves dense `ranks` for up to `seconds`, which may be infinite. Returns the most that any
/// ranking could still gain over them: 0 is a proof.
using ExactSolver =
    std::function<double(const Gains& gains, bool allow_ties, double seconds, std::int32_t* ranks)>;

/// consensus(), where `solver`, if set, takes on what `kemeny` cannot prove by itself.
Consensus aggregate(const PairCounts& counts, const ConsensusOptions& options,
                    const Execution& execution, const ExactSolver& solver);

}  // namespace rankmedian::detail
