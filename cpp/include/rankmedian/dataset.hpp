#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "rankmedian/ranking.hpp"

namespace rankmedian {

/// How 01/02/2024 is read. A date with the year first, or with a month's name, needs no order.
enum class DateOrder : std::uint8_t {
  /// Such a date is refused, unless only one order gives a date.
  unknown,
  day_first,
  month_first,
  /// The month is first in 01/02/2024, and the day in 01.02.2024.
  month_first_unless_dotted,
};

/// Another way to write a category.
struct Spelling {
  std::string text;
  std::uint32_t category = 0;
};

/// How the raw cells of a feature are written. Model::encode applies these rules. They do not
/// touch rows of floats, which hold values and not cells.
struct CellRules {
  /// The cells are dates, and a value is a year with its fraction: 2 July 2020 is 2020.5.
  bool dates = false;
  DateOrder date_order = DateOrder::unknown;
  /// '.' or ',' settles 1.234 and 1,234. With 0, the first is a fraction and the second is refused.
  char decimal_mark = 0;
  /// A currency sign or a unit that numbers may carry, such as "$" or "kg".
  std::string unit{};
  /// Cells that stand for a missing value, such as "-99".
  std::vector<std::string> missing{};
  /// Those beyond stray spaces, letter case and a final full stop, which never matter.
  std::vector<Spelling> spellings{};
};

struct Feature {
  std::string name;
  /// A categorical feature's values are indices into `categories`.
  bool categorical = false;
  std::vector<std::string> categories;
  /// The categories are listed from lowest to highest, and splits keep that order.
  bool ordered = false;
  CellRules cells{};
};

/// The columns that a model reads and the items that it ranks. Names are UTF-8.
struct Schema {
  std::vector<Feature> features;
  std::vector<std::string> items;
  /// What is known of an item anew in each row, such as its price that day. With any attribute,
  /// there need be no features.
  std::vector<Feature> attributes{};
  /// Those that never change, and their row-major (items, fixed_attributes) values.
  std::vector<Feature> fixed_attributes{};
  std::vector<float> fixed_values{};

  bool has_attributes() const { return !attributes.empty() || !fixed_attributes.empty(); }
};

/// Rows of features, in memory that the caller owns. Dense and sparse ones give the same results.
struct FeatureRows {
  /// Row-major (rows, features).
  FeatureRows(const float* values = nullptr) : values(values) {}
  /// Sparse: row r holds `columns` and `values` from starts[r] up to starts[r + 1]. Its columns
  /// ascend, and those that it leaves out are 0. starts[0] is 0.
  FeatureRows(const float* values, const std::int64_t* starts, const std::int32_t* columns)
      : values(values), starts(starts), columns(columns) {}

  const float* values;
  const std::int64_t* starts = nullptr;
  const std::int32_t* columns = nullptr;
};

/// Training rows. The caller owns the arrays, which need only outlive the fit.
struct Dataset {
  Schema schema;
  /// Row-major (rankings.n_rows, schema.features.size()). NaN is a missing value.
  const float* features = nullptr;
  RankingsView rankings;
  /// Who gave each row, or null if each row is another person. Rows with equal numbers stay on one
  /// side of every fold and bag.
  const std::int64_t* groups = nullptr;
  /// How many people gave each row, or null for one each. A row counts as if it were repeated.
  const std::int64_t* counts = nullptr;
  /// With these, `features` are the values of sparse FeatureRows. Forests, boosting and the linear
  /// model take them.
  const std::int64_t* feature_starts = nullptr;
  const std::int32_t* feature_columns = nullptr;
  /// The values of schema.attributes for each item on offer: row after row, and within a row by
  /// ascending item. Boosting, the linear model and the blend take attributes.
  const float* attributes = nullptr;
};

}  // namespace rankmedian
