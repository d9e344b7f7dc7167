#pragma once

#include <cstddef>
#include <vector>

#include "learn/leaves/comparisons.hpp"
#include "model/link.hpp"

namespace rankmedian::detail {

/// The outcomes of pairs of held-out rows, and the weighted sum of some terms that best gives their
/// log-odds. The terms are the members of a blend, or the pieces of a Link.
class HeldOutPairs {
 public:
  /// `pairs` were drawn from `rows`.
  HeldOutPairs(Samples rows, const std::vector<Comparison>& pairs);
  /// Pairs that count alike, with each one's share of wins.
  explicit HeldOutPairs(std::vector<float> outcomes)
      : outcomes_(std::move(outcomes)), evidence_(outcomes_.size(), 1) {}

  /// One for each pair.
  void add_term(std::vector<float> log_odds) { log_odds_.push_back(std::move(log_odds)); }

  /// A weight for each term, none negative. Where the pairs leave it open, those in use sum to 1
  /// in equal parts.
  std::vector<double> fit(const std::vector<bool>& in_use, const Runner& runner) const;
  /// The same with 0 for the terms that add too little at this thrift, and never 0 for all.
  std::vector<double> best_weights(const Runner& runner, double thrift = 0) const;

  /// The mean logistic loss of a pair under these weights; NaN if there is none.
  double mean_loss(const std::vector<double>& weights, const Runner& runner) const;

 private:
  struct Expansion;
  Expansion expand(const std::vector<double>& weights, const Runner& runner) const;

  std::vector<float> outcomes_;
  /// A row of mean weight counts for its items less 1, the choices that it takes to order them.
  std::vector<float> evidence_;
  std::vector<std::vector<float>> log_odds_;
};

/// Fits a link's pieces to pairs with no term yet, whose scores differ by `differences`. With few
/// pairs they stay near a straight line of this `slope`. Returns the slope of the best such line.
float fit_pieces(const HeldOutPairs& pairs, const std::vector<float>& differences, double slope,
                 Link& link, const Runner& runner);

}  // namespace rankmedian::detail
