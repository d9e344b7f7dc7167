// Numbers as people write them: decimal commas, thousands marks, currency signs and units.
#pragma once

#include <optional>
#include <string_view>

#include "data/text.hpp"

namespace rankmedian::detail {

/// What a text may mean as a number. "1,234" has two readings, "1,5" has one and "x" has none.
struct NumberShape {
  std::optional<double> with_point;
  std::optional<double> with_comma;
  /// The unit is the two together. Both point into the text.
  std::string_view before;
  std::string_view after;

  bool is_number() const { return with_point || with_comma; }
  bool has_unit() const { return !before.empty() || !after.empty(); }
  bool has_unit(std::string_view unit) const { return take_prefix(unit, before) && unit == after; }
};

NumberShape number_shape(const ShortText& cell);
NumberShape number_shape(const ShortText&& cell) = delete;

/// The number of a scale's labelled point, such as "10 - Fully content" or "Never (0)". Only 0 to
/// 10 and 100 count: a larger one, as in "99 - Refused", is more likely a code.
std::optional<double> scale_point(const ShortText& cell);

/// 1 for "true" and 0 for "false", in any letter case.
std::optional<double> truth_value(std::string_view text);

}  // namespace rankmedian::detail
