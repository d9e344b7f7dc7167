#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "platform/simd.hpp"

namespace rankmedian::detail {

/// 1 / (1 + exp(-x)) to about 1e-7, exactly 1/2 at 0. Unlike std::exp it gives the same bits on
/// every platform, and loops over it vectorise. NaN gives a probability near 0.
RANKMEDIAN_INLINE float logistic(float x) {
  x = x > -60.0F ? x : -60.0F;
  x = x < 60.0F ? x : 60.0F;
  // exp(-x) = 2^k exp(r), with |r| at most ln(2) / 2.
  const std::int32_t biased = static_cast<std::int32_t>(127.5F - x * 1.44269504F);
  const auto k = static_cast<float>(biased - 127);
  const float r = (-x - k * 0.693359375F) + k * 2.12194440e-4F;
  const float tail = 1.0F / 6 + r * (1.0F / 24 + r * (1.0F / 120 + r * (1.0F / 720)));
  const float series = 1.0F + r * (1.0F + r * (0.5F + r * tail));
  const std::int32_t bits = biased << 23;
  float power = 0;
  std::memcpy(&power, &bits, sizeof power);
  return 1.0F / (1.0F + series * power);
}

/// The natural logarithm of a positive, normal number, to about 1e-7 and with the same virtues.
RANKMEDIAN_INLINE float logarithm(float x) {
  // x = 2^k m, with m between the roots of 1/2 and 2.
  std::uint32_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  const std::uint32_t biased = (bits + 0x004AFB0DU) >> 23;
  bits -= (biased - 127) << 23;
  float m = 0;
  std::memcpy(&m, &bits, sizeof m);
  const float s = (m - 1) / (m + 1);
  const float z = s * s;
  const float series = 2 * s * (1 + z * (1.0F / 3 + z * (1.0F / 5 + z * (1.0F / 7))));
  return static_cast<float>(static_cast<std::int32_t>(biased) - 127) * 0.693147181F + series;
}

/// ln(1 + exp(x)).
RANKMEDIAN_INLINE float softplus(float x) {
  const float positive = x > 0 ? x : 0;
  return positive - logarithm(logistic(2 * positive - x));
}

RANKMEDIAN_INLINE void to_probabilities(float* values, std::size_t count) {
  for (std::size_t at = 0; at < count; ++at) {
    values[at] = logistic(values[at]);
  }
}

}  // namespace rankmedian::detail
