// What one person's answers say of their log-worths, given the population.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "people/pattern_likelihood.hpp"

namespace rankmedian::detail::people {

/// The last lane is kept for a person's level: the constant that no ranking shows.
constexpr std::size_t kMostFactors = kLanes - 1;

/// A diagonal understates the curvature by up to a half, so a whole step could swing for ever.
constexpr double kStep = 0.6;

/// A person's log-worths are `mean`, plus `loadings` times a standard normal score for each
/// factor, plus an independent normal taste for each item.
struct Population {
  std::vector<double> mean;
  /// For each item, a lane for each factor. The other lanes are 0.
  std::vector<Batch> loadings;
  /// The variance of a taste.
  double variance = 0;
  /// The mean square of people's scores on each factor. The prior of the loadings shrinks them, and
  /// the scores make up for that, the more so the fewer people there are for each item.
  Batch score_squares = all(1);
};

/// Stands in for a person's log-likelihood in one item's log-worth x: pull x - precision x^2 / 2.
struct Site {
  double precision = 0;
  double pull = 0;
};

/// The gradient of people's marginal log-likelihood in the population, and its information.
struct PopulationScore {
  struct Item {
    double mean = 0;
    /// About the item's log-worth in a person whose factor scores are known.
    double information = 0;
    Batch loadings = all(0);
    Batch loading_information = all(0);
  };
  explicit PopulationScore(std::size_t n_items) : items(n_items) {}
  void add(const PopulationScore& other);

  std::vector<Item> items;
  /// Only people with several answers add to these two: in one answer, a taste looks like chance.
  double variance = 0;
  double variance_information = 0;
};

/// Normal draws in blocks of eight orthogonal batches, so that each block has exact variances.
class Draws {
 public:
  explicit Draws(std::uint64_t seed);
  /// The start of a block, followed by a batch for each of the most items.
  const Batch* from(std::uint64_t number) const;

 private:
  std::uint64_t seed_;
  std::vector<Batch> batches_;
};

/// A normal approximation, by variational inference. Use one per thread.
class Posterior {
 public:
  explicit Posterior(std::size_t n_items);

  /// Combines the population with a site for each of the pattern's items. Returns how far a
  /// log-worth has moved since the last call, if that was for the same person.
  double solve(const Population& population, const Pattern& pattern, const Site* sites);
  /// Moves the sites by the share `step` toward the likelihood's mean slope and curvature, over
  /// sixteen points of the last solution.
  void refine(const Pattern& pattern, const Batch* draws, double step, Site* sites);
  /// Adds the person of the last refine().
  void add_to(PopulationScore& score, const Pattern& pattern, const Batch* draws, double weight);
  /// Solves for one person from the start, and returns their marginal log-likelihood.
  double settle(const Population& population, const Pattern& pattern, const Draws& draws);
  /// Writes the posterior mean of the last solution, for all items.
  void write_mean(const Population& population, const Pattern& pattern, double* log_worths) const;

 private:
  struct Kernels;
  struct Item {
    /// With a 1 for the level.
    Batch loadings;
    double precision;
    /// The share of a taste's variance that the answers leave.
    double kept;
    /// The gradient of the marginal log-likelihood in the item's mean.
    double residual;
    /// With the level, and without.
    double mean;
    double log_worth;
    /// The mean over the draws.
    double hessian;
    /// Each draw is an offset from the mean, taken both ways. What the site misses of the slope
    /// there has a part that changes its sign with the offset's, and one that does not.
    Batch offsets;
    Batch odd;
    Batch even;
  };

  /// By importance sampling at the points of the last refine().
  double log_evidence(std::size_t size) const;

  std::vector<Item> items_;
  double variance_ = 0;
  /// The mean and covariance of the factor scores, and each score's offset at each draw.
  Batch scores_{};
  Batch covariance_[kLanes]{};
  Batch score_offsets_[kLanes]{};
  /// Of that covariance.
  double determinant_ = 1;
  PatternLikelihood above_;
  PatternLikelihood below_;
};

}  // namespace rankmedian::detail::people
