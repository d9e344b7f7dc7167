// What the linear model's loss takes and gives.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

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
struct TermBlock {
  static constexpr std::size_t kRows = 128;

  const float* dense;
  std::size_t n_dense;
  const std::uint32_t* ones;
  std::size_t n_ones;
  std::size_t n_terms;
};

}  // namespace rankmedian::detail
