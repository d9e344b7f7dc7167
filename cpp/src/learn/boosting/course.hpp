#pragma once

#include <memory>
#include <vector>

#include "learn/boosting/greedy_builder.hpp"
#include "learn/first/folds.hpp"

namespace rankmedian::detail {

/// Boosting with one kind of leaf, from its choice of the number of trees to its model.
class Course {
 public:
  Course(const BoostingData& data, Leaves leaves, const Runner& runner);

  /// Boosts without each of the first folds, until their loss stops falling, and returns the least.
  /// To be compared with a `rival`, the loss is that of pairs, and it also ends once it is beaten.
  double cross_validate(const Course* rival = nullptr);
  BoostingFit finish(const LeafChoice& choice);

 private:
  /// A booster with its builder, for some of the team's rows.
  struct Run {
    Run(const Course& course, const std::vector<Sample>& rows, std::uint64_t seed,
        const Runner& runner);
    std::unique_ptr<GreedyBuilder> builder;
    Booster booster;
  };

  const Objective& objective() const { return of_choices_ ? *of_choices_ : *of_pairs_; }
  /// `stage` is null for one that reports no progress.
  PredictorPointer fit(const std::vector<Sample>& rows, std::uint64_t stream, const char* stage);

  PredictorPointer resume();

  const BoostingData& data_;
  BoostingSetup setup_;
  std::uint64_t seed_;
  const Runner& runner_;
  /// The second is null unless it suits the rows.
  std::unique_ptr<Objective> of_pairs_;
  std::unique_ptr<Objective> of_choices_;
  std::size_t n_rounds_;
  std::vector<PredictedFold> folds_;
  std::vector<double> losses_;
  /// Null unless the fit without the judges is to go on with them.
  std::unique_ptr<Run> resumed_;
  std::vector<double> gains_;
};

}  // namespace rankmedian::detail
