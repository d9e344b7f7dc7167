// Trees round their steps far more coarsely than these functions do, which are twice as quick as
// the exact ones and also give the same bits everywhere.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "platform/simd.hpp"

namespace rankmedian::detail {

/// exp(-x) to 1e-4 of itself, and exactly 1 at 0. It stays near 2^-56 to 2^56, so that sums and
/// ratios of two results are finite and not subnormal. No output is large enough to overflow it.
RANKMEDIAN_INLINE float rough_decay(float x) {
  const float power = x * -1.44269504F;
  const auto biased = static_cast<std::int32_t>(power + 127.5F);
  const float r = power - static_cast<float>(biased - 127);
  const std::int32_t bits = std::min(std::max(biased, 127 - 56), 127 + 56) << 23;
  float whole = 0;
  std::memcpy(&whole, &bits, sizeof whole);
  return whole * ((1.0F + r * 0.6932829F) + (r * r) * (0.2422110F + r * 0.0550089F));
}

/// The loss of a defeat at these log-odds.
RANKMEDIAN_INLINE float rough_loss(float log_odds) {
  const float margin = std::abs(log_odds);
  // Any smaller odds would have powers that are subnormal, and slow.
  const float odds = rough_decay(margin) + 1e-9F;
  const float x = odds / (2 + odds);
  const float s = x * x;
  return (log_odds + margin) / 2 + x * (2 + s * (2.0F / 3 + s * 0.43F));
}

}  // namespace rankmedian::detail
