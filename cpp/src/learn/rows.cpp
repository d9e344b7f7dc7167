#include "learn/rows.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace rankmedian::detail {

RowList all_rows(std::size_t n_rows) {
  RowList rows(n_rows);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

RowList rows_of(const std::vector<Sample>& samples) {
  RowList rows(samples.size());
  std::transform(samples.begin(), samples.end(), rows.begin(),
                 [](Sample sample) { return sample.row; });
  return rows;
}

double mean_weight(const RankingsView& rankings, const RowList& rows) {
  double total = 0;
  for (const std::uint32_t row : rows) {
    total += weight_of(rankings, row);
  }
  return total / static_cast<double>(rows.size());
}

Scaling fit_scaling(const Dataset& data, bool standardise) {
  /// Welford's running moments, under which a constant has no spread at all.
  struct Moments {
    double weight = 0;
    double mean = 0;
    double squares = 0;
    double missing_weight = 0;
    std::size_t n_rows = 0;
  };
  std::vector<Moments> moments(data.schema.features.size());
  std::vector<std::size_t> sizes;
  sizes.reserve(moments.size());
  for (const Feature& feature : data.schema.features) {
    sizes.push_back(feature.categories.size());
  }
  const auto add = [&](std::size_t feature, double value, double weight) {
    Moments& sums = moments[feature];
    ++sums.n_rows;
    if (std::isnan(value)) {
      sums.missing_weight += weight;
      return;
    }
    const double offset = value - sums.mean;
    sums.weight += weight;
    sums.mean += offset * (weight / sums.weight);
    sums.squares += weight * offset * (value - sums.mean);
  };
  const FeatureTable table(data);
  const bool skips_zeros = is_mostly_zero(data);
  DenseRows dense;
  double total = 0;
  for (std::size_t row = 0; row < data.rankings.n_rows; ++row) {
    const double weight = weight_of(data.rankings, row);
    total += weight;
    if (skips_zeros) {
      table.for_each_nonzero(
          row, [&](std::size_t feature, float value) { add(feature, value, weight); });
      continue;
    }
    const float* values = dense.load(table, row, 1);
    for (std::size_t feature = 0; feature < moments.size(); ++feature) {
      add(feature, number_of(values[feature], sizes[feature]), weight);
    }
  }
  for (std::size_t feature = 0; feature < moments.size(); ++feature) {
    const Moments& sums = moments[feature];
    if (const double rest = total - sums.weight - sums.missing_weight;
        sums.n_rows < data.rankings.n_rows && rest > 0) {
      add(feature, 0, rest);
    }
  }
  Scaling scaling(moments.size());
  for (std::size_t feature = 0; feature < scaling.size(); ++feature) {
    const Moments& sums = moments[feature];
    const Feature& column = data.schema.features[feature];
    if ((column.categorical && !has_order(column)) || sums.weight == 0) {
      continue;
    }
    const double inverse = sums.squares > 0 ? std::sqrt(sums.weight / sums.squares) : 0;
    const double factor = std::min<double>(inverse, std::numeric_limits<float>::max());
    scaling[feature] = {static_cast<float>(sums.mean),
                        standardise ? static_cast<float>(factor) : 1.0F, sums.missing_weight > 0};
  }
  return scaling;
}

Scaling fit_scaling(const std::vector<Feature>& features, const float* rows, std::size_t n_rows) {
  return fit_scaling({{features, {}}, rows, {nullptr, n_rows}}, true);
}

}  // namespace rankmedian::detail
