// Let each item arrive after an exponential time, at a rate that is its worth. The group comes
// first if all of it has arrived by the time t of the first of the rest, so
//
//     P = integral over t > 0 of exp(-t) * product over the group of (1 - exp(-odds * t)).
//
// In u = log t the integrand is smooth and log-concave. Its peak lies at u >= 0 and is at least
// 1 / sqrt(size + 1) wide, so the trapezoid rule gives six digits from a few dozen nodes.
#include "ranking/tied_choice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "platform/elementary.hpp"

namespace rankmedian::detail {
namespace {

/// The step, in least widths of the peak.
constexpr double kStep = 0.8;
/// Nodes whose logarithm is this far below the peak's are left out.
constexpr double kDepth = 21;
/// Beyond this, exp(-x) is nothing beside 1.
constexpr double kSurelyArrived = 40;
/// Up to this many items, a sum over subsets is quicker. It keeps six digits of such a probability.
constexpr std::size_t kMostEnumerated = 6;
constexpr double kLeastEnumerated = 1e-9;

}  // namespace

void TiedChoice::clear(std::size_t size) {
  for (std::vector<double>* values : {&gradients, &hessians, &shared, &node_gradients_}) {
    values->assign(size, 0);
  }
}

void TiedChoice::draw(const std::vector<double>& odds, bool is_final) {
  clear(odds.size());
  const auto size = static_cast<double>(odds.size());
  const double sum = std::accumulate(odds.begin(), odds.end(), 0.0);
  const double wins = is_final ? (size - 1) / size : 1;
  double rate = is_final ? size - 1 : 0;
  double bend = rate;
  loss = 0;
  for (std::size_t taken = 0; !is_final && taken < odds.size(); ++taken) {
    const double left = 1 - static_cast<double>(taken) / size;
    const double exposure = left / (1 + left * sum);
    loss += portable::log1p(left * sum);
    rate += exposure;
    bend += exposure * exposure;
  }
  for (std::size_t item = 0; item < odds.size(); ++item) {
    loss -= wins * portable::log(odds[item]);
    gradients[item] = wins - rate * odds[item];
    hessians[item] = rate * odds[item];
    shared[item] = std::sqrt(bend) * odds[item];
  }
}

void TiedChoice::in_any_order(const std::vector<double>& odds) {
  clear(odds.size());
  if (exact_ || odds.size() > kMostEnumerated || !enumerate(odds)) {
    clear(odds.size());
    integrate(odds);
  }
}

/// Multiplies the integrand out, to a term for each subset. False if too much of them cancels.
bool TiedChoice::enumerate(const std::vector<double>& odds) {
  double probability = 0;
  for (std::size_t subset = 0; subset < std::size_t{1} << odds.size(); ++subset) {
    double total = 1;
    double sign = 1;
    for (std::size_t item = 0; item < odds.size(); ++item) {
      total += (subset >> item & 1U) != 0 ? odds[item] : 0;
      sign = (subset >> item & 1U) != 0 ? -sign : sign;
    }
    probability += sign / total;
    for (std::size_t item = 0; item < odds.size(); ++item) {
      gradients[item] -= (subset >> item & 1U) != 0 ? sign / (total * total) : 0;
    }
  }
  if (probability < kLeastEnumerated) {
    return false;
  }
  loss = -portable::log(probability);
  for (std::size_t item = 0; item < odds.size(); ++item) {
    gradients[item] = std::clamp(gradients[item] * odds[item] / probability, 0.0, 1.0);
    hessians[item] = gradients[item] * (1 - gradients[item]);
  }
  return true;
}

void TiedChoice::integrate(const std::vector<double>& odds) {
  const std::size_t size = odds.size();
  const double step = kStep / std::sqrt(static_cast<double>(size + 1));
  // Every sum is in units of exp(peak), the largest node so far.
  double peak = -HUGE_VAL;
  double mass = 0;
  double sum_u = 0;
  double sum_squares = 0;
  const auto add_node = [&](double u) {
    const double time = portable::exp(u);
    double height = u - time;
    double product = 1;
    for (std::size_t item = 0; item < size; ++item) {
      const double x = odds[item] * time;
      const double arrived = x < kSurelyArrived ? -portable::expm1(-x) : 1;
      node_gradients_[item] = x < kSurelyArrived ? x * (1 - arrived) / arrived : 0;
      if (product * arrived > 1e-300) {
        product *= arrived;
      } else {
        height += portable::log(arrived);
      }
    }
    height += portable::log(product);
    const double kept = height > peak ? portable::exp(peak - height) : 1;
    const double weight = height > peak ? 1 : portable::exp(height - peak);
    peak = std::max(peak, height);
    mass = kept * mass + weight;
    sum_u = kept * sum_u + weight * u;
    sum_squares = kept * sum_squares + weight * u * u;
    for (std::size_t item = 0; item < size; ++item) {
      const double gradient = weight * node_gradients_[item];
      gradients[item] = kept * gradients[item] + gradient;
      shared[item] = kept * shared[item] + gradient * u;
      hessians[item] =
          kept * hessians[item] + gradient * (odds[item] * time + node_gradients_[item] - 1);
    }
    return height > peak - kDepth;
  };
  for (int node = 0; add_node(node * step); ++node) {
  }
  for (int node = -1; add_node(node * step); --node) {
  }
  loss = -peak - portable::log(mass * step);
  // The true Hessian subtracts the covariance of the nodes' gradients; this is its part along u.
  const double mean_u = sum_u / mass;
  const double spread = std::sqrt(sum_squares / mass - mean_u * mean_u);
  for (std::size_t item = 0; item < size; ++item) {
    gradients[item] /= mass;
    hessians[item] /= mass;
    shared[item] = (shared[item] / mass - gradients[item] * mean_u) / spread;
  }
}

}  // namespace rankmedian::detail
