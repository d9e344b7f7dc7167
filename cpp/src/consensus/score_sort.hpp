#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "consensus/decoder.hpp"
#include "platform/key_sort.hpp"

namespace rankmedian::detail {

/// Whether probabilities that follow from scores decode to the order of those scores.
constexpr bool is_a_sort(Decoding decoding) {
  return follows_majorities(decoding.method) && !decoding.allow_ties;
}

/// Turns scores into ranks. It owns its scratch memory: use one per thread.
class ScoreSorter {
 public:
  explicit ScoreSorter(std::size_t n_items);

  /// The highest score gets rank 1, and of equal ones the first item. No score is NaN. It allocates
  /// nothing.
  void rank(const float* scores, std::int32_t* ranks) { rank(scores, n_items_, ranks); }
  /// The same for up to the sorter's own number of items.
  void rank(const float* scores, std::size_t n_items, std::int32_t* ranks);

 private:
  std::size_t n_items_;
  /// Integers that fall as the scores rise, and their ranks; both padded to whole blocks.
  std::vector<std::uint32_t> keys_;
  std::vector<std::int32_t> places_;
  KeySorter sorter_;
};

}  // namespace rankmedian::detail
