#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>

namespace rankmedian::detail {

/// Throws an Error whose message is the parts, joined.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  (message << ... << parts);
  throw Error(message.str());
}

template <class Error = std::invalid_argument, class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) {
    refuse<Error>(parts...);
  }
}

}  // namespace rankmedian::detail
