#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "learn/first/choices.hpp"
#include "learn/held_out_pairs.hpp"
#include "learn/rows.hpp"
#include "rankmedian/blend.hpp"
#include "rankmedian/tree.hpp"

namespace rankmedian::detail {

/// A model of all rows, and what its learner predicts for the held-out rows without them.
struct Member {
  Model model;
  /// The log-odds of the held-out pairs; 0 where it has no prediction.
  std::vector<float> held_out;
  /// The probabilities of all pairs of the first held-out rows; NaN where it has no prediction.
  std::vector<float> whole_rows;
};

/// Fits the members of a blend, all with the same folds.
class MemberFitter {
 public:
  /// `training` has at least two rows. A screen only has to find clear losers, and takes less care.
  MemberFitter(const TrainingRows& training, const AutoOptions& options, bool is_screen,
               const Runner& runner);

  /// The pairs that score the members: those of whole folds, as far as time and memory allow.
  HeldOutPairs outcomes() const { return {view_of(held_out_), pairs_}; }

  /// The stacked forest comes after the linear model.
  Member fit(Learner learner, const Execution& execution);

  /// The first held-out rows, as the blend of some members' whole_rows predicts them.
  Choices choices(const TrainingRows& training, const std::vector<std::vector<float>>& whole_rows,
                  const std::vector<double>& weights) const;

 private:
  using Refit = std::function<Model(const Dataset& training, const Execution& execution)>;
  using Visit = std::function<void(std::size_t place, const float* pairs)>;

  /// Visits the first `count` of the lineup, each with the prediction of a refit without its fold.
  void cross_predict(std::size_t count, const Refit& refit, const Visit& visit,
                     const Execution& execution) const;
  /// A member with no prediction yet.
  Member blank(Model model) const;
  /// Gives a member its prediction for the held-out row at `place`.
  void keep(std::size_t place, const float* pairs, Member& member) const;
  Member predict_held_out(Model model, const Refit& refit, const Execution& execution) const;

  Member forest(const Dataset& data, std::uint64_t seed, const Execution& execution);
  Member linear(const Execution& execution);
  Member boosting(const Execution& execution) const;
  Member neighbors(const Execution& execution) const;

  const Dataset& data_;
  std::uint64_t seed_;
  bool is_screen_;
  bool stacks_;
  bool has_trees_;
  /// The second forest takes that of the first, which saves it a pilot.
  Splitter splitter_ = Splitter::automatic;
  Lineup lineup_;
  /// The start of the lineup, and the pairs drawn from it.
  std::vector<Sample> held_out_;
  std::vector<Comparison> pairs_;
  std::size_t n_whole_rows_ = 0;
  /// The features, with scores from linear models that did not see the row.
  std::vector<float> stacked_;
};

/// A linear model of a sample of the rows, with no tuning.
Model fit_quickly(const Dataset& data, std::uint64_t seed, const Execution& execution);

}  // namespace rankmedian::detail
