// What a test between parts resamples: people's residuals against the whole survey, summed by part.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/random.hpp"
#include "platform/runner.hpp"
#include "summary/residuals.hpp"

namespace rankmedian::detail {

/// A cell sums the rows of one person, or of a team of people, in one part.
struct Cells {
  /// Residuals in a cell: the items times their kinds.
  std::size_t width = 0;
  std::size_t n_items = 0;
  std::size_t n_parts = 0;
  /// Each cell's weighted residuals, their squares, the weight behind each item, and the sum of its
  /// people's squared weights.
  std::vector<double> values;
  std::vector<std::int32_t> parts;
  /// Each cell's person or team, in ascending order.
  std::vector<std::uint32_t> owners;
  /// The runs of cells within which parts may be exchanged.
  std::vector<std::size_t> run_ends;

  std::size_t stride() const { return 2 * width + n_items + 1; }
};

Cells deal_cells(const Respondents& people, const Residuals& residuals, const std::int32_t* parts,
                 RandomStream& random, const Runner& runner);

}  // namespace rankmedian::detail
