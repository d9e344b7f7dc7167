#pragma once

// How people differ. People are numbered in the order of their first rows. Without groups each row
// is a person.

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/execution.hpp"
#include "rankmedian/summary.hpp"

namespace rankmedian {

struct PersonWorths {
  /// Row-major (people, items). Each person's sum to 1.
  std::vector<double> worths;
  /// Those of a person at the population's mean, and so of one with no usable row.
  std::vector<double> population;
  /// For each item, the standard deviation over people of its log-worth less their mean log-worth.
  std::vector<double> spread;
  /// How many patterns of taste move several items together.
  std::size_t n_factors = 0;
  /// More than 1 if the population is that many classes, which then take the place of factors.
  std::size_t n_classes = 1;
  /// The people with a usable row, and those of them with several.
  std::int64_t n_people = 0;
  std::int64_t n_repeating = 0;
};

/// Each person's Plackett-Luce worths, drawn toward a population that is learned from all people.
/// Its log-worths are normal, unless a few classes explain the answers better.
PersonWorths person_worths(const SummaryData& survey, std::uint64_t seed = 0,
                           const Execution& execution = {});

constexpr std::size_t kMostClasses = 8;

struct ClassOptions {
  /// Up to kMostClasses. With 0 it is chosen on held-out people.
  std::size_t n_classes = 0;
  std::uint64_t seed = 0;
};

/// How one number of classes did on held-out people. All are means over those people.
struct ClassTrial {
  double log_likelihood = 0;
  double error = 0;
  /// Over the best of the smaller numbers, with the standard error of that difference.
  double gain = 0;
  double gain_error = 0;
  /// The gain where there is no further class, but people do not rank by Plackett and Luce's law.
  /// It is NaN where the choice did not need it.
  double misfit = 0;
};

struct LatentClasses {
  /// One for each class, the largest first.
  std::vector<double> shares;
  /// Row-major (classes, items). Each class's sum to 1.
  std::vector<double> worths;
  /// Row-major (people, classes): the chances of each class, given the person's rows.
  std::vector<double> membership;
  /// For 1, 2, ... classes. It is empty if there is only one person.
  std::vector<ClassTrial> trials;
};

/// A mixture of Plackett-Luce models, in which all of a person's rows come from one class.
LatentClasses latent_classes(const SummaryData& survey, const ClassOptions& options = {},
                             const Execution& execution = {});

}  // namespace rankmedian
