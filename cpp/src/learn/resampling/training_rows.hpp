// The one way from a caller's Dataset to the rows that a learner sees.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "learn/resampling/resampler.hpp"
#include "model/record.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// How the copies of counted rows are laid out.
enum class CopyOrder {
  together,     ///< As if each row were repeated in its place.
  interleaved,  ///< Every start of the copies holds the rows in proportion to their counts.
};

/// The usable rows of a checked Dataset, each repeated by its count. Where that changes nothing,
/// nothing is copied. The caller's arrays must outlive it.
class TrainingRows {
 public:
  explicit TrainingRows(const Dataset& given, CopyOrder order = CopyOrder::together);
  TrainingRows(const TrainingRows&) = delete;
  TrainingRows& operator=(const TrainingRows&) = delete;

  /// Every row of it is usable, and it has no counts.
  const Dataset& data() const { return data_; }
  std::size_t size() const { return data_.rankings.n_rows; }
  const Resampler& resampler() const { return resampler_; }

  /// Whether these are the caller's rows, one for one.
  bool as_given() const { return copies_.origins.empty(); }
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

  /// What a model of these rows remembers.
  FitRecord record(Plan plan) const;

 private:
  void copy_rows(const Dataset& given);

  Dataset data_;
  Copies copies_;
  double people_per_row_ = 1;
  std::vector<float> features_;
  std::optional<GatheredRankings> rankings_;
  std::vector<double> weights_;
  std::vector<std::int64_t> groups_;
  Resampler resampler_{nullptr, 0};
};

}  // namespace rankmedian::detail
