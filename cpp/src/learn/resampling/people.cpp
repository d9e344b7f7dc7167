#include "learn/resampling/people.hpp"

#include <algorithm>
#include <utility>

#include "learn/resampling/resampler.hpp"
#include "platform/require.hpp"
#include "ranking/pairs.hpp"
#include "ranking/row_reader.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::int64_t kMostPeople = std::int64_t{1} << 53;
/// Up to this many people are dealt to folds one by one.
constexpr std::size_t kMostDealt = std::size_t{1} << 22;

}  // namespace

void check_counts(const std::int64_t* counts, std::size_t n_rows) {
  std::int64_t total = 0;
  for (std::size_t row = 0; counts != nullptr && row < n_rows; ++row) {
    require(counts[row] >= 0, "counts, row ", row, ": ", counts[row],
            " is not a number of people. Give whole numbers, 0 or more.");
    require(counts[row] <= kMostPeople - total, "counts add up to more than ", kMostPeople,
            " people, which is the limit.");
    total += counts[row];
  }
  require(counts == nullptr || total > 0, "counts are all 0. At least one row needs a person.");
}

RowList usable_rows(const RankingsView& rankings, const std::int64_t* counts) {
  RowList rows;
  rows.reserve(rankings.n_rows);
  for (std::uint32_t row = 0; row < rankings.n_rows; ++row) {
    if (weight_of(rankings, row) > 0 && (counts == nullptr || counts[row] > 0) &&
        is_evidence(rankings, row)) {
      rows.push_back(row);
    }
  }
  return rows;
}

Copies repeat_rows(RowList rows, const std::int64_t* counts, std::size_t most) {
  if (counts == nullptr) {
    return {std::move(rows), {}};
  }
  std::int64_t total = 0;
  for (const std::uint32_t row : rows) {
    total += counts[row];
  }
  const auto room = static_cast<std::int64_t>(std::max(most, 2 * rows.size()));
  const std::int64_t per_copy = (total + room - 1) / room;
  Copies copies;
  for (const std::uint32_t row : rows) {
    const std::int64_t n_copies = (counts[row] + per_copy - 1) / per_copy;
    copies.origins.insert(copies.origins.end(), n_copies, row);
    for (std::int64_t copy = 0; per_copy > 1 && copy < n_copies; ++copy) {
      copies.people.push_back((counts[row] + copy) / n_copies);
    }
  }
  return copies;
}

std::vector<std::int64_t> held_out_people(const RankingsView& rankings, const std::int64_t* groups,
                                          const std::int64_t* counts, std::size_t n_folds,
                                          std::uint64_t seed) {
  check_rankings(rankings);
  check_counts(counts, rankings.n_rows);
  require(n_folds >= 2, "Cross-validation needs at least 2 folds.");
  const Copies copies = repeat_rows(usable_rows(rankings, counts), counts, kMostDealt);
  const std::size_t n_copies = copies.origins.size();
  std::vector<std::int64_t> labels(groups != nullptr ? n_copies : 0);
  for (std::size_t copy = 0; copy < labels.size(); ++copy) {
    labels[copy] = groups[copies.origins[copy]];
  }
  const Resampler resampler(groups != nullptr ? labels.data() : nullptr, n_copies);
  require(resampler.n_groups() >= n_folds, n_folds, " folds need as many ",
          groups != nullptr ? "groups" : "people", " with a usable ranking, but there are only ",
          resampler.n_groups(), ". Ask for fewer folds.");
  const std::vector<std::uint32_t> folds = resampler.fold_of_rows(n_folds, seed, copies.people);
  std::vector<std::int64_t> held_out(n_folds * rankings.n_rows);
  for (std::size_t copy = 0; copy < n_copies; ++copy) {
    held_out[folds[copy] * rankings.n_rows + copies.origins[copy]] +=
        copies.people.empty() ? 1 : copies.people[copy];
  }
  return held_out;
}

}  // namespace rankmedian::detail
