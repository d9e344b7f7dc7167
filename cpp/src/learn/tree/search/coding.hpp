#pragma once

#include <cstdint>
#include <vector>

#include "platform/key_sort.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// The values of one feature, numbered from 0 in ascending order.
struct Coding {
  /// Categories with no order. Ordered ones are searched as the numbers that are their indices.
  bool categorical = false;
  /// The number of categories, if they have an order, and otherwise 0.
  std::uint32_t n_ordered = 0;
  bool has_missing = false;
  /// The number of codes of values, and so the code of a missing value.
  std::uint32_t missing = 0;
  /// From code_cells, if any row is 0.
  std::uint32_t code_of_zero = 0;
  /// The least and greatest number in each code. `highs` is empty where each holds just one.
  std::vector<float> lows;
  std::vector<float> highs;
  /// The codes at even steps through the weight of the rows that have a value; none if no row has.
  std::vector<std::uint32_t> quantiles;

  /// A threshold that sends code `left` to the left and the higher code `right` to the right.
  float threshold_between(std::uint32_t left, std::uint32_t right) const;
  /// Sets the quantiles from the weight of each code.
  void weigh(const std::vector<double>& weights);
};

/// Codes one feature after another, and keeps its scratch memory between them.
class ColumnCoder {
 public:
  /// The coding of `count` values that lie `stride` apart, without its quantiles. Where there are
  /// more than `most` different numbers, neighbours share a code; but 0 shares with none.
  Coding code(const Feature& feature, const float* values, std::size_t count, std::size_t stride,
              std::size_t most);

  /// The same for a column of `n_rows` that are 0 but for the `cells`, with its quantiles. Each row
  /// counts once in those. The `lows` of categories list those that any row has.
  Coding code_cells(const Feature& feature, std::vector<float> cells, std::size_t n_rows,
                    std::size_t most);

  /// Those of the last values.
  const std::vector<std::uint32_t>& codes() const { return codes_; }

 private:
  void assign_codes(std::size_t most, Coding& coding);

  std::vector<std::uint32_t> codes_;
  KeySorter sorter_;
};

}  // namespace rankmedian::detail
