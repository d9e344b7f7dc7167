// What the learners that do arithmetic on features first find out about their rows.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/training_rows.hpp"
#include "model/scaling.hpp"
#include "platform/runner.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

inline const float* features_of(const Dataset& data, std::size_t row) {
  return data.features + row * data.schema.features.size();
}

/// 0 to n_rows - 1.
RowList all_rows(std::size_t n_rows);

double mean_weight(const RankingsView& rankings, const RowList& rows);

RowList rows_of(const std::vector<Sample>& samples);

/// The same data, in which only some rows have weight.
class Subset {
 public:
  Subset(const Dataset& data, const RowList& rows) : weights_(data.rankings.n_rows), data_(data) {
    for (const std::uint32_t row : rows) {
      weights_[row] = weight_of(data.rankings, row);
    }
    data_.rankings.weights = weights_.data();
  }
  Subset(const Subset&) = delete;
  Subset& operator=(const Subset&) = delete;

  const Dataset& data() const { return data_; }

 private:
  std::vector<double> weights_;
  Dataset data_;
};

/// Weighted means and standard deviations. Without `standardise`, every factor is 1.
Scaling fit_scaling(const Dataset& data, bool standardise);
/// The same for dense rows that count alike.
Scaling fit_scaling(const std::vector<Feature>& features, const float* rows, std::size_t n_rows);

}  // namespace rankmedian::detail
