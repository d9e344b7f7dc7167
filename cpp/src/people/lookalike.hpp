// People who rank by another law than Plackett and Luce's are fitted better by more classes than
// they have. A lookalike survey shows by how much.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "people/mixture.hpp"

namespace rankmedian::detail::people {

enum class Law {
  thurstone,  ///< Each item has a utility with normal noise.
  reversed,   ///< Plackett and Luce's, from the worst item up.
  mallows,    ///< There is one true order, and each swapped pair costs the same.
};

/// Simulated people with the tasks of a crowd and exactly the classes of a mixture. The law is
/// tuned until a fit to them gives that mixture back, as nearly as the law allows.
class Lookalike {
 public:
  /// `most_work` is in units of Pattern::work().
  Lookalike(const MixtureFit& real, const Mixture& mixture, Law law, double most_work,
            std::uint64_t seed, const Runner& runner);
  Lookalike(const Lookalike&) = delete;
  Lookalike& operator=(const Lookalike&) = delete;

  const Crowd& crowd() const { return crowd_; }

 private:
  void answer(const Runner& runner);
  void tune(const Mixture& wanted, const Mixture& found);

  Law law_;
  std::uint64_t seed_;
  /// The mean utilities, and the shares.
  Mixture classes_;
  /// For Mallows's law: what a swapped pair costs in each class, in log-probability.
  Batch penalties_;
  /// How many answers have each item.
  std::vector<double> met_;
  std::vector<const Pattern*> originals_;
  std::vector<Pattern> patterns_;
  Crowd crowd_;
};

}  // namespace rankmedian::detail::people
