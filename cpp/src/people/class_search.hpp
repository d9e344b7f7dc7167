// Mixtures of ever more classes, each scored on people that it was not fitted to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "people/lookalike.hpp"

namespace rankmedian::detail::people {

/// A weighted mean over people, and its standard error.
struct Mean {
  double value = 0;
  double error = 0;
};

/// Step 0 of the search has one class, and each later step has one more.
class ClassSearch {
 public:
  /// Takes step 0. The panel must have two people or more, and outlive the search.
  ClassSearch(const Panel& panel, std::uint64_t seed, const Runner& runner);

  void add_class(const Runner& runner);

  /// For each fold, the mixture that was fitted without it.
  const std::vector<Mixture>& mixtures(std::size_t step) const { return steps_[step].mixtures; }
  Mean log_likelihood(std::size_t step) const;
  Mean gain(std::size_t step, std::size_t over) const;
  /// The gain of the same mixtures on people who follow this law, and have the classes of `over`.
  Mean misfit(Law law, std::size_t step, std::size_t over, const Runner& runner) const;
  /// Kish's effective number of held-out people.
  double n_people() const;

 private:
  struct Step {
    std::vector<Mixture> mixtures;
    /// The log-likelihood of each of `held_out_`.
    std::vector<double> values;
  };
  /// Improves the best of each fold's starts, and scores it.
  void add_step(std::vector<std::vector<Mixture>> starts, const Runner& runner);

  std::uint64_t seed_;
  std::vector<MixtureFit> fits_;
  /// Fold after fold, and where each starts.
  Crowd held_out_;
  std::vector<std::size_t> starts_{0};
  std::vector<Step> steps_;
};

}  // namespace rankmedian::detail::people
