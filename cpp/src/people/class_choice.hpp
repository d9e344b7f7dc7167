#pragma once

#include <cstddef>
#include <vector>

#include "people/mixture.hpp"
#include "rankmedian/people.hpp"

namespace rankmedian::detail::people {

struct ClassChoice {
  std::size_t n_classes = 1;
  /// Mixtures of that many classes, each fitted to most of the people.
  std::vector<Mixture> mixtures;
  std::vector<ClassTrial> trials;
};

/// Tries ever more classes on held-out people, up to the number in the options if they have one.
/// Otherwise it goes on while classes gain, but no further once `enough` have been shown.
ClassChoice choose_classes(const Panel& panel, const ClassOptions& options, std::size_t enough,
                           const Runner& runner);

/// The best mixture for all people that these starts lead to.
Mixture fit_to_all(const Panel& panel, std::vector<Mixture> starts, std::uint64_t seed,
                   const Runner& runner);

}  // namespace rankmedian::detail::people
