#pragma once

#include <vector>

#include "platform/elementary.hpp"
#include "ranking/stages.hpp"
#include "ranking/tied_choice.hpp"

namespace rankmedian::detail {

/// The Plackett-Luce loss of one row, which is minus its log-likelihood, with its derivatives in
/// the logarithms of the worths. Gradients are negated. Use one per thread.
class RowLikelihood {
 public:
  struct Item {
    double worth;
    double gradient;
    double hessian;
    /// Minus the Hessian with an item of a later group is `with_later` times that one's worth.
    /// Within its group, it is `bend` times both worths plus the product of both `shared`.
    double with_later;
    double bend;
    double shared;
  };

  /// `exact` asks for the true Hessian where an order is unknown, which is many times as slow.
  explicit RowLikelihood(bool exact = false) : choice_(exact) {}

  /// `worth_of` gives the worth of a place in the row, and `last` is the sum of those at kLast.
  template <class WorthOf>
  void evaluate(const Stages& stages, const WorthOf& worth_of, double last) {
    ranked.resize(stages.n_ranked);
    for (std::size_t at = 0; at < stages.n_ranked; ++at) {
      ranked[at].worth = worth_of(stages.entries[at].place);
    }
    evaluate(stages, last);
  }

  /// Its logarithm costs as much as all the derivatives of a choice.
  double loss() const { return loss_ - portable::log(product_); }

  /// For an item at kLast.
  Item at_last(double worth) const {
    return {worth, -rate * worth, (rate - bend * worth) * worth, bend * worth, bend, 0};
  }

  /// In the order of the stages.
  std::vector<Item> ranked;
  /// What the choices add, for each unit of worth, to the derivatives of the items that they leave.
  double rate = 0;
  double bend = 0;

 private:
  void evaluate(const Stages& stages, double last);

  /// The probabilities of the single choices share a logarithm, while their product has room.
  double product_ = 1;
  double loss_ = 0;
  TiedChoice choice_;
  std::vector<double> left_;
  std::vector<double> odds_;
};

}  // namespace rankmedian::detail
