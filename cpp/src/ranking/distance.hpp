#pragma once

#include <functional>
#include <vector>

#include "ranking/row_reader.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/execution.hpp"

namespace rankmedian::detail {

/// Compares the rows of checked rankings with predictions. Use one per thread.
class RowComparer {
 public:
  explicit RowComparer(const RankingsView& truth)
      : reader_(truth), unranked_(truth.unranked == Unranked::last ? kLast : NAN) {}
  Agreement operator()(std::size_t row, StoredRow predicted);

 private:
  RowReader reader_;
  /// The level of an item that a prediction leaves out.
  float unranked_;
  std::vector<float> levels_;
};

/// The value of a true row, by its number, beside its prediction.
using RowMetric = std::function<double(std::size_t, StoredRow)>;

/// Checks both tables, and gives the value of each row. `predicted` must have `n_predicted` rows:
/// as many as `truth`, or one for all. Each block of rows gets a metric of its own.
std::vector<double> compare_tables(const RankingsView& truth, const RankingsView& predicted,
                                   std::size_t n_predicted, const Execution& execution,
                                   const std::function<RowMetric()>& make_metric);

/// compare_rows(), where `predicted` has one row that serves for every row of `truth`.
std::vector<double> compare_with_one(Metric metric, const RankingsView& truth,
                                     const RankingsView& predicted, const Execution& execution);

}  // namespace rankmedian::detail
