// Mixtures of ever more classes, each scored on people that it was not fitted to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "people/mixture.hpp"

namespace rankmedian::detail::people {

/// A mean over held-out people.
struct HeldOutMean {
  double value = 0;
  double error = 0;
};

/// The people that a mixture is fitted to, and those that it is scored on.
struct Split {
  Crowd fitted;
  Crowd held_out;
};

class ClassSearch {
 public:
  /// The weights of all held-out people must be in one unit. `common` must outlive the search.
  ClassSearch(std::vector<Split> splits, const std::vector<double>& common, std::uint64_t seed);

  /// Fits and scores a mixture for each split, from this start alone.
  void start_from(const Mixture& start, const Runner& runner);
  /// Does so for one class more than the last time, from several starts.
  void add_class(const Runner& runner);

  /// Each split's mixture. The steps of the search are numbered from 0.
  const std::vector<Mixture>& mixtures(std::size_t step) const { return steps_[step].mixtures; }
  HeldOutMean log_likelihood(std::size_t step) const;
  HeldOutMean gain(std::size_t step, std::size_t over) const;
  /// Kish's effective number of held-out people.
  double n_people() const;

 private:
  struct Step {
    std::vector<Mixture> mixtures;
    /// The log-likelihood of each of `held_out_`.
    std::vector<double> values;
  };
  template <class FitSplit>
  void add_step(const FitSplit& fit_split, const Runner& runner);
  HeldOutMean mean_of(const std::vector<double>& values) const;

  std::uint64_t seed_;
  std::vector<MixtureFit> fits_;
  /// Split after split.
  Crowd held_out_;
  std::vector<std::size_t> starts_{0};
  std::vector<Step> steps_;
};

/// Holds out each fold in turn, or as many as are affordable.
std::vector<Split> splits_of(const std::vector<Crowd>& folds, std::uint64_t seed);

}  // namespace rankmedian::detail::people
