#pragma once

#include <vector>

#include "learn/utility/learners.hpp"
#include "rankmedian/blend.hpp"

namespace rankmedian::detail {

/// The blend for attributes or costs: a weighted mean of its members' scores.
class ScoreBlend {
 public:
  /// The rows must outlive it.
  ScoreBlend(const TrainingRows& training, std::uint64_t seed, const Runner& runner);

  /// Whether a learner can be a member for such data.
  static bool takes(Learner learner, const Dataset& data);

  /// Returns the member's plan.
  Plan add(Learner learner, const Execution& execution);
  /// They sum to 1.
  std::vector<double> best_weights() const;
  /// On the held-out rows.
  double mean_loss(const std::vector<double>& weights) const;
  Model model(const std::vector<double>& weights, Plan plan, Decoding decoding) const;

 private:
  ScoreFit forest(const Execution& execution) const;
  std::vector<float> mixed(const std::vector<double>& weights) const;

  LineData data_;
  std::uint64_t seed_;
  const Runner& runner_;
  std::vector<Sample> judges_;
  HeldOutLoss loss_;
  std::vector<ScoreFit> members_;
};

}  // namespace rankmedian::detail
