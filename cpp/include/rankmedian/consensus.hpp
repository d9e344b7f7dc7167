#pragma once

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

}  // namespace rankmedian
