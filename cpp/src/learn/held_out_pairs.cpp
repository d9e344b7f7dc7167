#include "learn/held_out_pairs.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "learn/tuning/thresholds.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// The precision of a normal prior around equal weights, which decides where the rows do not.
constexpr double kPrior = 4;
constexpr int kMostNewtonSteps = 30;
constexpr int kMostHalvings = 10;
constexpr int kSweeps = 2000;
constexpr double kTolerance = 1e-7;

}  // namespace

/// The loss near some weights, to second order.
struct HeldOutPairs::Expansion {
  double loss = 0;
  std::vector<double> gradient;
  std::vector<double> hessian;

  void add_prior(const std::vector<double>& weights, const std::vector<double>& centre) {
    for (std::size_t at = 0; at < weights.size(); ++at) {
      const double offset = weights[at] - centre[at];
      loss += kPrior * offset * offset / 2;
      gradient[at] += kPrior * offset;
      hessian[at * weights.size() + at] += kPrior;
    }
  }

  /// The least point with no negative weight, by coordinate descent.
  std::vector<double> least(std::vector<double> weights, const std::vector<bool>& in_use) const {
    const std::size_t size = weights.size();
    std::vector<double> slopes = gradient;
    for (std::size_t step = 0; step < kSweeps * size; ++step) {
      const std::size_t at = step % size;
      if (in_use[at]) {
        const double move = std::max(-slopes[at] / hessian[at * size + at], -weights[at]);
        weights[at] += move;
        for (std::size_t other = 0; other < size; ++other) {
          slopes[other] += move * hessian[at * size + other];
        }
      }
    }
    return weights;
  }
};

HeldOutPairs::HeldOutPairs(Samples rows, const std::vector<Comparison>& pairs) {
  const double mean_weight = total_weight(rows) / static_cast<double>(rows.size);
  for (const Comparison& pair : pairs) {
    outcomes_.push_back(pair.outcome);
    evidence_.push_back(
        pair.is_fair ? static_cast<float>(pair.weight / (mean_weight * pair.size / 2)) : 0);
  }
}

HeldOutPairs::Expansion HeldOutPairs::expand(const std::vector<double>& weights,
                                             const Runner& runner) const {
  const std::size_t size = weights.size();
  runner.poll();
  Expansion sums{0, std::vector<double>(size), std::vector<double>(size * size)};
  for (std::size_t pair = 0; pair < outcomes_.size(); ++pair) {
    double log_odds = 0;
    for (std::size_t term = 0; term < size; ++term) {
      log_odds += weights[term] * log_odds_[term][pair];
    }
    const LogisticLoss at = logistic_loss(static_cast<float>(log_odds), outcomes_[pair]);
    const double evidence = evidence_[pair];
    sums.loss += evidence * at.loss;
    for (std::size_t term = 0; term < size; ++term) {
      const double lever = evidence * log_odds_[term][pair];
      sums.gradient[term] += lever * at.gradient;
      for (std::size_t other = 0; other < size; ++other) {
        sums.hessian[term * size + other] += lever * at.hessian * log_odds_[other][pair];
      }
    }
  }
  return sums;
}

std::vector<double> HeldOutPairs::fit(const std::vector<bool>& in_use, const Runner& runner) const {
  const auto count = static_cast<double>(std::count(in_use.begin(), in_use.end(), true));
  std::vector<double> centre(in_use.size());
  std::transform(in_use.begin(), in_use.end(), centre.begin(),
                 [&](bool used) { return used ? 1 / count : 0; });
  const auto objective = [&](const std::vector<double>& weights) {
    Expansion expansion = expand(weights, runner);
    expansion.add_prior(weights, centre);
    return expansion;
  };
  std::vector<double> weights = centre;
  Expansion here = objective(weights);
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    const double slack = kTolerance * here.loss;
    std::vector<double> next = here.least(weights, in_use);
    Expansion there = objective(next);
    for (int halving = 0; there.loss > here.loss + slack && halving < kMostHalvings; ++halving) {
      std::transform(next.begin(), next.end(), weights.begin(), next.begin(),
                     [](double a, double b) { return (a + b) / 2; });
      there = objective(next);
    }
    if (there.loss >= here.loss - slack) {
      return there.loss <= here.loss + slack ? next : weights;
    }
    weights = std::move(next);
    here = std::move(there);
  }
  return weights;
}

std::vector<double> HeldOutPairs::best_weights(const Runner& runner, double thrift) const {
  std::vector<bool> in_use(log_odds_.size(), true);
  std::vector<double> weights = fit(in_use, runner);
  const double allowed = mean_loss(weights, runner) * (1 + least_contribution(thrift));
  // Terms are tried from the lightest up, and all that go share the one allowance.
  std::vector<std::size_t> order(weights.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return weights[a] < weights[b]; });
  for (std::size_t at = 0; at + 1 < order.size(); ++at) {
    in_use[order[at]] = false;
    std::vector<double> without = fit(in_use, runner);
    if (mean_loss(without, runner) <= allowed) {
      weights = std::move(without);
    } else {
      in_use[order[at]] = true;
    }
  }
  // On pure noise the best weights can all be 0, but a faint ranking beats an arbitrary one.
  constexpr double kLeastWeight = 0.01;
  double& heaviest = *std::max_element(weights.begin(), weights.end());
  heaviest = std::max(heaviest, kLeastWeight);
  return weights;
}

double HeldOutPairs::mean_loss(const std::vector<double>& weights, const Runner& runner) const {
  const double total = std::accumulate(evidence_.begin(), evidence_.end(), 0.0);
  return total > 0 ? expand(weights, runner).loss / total
                   : std::numeric_limits<double>::quiet_NaN();
}

float fit_pieces(const HeldOutPairs& pairs, const std::vector<float>& differences, double slope,
                 Link& link, const Runner& runner) {
  // The scores order the items even where they do not foretell a single pair.
  constexpr double kLeastShare = 0.01;
  constexpr std::array<double, Link::kPieces> kQuantiles = {0, 0.15, 0.4, 0.75};
  const auto add_term = [&](HeldOutPairs& to, const auto& of_difference) {
    std::vector<float> term(differences.size());
    std::transform(differences.begin(), differences.end(), term.begin(), of_difference);
    to.add_term(std::move(term));
  };
  // Clean data can need a slope many times as steep. So each pass centres the prior on the last,
  // and more pairs allow more passes.
  for (std::size_t left = differences.size(); left > 0; left /= 4) {
    HeldOutPairs straight = pairs;
    add_term(straight, [&](float difference) { return static_cast<float>(slope * difference); });
    const double factor = straight.fit({true}, runner)[0];
    slope *= std::max(factor, kLeastShare);
    if (factor < 1.1) {
      break;
    }
  }
  std::vector<float> sizes(differences.size() + 1);
  std::transform(differences.begin(), differences.end(), sizes.begin(),
                 [](float difference) { return std::abs(difference); });
  for (std::size_t piece = 1; piece < Link::kPieces; ++piece) {
    const auto at = sizes.begin() + static_cast<std::ptrdiff_t>(kQuantiles[piece] *
                                                                static_cast<double>(sizes.size()));
    std::nth_element(sizes.begin(), at, sizes.end());
    link.starts[piece] = *at;
  }
  HeldOutPairs bent = pairs;
  const double scale = slope * Link::kPieces;
  for (std::size_t piece = 0; piece < Link::kPieces; ++piece) {
    add_term(bent, [&](float size) { return static_cast<float>(scale * link.part(size, piece)); });
  }
  const std::vector<double> weights = bent.fit(std::vector<bool>(Link::kPieces, true), runner);
  std::transform(weights.begin(), weights.end(), link.slopes.begin(), [&](double weight) {
    const double own = std::max(scale * weight, slope * kLeastShare);
    return static_cast<float>(std::min<double>(own, Link::kLargest));
  });
  return static_cast<float>(std::min<double>(slope, Link::kLargest));
}

}  // namespace rankmedian::detail
