// What the linear model's loss takes and gives.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/simd.hpp"

namespace rankmedian::detail {

/// Coefficients, output by output: (n_items, terms) and (pairs, terms) or none.
struct Coefficients {
  std::vector<float> scores;
  std::vector<float> corrections;
};

struct LossValue {
  double loss = 0;
  /// By the corrections if there are any, else by the scores.
  std::vector<double> gradient;
  /// The diagonal of the Hessian: for each pair, or under the Plackett-Luce loss for each item.
  std::vector<double> hessian;
};

/// The terms of a block of rows: (n_dense, kRows) values, and (n_ones, kRows) terms that are 1.
/// Rows that are mostly 0 have only the constant as a dense term, and their changes from the base.
struct TermBlock {
  static constexpr std::size_t kRows = 128;

  struct Change {
    std::uint32_t term;
    float value;
  };

  template <class Visit>
  RANKMEDIAN_INLINE void for_each_change(std::size_t row, const Visit& visit) const {
    for (std::size_t at = starts != nullptr ? starts[row] : 0;
         starts != nullptr && at < starts[row + 1]; ++at) {
      visit(changes[at].term, changes[at].value);
    }
  }

  const float* dense;
  std::size_t n_dense;
  const std::uint32_t* ones;
  std::size_t n_ones;
  std::size_t n_terms;
  /// Null, or where the changes of each row start, and where the last end.
  const std::size_t* starts;
  const Change* changes;
};

}  // namespace rankmedian::detail
