#include "summary/worths.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "platform/elementary.hpp"
#include "ranking/coverage.hpp"
#include "summary/normal.hpp"
#include "summary/surprises.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
/// An item is a newcomer if it has fewer people than this, and than this share of a typical item's.
constexpr double kNewcomerPeople = 10;
constexpr double kNewcomerShare = 0.05;
/// An effect is unknown if the ridge accounts for this share of its variance. It is then given this
/// standard error, in log-odds for a typical difference in its term.
constexpr double kMostOfRidge = 0.01;
constexpr double kUnknownEffect = 10;
/// Products of matrices are made in runs of this many columns, to hear a cancellation.
constexpr Index kRun = 64;

/// Over people, the products of their surprises.
MatrixXd scatter_of(const Respondents& people, const WorthFit& fit, const Runner& runner) {
  const auto n = static_cast<Index>(fit.ridges.size());
  MatrixXd products = MatrixXd::Zero(n + 1, n + 1);
  RowReader reader(people.pooled());
  Surprises surprises(people, fit);
  SparseSums<double> sums(fit.ridges.size() + 1);
  for (std::size_t at = 0; at < people.size(); ++at) {
    const Person person = people[at];
    for (const std::uint32_t row : person) {
      if (row % 64 == 0) {
        runner.poll();
      }
      surprises.add(reader.read(row), row, people.weight(row), sums);
    }
    for (const std::uint32_t i : sums.touched()) {
      const double value = static_cast<double>(person.copies) * sums[i];
      for (const std::uint32_t j : sums.touched()) {
        products(j, i) += value * sums[j];
      }
    }
    sums.clear();
  }
  const VectorXd& worths = surprises.worths();
  for (Index i = 0; i < worths.size(); ++i) {
    products.col(i) += worths[i] * products.col(n);
  }
  for (Index i = 0; i < worths.size(); ++i) {
    products.col(i).head(worths.size()) += products(n, i) * worths;
  }
  return products.topLeftCorner(n, n);
}

MatrixXd solve(const Eigen::LLT<MatrixXd>& factor, MatrixXd columns, const Runner& runner) {
  for (Index start = 0; start < columns.cols(); start += kRun) {
    runner.poll();
    runner.report("errors of worths", static_cast<std::size_t>(start),
                  static_cast<std::size_t>(columns.cols()));
    factor.solveInPlace(columns.middleCols(start, std::min(kRun, columns.cols() - start)));
  }
  return columns;
}

double logistic_of(double x) { return 1 / (1 + portable::exp(-x)); }

/// Some items' worths, summing to 1.
VectorXd shares_of(const VectorXd& log_worths) {
  const VectorXd worths = (log_worths.array() - log_worths.maxCoeff()).unaryExpr(&portable::exp);
  return worths / worths.sum();
}

/// The shares of all items but one among themselves.
VectorXd rivals_of(VectorXd log_worths, Index item) {
  log_worths[item] = -HUGE_VAL;
  return shares_of(log_worths);
}

/// The logarithm of an item's worth over the summed worths of its rivals.
double log_odds(const VectorXd& log_worths, Index item) {
  Index best = 0;
  const double share = rivals_of(log_worths, item).maxCoeff(&best);
  return log_worths[item] - log_worths[best] + portable::log(share);
}

/// What errors of the log-worths do to each item's log-odds.
struct OddsErrors {
  VectorXd variance;
  /// By how much they lower it on average, since noise raises a sum of exponentials.
  VectorXd bias;
};

OddsErrors odds_errors(const VectorXd& log_worths, const MatrixXd& covariance) {
  const Index n = log_worths.size();
  const VectorXd shares = shares_of(log_worths);
  const VectorXd with_all = covariance * shares;
  OddsErrors errors{VectorXd(n), VectorXd(n)};
  for (Index item = 0; item < n; ++item) {
    const VectorXd rivals = rivals_of(log_worths, item);
    const double share = shares[item];
    // Taking an item out of the whole is quick, but inexact if it is nearly all of it.
    const VectorXd with_rivals =
        share > 0.5 ? VectorXd(covariance * rivals)
                    : VectorXd((with_all - share * covariance.col(item)) / (1 - share));
    const double of_rivals = rivals.dot(with_rivals);
    errors.variance[item] =
        std::max(covariance(item, item) - 2 * with_rivals[item] + of_rivals, 0.0);
    errors.bias[item] = std::max(rivals.dot(covariance.diagonal()) - of_rivals, 0.0) / 2;
  }
  return errors;
}

}  // namespace

double reach_of(double model, double sandwich, double people, double z) {
  if (people < 1.5) {
    return HUGE_VAL;
  }
  return std::max(z * std::sqrt(model),
                  student_of(z, people - 1) * std::sqrt(sandwich * people / (people - 1)));
}

Worths::Worths(const Respondents& people, const Places& places, const Runner& runner)
    : places_(places), leagues_(leagues(people.pooled())) {
  runner.report("worths", 0, 1);
  const WorthFit fit = fit_worths(people.pooled(), people.counts(), runner, people.terms());
  const auto n = static_cast<Index>(people.n_items());
  log_worths_ = Eigen::Map<const VectorXd>(fit.log_worths.data(), n);
  // Raising a whole league changes nothing. Pinning that direction keeps the inverse small.
  const auto size = static_cast<Index>(fit.ridges.size());
  MatrixXd hessian = Eigen::Map<const MatrixXd>(fit.hessian.data(), size, size);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      hessian(j, i) += leagues_[i] == leagues_[j] ? 1.0 / static_cast<double>(n) : 0;
    }
    hessian(i, i) += leagues_[i] < 0 ? 1 : 0;
  }
  const Eigen::LLT<MatrixXd> factor(hessian);
  const MatrixXd half = solve(factor, scatter_of(people, fit, runner), runner);
  sandwich_ = solve(factor, half.transpose(), runner);
  model_ = solve(factor, MatrixXd::Identity(size, size), runner);
  const MatrixXd responses = model_.rightCols(size - n);
  model_ /= people.effective_rows();
  set_effects_apart(fit, responses);
  allow_for_unanimity(fit.prior);
}

/// Where the rows do not hold an effect in place, the ridge does. The worths then get the doubt of
/// an effect that might have any size.
void Worths::set_effects_apart(const WorthFit& fit, const MatrixXd& responses) {
  const Index n = log_worths_.size();
  const Eigen::Map<const VectorXd> ridges(fit.ridges.data(), responses.rows());
  for (Index term = 0; term < responses.cols(); ++term) {
    const auto response = responses.col(term);
    const Index at = n + term;
    const bool is_known = ridges.dot(response.cwiseAbs2()) < kMostOfRidge * response[at];
    effects_.push_back({fit.effects[term], model_(at, at), sandwich_(at, at), is_known});
    if (!is_known) {
      const VectorXd moves = response.head(n) * (kUnknownEffect / response[at]);
      model_.topLeftCorner(n, n) += moves * moves.transpose();
    }
  }
  model_.conservativeResize(n, n);
  sandwich_.conservativeResize(n, n);
}

/// An item that always wins, or always loses, leaves the sandwich no spread between people to
/// measure, and the model takes a person's rows for independent. Its odds may then be off by the
/// number of rows that each person gave.
void Worths::allow_for_unanimity(const WorthPrior& prior) {
  const std::vector<std::int32_t>& tiers = prior.tiers;
  std::vector<bool> has_won(tiers.size());
  std::vector<bool> has_lost(tiers.size());
  for (const WorthPrior::Win& unseen : prior.wins) {
    has_won[tiers[unseen.loser]] = has_lost[tiers[unseen.winner]] = true;
  }
  for (Index item = 0; item < log_worths_.size(); ++item) {
    const std::int32_t tier = tiers[item];
    const bool is_alone = std::count(tiers.begin(), tiers.end(), tier) == 1;
    unbeaten_.push_back(is_alone && has_won[tier] && !has_lost[tier]);
    winless_.push_back(is_alone && has_lost[tier] && !has_won[tier]);
    if (is_alone && leagues_[item] >= 0) {
      const double repeats = places_.effective_rows(item) / places_.effective_people(item);
      const double error = std::sqrt(model_(item, item)) + portable::log(repeats) / 2;
      model_(item, item) = error * error;
    }
  }
}

void Worths::write(double z, std::vector<ItemSummary>& items) const {
  std::map<std::int32_t, std::vector<Index>> members;
  VectorXd compared = log_worths_;
  for (Index item = 0; item < compared.size(); ++item) {
    if (leagues_[item] < 0) {
      compared[item] = -HUGE_VAL;
    } else {
      members[leagues_[item]].push_back(item);
    }
  }
  const VectorXd worths = shares_of(compared);
  for (Index item = 0; item < compared.size(); ++item) {
    items[item].worth = {leagues_[item] < 0 ? kNaN : worths[item], kNaN, kNaN};
    items[item].worth_se = kNaN;
  }
  for (const auto& league : members) {
    write_league(league.second, members.size() == 1, z, items);
  }
}

/// A newcomer might hold any part of all worth, which would hide what is known of the others. So
/// their intervals take the newcomers' part as estimated.
void Worths::write_league(const std::vector<Index>& members, bool is_alone, double z,
                          std::vector<ItemSummary>& items) const {
  double sum = 0;
  double squares = 0;
  for (const Index item : members) {
    sum += places_.effective_people(item);
    squares += places_.effective_people(item) * places_.effective_people(item);
  }
  const double fewest = std::min(kNewcomerPeople, kNewcomerShare * squares / sum);
  std::vector<Index> known;
  std::copy_if(members.begin(), members.end(), std::back_inserter(known),
               [&](Index item) { return places_.effective_people(item) >= fewest; });
  write_among(members, z, items);
  if (known.size() > 1 && known.size() < members.size()) {
    write_among(known, z, items);
  }
  // Other leagues may hold any part of all worth.
  for (const Index item : is_alone ? std::vector<Index>() : members) {
    items[item].worth.low = 0;
    items[item].worth_se = kNaN;
  }
}

/// Bounds each member's share of what they hold together.
void Worths::write_among(const std::vector<Index>& members, double z,
                         std::vector<ItemSummary>& items) const {
  const VectorXd log_worths = log_worths_(members);
  const OddsErrors model = odds_errors(log_worths, model_(members, members));
  const OddsErrors sandwich = odds_errors(log_worths, sandwich_(members, members));
  double held = 0;
  double of_league = 0;
  for (std::size_t item = 0; item < items.size(); ++item) {
    of_league += leagues_[item] == leagues_[members[0]] ? items[item].worth.value : 0;
  }
  for (const Index item : members) {
    held += items[item].worth.value / of_league;
  }
  for (Index at = 0; at < log_worths.size(); ++at) {
    ItemSummary& item = items[members[at]];
    Estimate& worth = item.worth;
    const double people = places_.effective_people(members[at]);
    if (people < 1.5) {
      worth = {worth.value, 0, 1};
      continue;
    }
    const double model_error = std::sqrt(model.variance[at]);
    const double sandwich_error = std::sqrt(sandwich.variance[at] * people / (people - 1));
    const double reach = reach_of(model.variance[at], sandwich.variance[at], people, z);
    const double bias = std::max(model.bias[at], sandwich.bias[at]);
    const double odds = log_odds(log_worths, at);
    const double high = unbeaten_[members[at]] ? 1 : held * logistic_of(odds + reach + bias);
    const double low = winless_[members[at]] ? 0 : held * logistic_of(odds - reach);
    worth = {worth.value, std::min(worth.value, low), std::clamp(high, worth.value, 1.0)};
    item.worth_se =
        held * logistic_of(odds) * logistic_of(-odds) * std::max(model_error, sandwich_error);
  }
}

Estimate Worths::chance(Index item, Index rival, double z) const {
  if (leagues_[item] < 0 || leagues_[item] != leagues_[rival]) {
    return {kNaN, kNaN, kNaN};
  }
  const double lead = log_worths_[item] - log_worths_[rival];
  const double reach = reach_of(
      difference_variance(model_, item, rival), difference_variance(sandwich_, item, rival),
      std::min(places_.effective_people(item), places_.effective_people(rival)), z);
  return {logistic_of(lead), winless_[item] || unbeaten_[rival] ? 0 : logistic_of(lead - reach),
          unbeaten_[item] || winless_[rival] ? 1 : logistic_of(lead + reach)};
}

Standing Worths::standing() const {
  const Index n = log_worths_.size();
  Standing standing{log_worths_, model_ + sandwich_, MatrixXd::Constant(n, n, kNaN)};
  for (Index i = 0; i < n; ++i) {
    if (leagues_[i] < 0) {
      standing.scores[i] = kNaN;
      continue;
    }
    for (Index j = 0; j < n; ++j) {
      if (leagues_[j] != leagues_[i]) {
        continue;
      }
      const double lead = log_worths_[i] - log_worths_[j];
      const double people = std::min(places_.effective_people(i), places_.effective_people(j));
      standing.evidence(i, j) = 0;
      if (lead > 0 && people >= 1.5) {
        const double spread = difference_variance(sandwich_, i, j) * people / (people - 1);
        standing.evidence(i, j) = std::min(lead / std::sqrt(difference_variance(model_, i, j)),
                                           normal_of(lead / std::sqrt(spread), people - 1));
      }
    }
  }
  return standing;
}

}  // namespace rankmedian::detail
