#pragma once

#include <charconv>
#include <locale>
#include <optional>
#include <sstream>
#include <string>
#include <string_view>

namespace rankmedian::detail {

/// The number that the whole of `text` spells, with a decimal point in any locale.
inline std::optional<double> parse_number(std::string_view text) {
  double value = 0;
#ifdef __cpp_lib_to_chars
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') {
    text.remove_prefix(1);
  }
  const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool whole = result.ec == std::errc() && result.ptr == text.data() + text.size();
#else
  std::istringstream in{std::string(text)};
  in.imbue(std::locale::classic());
  const bool whole = (in >> value) && in.eof();
#endif
  return whole ? std::optional(value) : std::nullopt;
}

}  // namespace rankmedian::detail
