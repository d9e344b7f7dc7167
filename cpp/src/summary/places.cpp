#include "summary/places.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "summary/normal.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// How far a mean may lie toward the end of its range, which is `room` away. That is the greater
/// of Student's reach and of Wilson's, who asks how many people at that end the sample could have
/// missed. So a unanimous sample leaves doubt too. `variance` is the mean's, without correction.
double reach(double room, double variance, double people, double z) {
  if (room <= 0 || people < 1.5) {
    return std::max(room, 0.0);
  }
  const double t = student_of(z, people - 1);
  const double student = t * std::sqrt(variance * people / (people - 1));
  // The root of x^2 = t^2 (1 - x / room) (variance + x room / people).
  const double square = 1 / (t * t) + 1 / people;
  const double half = (room / people - variance / room) / 2;
  const double wilson = (half + std::sqrt(half * half + square * variance)) / square;
  return std::min(room, std::max(student, wilson));
}

}  // namespace

Places::Places(const Respondents& people, const Runner& runner) : sums_(people.n_items()) {
  if (people.complete()) {
    const auto n = static_cast<Index>(people.n_items());
    rank_products_.setZero(n, n);
  }
  RowReader reader(people.pooled());
  RowSorter sorter;
  SparseSums<Share> shares(people.n_items());
  for (std::size_t at = 0; at < people.size(); ++at) {
    const Person person = people[at];
    for (const std::uint32_t row : person) {
      if (row % 64 == 0) {
        runner.poll();
      }
      add_row(people, row, reader.read(row), sorter, shares);
    }
    add_person(shares, static_cast<double>(person.copies));
    shares.clear();
  }
}

void Places::add_row(const Respondents& people, std::uint32_t row, const Row& own,
                     RowSorter& sorter, SparseSums<Share>& shares) {
  const double weight = people.weight(row);
  const double pooled = people.pooled().weights[row];
  const double square = pooled * pooled / static_cast<double>(people.count(row));
  const auto length = static_cast<std::int32_t>(own.size);
  const auto add = [&](std::int32_t item, std::int32_t start, std::int32_t end) {
    const double each = weight / (end - start);
    Share& share = shares.at(item);
    share.weight += weight;
    share.values[kRank] += weight * middle_rank(start, end);
    share.values[kFirst] += start == 0 ? each : 0;
    share.values[kTopThree] += end <= 3 ? weight : each * std::max(3 - start, 0);
    Sums& sums = sums_[item];
    sums.row_weight_squares += square;
    sums.longest_row = std::max(sums.longest_row, length);
    sums.answered += static_cast<std::size_t>(start) < own.n_ranked ? people.count(row) : 0;
  };
  for_each_place(own, sorter, add);
}

void Places::add_person(const SparseSums<Share>& shares, double copies) {
  for (const std::uint32_t item : shares.touched()) {
    const Share& share = shares[item];
    Sums& sums = sums_[item];
    sums.total.weight += copies * share.weight;
    sums.weight_squares += copies * share.weight * share.weight;
    for (std::size_t statistic = 0; statistic < kNStatistics; ++statistic) {
      const double value = share.values[statistic];
      sums.total.values[statistic] += copies * value;
      sums.squares[statistic] += copies * value * value;
      sums.products[statistic] += copies * value * share.weight;
    }
  }
  for (Index i = 0; i < rank_products_.cols(); ++i) {
    const double value = copies * shares[i].values[kRank];
    for (Index j = i; j < rank_products_.rows(); ++j) {
      rank_products_(j, i) += value * shares[j].values[kRank];
    }
  }
}

double Places::effective_people(std::size_t item) const {
  const Sums& sums = sums_[item];
  return sums.total.weight > 0 ? sums.total.weight * sums.total.weight / sums.weight_squares : 0;
}

double Places::effective_rows(std::size_t item) const {
  const Sums& sums = sums_[item];
  return sums.total.weight > 0 ? sums.total.weight * sums.total.weight / sums.row_weight_squares
                               : 0;
}

double Places::mean_rank(std::size_t item) const {
  return sums_[item].total.values[kRank] / sums_[item].total.weight;
}

Estimate Places::estimate(std::size_t item, Statistic statistic, double least, double most,
                          double z) const {
  const Sums& sums = sums_[item];
  const double weight = sums.total.weight;
  if (weight == 0) {
    return {kNaN, kNaN, kNaN};
  }
  const double mean = std::clamp(sums.total.values[statistic] / weight, least, most);
  const double scatter = sums.squares[statistic] - 2 * mean * sums.products[statistic] +
                         mean * mean * sums.weight_squares;
  const double variance = std::max(scatter, 0.0) / (weight * weight);
  const double people = effective_people(item);
  return {mean, std::max(least, mean - reach(mean - least, variance, people, z)),
          std::min(most, mean + reach(most - mean, variance, people, z))};
}

void Places::write(double z, std::vector<ItemSummary>& items) const {
  for (std::size_t item = 0; item < items.size(); ++item) {
    const std::int32_t longest = sums_[item].longest_row;
    items[item].mean_rank = estimate(item, kRank, 1, longest, z);
    items[item].first = estimate(item, kFirst, 0, 1, z);
    items[item].top_three = estimate(item, kTopThree, longest <= 3 ? 1 : 0, 1, z);
    items[item].answered = sums_[item].answered;
  }
}

Standing Places::standing() const {
  const Index n = rank_products_.rows();
  Standing standing{Eigen::VectorXd(n), Eigen::MatrixXd(n, n), Eigen::MatrixXd::Zero(n, n)};
  // Every item has all the weight, which is 1.
  for (Index i = 0; i < n; ++i) {
    standing.scores[i] = -mean_rank(i);
    for (Index j = 0; j <= i; ++j) {
      standing.covariance(i, j) = standing.covariance(j, i) =
          rank_products_(i, j) - mean_rank(i) * sums_[j].products[kRank] -
          mean_rank(j) * sums_[i].products[kRank] +
          mean_rank(i) * mean_rank(j) * sums_[i].weight_squares;
    }
  }
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < n; ++j) {
      // The spread is taken about a lead of 0, so that k people give at most the root of k.
      if (const double lead = standing.scores[i] - standing.scores[j]; lead > 0) {
        standing.evidence(i, j) = lead / std::sqrt(difference_variance(standing.covariance, i, j) +
                                                   lead * lead / effective_people(i));
      }
    }
  }
  return standing;
}

}  // namespace rankmedian::detail
