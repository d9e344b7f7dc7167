// With a diagonal site D in place of the Hessian H of a person's loss, all work is linear in their
// items. The posterior mean does not depend on D, which only sets how wide the draws lie. The
// population's score does: it is (r r' - W) / 2 in the covariance S, with the residuals r and
// W = (H^-1 + S)^-1. So W is corrected to second order in E = H - D, which the draws measure:
//
//     W = W(D) + K E K' - K E C E K',   where C = (S^-1 + D)^-1 and K = I - D C.
//
// E C E is the covariance of the slopes that the sites miss. Taken over the draws, it also holds
// what no quadratic could have caught, and so undoes most of the bias of a normal approximation
// toward too little spread.
#include "people/posterior.hpp"

#include <algorithm>
#include <cmath>

#include "people/panel.hpp"
#include "platform/elementary.hpp"
#include "platform/limits.hpp"
#include "summary/normal.hpp"

namespace rankmedian::detail::people {
namespace {

constexpr std::size_t kLevel = kMostFactors;
/// The prior precision of the level: next to none.
constexpr double kLevelPrecision = 1e-3;
constexpr std::size_t kBlocks = 512;
constexpr double kMostOffset = 20;
/// Sites much flatter than the diagonal would overshoot. The upper bound is exact for two items.
constexpr double kLeastScale = 0.3;
constexpr double kMostScale = 2;
/// The share of a factor score's posterior variance that counts as information about loadings.
/// With none a step is Newton's, which is too long for a weak factor. With all it is that of EM.
constexpr double kCaution = 0.25;
/// A person's fit goes on until no log-worth moves by more than this. A few more sets of draws then
/// average out the error of the first.
constexpr double kTolerance = 0.01;
constexpr int kMostRounds = 60;
constexpr int kSetsOfDraws = 5;

/// The sum of `rows`, each times its lane of `factors`.
RANKMEDIAN_LANES Batch combine(const Batch& factors, const Batch* rows) {
  Batch total = factors[0] * rows[0];
  for (std::size_t row = 1; row < kLanes; ++row) {
    total += factors[row] * rows[row];
  }
  return total;
}

/// By Gauss and Jordan, for a positive definite matrix. Returns the inverse's determinant.
RANKMEDIAN_LANES double invert(Batch* rows) {
  double determinant = 1;
  for (std::size_t pivot = 0; pivot < kLanes; ++pivot) {
    const double scale = 1 / rows[pivot][pivot];
    Batch unit = all(0);
    unit[pivot] = 1;
    const Batch others = all(1) - unit;
    const Batch own = scale * (rows[pivot] * others + unit);
    for (std::size_t row = 0; row < kLanes; ++row) {
      rows[row] = rows[row] * others - rows[row][pivot] * own;
    }
    rows[pivot] = own;
    determinant *= scale;
  }
  return determinant;
}

/// Gives `draws` this covariance, by Cholesky's factor.
RANKMEDIAN_LANES void correlate(const Batch* covariance, const Batch* draws, Batch* offsets) {
  Batch left[kLanes];
  std::copy_n(covariance, kLanes, left);
  std::fill_n(offsets, kLanes, all(0));
  for (std::size_t pivot = 0; pivot < kLanes; ++pivot) {
    const double variance = left[pivot][pivot];
    const Batch column = (variance > 0 ? 1 / std::sqrt(variance) : 0) * left[pivot];
    for (std::size_t row = pivot; row < kLanes; ++row) {
      offsets[row] += column[row] * draws[pivot];
      left[row] -= column[row] * column;
    }
  }
}

}  // namespace

void PopulationScore::add(const PopulationScore& other) {
  for (std::size_t item = 0; item < items.size(); ++item) {
    items[item].mean += other.items[item].mean;
    items[item].information += other.items[item].information;
    items[item].loadings += other.items[item].loadings;
    items[item].loading_information += other.items[item].loading_information;
  }
  variance += other.variance;
  variance_information += other.variance_information;
}

Draws::Draws(std::uint64_t seed) : seed_(seed), batches_((kBlocks + 1) * kLanes + kMaxItems) {
  RandomStream random(seed);
  for (std::size_t at = 0; at < batches_.size(); ++at) {
    Batch& batch = batches_[at];
    for (double& value : batch) {
      value = draw_normal(random);
    }
    for (std::size_t earlier = at - at % kLanes; earlier < at; ++earlier) {
      batch -= (sum(batch * batches_[earlier]) / kLanes) * batches_[earlier];
    }
    batch = std::sqrt(kLanes / sum(batch * batch)) * batch;
  }
}

const Batch* Draws::from(std::uint64_t number) const {
  return &batches_[RandomStream(seed_, number).below(kBlocks) * kLanes];
}

struct Posterior::Kernels {
  static RANKMEDIAN_LANES double solve(Posterior* self, const Population* population,
                                       const Pattern* pattern, const Site* sites) {
    const double variance = self->variance_ = population->variance;
    Batch precision[kLanes] = {};
    for (std::size_t factor = 0; factor < kLanes; ++factor) {
      precision[factor][factor] = factor == kLevel ? kLevelPrecision : 1;
    }
    Batch level = all(0);
    level[kLevel] = 1;
    Batch pull = all(0);
    for (std::size_t at = 0; at < pattern->items.size(); ++at) {
      Item& item = self->items_[at];
      item.loadings = population->loadings[pattern->items[at]] + level;
      item.mean = population->mean[pattern->items[at]];
      item.precision = sites[at].precision;
      item.kept = 1 / (1 + variance * item.precision);
      item.residual = (sites[at].pull - item.precision * item.mean) * item.kept;
      pull += item.residual * item.loadings;
      const Batch weighted = (item.precision * item.kept) * item.loadings;
      for (std::size_t factor = 0; factor < kLanes; ++factor) {
        precision[factor] += item.loadings[factor] * weighted;
      }
    }
    self->determinant_ = invert(precision);
    std::copy_n(precision, kLanes, self->covariance_);
    self->scores_ = combine(pull, self->covariance_);
    double moved = 0;
    for (std::size_t at = 0; at < pattern->items.size(); ++at) {
      Item& item = self->items_[at];
      const double explained = sum(item.loadings * self->scores_);
      item.residual -= item.precision * item.kept * explained;
      item.mean += explained + variance * item.residual;
      const double log_worth = item.mean - self->scores_[kLevel];
      moved = std::max(moved, std::abs(log_worth - item.log_worth));
      item.log_worth = log_worth;
    }
    return moved;
  }

  /// The true curvature along the draws, over that of the Hessian's diagonal. It is far below 1
  /// where a strong factor moves close rivals together.
  static RANKMEDIAN_LANES double scale_of_sites(Posterior* self, std::size_t size) {
    Batch actual = all(0);
    Batch squares = all(0);
    Batch sums = all(0);
    double total = 1e-100;
    for (std::size_t at = 0; at < size; ++at) {
      Item& item = self->items_[at];
      const Batch hessians = self->above_.hessians[at] + self->below_.hessians[at];
      item.hessian = std::max(sum(hessians) / (2 * kLanes), 0.0);
      const Batch offsets = item.offsets - self->score_offsets_[kLevel];
      actual += offsets * (self->below_.gradients[at] - self->above_.gradients[at]);
      sums += item.hessian * offsets;
      squares += item.hessian * (offsets * offsets);
      total += item.hessian;
    }
    const double diagonal = sum(squares) - sum(sums * sums) / total;
    return diagonal > 1e-100 ? std::clamp(sum(actual) / 2 / diagonal, kLeastScale, kMostScale) : 1;
  }

  static RANKMEDIAN_LANES void refine(Posterior* self, const Pattern* pattern, const Batch* draws,
                                      double step, Site* sites) {
    const std::size_t size = pattern->items.size();
    correlate(self->covariance_, draws, self->score_offsets_);
    for (std::size_t at = 0; at < size; ++at) {
      Item& item = self->items_[at];
      item.offsets = item.kept * combine(item.loadings, self->score_offsets_) +
                     std::sqrt(self->variance_ * item.kept) * draws[kLanes + at];
    }
    // The level is taken out, since it can be vast where the answers say little.
    const Batch level = self->score_offsets_[kLevel];
    for (std::size_t at = 0; at < size; ++at) {
      const Item& item = self->items_[at];
      const Batch factor = rough_exp(clamped(item.offsets - level, -kMostOffset, kMostOffset));
      const double worth = portable::exp(std::clamp(item.log_worth, -kMaxLogWorth, kMaxLogWorth));
      self->above_.worths[at] = worth * factor;
      self->below_.worths[at] = all(worth) / factor;
    }
    self->above_.evaluate(*pattern);
    self->below_.evaluate(*pattern);
    const double scale = scale_of_sites(self, size);
    for (std::size_t at = 0; at < size; ++at) {
      Item& item = self->items_[at];
      const Batch& above = self->above_.gradients[at];
      const Batch& below = self->below_.gradients[at];
      const double slope = sum(above + below) / (2 * kLanes);
      item.odd = 0.5 * (below - above) - item.precision * item.offsets;
      item.even = std::sqrt(kLanes / (kLanes - 1.0)) * (all(slope) - 0.5 * (above + below));
      const double precision = scale * item.hessian;
      const double pull = slope + precision * item.log_worth;
      const double old_pull = sites[at].pull - item.precision * self->scores_[kLevel];
      sites[at] = {item.precision + step * (precision - item.precision),
                   old_pull + step * (pull - old_pull)};
    }
  }

  /// Multiplies a part of the missed slopes by K, and gives what the factor scores took of it.
  static RANKMEDIAN_LANES void discount(Posterior* self, std::size_t size, Batch Item::* part,
                                        Batch* taken) {
    Batch pulls[kLanes];
    std::fill_n(pulls, kLanes, all(0));
    for (std::size_t at = 0; at < size; ++at) {
      const Item& item = self->items_[at];
      const Batch pull = item.kept * (item.*part);
      for (std::size_t factor = 0; factor < kLanes; ++factor) {
        pulls[factor] += item.loadings[factor] * pull;
      }
    }
    for (std::size_t factor = 0; factor < kLanes; ++factor) {
      taken[factor] = combine(self->covariance_[factor], pulls);
    }
    for (std::size_t at = 0; at < size; ++at) {
      Item& item = self->items_[at];
      item.*part = item.kept * (item.*part - item.precision * combine(item.loadings, taken));
    }
  }

  static RANKMEDIAN_LANES void add_to(Posterior* self, PopulationScore* score,
                                      const Pattern* pattern, const Batch* draws, double weight) {
    const std::size_t size = pattern->items.size();
    Batch odd[kLanes];
    Batch even[kLanes];
    discount(self, size, &Item::odd, odd);
    discount(self, size, &Item::even, even);
    // For each draw, a lane for each factor.
    Batch with_odd[kLanes];
    Batch with_even[kLanes];
    Batch seen = self->scores_ * self->scores_;
    for (std::size_t factor = 0; factor < kLanes; ++factor) {
      seen[factor] += kCaution * self->covariance_[factor][factor];
      for (std::size_t draw = 0; draw < kLanes; ++draw) {
        with_odd[draw][factor] = self->score_offsets_[factor][draw] - odd[factor][draw];
        with_even[draw][factor] = even[factor][draw];
      }
    }
    const double for_variance = pattern->repeats() ? weight / 2 : 0;
    for (std::size_t at = 0; at < size; ++at) {
      const Item& item = self->items_[at];
      const double information = item.precision * item.kept;
      const Batch expected = information * combine(item.loadings, self->covariance_);
      const Batch missed = combine(item.odd, with_odd) - combine(item.even, with_even);
      PopulationScore::Item& out = score->items[pattern->items[at]];
      out.mean += weight * item.residual;
      out.information += weight * information;
      out.loadings += weight * (item.residual * self->scores_ - expected - (1.0 / kLanes) * missed);
      out.loading_information += (weight * information) * seen;

      const Batch tastes = std::sqrt(item.kept / self->variance_) * draws[kLanes + at] -
                           information * combine(item.loadings, self->score_offsets_);
      const double diagonal = information * (1 - sum(expected * item.loadings));
      const double correction =
          sum(item.odd * (tastes - item.odd) - item.even * item.even) / kLanes;
      score->variance += for_variance * (item.residual * item.residual - diagonal - correction);
      score->variance_information += for_variance * diagonal * information;
    }
  }
};

Posterior::Posterior(std::size_t n_items) : items_(n_items), above_(n_items), below_(n_items) {}

double Posterior::solve(const Population& population, const Pattern& pattern, const Site* sites) {
  return vectorised<Kernels::solve>(this, &population, &pattern, sites);
}

void Posterior::refine(const Pattern& pattern, const Batch* draws, double step, Site* sites) {
  vectorised<Kernels::refine>(this, &pattern, draws, step, sites);
}

void Posterior::add_to(PopulationScore& score, const Pattern& pattern, const Batch* draws,
                       double weight) {
  vectorised<Kernels::add_to>(this, &score, &pattern, draws, weight);
}

double Posterior::settle(const Population& population, const Pattern& pattern, const Draws& draws) {
  std::vector<Site> sites(pattern.items.size());
  solve(population, pattern, sites.data());
  for (int round = 0; round < kMostRounds; ++round) {
    refine(pattern, draws.from(0), round == 0 ? 1 : kStep, sites.data());
    if (solve(population, pattern, sites.data()) < kTolerance) {
      break;
    }
  }
  double evidence = 0;
  for (int set = 1; set < kSetsOfDraws; ++set) {
    refine(pattern, draws.from(set), 1.0 / (set + 1), sites.data());
    evidence += log_evidence(sites.size()) / (kSetsOfDraws - 1);
    solve(population, pattern, sites.data());
  }
  return evidence;
}

double Posterior::log_evidence(std::size_t size) const {
  // The integral of prior and sites, times the mean ratio of the likelihood to the sites.
  double twice_integral = scores_[kLevel] * scores_[kLevel] - sum(scores_ * scores_);
  Batch slopes = all(0);
  Batch squares = all(0);
  Batch sums = all(0);
  double total = kLevelPrecision;
  for (std::size_t at = 0; at < size; ++at) {
    const Item& item = items_[at];
    const Batch offsets = item.offsets - score_offsets_[kLevel];
    twice_integral += portable::log(item.kept) - variance_ * item.residual * item.residual;
    slopes += item.residual * offsets;
    sums += item.precision * offsets;
    squares += item.precision * (offsets * offsets);
    total += item.precision;
  }
  twice_integral += portable::log(determinant_ * total);
  const Batch bends = 0.5 * (squares - (1 / total) * (sums * sums));
  const Batch above = above_.chances.logarithms() - slopes + bends;
  const Batch below = below_.chances.logarithms() + slopes + bends;
  const Batch higher = greater(above, below);
  const Batch top = all(*std::max_element(higher.begin(), higher.end()));
  const Batch ratios = rough_exp(greater(above - top, all(-kMaxLogWorth))) +
                       rough_exp(greater(below - top, all(-kMaxLogWorth)));
  return twice_integral / 2 + top[0] + portable::log(sum(ratios) / (2 * kLanes));
}

void Posterior::write_mean(const Population& population, const Pattern& pattern,
                           double* log_worths) const {
  for (std::size_t item = 0; item < population.mean.size(); ++item) {
    log_worths[item] = population.mean[item] + sum(population.loadings[item] * scores_);
  }
  for (std::size_t at = 0; at < pattern.items.size(); ++at) {
    log_worths[pattern.items[at]] += variance_ * items_[at].residual;
  }
}

}  // namespace rankmedian::detail::people
