// Records of delimited text as columns of numbers or of coded texts.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rankmedian::detail {

/// The cells of one column: `numbers` where all are plain numbers or missing, and else texts.
struct ParsedColumn {
  bool numeric = false;
  /// Whether some cell is more than bare digits, so that its number does not tell its spelling.
  bool spelled = false;
  /// NaN for a missing value.
  std::vector<double> numbers;
  /// The distinct cells in order of appearance, and each row's index into them; -1 if it is empty.
  /// Spaces before a cell may remain.
  std::vector<std::string> texts;
  std::vector<std::int64_t> codes;
};

/// One column for each entry of `numeric`, which says whether to try it as numbers. A plain number
/// has no leading zero, no thousands mark and at most 15 digits before the decimal `mark`. With a
/// mark of 0 it has no fraction. Cells that a record lacks are empty, and further ones are ignored.
std::vector<ParsedColumn> parse_columns(const std::vector<std::string_view>& records,
                                        char delimiter, const std::vector<bool>& numeric,
                                        char mark);

}  // namespace rankmedian::detail
