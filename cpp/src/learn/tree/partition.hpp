#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace rankmedian::detail {

/// Moves the rows i for which goes_left(i) to the front, in order, and returns their number.
template <class Row, class Test>
std::uint32_t partition(Row* rows, std::size_t size, Row* spare, const Test& goes_left) {
  std::size_t n_left = 0;
  const auto move = [&](std::size_t first, auto count) {
    // A few are read before any is written, since a load may have to wait for a store's address.
    std::conditional_t<sizeof(Row) == 8, std::uint64_t, std::uint32_t> copies[count];
    bool left[count];
    for (std::size_t i = 0; i < count; ++i) {
      static_assert(sizeof(Row) == sizeof copies[i]);
      std::memcpy(&copies[i], &rows[first + i], sizeof(Row));
      left[i] = goes_left(first + i);
    }
    for (std::size_t i = 0; i < count; ++i) {
      std::memcpy(static_cast<void*>(&rows[n_left]), &copies[i], sizeof(Row));
      std::memcpy(static_cast<void*>(&spare[first + i - n_left]), &copies[i], sizeof(Row));
      n_left += left[i];
    }
  };
  std::size_t first = 0;
  for (; first + 4 <= size; first += 4) {
    move(first, std::integral_constant<std::size_t, 4>());
  }
  for (; first < size; ++first) {
    move(first, std::integral_constant<std::size_t, 1>());
  }
  std::copy_n(spare, size - n_left, rows + n_left);
  return static_cast<std::uint32_t>(n_left);
}

}  // namespace rankmedian::detail
