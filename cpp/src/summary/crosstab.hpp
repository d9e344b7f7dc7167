// The items' figures within each part of a survey, and the differences between parts.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "summary/figures.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// How many answers stand behind some figures.
struct Base {
  std::int64_t n_rankings = 0;
  std::int64_t n_people = 0;
  /// Kish's: how many people of equal weight would tell as much.
  double effective_people = 0;
};

Base base_of(const Respondents& people);

/// A crosstab holds each Figure, and then the worth.
constexpr std::size_t kNTabulated = kNFigures + 1;

struct CrosstabOptions {
  double level = 0.95;
  /// Without it, the worths are NaN.
  bool worths = false;
  /// A part with fewer effective people differs from no other.
  double fewest_people = 0;
};

/// Its arrays are row-major.
struct Crosstab {
  std::vector<Base> bases;
  /// (parts, kNTabulated, items).
  std::vector<Estimate> estimates;
  /// (kNTabulated, items): the second part's figure less the first's. Empty for one part.
  std::vector<Estimate> changes;
  /// (parts, parts, kNTabulated, items): whether the first's figure is clearly above the second's.
  /// All of one figure's claims hold together at the level.
  std::vector<std::uint8_t> is_above;
};

/// `parts` numbers each row's part from 0, and each part must have a usable row.
Crosstab crosstab(const SummaryData& survey, const std::int32_t* parts,
                  const CrosstabOptions& options, const Runner& runner);

}  // namespace rankmedian::detail
