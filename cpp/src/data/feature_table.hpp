// Rows of features as they lie in memory, dense or sparse.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// Numbers are kept as sparse where they are 0 in all but one of so many rows, and there are this
/// many such features. Fewer would not pay for a pass of their own.
constexpr std::size_t kRowsForACell = 8;
constexpr std::size_t kLeastSparseFeatures = 64;

struct FeatureTable : FeatureRows {
  FeatureTable(FeatureRows rows, std::size_t width) : FeatureRows(rows), width(width) {}
  explicit FeatureTable(const Dataset& data)
      : FeatureTable({data.features, data.feature_starts, data.feature_columns},
                     data.schema.features.size()) {}

  bool is_sparse() const { return starts != nullptr; }

  float at(std::size_t row, std::size_t feature) const {
    if (!is_sparse()) {
      return values[row * width + feature];
    }
    const auto wanted = static_cast<std::int32_t>(feature);
    const std::int32_t* end = columns + starts[row + 1];
    const std::int32_t* found = std::lower_bound(columns + starts[row], end, wanted);
    return found != end && *found == wanted ? values[found - columns] : 0;
  }

  /// Calls visit(feature, value) for each value of a row that is not 0, in order.
  template <class Visit>
  void for_each_nonzero(std::size_t row, const Visit& visit) const {
    const auto first = static_cast<std::size_t>(is_sparse() ? starts[row] : row * width);
    const auto end = static_cast<std::size_t>(is_sparse() ? starts[row + 1] : first + width);
    for (std::size_t at = first; at < end; ++at) {
      if (values[at] != 0) {
        visit(is_sparse() ? static_cast<std::size_t>(columns[at]) : at - first, values[at]);
      }
    }
  }

  bool is_mostly_zero(std::size_t row) const {
    const float* at = is_sparse() ? values + starts[row] : values + row * width;
    const float* end = is_sparse() ? values + starts[row + 1] : at + width;
    std::size_t n_cells = 0;
    for (; at != end && n_cells * kRowsForACell <= width; ++at) {
      n_cells += *at != 0 ? 1 : 0;
    }
    return n_cells * kRowsForACell <= width;
  }

  std::size_t width;
};

/// Whether a learner keeps all features as sparse. That follows from their values, and not from how
/// the caller stored them, so that both ways give one model.
bool is_mostly_zero(const Dataset& data);

/// A copy of some rows, as dense or sparse as they were.
struct GatheredFeatures {
  GatheredFeatures() = default;
  GatheredFeatures(const FeatureTable& all, const std::vector<std::uint32_t>& rows);

  FeatureTable table() const {
    return {{values.data(), starts.empty() ? nullptr : starts.data(), columns.data()}, width};
  }
  /// Makes these the features of some data.
  void lend_to(Dataset& data) const;

  std::size_t width = 0;
  std::vector<float> values;
  std::vector<std::int64_t> starts;
  std::vector<std::int32_t> columns;
};

/// Shows a few rows at a time as dense ones. After the first block, the time that sparse rows take
/// follows their stored cells. Use one per thread.
class DenseRows {
 public:
  /// They last until the next call, and no longer than the table.
  const float* load(const FeatureTable& table, std::size_t first, std::size_t count);

 private:
  std::vector<float> values_;
  std::vector<std::size_t> written_;
};

}  // namespace rankmedian::detail
