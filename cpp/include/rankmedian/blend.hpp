#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "rankmedian/model.hpp"

namespace rankmedian {

/// What a blend can be made of. They are fitted in this order.
enum class Learner {
  forest,
  linear,
  stacked_forest,  ///< A forest that also sees the linear model's score of each item.
  boosting,
  neighbors,  ///< Puts the training rows into the model, and so into its file.
};

struct AutoOptions {
  /// stacked_forest needs linear. With attributes or costs only linear and boosting are fitted, and
  /// for costs alone the forest too.
  std::vector<Learner> learners = {Learner::forest, Learner::linear, Learner::stacked_forest,
                                   Learner::boosting};
  /// Seconds, after which learners that have not finished are given up. If none has finished, the
  /// model is a quick linear one of a sample of the rows. The result then depends on the machine.
  std::optional<double> time_budget;
  std::uint64_t seed = 0;
  Decoding decoding;
};

struct LearnerReport {
  Learner learner = Learner::forest;
  /// False if the time budget ran out first.
  bool finished = false;
  /// What multiplies its log-odds in the blend; 0 if it adds nothing.
  double weight = 0;
  /// Its mean logistic loss per pair on held-out rows, or with attributes or costs that of their
  /// objective; NaN if that was not measured.
  double loss = 0;
};

struct AutoFit {
  Model model;
  std::vector<LearnerReport> learners;
  /// The blend's loss on the same rows.
  double loss = 0;
};

/// Fits several learners, and adds up their log-odds with the weights, none negative, that best
/// predict rows which they did not see.
AutoFit fit_auto(const Dataset& data, const AutoOptions& options = {},
                 const Execution& execution = {});

}  // namespace rankmedian
