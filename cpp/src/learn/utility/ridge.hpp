#pragma once

#include <cmath>
#include <vector>

#include "learn/utility/curvature.hpp"

namespace rankmedian::detail {

/// Each multiplies half the sum of some squared coefficients. Infinity keeps those at 0.
struct Penalties {
  /// Of what an attribute adds for the mean person.
  double effects;
  /// Of what the person changes in that.
  double attribute_slopes = HUGE_VAL;
  /// The same two, for what an item has beyond its attributes.
  double constants = HUGE_VAL;
  double item_slopes = HUGE_VAL;
  /// In place of `effects`, for the categories of a crowded attribute.
  double categories = effects;
};

/// What the fits of a linear utility to the same data share.
struct RidgeSetup {
  /// `of_attributes` is empty, or has the monotone constraint of each attribute, the fixed ones
  /// first.
  explicit RidgeSetup(const LineData& data, const std::vector<std::int8_t>& of_attributes = {});

  const LineData& data;
  Curvature curvature;
  /// (items, terms).
  Eigen::MatrixXd fixed_terms;
  /// For each output. One that is constrained is the same for all people, since some person's slope
  /// could always have the other sign.
  std::vector<std::int8_t> signs;
  /// The outputs of crowded attributes.
  std::vector<Eigen::Index> crowded;
};

/// The ridge-penalised fit of a linear utility to some rows. Each solve starts where the last one
/// ended. The setup and the rows must outlive it.
class UtilityRidge {
 public:
  UtilityRidge(const RidgeSetup& setup, Samples rows);

  void solve(const Penalties& penalties, double tolerance, const Runner& runner);
  /// Takes the last solve as near to the optimum as the gradient can tell.
  void polish(const Runner& runner);
  /// The inverse of the penalised Hessian there, times a table of the position's shape.
  Eigen::MatrixXd divide(const Eigen::MatrixXd& table, const Runner& runner);

  /// Writes the lines of some rows into a table of all, which it returns.
  const float* scores(Samples of_rows, const Runner& runner);
  /// The same for any position, without the offsets.
  void write_scores(const Eigen::MatrixXd& at, Samples of_rows, float* scores,
                    const Runner& runner) const;
  /// (outputs, terms), as a model has them.
  std::vector<float> coefficients(const Eigen::MatrixXd& at) const;
  PartPointer part() const;

  /// These three are of the last solve. The Hessians are summed by item.
  const std::vector<double>& hessians() const { return hessians_; }
  const Eigen::MatrixXd& penalties() const { return penalties_; }
  const Derivatives& derive(const Runner& runner);

  /// (terms, outputs), for terms of the person that are centred.
  Eigen::MatrixXd position;
  /// Empty, or what each line's score has from elsewhere.
  std::vector<float> offsets;

 private:
  Point evaluate(Eigen::MatrixXd at, const Runner& runner);
  /// The gradient of the loss alone, at the scores as they stand.
  Eigen::MatrixXd gradient(const Runner& runner);

  const RidgeSetup& setup_;
  Samples rows_;
  HeldOutLoss loss_;
  Eigen::MatrixXd penalties_;
  /// The same with 0 for infinity.
  Eigen::MatrixXd finite_penalties_;
  std::vector<double> hessians_;
  std::vector<float> scores_;
  Derivatives derivatives_;
};

}  // namespace rankmedian::detail
