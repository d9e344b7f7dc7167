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
    if (at % 64 == 0) {
      runner.report("places", at, people.size());
    }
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
  const std::int64_t count = people.count(row);
  const auto length = static_cast<std::int32_t>(own.size);
  std::array<bool, kNFigures> is_open{};
  for_each_place(own, sorter, [&](std::int32_t item, const Span& span) {
    const Figures figures = span.figures();
    shares.at(item).add(figures, weight);
    Sums& sums = sums_[item];
    sums.counted.add(figures, static_cast<double>(count));
    sums.row_weight_squares += square;
    sums.longest_row = std::max(sums.longest_row, length);
    is_open[kMeanRank] |= span.is_open;
    is_open[kFirst] |= span.leaves_open(0, 1);
    is_open[kTopThree] |= span.leaves_open(0, 3);
    is_open[kLastPlace] |= span.leaves_open(length - 1, length);
  });
  for (std::size_t figure = 0; figure < kNFigures; ++figure) {
    question_.n_open[figure] += is_open[figure] ? count : 0;
    question_.is_told[figure] |= !is_open[figure] && (figure != kTopThree || length > 3);
  }
  const bool is_subset = own.size < sums_.size();
  question_.n_subsets += is_subset ? count : 0;
  question_.n_incomplete += is_subset || is_open[kMeanRank] ? count : 0;
  question_.longest = std::max(question_.longest, length);
  question_.most_ranked = std::max(question_.most_ranked, static_cast<std::int32_t>(own.n_ranked));
}

void Places::add_person(const SparseSums<Share>& shares, double copies) {
  for (const std::uint32_t item : shares.touched()) {
    const Share& share = shares[item];
    Sums& sums = sums_[item];
    sums.total.weight += copies * share.weight;
    sums.weight_squares += copies * share.weight * share.weight;
    for (std::size_t figure = 0; figure < kNFigures; ++figure) {
      const double value = share.values[figure];
      sums.total.values[figure] += copies * value;
      sums.squares[figure] += copies * value * value;
      sums.products[figure] += copies * value * share.weight;
    }
  }
  for (Index i = 0; i < rank_products_.cols(); ++i) {
    const double value = copies * shares[i].values[kMeanRank];
    for (Index j = i; j < rank_products_.rows(); ++j) {
      rank_products_(j, i) += value * shares[j].values[kMeanRank];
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

double Places::mean(std::size_t item, Figure figure) const {
  return sums_[item].total.values[figure] / sums_[item].total.weight;
}

Estimate Places::estimate(std::size_t item, Figure figure, double z) const {
  const Sums& sums = sums_[item];
  const double weight = sums.total.weight;
  if (weight == 0 || (figure != kMeanRank && !question_.gives(figure))) {
    return {kNaN, kNaN, kNaN};
  }
  const bool from_one = figure == kMeanRank || (figure == kTopThree && sums.longest_row <= 3);
  const double least = from_one ? 1 : 0;
  const double most = figure == kMeanRank ? sums.longest_row : 1;
  const double mean = std::clamp(sums.total.values[figure] / weight, least, most);
  const double scatter =
      sums.squares[figure] - 2 * mean * sums.products[figure] + mean * mean * sums.weight_squares;
  const double variance = std::max(scatter, 0.0) / (weight * weight);
  const double people = effective_people(item);
  return {mean, std::max(least, mean - reach(mean - least, variance, people, z)),
          std::min(most, mean + reach(most - mean, variance, people, z))};
}

void Places::write(double z, std::vector<ItemSummary>& items) const {
  for (std::size_t item = 0; item < items.size(); ++item) {
    items[item].mean_rank = estimate(item, kMeanRank, z);
    items[item].first = estimate(item, kFirst, z);
    items[item].top_three = estimate(item, kTopThree, z);
    items[item].answered = static_cast<std::int64_t>(counted(item).values[kNamed]);
  }
}

Standing Places::standing() const {
  const Index n = rank_products_.rows();
  Standing standing{Eigen::VectorXd(n), Eigen::MatrixXd(n, n), Eigen::MatrixXd::Zero(n, n)};
  // Every item has all the weight, which is 1.
  for (Index i = 0; i < n; ++i) {
    standing.scores[i] = -mean(i, kMeanRank);
    for (Index j = 0; j <= i; ++j) {
      standing.covariance(i, j) = standing.covariance(j, i) =
          rank_products_(i, j) - mean(i, kMeanRank) * sums_[j].products[kMeanRank] -
          mean(j, kMeanRank) * sums_[i].products[kMeanRank] +
          mean(i, kMeanRank) * mean(j, kMeanRank) * sums_[i].weight_squares;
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
