// Eight floats with arithmetic lane by lane. The plain form and the one that compiles to vector
// instructions give the same bits.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>

#include "platform/simd.hpp"

namespace rankmedian::detail {

struct alignas(32) Lanes {
  static constexpr std::size_t kSize = 8;
#if defined(__GNUC__) || defined(__clang__)
  using Values = float __attribute__((vector_size(32)));
#else
  using Values = std::array<float, kSize>;
#endif
  Values values;

  static RANKMEDIAN_INLINE Lanes all(float x) { return {Values{x, x, x, x, x, x, x, x}}; }

  /// Applies a RANKMEDIAN_INLINE function to each lane.
  template <float (*Function)(float)>
  RANKMEDIAN_INLINE Lanes map() const {
    std::array<float, kSize> each;
    std::memcpy(each.data(), &values, sizeof values);
    RANKMEDIAN_KEEP_LOOP
    for (std::size_t lane = 0; lane < kSize; ++lane) {
      each[lane] = Function(each[lane]);
    }
    Lanes mapped;
    std::memcpy(&mapped.values, each.data(), sizeof values);
    return mapped;
  }

  RANKMEDIAN_INLINE double sum() const {
    double total = 0;
    for (std::size_t lane = 0; lane < kSize; ++lane) {
      total += values[lane];
    }
    return total;
  }

  RANKMEDIAN_INLINE void operator+=(const Lanes& o) { values = (*this + o).values; }
  RANKMEDIAN_INLINE void operator-=(const Lanes& o) { values = (*this - o).values; }

#if defined(__GNUC__) || defined(__clang__)
  RANKMEDIAN_INLINE Lanes operator+(const Lanes& o) const { return {values + o.values}; }
  RANKMEDIAN_INLINE Lanes operator-(const Lanes& o) const { return {values - o.values}; }
  RANKMEDIAN_INLINE Lanes operator*(const Lanes& o) const { return {values * o.values}; }
  RANKMEDIAN_INLINE Lanes operator/(const Lanes& o) const { return {values / o.values}; }
  /// `yes` where this is above 0, and `no` elsewhere.
  RANKMEDIAN_INLINE Lanes if_positive(const Lanes& yes, const Lanes& no) const {
    return {values > 0 ? yes.values : no.values};
  }
#else
  template <class OfLane>
  static Lanes of(const OfLane& of_lane) {
    Lanes lanes;
    for (std::size_t lane = 0; lane < kSize; ++lane) {
      lanes.values[lane] = of_lane(lane);
    }
    return lanes;
  }
  Lanes operator+(const Lanes& o) const {
    return of([&](std::size_t lane) { return values[lane] + o.values[lane]; });
  }
  Lanes operator-(const Lanes& o) const {
    return of([&](std::size_t lane) { return values[lane] - o.values[lane]; });
  }
  Lanes operator*(const Lanes& o) const {
    return of([&](std::size_t lane) { return values[lane] * o.values[lane]; });
  }
  Lanes operator/(const Lanes& o) const {
    return of([&](std::size_t lane) { return values[lane] / o.values[lane]; });
  }
  Lanes if_positive(const Lanes& yes, const Lanes& no) const {
    return of([&](std::size_t lane) { return (values[lane] > 0 ? yes : no).values[lane]; });
  }
#endif
};

}  // namespace rankmedian::detail
