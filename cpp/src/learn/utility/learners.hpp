// The learners of a Utility, which the public ones turn to for attributes and costs.
#pragma once

#include "learn/utility/line_data.hpp"
#include "rankmedian/boosting.hpp"
#include "rankmedian/linear.hpp"

namespace rankmedian::detail {

inline bool needs_utility(const Dataset& data) {
  return data.schema.has_attributes() || data.rankings.target == Target::costs;
}

/// A Utility that still lacks its link.
struct ScoreFit {
  std::vector<Addend> addends;
  Plan plan;
  /// A score for each line, of which those of the judges come from fits that did not see them.
  std::vector<float> held_out{};
};

struct Judged {
  const Leads& leads;
  std::vector<Sample> rows;
};

/// Scores of choices are log-odds already. Those of costs get a link, and perhaps a calibration,
/// from the judges.
Model finish_utility(const TrainingRows& training, Kind learner, ScoreFit fit, const Judged& judges,
                     Decoding decoding, bool calibrates, const Runner& runner);

/// With the penalties that the data's folds choose.
ScoreFit linear_scores(const LineData& data, const Runner& runner);
LinearFit fit_linear_utility(const TrainingRows& training, const LinearOptions& options,
                             const Runner& runner);

/// Where rows are so scarce that every fold is fitted, it is the mean of all fits.
ScoreFit boosted_scores(const LineData& data, const BoostingOptions& options, const Runner& runner);
BoostingFit fit_boosted_utility(const TrainingRows& training, const BoostingOptions& options,
                                const Runner& runner);

}  // namespace rankmedian::detail
