#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "platform/logistic.hpp"

namespace rankmedian::detail {

/// A loss with its first two derivatives by the log-odds.
struct LogisticLoss {
  float loss;
  float gradient;
  float hessian;
};

/// log((1 + x) / (1 - x)) for |x| up to 1/3, with the same bits on every platform.
RANKMEDIAN_INLINE float log_ratio(float x) {
  const float s = x * x;
  const float tail = 1.0F / 7 + s * (1.0F / 9 + s * (1.0F / 11 + s * (1.0F / 13)));
  return 2 * x * (1.0F + s * (1.0F / 3 + s * (1.0F / 5 + s * tail)));
}

/// The logarithm of a positive, normal number. For 0 it is finite.
RANKMEDIAN_INLINE float log_of(float x) {
  // x = 2^k m, with m from sqrt(1/2) to sqrt(2).
  std::int32_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  constexpr std::int32_t kOne = 1 << 23;
  const std::int32_t k = (bits + (0x3F800000 - 0x3F3504F3)) / kOne - 127;
  bits -= k * kOne;
  float m = 0;
  std::memcpy(&m, &bits, sizeof m);
  return static_cast<float>(k) * 0.693147181F + log_ratio((m - 1) / (m + 1));
}

/// log(p / (1 - p)), with both probabilities raised to `least` at least, which must be above 1e-9.
RANKMEDIAN_INLINE float log_odds_of(float p, float least) {
  return log_of((p > least ? p : least) / (1 - p > least ? 1 - p : least));
}

/// The cross-entropy of logistic(log_odds) against an outcome from 0 to 1. It works from the
/// smaller of the two probabilities, which keeps its precision where a fit is nearly certain.
RANKMEDIAN_INLINE LogisticLoss logistic_loss(float log_odds, float outcome) {
  // Any smaller probability would have powers that are subnormal, and slow.
  constexpr float kSurest = 25;
  const float margin = std::abs(log_odds);
  const float doubt = logistic(margin < kSurest ? -margin : -kSurest);
  const float against = log_odds > 0 ? 1 - outcome : outcome;
  return {log_ratio(doubt / (2 - doubt)) + against * margin,
          log_odds > 0 ? against - doubt : doubt - against, doubt * (1 - doubt)};
}

}  // namespace rankmedian::detail
