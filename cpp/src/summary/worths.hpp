// Plackett-Luce worths and their errors.
//
// Each error is the larger of two: the model's own, which small samples estimate well, and the
// sandwich over people, which holds where the model does not.
#pragma once

#include <cstdint>
#include <vector>

#include "ranking/plackett_luce.hpp"
#include "summary/places.hpp"

namespace rankmedian::detail {

/// Half the width of an interval, from two estimates of the variance.
double reach_of(double model, double sandwich, double people, double z);

class Worths {
 public:
  /// That of a term, with its two variances.
  struct Effect {
    double value;
    double model;
    double sandwich;
    bool is_known;
  };

  Worths(const Respondents& people, const Places& places, const Runner& runner);

  /// Sets `worth` and `worth_se`. `z` is the level's normal bound.
  void write(double z, std::vector<ItemSummary>& items) const;
  /// That an item is put above a rival. It is NaN if no comparisons join them.
  Estimate chance(Eigen::Index item, Eigen::Index rival, double z) const;
  /// The order by worth.
  Standing standing() const;
  const std::vector<Effect>& effects() const { return effects_; }

 private:
  /// `responses` are the terms' columns of the inverse Hessian.
  void set_effects_apart(const WorthFit& fit, const Eigen::MatrixXd& responses);
  void allow_for_unanimity(const WorthPrior& prior);
  void write_league(const std::vector<Eigen::Index>& members, bool is_alone, double z,
                    std::vector<ItemSummary>& items) const;
  void write_among(const std::vector<Eigen::Index>& members, double z,
                   std::vector<ItemSummary>& items) const;

  const Places& places_;
  std::vector<std::int32_t> leagues_;
  Eigen::VectorXd log_worths_;
  std::vector<Effect> effects_;
  /// Whether an item has won all its comparisons, or lost them all.
  std::vector<bool> unbeaten_;
  std::vector<bool> winless_;
  /// Two covariances of the log-worths, which hold for differences within a league.
  Eigen::MatrixXd model_;
  Eigen::MatrixXd sandwich_;
};

}  // namespace rankmedian::detail
