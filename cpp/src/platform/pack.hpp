// One 32-byte vector of numbers, for kernels whose plain loops a compiler would break up. The plain
// form and the one that compiles to vector instructions give the same bits.
#pragma once

#include <array>
#include <cstddef>
#include <cstring>

#include "platform/simd.hpp"

namespace rankmedian::detail {

// The Pack of an expression, in which each Pack is written as LANE(pack).
#if defined(__GNUC__) || defined(__clang__)
#define RANKMEDIAN_LANE(pack) (pack).values
#define RANKMEDIAN_BY_LANE(result) \
  return { result }
#else
#define RANKMEDIAN_LANE(pack) (pack).values[lane]
#define RANKMEDIAN_BY_LANE(result)                   \
  Pack each;                                         \
  for (std::size_t lane = 0; lane < kSize; ++lane) { \
    each.values[lane] = static_cast<Value>(result);  \
  }                                                  \
  return each
#endif

template <class Value>
struct alignas(32) Pack {
  static constexpr std::size_t kSize = 32 / sizeof(Value);
#if defined(__GNUC__) || defined(__clang__)
  typedef Value Values __attribute__((vector_size(32)));
#else
  using Values = std::array<Value, kSize>;
#endif
  Values values;

  static RANKMEDIAN_INLINE Pack all(Value x) {
    static_assert(kSize == 8);
    return {Values{x, x, x, x, x, x, x, x}};
  }
  static RANKMEDIAN_INLINE Pack load(const Value* from) {
    Pack loaded;
    std::memcpy(&loaded.values, from, sizeof(Values));
    return loaded;
  }
  RANKMEDIAN_INLINE void store(Value* to) const { std::memcpy(to, &values, sizeof values); }

  RANKMEDIAN_INLINE Pack operator+(const Pack& o) const {
    RANKMEDIAN_BY_LANE(RANKMEDIAN_LANE(*this) + RANKMEDIAN_LANE(o));
  }
  RANKMEDIAN_INLINE Pack operator-(const Pack& o) const {
    RANKMEDIAN_BY_LANE(RANKMEDIAN_LANE(*this) - RANKMEDIAN_LANE(o));
  }
  RANKMEDIAN_INLINE Pack operator*(const Pack& o) const {
    RANKMEDIAN_BY_LANE(RANKMEDIAN_LANE(*this) * RANKMEDIAN_LANE(o));
  }
  RANKMEDIAN_INLINE Pack operator/(const Pack& o) const {
    RANKMEDIAN_BY_LANE(RANKMEDIAN_LANE(*this) / RANKMEDIAN_LANE(o));
  }
  RANKMEDIAN_INLINE void operator+=(const Pack& o) { values = (*this + o).values; }
  RANKMEDIAN_INLINE void operator-=(const Pack& o) { values = (*this - o).values; }
  /// `yes` where this is above `o`, and `no` elsewhere.
  RANKMEDIAN_INLINE Pack if_above(const Pack& o, const Pack& yes, const Pack& no) const {
    RANKMEDIAN_BY_LANE(RANKMEDIAN_LANE(*this) > RANKMEDIAN_LANE(o) ? RANKMEDIAN_LANE(yes)
                                                                   : RANKMEDIAN_LANE(no));
  }
  RANKMEDIAN_INLINE Pack if_positive(const Pack& yes, const Pack& no) const {
    return if_above(all(0), yes, no);
  }
  RANKMEDIAN_INLINE Pack at_least(const Pack& o) const { return if_above(o, *this, o); }
  RANKMEDIAN_INLINE Pack at_most(const Pack& o) const { return o.if_above(*this, *this, o); }

  /// Applies a RANKMEDIAN_INLINE function to each lane.
  template <Value (*Function)(Value)>
  RANKMEDIAN_INLINE Pack map() const {
    std::array<Value, kSize> each;
    store(each.data());
    RANKMEDIAN_KEEP_LOOP
    for (std::size_t lane = 0; lane < kSize; ++lane) {
      each[lane] = Function(each[lane]);
    }
    return load(each.data());
  }

  RANKMEDIAN_INLINE double sum() const {
    double total = 0;
    for (std::size_t lane = 0; lane < kSize; ++lane) {
      total += values[lane];
    }
    return total;
  }
};

#undef RANKMEDIAN_LANE
#undef RANKMEDIAN_BY_LANE

using Lanes = Pack<float>;

}  // namespace rankmedian::detail
