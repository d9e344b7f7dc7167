#include "learn/resampling/training_rows.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "data/schema.hpp"
#include "platform/limits.hpp"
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

/// Empty for a null table.
template <class Value>
std::vector<Value> gather(const Value* table, const RowList& rows) {
  std::vector<Value> values(table != nullptr ? rows.size() : 0);
  std::transform(rows.begin(), rows.begin() + values.size(), values.begin(),
                 [=](std::uint32_t row) { return table[row]; });
  return values;
}

/// Some rows of each machine of a team, in the order of the whole table. A row may be repeated.
class Roll {
 public:
  Roll(const Membership& membership, const RowList& rows)
      : team_(membership.team), numbers_(rows.size()) {
    const std::vector<std::int64_t> own = gather(membership.places, rows);
    std::vector<std::int64_t> places = team_.join(own);
    order_.resize(team_.is_alone() ? rows.size() : places.size());
    require(size() <= kMaxRows, "Y has ", size(), " rows; the limit is ", kMaxRows, ".");
    std::iota(order_.begin(), order_.end(), 0);
    std::iota(numbers_.begin(), numbers_.end(), 0);
    if (team_.is_alone()) {
      return;
    }
    std::stable_sort(order_.begin(), order_.end(),
                     [&](std::uint32_t a, std::uint32_t b) { return places[a] < places[b]; });
    for (std::uint32_t at = 0, number = 0; at < own.size(); ++number) {
      if (places[order_[number]] == own[at]) {
        numbers_[at++] = number;
      }
    }
  }

  std::size_t size() const { return order_.size(); }
  /// Those of this machine's rows.
  const RowList& numbers() const { return numbers_; }
  /// Takes a value for each of this machine's rows, or null. Empty where all machines give null.
  template <class Value>
  std::vector<Value> join(const Value* own) const {
    const std::vector<Value> all =
        team_.join(std::vector<Value>(own, own + (own != nullptr ? numbers_.size() : 0)));
    require(all.empty() || all.size() == size(), "The machines differ in what they say of rows.");
    return gather(all.empty() ? nullptr : all.data(), order_);
  }

 private:
  const Team& team_;
  RowList numbers_;
  /// The place of each row among those of all machines, one after another.
  RowList order_;
};

}  // namespace

TrainingRows::TrainingRows(const Dataset& given, CopyOrder order, const Membership& membership)
    : data_(given), team_(membership.team) {
  if (team_.is_alone() || given.rankings.n_rows > 0) {
    check_dataset(given);
  }
  if (team_.is_alone()) {
    check_counts(given.counts, given.rankings.n_rows);
  }
  const RowList usable = usable_rows(given.rankings, given.counts);
  data_.counts = nullptr;
  if (given.counts != nullptr || usable.size() < given.rankings.n_rows) {
    copies_ = repeat(given, usable, membership);
    if (order == CopyOrder::interleaved) {
      copies_ = interleave(copies_);
    }
    copy_rows(given);
  }
  everyone_ = {nullptr, size(), given.rankings.n_items, {}, data_.rankings.weights};
  std::vector<std::int64_t> groups;
  if (!team_.is_alone()) {
    const Roll roll(membership, as_given() ? usable : copies_.origins);
    numbers_ = roll.numbers();
    all_weights_ = roll.join(data_.rankings.weights);
    groups = roll.join(data_.groups);
    everyone_.n_rows = roll.size();
    everyone_.weights = all_weights_.empty() ? nullptr : all_weights_.data();
  }
  require(everyone_.n_rows > 0,
          "Y has no row that compares two items and has a weight and a count above 0, so there is "
          "nothing to learn from. If a row's unranked items come after its ranked ones, set "
          "unranked to \"last\".");
  resampler_ = Resampler(groups.empty() ? data_.groups : groups.data(), everyone_.n_rows);
}

/// This machine's part of the copies that one machine would make.
Copies TrainingRows::repeat(const Dataset& given, const RowList& usable,
                            const Membership& membership) {
  if (given.counts == nullptr) {
    return {usable, {}};
  }
  const Roll roll(membership, usable);
  const std::vector<std::int64_t> counts = roll.join(gather(given.counts, usable).data());
  check_counts(counts.empty() ? nullptr : counts.data(), counts.size());
  RowList rows(counts.size());
  std::iota(rows.begin(), rows.end(), 0);
  const std::size_t width = given.schema.features.size() + n_pairs(given.rankings.n_items);
  const Copies all =
      repeat_rows(std::move(rows), counts.data(),
                  std::clamp(kRepeatedValues / width, kLeastRepeatedRows, kMostRepeatedRows));
  if (!all.people.empty()) {
    people_per_row_ =
        static_cast<double>(std::accumulate(counts.begin(), counts.end(), std::int64_t{0})) /
        static_cast<double>(all.people.size());
  }
  Copies own;
  for (std::size_t at = 0; at < usable.size(); ++at) {
    const auto [first, end] =
        std::equal_range(all.origins.begin(), all.origins.end(), roll.numbers()[at]);
    own.origins.insert(own.origins.end(), end - first, usable[at]);
    if (!all.people.empty()) {
      const auto people = all.people.begin() + (first - all.origins.begin());
      own.people.insert(own.people.end(), people, people + (end - first));
    }
  }
  return own;
}

void TrainingRows::copy_rows(const Dataset& given) {
  const RowList& origins = copies_.origins;
  data_.rankings = rankings_.emplace(given.rankings, origins).view();
  features_ = GatheredFeatures(FeatureTable(given), origins);
  features_.lend_to(data_);
  if (const std::size_t width = given.schema.attributes.size(); width > 0) {
    const RankingsView& all = given.rankings;
    const std::vector<std::size_t> starts = offer_starts(all.available, all.n_rows, all.n_items);
    for (const std::uint32_t row : origins) {
      attributes_.insert(attributes_.end(), given.attributes + starts[row] * width,
                         given.attributes + starts[row + 1] * width);
    }
    data_.attributes = attributes_.data();
  }
  groups_ = gather(given.groups, origins);
  data_.groups = given.groups != nullptr ? groups_.data() : nullptr;
  if (copies_.people.empty()) {
    return;
  }
  weights_.resize(size());
  for (std::uint32_t row = 0; row < size(); ++row) {
    weights_[row] = weight_of(data_.rankings, row) * static_cast<double>(people(row));
  }
  data_.rankings.weights = weights_.data();
}

std::optional<std::uint32_t> TrainingRows::find(std::uint32_t number) const {
  if (team_.is_alone()) {
    return number;
  }
  const auto found = std::lower_bound(numbers_.begin(), numbers_.end(), number);
  return found != numbers_.end() && *found == number
             ? std::optional(static_cast<std::uint32_t>(found - numbers_.begin()))
             : std::nullopt;
}

std::vector<Sample> TrainingRows::own(const std::vector<Sample>& samples) const {
  std::vector<Sample> here;
  here.reserve(std::min(samples.size(), size()));
  std::uint32_t row = 0;
  for (const Sample& sample : samples) {
    for (; row < size() && numbers()(row) < sample.row; ++row) {
    }
    if (row < size() && numbers()(row) == sample.row) {
      here.push_back({row, sample.weight});
    }
  }
  return here;
}

std::vector<std::int32_t> TrainingRows::leagues() const {
  return joined_leagues(team_.join(detail::leagues(data_.rankings)), data_.rankings.n_items);
}

std::size_t TrainingRows::rows_of(std::size_t n_people) const {
  if (people_per_row_ == 1 || n_people == 0) {
    return n_people;
  }
  const double n_rows = std::round(static_cast<double>(n_people) / people_per_row_);
  return static_cast<std::size_t>(std::clamp(n_rows, 1.0, 1e18));
}

std::size_t TrainingRows::people_of(std::size_t n_rows) const {
  return static_cast<std::size_t>(std::round(static_cast<double>(n_rows) * people_per_row_));
}

FitRecord TrainingRows::record(Plan plan) const {
  FitRecord record{
      data_.rankings.unranked, data_.rankings.ties, {}, std::move(plan), data_.rankings.target};
  if (data_.schema.has_attributes()) {
    return record;
  }
  const std::vector<std::int32_t> labels = leagues();
  for (std::size_t item = 0; item < labels.size(); ++item) {
    if (labels[item] < 0) {
      record.uncompared.push_back(static_cast<std::int32_t>(item));
    }
  }
  return record;
}

void require_no_attributes(const Dataset& data, const char* learner) {
  require(!data.schema.has_attributes(), "There are attributes, and ", learner,
          " takes none. Fit boosting, the linear model or the blend.");
}

void require_plain(const Dataset& data, const char* learner) {
  require_dense(data, learner);
  require_no_attributes(data, learner);
  require(data.rankings.target == Target::ranks, "Y holds costs, and ", learner,
          " takes only ranks. Fit a forest, boosting, the linear model or the blend.");
}

void require_dense(const Dataset& data, const char* learner) {
  require(data.feature_starts == nullptr, "X is sparse, and ", learner,
          " takes only dense features. Make it dense, as X.toarray() does, or fit boosting, a "
          "forest or the linear model.");
}

}  // namespace rankmedian::detail
