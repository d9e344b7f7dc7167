#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "rankmedian/summary.hpp"

namespace rankmedian::detail {

struct ColumnTest {
  /// That its parts rank alike, adjusted for looking at every column.
  double p_value = 1;
  /// How far the column lies beyond chance, in about standard normal errors.
  double z = 0;
};

/// test_difference() of many columns at once, which also compares the shares of first places.
/// `parts` is row-major (n_columns, rows).
std::vector<ColumnTest> test_columns(const SummaryData& survey, const std::uint8_t* parts,
                                     std::size_t n_columns, std::size_t n_draws, std::uint64_t seed,
                                     const Runner& runner);

}  // namespace rankmedian::detail
