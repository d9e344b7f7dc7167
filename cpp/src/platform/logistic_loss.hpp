#pragma once

#include <cmath>

#include "platform/logistic.hpp"

namespace rankmedian::detail {

/// A loss with its first two derivatives by the log-odds.
struct LogisticLoss {
  float loss;
  float slope;
  float curvature;
};

/// log((1 + x) / (1 - x)) for |x| up to 1/3, with the same bits on every platform.
RANKMEDIAN_INLINE float log_ratio(float x) {
  const float s = x * x;
  const float tail = 1.0F / 7 + s * (1.0F / 9 + s * (1.0F / 11 + s * (1.0F / 13)));
  return 2 * x * (1.0F + s * (1.0F / 3 + s * (1.0F / 5 + s * tail)));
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
