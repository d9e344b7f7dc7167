#pragma once

#include <cstdint>
#include <vector>

#include "consensus/gains.hpp"
#include "platform/runner.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

/// The margins of a set of rankings, in units of its weights.
class Profile {
 public:
  explicit Profile(const PairCounts& counts);

  Gains margins() const { return {margins_.data(), n_items_, tolerance_}; }

 private:
  std::size_t n_items_;
  double tolerance_;
  std::vector<double> margins_;
};

/// Sorts `order` by the scores s that best fit s[i] - s[j] to each observed pair's 2p - 1, with
/// the pair's weight. Each group of items that is never compared with the rest has mean score 0.
void sort_by_least_squares(const PairCounts& counts, const Gains& margins, std::int32_t* order);

/// Sorts `order` by the items' Plackett-Luce worths, where those can settle what the margins leave
/// open: some pair has no margin, and the pairs were not observed alike.
void sort_by_worths(const PairCounts& counts, const Gains& margins, const Runner& runner,
                    std::int32_t* order);

}  // namespace rankmedian::detail
