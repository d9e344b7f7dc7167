// The part of a utility that is boosted trees over lines, with one number in each leaf.
#pragma once

#include <vector>

#include "model/tree/packed_trees.hpp"
#include "model/utility/utility.hpp"

namespace rankmedian::detail {

/// What the trees read of a line: the person's features, the fixed attributes, the other ones, how
/// far each number among those lies above the mean of the row's lines, and then the item.
class LineColumns {
 public:
  /// The trees tell apart only the `named` items, which ascend. Any other is a missing value.
  LineColumns(const Schema& schema, std::vector<std::int32_t> named);

  /// Its features are the columns.
  const Schema& schema() const { return schema_; }
  std::size_t n_features() const { return n_features_; }
  std::size_t n_varying() const { return n_varying_; }
  std::size_t width() const { return schema_.features.size(); }
  const std::vector<std::int32_t>& named() const { return named_; }
  /// The attribute that a column follows, among the fixed ones and then the others; or else -1.
  std::ptrdiff_t attribute_of(std::size_t column) const;

  std::size_t n_means() const { return numbers_.size(); }
  /// Takes the attributes of one row's lines.
  void find_means(const float* attributes, std::size_t n_lines, double* means) const;
  /// Writes the columns that follow the features.
  void write(std::size_t item, const float* attributes, const double* means, float* columns) const;

 private:
  Schema schema_;
  std::size_t n_features_;
  std::size_t n_fixed_;
  std::size_t n_varying_;
  std::vector<std::int32_t> named_;
  /// The varying attributes that are numbers.
  std::vector<std::size_t> numbers_;
  std::vector<float> fixed_values_;
  /// Each item's place among the named ones.
  std::vector<float> codes_;
};

/// Leaves are in the units of BoostedTrees.
PartPointer line_trees(LineColumns columns, ValueTrees<std::int16_t> trees);
PartPointer read_line_trees(ByteReader& in, const Schema& schema);

}  // namespace rankmedian::detail
