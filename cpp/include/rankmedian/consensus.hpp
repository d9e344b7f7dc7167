#pragma once

#include <cstddef>
#include <cstdint>

#include "rankmedian/execution.hpp"

namespace rankmedian {

/// The numbers are part of the model file.
enum class ConsensusMethod {
  automatic = 0,
  kemeny = 1,
  local_search = 2,
  copeland = 3,
  borda = 4,
  pseudo = 5,
  least_squares = 6,
};

/// How a model turns pairwise probabilities into ranks.
struct Decoding {
  ConsensusMethod method = ConsensusMethod::automatic;
  bool allow_ties = false;
};

/// Turns (n_rows, n_pairs(n_items)) probabilities that i is before j into (n_rows, n_items) ranks,
/// just as a model does. NaN counts as 1/2. The work for a row is bounded: `kemeny` is exact on
/// cycles of up to 20 items (with ties, on up to 14 items in all), and a local search beyond.
void decode(const float* pairs, std::size_t n_rows, std::size_t n_items, Decoding decoding,
            std::int32_t* ranks, const Execution& execution = {});

}  // namespace rankmedian
