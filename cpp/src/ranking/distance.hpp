#pragma once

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

/// compare_rows(), where `predicted` has one row that serves for every row of `truth`.
std::vector<double> compare_with_one(Metric metric, const RankingsView& truth,
                                     const RankingsView& predicted, const Execution& execution);

}  // namespace rankmedian::detail
