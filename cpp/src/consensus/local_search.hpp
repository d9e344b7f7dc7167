#pragma once

#include <cstddef>
#include <cstdint>

#include "consensus/gains.hpp"

namespace rankmedian::detail {

/// Moves single items to their best places, from the order by index and from Copeland's. Then
/// disturbs the best order `kicks` times, with a fixed seed, and descends again.
class LocalSearch {
 public:
  explicit LocalSearch(std::size_t max_items) : trial_(max_items), scores_(max_items) {}

  void run(const Gains& margins, std::size_t kicks, const Stop& stop, std::int32_t* order);

 private:
  Scratch<std::int32_t> trial_;
  Scratch<double> scores_;
};

}  // namespace rankmedian::detail
