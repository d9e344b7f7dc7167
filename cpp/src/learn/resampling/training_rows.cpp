#include "learn/resampling/training_rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "data/schema.hpp"
#include "platform/require.hpp"
#include "ranking/coverage.hpp"

namespace rankmedian::detail {
namespace {

/// A tally is repeated in full up to this many features and pairs, within these numbers of rows.
constexpr std::size_t kRepeatedValues = std::size_t{1} << 26;
constexpr std::size_t kLeastRepeatedRows = 1'000;
constexpr std::size_t kMostRepeatedRows = 500'000;

/// Spreads the copies of each row evenly over the whole list.
Copies interleave(const Copies& copies) {
  const RowList& origins = copies.origins;
  std::vector<std::pair<double, std::uint32_t>> places;
  places.reserve(origins.size());
  for (auto first = origins.begin(); first != origins.end();) {
    const auto last = std::upper_bound(first, origins.end(), *first);
    for (auto copy = first; copy != last; ++copy) {
      places.emplace_back(
          (static_cast<double>(copy - first) + 0.5) / static_cast<double>(last - first),
          copy - origins.begin());
    }
    first = last;
  }
  std::sort(places.begin(), places.end());
  Copies spread;
  for (const auto& [place, copy] : places) {
    spread.origins.push_back(origins[copy]);
    if (!copies.people.empty()) {
      spread.people.push_back(copies.people[copy]);
    }
  }
  return spread;
}

template <class Value>
const Value* gather(const Value* table, std::size_t width, const RowList& rows,
                    std::vector<Value>& out) {
  if (table == nullptr) {
    return nullptr;
  }
  out.reserve(rows.size() * width);
  for (const std::uint32_t row : rows) {
    out.insert(out.end(), table + row * width, table + (row + 1) * width);
  }
  return out.data();
}

}  // namespace

TrainingRows::TrainingRows(const Dataset& given, CopyOrder order) : data_(given) {
  check_dataset(given);
  check_counts(given.counts, given.rankings.n_rows);
  RowList usable = usable_rows(given.rankings, given.counts);
  require(!usable.empty(),
          "Y has no row that compares two items and has a weight and a count above 0, so there is "
          "nothing to learn from. If a row's unranked items come after its ranked ones, set "
          "unranked to \"last\".");
  data_.counts = nullptr;
  if (given.counts != nullptr || usable.size() < given.rankings.n_rows) {
    const std::size_t width = given.schema.features.size() + n_pairs(given.rankings.n_items);
    copies_ =
        repeat_rows(std::move(usable), given.counts,
                    std::clamp(kRepeatedValues / width, kLeastRepeatedRows, kMostRepeatedRows));
    if (order == CopyOrder::interleaved) {
      copies_ = interleave(copies_);
    }
    copy_rows(given);
  }
  resampler_ = Resampler(data_.groups, size());
}

void TrainingRows::copy_rows(const Dataset& given) {
  const RowList& origins = copies_.origins;
  data_.rankings = rankings_.emplace(given.rankings, origins).view();
  data_.features = gather(given.features, given.schema.features.size(), origins, features_);
  data_.groups = gather(given.groups, 1, origins, groups_);
  if (copies_.people.empty()) {
    return;
  }
  weights_.resize(size());
  for (std::uint32_t row = 0; row < size(); ++row) {
    weights_[row] = weight_of(data_.rankings, row) * static_cast<double>(people(row));
  }
  data_.rankings.weights = weights_.data();
  const std::int64_t total =
      std::accumulate(copies_.people.begin(), copies_.people.end(), std::int64_t{0});
  people_per_row_ = static_cast<double>(total) / static_cast<double>(size());
}

std::size_t TrainingRows::rows_of(std::size_t n_people) const {
  if (copies_.people.empty() || n_people == 0) {
    return n_people;
  }
  const double n_rows = std::round(static_cast<double>(n_people) / people_per_row_);
  return static_cast<std::size_t>(std::clamp(n_rows, 1.0, 1e18));
}

std::size_t TrainingRows::people_of(std::size_t n_rows) const {
  return static_cast<std::size_t>(std::round(static_cast<double>(n_rows) * people_per_row_));
}

FitRecord TrainingRows::record(Plan plan) const {
  FitRecord record{data_.rankings.unranked, data_.rankings.ties, {}, std::move(plan)};
  const std::vector<std::int32_t> labels = leagues(data_.rankings);
  for (std::size_t item = 0; item < labels.size(); ++item) {
    if (labels[item] < 0) {
      record.uncompared.push_back(static_cast<std::int32_t>(item));
    }
  }
  return record;
}

}  // namespace rankmedian::detail
