#include "learn/utility/linear_path.hpp"

#include <algorithm>
#include <numeric>

#include "learn/tuning/penalty_search.hpp"

namespace rankmedian::detail {
namespace {

/// A search starts from this many times the loss's own Hessian, which allows almost nothing.
constexpr double kStrongest = 9;
constexpr int kVarianceSteps = 100;

}  // namespace

LinearPath::LinearPath(const RidgeSetup& setup, std::optional<double> alpha, const Runner& runner)
    : data_(setup.data),
      runner_(runner),
      n_crowded_(setup.crowded.size()),
      is_given_(alpha.has_value()),
      given_(alpha ? std::clamp(*alpha / data_.rows.scale, 1e-12, 1e100) : HUGE_VAL),
      penalties_{std::min(kWeakPenalty * data_.unit(), given_), given_} {
  for (const LineData::Fold& fold : data_.folds) {
    fits.emplace_back(setup, view_of(fold.training));
    losses_.push_back(data_.objective->held_out(view_of(fold.held_out), fold.held_out.size(), 0));
  }
  fits.emplace_back(setup, view_of(data_.rows.samples));
}

/// The items' constants get the penalty that is one over their own variance, as in a model of
/// random effects, less the two degrees of freedom of James and Stein. A few items that no fixed
/// attribute describes are known well enough without.
void LinearPath::fit_constants() {
  penalties_.constants = penalties_.effects;
  const bool are_plain = data_.terms.n_items <= kFewItems && data_.n_fixed_effects() == 0;
  for (int turn = 0; turn < 2; ++turn) {
    whole().solve(penalties_, kPathTolerance, runner_);
    if (are_plain) {
      return;
    }
    const std::vector<double>& hessians = whole().hessians();
    const auto n_seen = static_cast<double>(
        std::count_if(hessians.begin(), hessians.end(), [](double own) { return own > 0; }));
    const double n_free = n_seen - static_cast<double>(data_.n_fixed_effects()) - 3;
    double penalty = penalties_.constants;
    for (int step = 0; step < kVarianceSteps && n_free > 0; ++step) {
      double known = 0;
      double squares = 1e-12;
      for (std::size_t item = 0; item < hessians.size(); ++item) {
        const double constant = whole().position(0, static_cast<Eigen::Index>(item)) *
                                (hessians[item] + penalties_.constants) /
                                (hessians[item] + penalty);
        known += hessians[item] / (hessians[item] + penalty);
        squares += constant * constant;
      }
      penalty = std::max(data_.unit() * known * n_free / n_seen / squares, penalties_.effects);
    }
    penalties_.constants = std::min(penalty, given_);
  }
}

double LinearPath::solve_folds() {
  std::vector<double> sums(losses_.size());
  const Runner inner = sums.size() > 1 ? runner_.serial() : runner_;
  (sums.size() > 1 ? runner_ : runner_.serial()).for_each(sums.size(), [&](std::size_t fold, int) {
    fits[fold].solve(penalties_, kPathTolerance, inner);
    sums[fold] =
        losses_[fold].sum(fits[fold].scores(view_of(data_.folds[fold].held_out), inner), inner);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

void LinearPath::search(double Penalties::* penalty, double hessian, double& loss) {
  std::vector<Eigen::MatrixXd> best(losses_.size());
  const auto keep = [&] {
    for (std::size_t fold = 0; fold < best.size(); ++fold) {
      best[fold] = fits[fold].position;
    }
  };
  const auto solve = [&](double alpha) {
    penalties_.*penalty = alpha * data_.unit();
    return solve_folds();
  };
  keep();
  const double found =
      descend(kStrongest * hessian / data_.unit(), loss, solve, keep, "choosing alpha", runner_);
  penalties_.*penalty = found * data_.unit();
  for (std::size_t fold = 0; fold < best.size(); ++fold) {
    fits[fold].position = std::move(best[fold]);
  }
}

void LinearPath::fit(bool knows_items, double tolerance) {
  const bool is_first = whole().hessians().empty();
  if (knows_items) {
    penalties_.item_slopes = given_;
    fit_constants();
  } else {
    whole().solve(penalties_, kPathTolerance, runner_);
  }
  for (std::size_t fold = 0; is_first && fold < losses_.size(); ++fold) {
    fits[fold].position = whole().position;
  }
  const bool tunes = !is_given_ && !losses_.empty();
  const bool tunes_categories = tunes && is_first && n_crowded_ > 0;
  penalties_.categories = tunes_categories ? HUGE_VAL : penalties_.categories;
  double loss = solve_folds();
  const std::vector<double>& hessians = whole().hessians();
  const double total = std::accumulate(hessians.begin(), hessians.end(), 0.0);
  if (tunes_categories) {
    search(&Penalties::categories, total / static_cast<double>(n_crowded_), loss);
  }
  if (tunes && data_.terms.person.size() > 1) {
    // Under costs, the constant among the attributes is what all items share.
    if (is_first && (data_.costs || data_.schema().has_attributes())) {
      search(&Penalties::attribute_slopes, total, loss);
    }
    if (knows_items) {
      search(&Penalties::item_slopes, *std::max_element(hessians.begin(), hessians.end()), loss);
    }
    whole().position = fits[0].position;
  }
  whole().solve(penalties_, tolerance, runner_);
}

std::vector<float> LinearPath::held_out_scores() {
  std::vector<float> all(data_.folds.empty() ? 0 : data_.leads.size());
  for (std::size_t fold = 0; fold < data_.folds.size(); ++fold) {
    const Samples rows = view_of(data_.folds[fold].held_out);
    const float* scores = fits[fold].scores(rows, runner_);
    for (const Sample& sample : rows) {
      const LeadRow row = data_.leads.row(sample.row);
      std::copy_n(scores + row.first, row.size, &all[row.first]);
    }
  }
  return all;
}

double LinearPath::alpha() const { return penalties_.item_slopes * data_.rows.scale; }

Plan LinearPath::plan() const {
  const char* why = unless_given(is_given_, data_.terms.person.size() > 1
                                                ? "it did best on held-out rows"
                                                : "no feature varies, so there are no slopes");
  return {data_.objective_setting(),
          {"alpha", alpha(), why},
          {"attribute_alpha", penalties_.attribute_slopes * data_.rows.scale, why},
          {"constant_alpha", penalties_.constants * data_.rows.scale,
           penalties_.constants > penalties_.effects
               ? "it follows from how much the items differ beyond their attributes"
               : "the items are too few, or differ too much, to be pulled together"}};
}

}  // namespace rankmedian::detail
