#pragma once

#include <cstdint>
#include <vector>

#include "ranking/worth_prior.hpp"

namespace rankmedian::detail {

struct WorthFit {
  /// They have a mean of 0 in each league, and an item that is never compared has 0.
  std::vector<double> log_worths;
  /// One for each term.
  std::vector<double> effects;
  /// That of a row's mean loss in both, by columns. Only the lower triangle is set.
  std::vector<double> hessian;
  /// The part of its diagonal that only keeps the fit finite.
  std::vector<double> ridges;
  WorthPrior prior;

  /// Summing to 1.
  std::vector<double> worths() const;
};

/// For checked rankings, with `counts` as for worth_prior.
WorthFit fit_worths(const RankingsView& rankings, const std::int64_t* counts, const Runner& runner,
                    const Terms& terms = {});

/// fit_plackett_luce() with such counts.
std::vector<double> fit_plackett_luce(const RankingsView& rankings, const std::int64_t* counts,
                                      const Execution& execution);

}  // namespace rankmedian::detail
