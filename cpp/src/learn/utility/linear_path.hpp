#pragma once

#include <deque>
#include <optional>

#include "learn/utility/ridge.hpp"

namespace rankmedian::detail {

/// A linear utility for all rows and one without each fold, with the penalties that they choose.
class LinearPath {
 public:
  /// `alpha` is the penalty of all slopes, or else the folds choose them. The setup must outlive
  /// it.
  LinearPath(const RidgeSetup& setup, std::optional<double> alpha, const Runner& runner);

  /// Without `knows_items`, items are no more than their attributes.
  void fit(bool knows_items, double tolerance);

  UtilityRidge& whole() { return fits.back(); }
  /// In the weights of the caller.
  double alpha() const;
  Plan plan() const;
  /// A score for each line, of which those of a fold come from the fit without it.
  std::vector<float> held_out_scores();

  /// Those of the folds, and then the whole one.
  std::deque<UtilityRidge> fits;

 private:
  void fit_constants();
  /// Returns the held-out loss.
  double solve_folds();
  void search(double Penalties::* penalty, double hessian, double& loss);

  const LineData& data_;
  const Runner& runner_;
  std::size_t n_crowded_;
  bool is_given_;
  double given_;
  Penalties penalties_;
  std::vector<HeldOutLoss> losses_;
};

}  // namespace rankmedian::detail
