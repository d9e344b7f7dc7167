#include "consensus/decoder.hpp"

#include <algorithm>

namespace rankmedian::detail {

Decoder::Decoder(std::size_t n_items, Decoding /*decoding*/) : scores_(n_items) {}

void Decoder::decode(const float* pairs, std::int32_t* ranks) {
  const std::size_t n = scores_.size();
  std::fill(scores_.begin(), scores_.end(), 0.0F);
  std::fill_n(ranks, n, 1);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i + 1; j < n; ++j, ++pairs) {
      scores_[i] += *pairs;
      scores_[j] += 1 - *pairs;
    }
  }
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = i + 1; j < n; ++j) {
      ++ranks[scores_[i] >= scores_[j] ? j : i];
    }
  }
}

}  // namespace rankmedian::detail
