#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "learn/resampling/training_rows.hpp"
#include "learn/tree/search/categories.hpp"
#include "learn/tree/search/coding.hpp"
#include "platform/pages.hpp"

namespace rankmedian::detail {

/// A feature that may part rows. Its coding comes from a sample of the team's rows, and each row
/// has a 16-bit *key* for it.
struct BinnedColumn {
  /// The key of the first code of a dense number. Those below it leave the key 0 of a missing value
  /// in a bin of its own, however wide the bins are.
  static constexpr std::uint32_t kFirstKey = 256;

  std::uint32_t feature;
  /// A sparse number's key is the exclusive or of its code and that of 0.
  Coding coding;

  /// A category's key is its place in `lows`, and a missing one comes last. Many categories are
  /// searched in two halves of the people, and the keys of the second come after all those.
  std::size_t n_halves() const { return coding.lows.size() > kFewCategories ? 2 : 1; }
  std::size_t n_places() const { return coding.lows.size() + 1; }
};

/// Some rows of features, which need only outlive their binning.
struct BinSource {
  /// The features of training rows.
  static BinSource of(const TrainingRows& training);

  const std::vector<Feature>& features;
  FeatureTable table;
  std::size_t n_rows;
  /// The number of the group that a row belongs to.
  std::function<std::uint32_t(std::uint32_t row)> person_of;
  /// Every row of the team, and a means to find which of them are here.
  std::vector<Sample> everyone;
  std::function<std::vector<Sample>(const std::vector<Sample>&)> own =
      [](const std::vector<Sample>& all) { return all; };
  const Team& team = Team::of_one();
};

/// The features of this machine's rows, as keys. Which are dense and which are sparse follows from
/// their values, and not from how the caller stored them.
class BinnedFeatures {
 public:
  /// With `exact`, each number of the sample has a code of its own.
  BinnedFeatures(const BinSource& source, bool exact, const Runner& runner);

  /// The dense ones come first.
  const std::vector<BinnedColumn>& columns() const { return columns_; }
  std::size_t n_dense() const { return n_dense_; }
  std::size_t n_sparse() const { return columns_.size() - n_dense_; }
  std::size_t n_rows() const { return n_rows_; }
  const std::uint16_t* keys(std::size_t dense_column) const {
    return &keys_[dense_column * n_rows_];
  }

  /// Each code of each sparse column has a *slot*: its bin in one histogram of them all.
  struct Cell {
    std::uint32_t column;
    std::uint32_t slot;
  };
  /// A row's cells that are not 0 in the sparse columns. They end where the next row's start.
  const Cell* cells(std::size_t row) const { return cells_.data() + row_starts_[row]; }
  /// That of a column's first code. A column past the last gives the number of slots.
  std::uint32_t first_slot(std::size_t column) const { return first_slots_[column - n_dense_]; }

  /// Calls visit(row, key) for the cells of a sparse column, from row `first` to `last`.
  template <class Visit>
  void for_each_key(std::size_t column, std::uint32_t first, std::uint32_t last,
                    const Visit& visit) const {
    const Keyed* end = by_column_.data() + column_starts_[column - n_dense_ + 1];
    const Keyed* at = by_column_.data() + column_starts_[column - n_dense_];
    for (at = std::lower_bound(at, end, keyed(first, 0)); at != end && key_of(*at) <= last; ++at) {
      visit(key_of(*at), static_cast<std::uint16_t>(index_of(*at)));
    }
  }

 private:
  void choose_columns(const BinSource& source, bool exact, const Runner& runner);
  void write_keys(const BinSource& source, const Runner& runner);
  void write_cells(const FeatureTable& table, const Runner& runner);

  std::size_t n_rows_;
  std::vector<BinnedColumn> columns_;
  std::size_t n_dense_ = 0;
  PagedArray<std::uint16_t> keys_;

  std::vector<std::uint32_t> first_slots_{0};
  std::vector<std::size_t> row_starts_;
  std::vector<Cell> cells_;
  /// The same cells, each as its row above its key.
  std::vector<std::size_t> column_starts_;
  std::vector<Keyed> by_column_;
};

}  // namespace rankmedian::detail
