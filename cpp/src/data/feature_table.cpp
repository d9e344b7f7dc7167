#include "data/feature_table.hpp"

namespace rankmedian::detail {

bool is_mostly_zero(const Dataset& data) {
  const std::vector<Feature>& features = data.schema.features;
  if (features.size() < kLeastSparseFeatures ||
      std::any_of(features.begin(), features.end(),
                  [](const Feature& own) { return own.categorical; })) {
    return false;
  }
  const FeatureTable table(data);
  const std::size_t most = data.rankings.n_rows * table.width / kRowsForACell;
  std::size_t n_cells = 0;
  for (std::size_t row = 0; row < data.rankings.n_rows && n_cells <= most; ++row) {
    table.for_each_nonzero(row, [&](std::size_t, float) { ++n_cells; });
  }
  return n_cells <= most;
}

GatheredFeatures::GatheredFeatures(const FeatureTable& all, const std::vector<std::uint32_t>& rows)
    : width(all.width), starts(all.is_sparse() ? 1 : 0) {
  values.reserve(all.is_sparse() ? 0 : rows.size() * width);
  for (const std::uint32_t row : rows) {
    if (!all.is_sparse()) {
      values.insert(values.end(), all.values + row * width, all.values + (row + 1) * width);
      continue;
    }
    const std::int64_t first = all.starts[row];
    const std::int64_t end = all.starts[row + 1];
    values.insert(values.end(), all.values + first, all.values + end);
    columns.insert(columns.end(), all.columns + first, all.columns + end);
    starts.push_back(starts.back() + end - first);
  }
}

void GatheredFeatures::lend_to(Dataset& data) const {
  const FeatureTable own = table();
  data.features = own.values;
  data.feature_starts = own.starts;
  data.feature_columns = own.columns;
}

const float* DenseRows::load(const FeatureTable& table, std::size_t first, std::size_t count) {
  if (!table.is_sparse()) {
    return table.values + first * table.width;
  }
  for (; !written_.empty(); written_.pop_back()) {
    values_[written_.back()] = 0;
  }
  values_.resize(std::max(values_.size(), count * table.width));
  for (std::size_t row = 0; row < count; ++row) {
    table.for_each_nonzero(first + row, [&](std::size_t feature, float value) {
      values_[written_.emplace_back(row * table.width + feature)] = value;
    });
  }
  return values_.data();
}

}  // namespace rankmedian::detail
