#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/consensus.hpp"

namespace rankmedian::detail {

/// Turns pairwise probabilities into ranks. It owns its scratch memory: use one per thread.
class Decoder {
 public:
  Decoder(std::size_t n_items, Decoding decoding);

  /// `pairs` holds the probability that i is before j for each i < j. Allocates nothing.
  void decode(const float* pairs, std::int32_t* ranks);

 private:
  std::vector<float> scores_;
};

}  // namespace rankmedian::detail
