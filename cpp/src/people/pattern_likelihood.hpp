#pragma once

#include <cstddef>
#include <vector>

#include "people/batch.hpp"
#include "people/pattern.hpp"
#include "ranking/tied_choice.hpp"

namespace rankmedian::detail::people {

/// Probabilities as fraction * 2^exponent, so that a long product needs no logarithms.
struct Chances {
  Batch fraction = all(1);
  Batch exponent = all(0);

  Batch logarithms() const;
};

/// The Plackett-Luce likelihood of a person's answers under eight sets of worths at once.
/// RowLikelihood is its plain twin. Use one per thread.
class PatternLikelihood {
 public:
  explicit PatternLikelihood(std::size_t n_items);

  /// Reads `worths` and sets the rest. All are by place in the pattern's items.
  void evaluate(const Pattern& pattern);

  std::vector<Batch> worths;
  Chances chances;
  /// Of the log-likelihood, in the logarithms of the worths.
  std::vector<Batch> gradients;
  /// The diagonal of minus its Hessian. Where an order is unknown, it is only of the right size.
  std::vector<Batch> hessians;

 private:
  struct Kernel;

  /// The summed worths from each entry of an answer on.
  std::vector<Batch> left_;
  /// For the items of a group whose order is unknown.
  std::vector<Batch> odds_;
  std::vector<Batch> gains_;
  std::vector<Batch> scratch_;
  TiedChoice choice_{false};
};

}  // namespace rankmedian::detail::people
