// With a diagonal site D in place of the Hessian H of a person's loss, all work is linear in their
// items. The posterior mean does not depend on D, which only sets how wide the draws lie. The
// population's score does: it is (r r' - W) / 2 in the covariance S, with the residuals r and
// W = (H^-1 + S)^-1. So W is corrected to second order in E = H - D, which the draws measure:
//
//     W = W(D) + K E K' - K E C E K',   where C = (S^-1 + D)^-1 and K = I - D C.
#include "people/posterior.hpp"

#include <algorithm>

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
/// The share of a factor score's posterior variance that counts as information about loadings.
/// With none a step is Newton's, which is too long for a weak factor. With all it is that of EM.
constexpr double kCaution = 0.25;

/// The sum of `rows`, each times its lane of `factors`.
RANKMEDIAN_INLINE Batch combine(const Batch& factors, const Batch* rows) {
  Batch total = factors[0] * rows[0];
  for (std::size_t row = 1; row < kLanes; ++row) {
    total += factors[row] * rows[row];
  }
  return total;
}

/// By Gauss and Jordan, for a positive definite matrix.
RANKMEDIAN_INLINE void invert(Batch* rows) {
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
  }
}

/// Gives `draws` this covariance, by Cholesky's factor.
RANKMEDIAN_INLINE void correlate(const Batch* covariance, const Batch* draws, Batch* offsets) {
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
  static RANKMEDIAN_INLINE void solve(Posterior* self, const Population* population,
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
    invert(precision);
    std::copy_n(precision, kLanes, self->covariance_);
    self->scores_ = combine(pull, self->covariance_);
    for (std::size_t at = 0; at < pattern->items.size(); ++at) {
      Item& item = self->items_[at];
      const double explained = sum(item.loadings * self->scores_);
      item.residual -= item.precision * item.kept * explained;
      item.mean += explained + variance * item.residual;
    }
  }

  static RANKMEDIAN_INLINE void refine(Posterior* self, const Pattern* pattern, const Batch* draws,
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
      const double worth = portable::exp(std::clamp(item.mean, -kMaxLogWorth, kMaxLogWorth));
      self->above_.worths[at] = worth * factor;
      self->below_.worths[at] = all(worth) / factor;
    }
    self->above_.evaluate(*pattern);
    self->below_.evaluate(*pattern);
    // The level takes up one item's share of the sites' precision.
    const double for_level = static_cast<double>(size) / static_cast<double>(size - 1);
    for (std::size_t at = 0; at < size; ++at) {
      Item& item = self->items_[at];
      const Batch& above = self->above_.gradients[at];
      const Batch& below = self->below_.gradients[at];
      item.missed = 0.5 * (below - above) - item.precision * item.offsets;
      const double hessian = sum(self->above_.hessians[at] + self->below_.hessians[at]);
      const double precision = for_level * std::max(hessian, 0.0) / (2 * kLanes);
      const double mean = item.mean - self->scores_[kLevel];
      const double pull = sum(above + below) / (2 * kLanes) + precision * mean;
      const double old_pull = sites[at].pull - item.precision * self->scores_[kLevel];
      sites[at] = {item.precision + step * (precision - item.precision),
                   old_pull + step * (pull - old_pull)};
    }
  }

  static RANKMEDIAN_INLINE void add_to(Posterior* self, PopulationScore* score,
                                       const Pattern* pattern, const Batch* draws, double weight) {
    const std::size_t size = pattern->items.size();
    // How the factor scores answer, at each draw, to the slopes that the sites miss.
    Batch pulls[kLanes] = {};
    for (std::size_t at = 0; at < size; ++at) {
      const Item& item = self->items_[at];
      const Batch pull = item.kept * item.missed;
      for (std::size_t factor = 0; factor < kLanes; ++factor) {
        pulls[factor] += item.loadings[factor] * pull;
      }
    }
    Batch answers[kLanes];
    Batch by_draw[kLanes];
    Batch seen = self->scores_ * self->scores_;
    for (std::size_t factor = 0; factor < kLanes; ++factor) {
      answers[factor] = combine(self->covariance_[factor], pulls);
      seen[factor] += kCaution * self->covariance_[factor][factor];
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        by_draw[lane][factor] =
            (self->score_offsets_[factor][lane] - answers[factor][lane]) / kLanes;
      }
    }
    const double for_variance = pattern->repeats() ? weight / 2 : 0;
    for (std::size_t at = 0; at < size; ++at) {
      const Item& item = self->items_[at];
      const double information = item.precision * item.kept;
      const Batch missed = item.kept * item.missed - information * combine(item.loadings, answers);
      const Batch expected = information * combine(item.loadings, self->covariance_);
      PopulationScore::Item& out = score->items[pattern->items[at]];
      out.mean += weight * item.residual;
      out.information += weight * information;
      out.loadings +=
          weight * (item.residual * self->scores_ - expected - combine(missed, by_draw));
      out.loading_information += (weight * information) * seen;

      const Batch tastes = std::sqrt(item.kept / self->variance_) * draws[kLanes + at] -
                           information * combine(item.loadings, self->score_offsets_);
      const double diagonal = information * (1 - sum(expected * item.loadings));
      const double correction = sum(missed * (tastes - missed)) / kLanes;
      score->variance += for_variance * (item.residual * item.residual - diagonal - correction);
      score->variance_information += for_variance * diagonal * information;
    }
  }
};

Posterior::Posterior(std::size_t n_items) : items_(n_items), above_(n_items), below_(n_items) {}

void Posterior::solve(const Population& population, const Pattern& pattern, const Site* sites) {
  vectorised<Kernels::solve>(this, &population, &pattern, sites);
}

void Posterior::refine(const Pattern& pattern, const Batch* draws, double step, Site* sites) {
  vectorised<Kernels::refine>(this, &pattern, draws, step, sites);
}

void Posterior::add_to(PopulationScore& score, const Pattern& pattern, const Batch* draws,
                       double weight) {
  vectorised<Kernels::add_to>(this, &score, &pattern, draws, weight);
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
