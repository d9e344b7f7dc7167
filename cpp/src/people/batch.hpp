// Eight doubles that are worked on together: one for each class, draw or factor. Lanes meet only in
// sum(), in a fixed order, so every instruction set gives the same bits.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>

#include "platform/simd.hpp"

// Marks what a kernel over batches calls. With every such call inlined, the sanitizers' checks take
// ten times as long to compile.
#if defined(RANKMEDIAN_SANITIZE) && (defined(__GNUC__) || defined(__clang__))
#define RANKMEDIAN_LANES inline __attribute__((noinline))
#else
#define RANKMEDIAN_LANES RANKMEDIAN_INLINE
#endif

namespace rankmedian::detail::people {

constexpr std::size_t kLanes = 8;

#if defined(__GNUC__) || defined(__clang__)
// Generic vectors, since compilers leave long chains of plain loops half vectorised. Their
// alignment would otherwise differ between instruction sets.
#define RANKMEDIAN_EACH_PART(statement) \
  {                                     \
    constexpr std::size_t part = 0;     \
    statement;                          \
  }                                     \
  {                                     \
    constexpr std::size_t part = 1;     \
    statement;                          \
  }
typedef double Part __attribute__((vector_size(32), aligned(8)));
typedef std::uint64_t PartBits __attribute__((vector_size(32), aligned(8)));
#else
#define RANKMEDIAN_EACH_PART(statement)               \
  for (std::size_t part = 0; part < kLanes; ++part) { \
    statement;                                        \
  }
using Part = double;
using PartBits = std::uint64_t;
#endif

struct alignas(32) Batch {
  Part parts[kLanes * sizeof(double) / sizeof(Part)];

  Batch() = default;
  ~Batch() = default;
  // A plain copy moves 16 bytes at a time, and a wider load must then wait for it.
  RANKMEDIAN_LANES Batch(const Batch& other) { *this = other; }
  RANKMEDIAN_LANES Batch& operator=(const Batch& other) {  // NOLINT(*-self-assignment)
    RANKMEDIAN_EACH_PART(parts[part] = other.parts[part])
    return *this;
  }

  RANKMEDIAN_LANES double* begin() { return reinterpret_cast<double*>(parts); }
  RANKMEDIAN_LANES const double* begin() const { return reinterpret_cast<const double*>(parts); }
  RANKMEDIAN_LANES double* end() { return begin() + kLanes; }
  RANKMEDIAN_LANES const double* end() const { return begin() + kLanes; }
  RANKMEDIAN_LANES double& operator[](std::size_t lane) { return begin()[lane]; }
  RANKMEDIAN_LANES double operator[](std::size_t lane) const { return begin()[lane]; }
};

#define RANKMEDIAN_BATCH_OF(value)                   \
  Batch result;                                      \
  RANKMEDIAN_EACH_PART(result.parts[part] = (value)) \
  return result

RANKMEDIAN_LANES Batch all(double value) { RANKMEDIAN_BATCH_OF(value - Part{}); }
RANKMEDIAN_LANES Batch operator+(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] + b.parts[part]);
}
RANKMEDIAN_LANES Batch operator-(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] - b.parts[part]);
}
RANKMEDIAN_LANES Batch operator*(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] * b.parts[part]);
}
RANKMEDIAN_LANES Batch operator*(double a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a * b.parts[part]);
}
RANKMEDIAN_LANES Batch operator/(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] / b.parts[part]);
}
RANKMEDIAN_LANES Batch greater(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] > b.parts[part] ? a.parts[part] : b.parts[part]);
}
RANKMEDIAN_LANES Batch lesser(const Batch& a, const Batch& b) {
  RANKMEDIAN_BATCH_OF(a.parts[part] < b.parts[part] ? a.parts[part] : b.parts[part]);
}

#define RANKMEDIAN_BATCH_OF_BITS(batch, value)             \
  Batch result;                                            \
  RANKMEDIAN_EACH_PART({                                   \
    PartBits bits;                                         \
    std::memcpy(&bits, &(batch).parts[part], sizeof bits); \
    bits = (value);                                        \
    std::memcpy(&result.parts[part], &bits, sizeof bits);  \
  })                                                       \
  return result

/// The sum of this and a small whole number holds that number's biased exponent in its low bits.
constexpr double kExponentBase = 0x1p52 + 1023;

/// A positive normal number is its fraction, from 1 to 2, times 2 to the power of its exponent.
RANKMEDIAN_LANES Batch fractions(const Batch& a) {
  RANKMEDIAN_BATCH_OF_BITS(a, (bits & 0x000FFFFFFFFFFFFFU) | 0x3FF0000000000000U);
}
RANKMEDIAN_LANES Batch exponents_above_base(const Batch& a) {
  RANKMEDIAN_BATCH_OF_BITS(a, (bits >> 52) | 0x4330000000000000U);
}
RANKMEDIAN_LANES Batch exponents(const Batch& a) {
  return exponents_above_base(a) - all(kExponentBase);
}
/// For whole exponents within 1,000 of 0.
RANKMEDIAN_LANES Batch powers_of_two(const Batch& a) {
  const Batch above_base = a + all(kExponentBase);
  RANKMEDIAN_BATCH_OF_BITS(above_base, bits << 52);
}

#undef RANKMEDIAN_BATCH_OF_BITS
#undef RANKMEDIAN_BATCH_OF
#undef RANKMEDIAN_EACH_PART

RANKMEDIAN_LANES void operator+=(Batch& a, const Batch& b) { a = a + b; }
RANKMEDIAN_LANES void operator-=(Batch& a, const Batch& b) { a = a - b; }
RANKMEDIAN_LANES Batch inverse(const Batch& a) { return all(1) / a; }
RANKMEDIAN_LANES Batch clamped(const Batch& a, double least, double most) {
  return lesser(greater(a, all(least)), all(most));
}
RANKMEDIAN_LANES double sum(const Batch& a) {
  return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
}

template <class Function>
RANKMEDIAN_LANES Batch each_lane(const Function& function, const Batch& a) {
  Batch result = a;
  for (double& value : result) {
    value = function(value);
  }
  return result;
}

constexpr double kLog2 = 0x1.62e42fefa39efp-1;

/// Eight digits of exp(a), for lanes within 600 of 0. It is several times as quick as eight calls.
RANKMEDIAN_LANES Batch rough_exp(const Batch& a) {
  // The sum has no bits left for a fraction.
  const Batch whole = ((1 / kLog2) * a + all(0x1.8p52)) - all(0x1.8p52);
  const Batch rest = a - kLog2 * whole;
  Batch series = all(1.0 / 5040);
  for (const double term : {1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1.0, 1.0}) {
    series = series * rest + all(term);
  }
  return series * powers_of_two(whole);
}

RANKMEDIAN_LANES Batch root(const Batch& a) {
  return each_lane([](double value) { return std::sqrt(value); }, a);
}

}  // namespace rankmedian::detail::people
