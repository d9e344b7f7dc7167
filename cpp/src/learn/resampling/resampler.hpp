// Every fold, bag, subsample and pair of halves is drawn here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/people.hpp"
#include "learn/resampling/samples.hpp"

namespace rankmedian::detail {

/// Rows in random order, fold after fold.
struct Lineup {
  RowList rows;
  /// Where each fold starts, and then the number of rows.
  std::vector<std::size_t> starts;

  std::size_t n_folds() const { return starts.size() - 1; }
};

/// Gives each row or group a random place from 0 to 1, and takes those from `from` up to `to`.
struct Lottery {
  double from;
  double to;
  std::uint32_t seed;
};

/// Draws whole groups of rows, so that no person is on both sides of a fold or bag. Without labels
/// each row is a group. A draw depends on which rows share a label, not on the labels themselves.
class Resampler {
 public:
  /// `labels` has one for each row, or is null.
  Resampler(const std::int64_t* labels, std::size_t n_rows);

  /// Whether any two rows share a group.
  bool grouped() const { return !groups_.empty(); }
  std::size_t n_groups() const { return n_groups_; }
  /// Groups are numbered from 0, in the order of their first rows.
  std::uint32_t group_of(std::uint32_t row) const { return grouped() ? groups_[row] : row; }
  std::size_t largest_group() const { return largest_group_; }
  /// The mean over rows of the size of their group: the most by which repeats can overstate the
  /// evidence, and so the factor by which searches for a smoothing must reach further.
  double rows_per_group() const { return rows_per_group_; }
  /// How many rows it takes to hold as much evidence as `n_people` independent ones.
  std::size_t rows_for(std::size_t n_people) const;

  /// Refuses several rows that are all one group.
  void require_held_out_rows() const;

  /// Each row's fold, of `n_folds` or as many as there are groups. The folds are balanced in rows,
  /// or in `people` unless that is empty.
  std::vector<std::uint32_t> fold_of_rows(std::size_t n_folds, std::uint64_t seed,
                                          const std::vector<std::int64_t>& people = {}) const;
  /// Those folds, for a sample of every row. Each is in row order.
  std::vector<std::vector<Sample>> folds(const std::vector<Sample>& samples, std::size_t n_folds,
                                         std::uint64_t seed) const;
  /// Balanced folds for a learner that reads rows in runs. Every start of it is a random sample.
  Lineup line_up(std::size_t n_folds, std::uint64_t seed) const;

  /// As many draws with replacement as the samples have groups, in row order.
  std::vector<Sample> bootstrap(const std::vector<Sample>& samples, std::uint64_t seed) const;
  /// The share of the groups that `count` is of the samples, drawn without replacement, in row
  /// order.
  std::vector<Sample> subsample(const std::vector<Sample>& samples, std::size_t count,
                                std::uint64_t seed) const;
  /// The samples whose groups win, kept in `room`. No group's luck depends on another's, so each
  /// machine of a team can draw among its own rows.
  Samples draw_groups(Samples samples, RowNumbers numbers, Lottery lottery,
                      std::vector<Sample>& room, const Runner& runner) const;

 private:
  /// Numbers the groups among the samples from 0. Returns how many there are.
  std::uint32_t renumber(const std::vector<Sample>& samples,
                         std::vector<std::uint32_t>& numbers) const;
  std::vector<std::int64_t> group_sizes(const std::vector<std::int64_t>& people) const;

  std::size_t n_rows_;
  std::size_t n_groups_;
  std::size_t largest_group_ = 1;
  double rows_per_group_ = 1;
  /// Empty unless grouped.
  std::vector<std::uint32_t> groups_;
};

/// Sends the groups of the rows that it is shown to two halves in turn. Use one per thread.
class Halves {
 public:
  explicit Halves(const Resampler& resampler);

  /// Forgets the rows shown so far.
  void restart();
  /// 0 or 1.
  std::uint32_t half_of(std::uint32_t row);

 private:
  const Resampler& resampler_;
  std::uint32_t n_dealt_ = 0;
  /// For each group, 1 more than its half, or 0 until it is met.
  std::vector<std::uint8_t> marks_;
  std::vector<std::uint32_t> met_;
};

/// At most `count` of the samples, whatever their groups, in row order. It is for cutting down rows
/// that already lie on one side of a fold or bag.
std::vector<Sample> thin(const std::vector<Sample>& samples, std::size_t count, std::uint64_t seed);

/// As Resampler::draw_groups, where each 2^`stretch` rows that follow each other are a group.
Samples draw_stretches(Samples samples, RowNumbers numbers, std::uint32_t stretch, Lottery lottery,
                       std::vector<Sample>& room, const Runner& runner);

/// Those samples that are not in the bag, among about `n_draws` taken at random. Both are in row
/// order.
std::vector<Sample> some_left_out(const std::vector<Sample>& samples,
                                  const std::vector<Sample>& bag, std::size_t n_draws,
                                  std::uint64_t seed);

/// 0 to count - 1, in an order that depends on the seed alone.
RowList shuffled_rows(std::size_t count, std::uint64_t seed);

}  // namespace rankmedian::detail
