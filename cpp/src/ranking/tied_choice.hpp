#pragma once

#include <cstddef>
#include <vector>

namespace rankmedian::detail {

/// The Plackett-Luce loss of a group of tied items that comes before all the rest. An item's `odds`
/// are its worth over the summed worths of the rest. Derivatives are in the logarithms of the odds,
/// in which the loss is convex.
class TiedChoice {
 public:
  /// Unless `exact`, the Hessian of in_any_order() is only of the right size.
  explicit TiedChoice(bool exact) : exact_(exact) {}

  /// For an order that was not recorded: the likelihood is the sum over all orders.
  void in_any_order(const std::vector<double>& odds);
  /// For items judged alike, which share their places as in Efron's method. A final group has no
  /// rest: its odds sum to 1, and its last place is no choice. So two items get half a win each.
  void draw(const std::vector<double>& odds, bool is_final);

  double loss = 0;
  /// Negated.
  std::vector<double> gradients;
  /// The Hessian is taken as diag(hessians) - shared shared^T. That is exact for a draw, and a
  /// close upper bound for an unknown order.
  std::vector<double> hessians;
  std::vector<double> shared;

 private:
  void clear(std::size_t size);
  bool enumerate(const std::vector<double>& odds);
  void integrate(const std::vector<double>& odds);

  bool exact_;
  std::vector<double> node_gradients_;
};

}  // namespace rankmedian::detail
