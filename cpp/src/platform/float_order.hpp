#pragma once

#include <cstdint>
#include <cstring>

namespace rankmedian::detail {

/// An integer that sorts as the number does. Both zeros get one key, and no finite number gets the
/// least or the greatest.
inline std::uint32_t order_key(float value) {
  value += 0.0F;
  std::uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits ^ ((0U - (bits >> 31)) | 0x80000000U);
}

inline float from_order_key(std::uint32_t key) {
  const std::uint32_t bits = key ^ (((key >> 31) - 1U) | 0x80000000U);
  float value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

}  // namespace rankmedian::detail
