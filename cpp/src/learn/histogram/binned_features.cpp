#include "learn/histogram/binned_features.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "learn/rows.hpp"
#include "model/predictor.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// Both halves of so many categories still have 16-bit keys.
constexpr std::size_t kSampledRows = 32'000;
constexpr std::size_t kMostCodes = 2048;
/// A sparse number has a code for this many cells, within these bounds.
constexpr std::size_t kCellsForACode = 16;
constexpr std::size_t kLeastSparseCodes = 6;
constexpr std::size_t kMostSparseCodes = 128;
constexpr std::size_t kBlockRows = 512;
/// A team exchanges its sample in parts, since a message is copied several times on its way.
constexpr std::size_t kGatheredFeatures = 32;

/// For each feature, its values other than 0 in some of the team's rows, in no order.
std::vector<std::vector<float>> gather_values(const BinSource& source,
                                              const std::vector<Sample>& rows) {
  const FeatureTable& table = source.table;
  std::vector<std::vector<float>> values(table.width);
  for (const Sample& sample : source.own(rows)) {
    table.for_each_nonzero(
        sample.row, [&](std::size_t feature, float value) { values[feature].push_back(value); });
  }
  const Team& team = source.team;
  for (std::size_t first = 0; !team.is_alone() && first < values.size();
       first += kGatheredFeatures) {
    const std::size_t end = std::min(values.size(), first + kGatheredFeatures);
    ByteWriter out;
    for (std::size_t feature = first; feature < end; ++feature) {
      std::vector<float> own = std::exchange(values[feature], {});
      // Sorted, the values of one row no longer go together.
      std::sort(own.begin(), std::partition(own.begin(), own.end(),
                                            [](float value) { return !std::isnan(value); }));
      out.varint(own.size());
      out.floats(own);
    }
    for (const std::string& bytes : team.gather(std::move(out.bytes()))) {
      ByteReader in(bytes);
      for (std::size_t feature = first; feature < end; ++feature) {
        const std::vector<float> more = in.floats(in.count(sizeof(float), "the sample"), true);
        values[feature].insert(values[feature].end(), more.begin(), more.end());
      }
    }
  }
  return values;
}

/// Ascending, and then infinity up to a power of two: a value's place is the number of them that it
/// exceeds. Each category also has one just below it, so that any other value has an even place.
std::vector<float> edges_of(const Coding& coding) {
  std::vector<float> edges;
  for (std::uint32_t at = 0; at < coding.lows.size(); ++at) {
    if (coding.categorical) {
      edges.insert(edges.end(), {std::nextafter(coding.lows[at], -1.0F), coding.lows[at]});
    } else if (at > 0) {
      edges.push_back(coding.threshold_between(at - 1, at));
    }
  }
  do {
    edges.push_back(HUGE_VALF);
  } while ((edges.size() & (edges.size() - 1)) != 0);
  return edges;
}

/// The searches of many values take their steps together, so that none waits for another.
void find_places(const std::vector<float>& edges, const float* values, std::size_t count,
                 std::uint32_t* __restrict places) {
  std::fill_n(places, count, 0);
  for (auto step = static_cast<std::uint32_t>(edges.size() / 2); step > 0; step /= 2) {
    const float* ahead = &edges[step - 1];
    for (std::size_t at = 0; at < count; ++at) {
      places[at] += step * static_cast<std::uint32_t>(ahead[places[at]] < values[at]);
    }
  }
}

}  // namespace

BinSource BinSource::of(const TrainingRows& training) {
  return {training.data().schema.features,
          FeatureTable(training.data()),
          training.size(),
          [&](std::uint32_t row) { return training.resampler().group_of(training.numbers()(row)); },
          sample_rows(training.everyone()).samples,
          [&](const std::vector<Sample>& all) { return training.own(all); },
          training.team()};
}

BinnedFeatures::BinnedFeatures(const BinSource& source, bool exact, const Runner& runner)
    : n_rows_(source.n_rows) {
  choose_columns(source, exact, runner);
  write_keys(source, runner);
  if (n_sparse() > 0) {
    write_cells(source.table, runner);
  }
}

void BinnedFeatures::choose_columns(const BinSource& source, bool exact, const Runner& runner) {
  const std::vector<Sample> rows = thin(source.everyone, kSampledRows, 0);
  std::vector<std::vector<float>> values = gather_values(source, rows);
  const std::vector<Feature>& features = source.features;
  std::vector<std::uint32_t> used = all_rows(features.size());
  used.erase(std::remove_if(used.begin(), used.end(),
                            [&](std::uint32_t feature) { return values[feature].empty(); }),
             used.end());
  const auto is_dense = [&](std::uint32_t feature) {
    return features[feature].categorical || values[feature].size() * kRowsForACell > rows.size();
  };
  n_dense_ = std::count_if(used.begin(), used.end(), is_dense);
  if (used.size() - n_dense_ < kLeastSparseFeatures) {
    n_dense_ = used.size();
  } else {
    std::stable_partition(used.begin(), used.end(), is_dense);
  }

  columns_.resize(used.size());
  std::vector<ColumnCoder> coders(runner.threads());
  runner.for_each(used.size(), [&](std::size_t at, int thread) {
    std::vector<float>& own = values[used[at]];
    const std::size_t most = at < n_dense_ ? kMostCodes
                                           : std::clamp(own.size() / kCellsForACode,
                                                        kLeastSparseCodes, kMostSparseCodes);
    columns_[at] = {used[at], coders[thread].code_cells(features[used[at]], std::move(own),
                                                        rows.size(), exact ? kSampledRows : most)};
  });
  const auto cannot_part = [](const BinnedColumn& column) {
    return column.coding.lows.size() < (column.coding.has_missing ? 1U : 2U);
  };
  n_dense_ -= std::count_if(columns_.begin(), columns_.begin() + n_dense_, cannot_part);
  columns_.erase(std::remove_if(columns_.begin(), columns_.end(), cannot_part), columns_.end());
}

void BinnedFeatures::write_keys(const BinSource& source, const Runner& runner) {
  const FeatureTable& table = source.table;
  keys_ = PagedArray<std::uint16_t>(n_dense_ * n_rows_ + 1);
  std::vector<std::vector<float>> edges(n_dense_);
  runner.for_each(n_dense_,
                  [&](std::size_t at, int) { edges[at] = edges_of(columns_[at].coding); });
  runner.for_each((n_rows_ + kBlockRows - 1) / kBlockRows, [&](std::size_t block, int) {
    const std::size_t first = block * kBlockRows;
    const std::size_t count = std::min(kBlockRows, n_rows_ - first);
    float values[kBlockRows];
    std::uint32_t places[kBlockRows];
    for (std::size_t at = 0; at < n_dense_; ++at) {
      const BinnedColumn& column = columns_[at];
      for (std::size_t row = 0; row < count; ++row) {
        values[row] = number_of(table.at(first + row, column.feature), column.coding.n_ordered);
      }
      find_places(edges[at], values, count, places);
      std::uint16_t* keys = &keys_[at * n_rows_ + first];
      for (std::size_t row = 0; row < count; ++row) {
        std::size_t key = std::isnan(values[row]) ? 0 : BinnedColumn::kFirstKey + places[row];
        if (column.coding.categorical) {
          const std::size_t half =
              column.n_halves() > 1 ? scramble(source.person_of(first + row), 0) % 2 : 0;
          key = half * column.n_places() +
                (places[row] % 2 == 1 ? places[row] / 2 : column.n_places() - 1);
        }
        keys[row] = static_cast<std::uint16_t>(key);
      }
    }
  });
}

void BinnedFeatures::write_cells(const FeatureTable& table, const Runner& runner) {
  std::vector<std::uint32_t> column_of(table.width, UINT32_MAX);
  std::vector<std::vector<float>> edges;
  for (std::size_t at = n_dense_; at < columns_.size(); ++at) {
    column_of[columns_[at].feature] = static_cast<std::uint32_t>(at);
    edges.push_back(edges_of(columns_[at].coding));
    first_slots_.push_back(first_slots_.back() + columns_[at].coding.missing + 1);
  }
  column_starts_.resize(n_sparse() + 2);
  row_starts_.push_back(0);
  for (std::size_t row = 0; row < n_rows_; ++row) {
    runner.poll();
    table.for_each_nonzero(row, [&](std::size_t feature, float value) {
      if (const std::uint32_t at = column_of[feature]; at != UINT32_MAX) {
        std::uint32_t code = columns_[at].coding.missing;
        if (!std::isnan(value)) {
          find_places(edges[at - n_dense_], &value, 1, &code);
        }
        if (code != columns_[at].coding.code_of_zero) {
          cells_.push_back({at, first_slot(at) + code});
          ++column_starts_[at - n_dense_ + 2];
        }
      }
    });
    row_starts_.push_back(cells_.size());
  }
  std::partial_sum(column_starts_.begin(), column_starts_.end(), column_starts_.begin());
  by_column_.resize(cells_.size());
  for (std::uint32_t row = 0; row < n_rows_; ++row) {
    for (const Cell* cell = cells(row); cell != cells(row + 1); ++cell) {
      const std::uint32_t code = cell->slot - first_slot(cell->column);
      by_column_[column_starts_[cell->column - n_dense_ + 1]++] =
          keyed(row, code ^ columns_[cell->column].coding.code_of_zero);
    }
  }
}

}  // namespace rankmedian::detail
