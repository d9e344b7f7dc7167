// The one way from a caller's Dataset to the rows that a learner sees.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "data/feature_table.hpp"
#include "learn/resampling/resampler.hpp"
#include "model/record.hpp"
#include "platform/team.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// How the copies of counted rows are laid out.
enum class CopyOrder {
  together,     ///< As if each row were repeated in its place.
  interleaved,  ///< Every start of the copies holds the rows in proportion to their counts.
};

/// A machine's part in a team.
struct Membership {
  const Team& team = Team::of_one();
  /// The place of each of its rows in the whole table. They ascend.
  const std::int64_t* places = nullptr;
};

/// The usable rows of a checked Dataset, each repeated by its count. Where that changes nothing,
/// nothing is copied. The caller's arrays must outlive it.
///
/// In a team, the Dataset is this machine's share of the rows. The resampler and everyone() then
/// number the rows of all machines, as one machine with all rows would.
class TrainingRows {
 public:
  explicit TrainingRows(const Dataset& given, CopyOrder order = CopyOrder::together,
                        const Membership& membership = {});
  TrainingRows(const TrainingRows&) = delete;
  TrainingRows& operator=(const TrainingRows&) = delete;

  /// Every row of it is usable, and it has no counts.
  const Dataset& data() const { return data_; }
  std::size_t size() const { return data_.rankings.n_rows; }
  const Resampler& resampler() const { return resampler_; }

  const Team& team() const { return team_; }
  /// The number and the weights of the team's rows, without their ranks.
  const RankingsView& everyone() const { return everyone_; }
  RowNumbers numbers() const { return {team_.is_alone() ? nullptr : numbers_.data()}; }
  /// The row here that has this number in the team, if any.
  std::optional<std::uint32_t> find(std::uint32_t number) const;
  /// Those of the team's samples, in row order, that are here, by their numbers here.
  std::vector<Sample> own(const std::vector<Sample>& samples) const;
  /// As detail::leagues, for the team's rows.
  std::vector<std::int32_t> leagues() const;

  /// Whether these are the caller's rows, one for one.
  bool as_given() const { return !rankings_; }
  /// The caller's row that a row repeats.
  std::uint32_t origin(std::uint32_t row) const { return as_given() ? row : copies_.origins[row]; }

  /// 1, unless a tally is too large to repeat in full. A row's weight includes its people.
  std::int64_t people(std::uint32_t row) const {
    return copies_.people.empty() ? 1 : copies_.people[row];
  }
  /// The mean of people(): what turns an option that counts people into one that counts rows.
  double people_per_row() const { return people_per_row_; }
  /// The nearest number of rows, and at least 1 unless there are no people.
  std::size_t rows_of(std::size_t n_people) const;
  std::size_t people_of(std::size_t n_rows) const;

  /// What a model of these rows remembers. One with attributes can rank any item.
  FitRecord record(Plan plan) const;

 private:
  Copies repeat(const Dataset& given, const RowList& usable, const Membership& membership);
  void copy_rows(const Dataset& given);

  Dataset data_;
  const Team& team_;
  RankingsView everyone_;
  std::vector<double> all_weights_;
  RowList numbers_;
  Copies copies_;
  double people_per_row_ = 1;
  GatheredFeatures features_;
  std::vector<float> attributes_;
  std::optional<GatheredRankings> rankings_;
  std::vector<double> weights_;
  std::vector<std::int64_t> groups_;
  Resampler resampler_{nullptr, 0};
};

/// For a learner that takes only dense features.
void require_dense(const Dataset& data, const char* learner);
void require_no_attributes(const Dataset& data, const char* learner);
/// Both, and ranks in place of costs.
void require_plain(const Dataset& data, const char* learner);

}  // namespace rankmedian::detail
