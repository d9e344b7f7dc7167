#include "summary/respondents.hpp"

#include <algorithm>

#include "learn/resampling/resampler.hpp"
#include "platform/require.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {

Respondents::Respondents(const SummaryData& survey, const std::int32_t* parts)
    : counts_(survey.counts), grouped_(survey.groups != nullptr), pooled_(survey.rankings) {
  const RankingsView& rankings = survey.rankings;
  check_rankings(rankings);
  check_counts(counts_, rankings.n_rows);
  rows_ = usable_rows(rankings, counts_);
  double heaviest = 0;
  const auto is_left_out = [&](std::uint32_t row) { return parts != nullptr && parts[row] < 0; };
  rows_.erase(std::remove_if(rows_.begin(), rows_.end(), is_left_out), rows_.end());
  require(!rows_.empty(), "No row of positive weight compares two items.");
  for (const std::uint32_t row : rows_) {
    heaviest = std::max(heaviest, weight_of(rankings, row));
  }

  weights_.resize(rankings.n_rows);
  RowReader reader(rankings);
  RowSorter sorter;
  double total = 0;
  double squares = 0;
  for (const std::uint32_t row : rows_) {
    // The floor keeps the square of a weight within a double.
    const double weight = std::max(weight_of(rankings, row) / heaviest, 1e-100);
    weights_[row] = weight * static_cast<double>(count(row));
    total += weights_[row];
    squares += weights_[row] * weight;
    if (complete_) {
      // A list that leaves out one item, which comes last, is whole.
      const Row own = reader.read(row);
      complete_ = own.size == n_items() && own.n_ranked + 1 >= own.size &&
                  (own.draws || sorter.stages(own).n_ordered() == own.n_ranked);
    }
  }
  effective_rows_ = total * total / squares;
  for (double& weight : weights_) {
    weight /= total;
  }
  pooled_.weights = weights_.data();
  terms_ = attribute_terms(survey, rows_);

  const Resampler people(survey.groups, rankings.n_rows);
  if (people.grouped()) {
    std::stable_sort(rows_.begin(), rows_.end(), [&](std::uint32_t a, std::uint32_t b) {
      return people.group_of(a) < people.group_of(b);
    });
  }
  for (std::uint32_t at = 0; at < rows_.size(); ++at) {
    if (at == 0 || people.group_of(rows_[at]) != people.group_of(rows_[at - 1])) {
      starts_.push_back(at);
    }
  }
  starts_.push_back(static_cast<std::uint32_t>(rows_.size()));
}

std::size_t count_parts(const std::int32_t* parts, std::size_t n_rows) {
  require(parts != nullptr && n_rows > 0, "parts must hold a number for each row.");
  const auto count =
      static_cast<std::size_t>(std::max(*std::max_element(parts, parts + n_rows), 0));
  require(count < kMostParts, "At most ", kMostParts, " parts can be compared.");
  return count + 1;
}

Person Respondents::operator[](std::size_t person) const {
  const std::uint32_t* first = rows_.data() + starts_[person];
  return {first, rows_.data() + starts_[person + 1], grouped_ ? 1 : count(*first)};
}

}  // namespace rankmedian::detail
