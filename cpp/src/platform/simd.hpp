#pragma once

// Vector code is chosen at run time: mark a function RANKMEDIAN_AVX2, inside
// `#if RANKMEDIAN_HAS_AVX2`, and call it only when use_avx2(). A RANKMEDIAN_INLINE body called
// from such a function is compiled for AVX2 as well. RANKMEDIAN_AVX512 goes with use_avx512().
#if defined(__x86_64__) || defined(_M_X64)
#define RANKMEDIAN_HAS_AVX2 1
#else
#define RANKMEDIAN_HAS_AVX2 0
#endif

#if defined(__GNUC__) || defined(__clang__)
#define RANKMEDIAN_AVX2 __attribute__((target("avx2,bmi2")))
#define RANKMEDIAN_AVX512 __attribute__((target("avx2,bmi2,avx512f,avx512cd")))
#define RANKMEDIAN_INLINE inline __attribute__((always_inline))
#define RANKMEDIAN_PREFETCH(address) __builtin_prefetch(address)
#define RANKMEDIAN_PREFETCH_FAR(address) __builtin_prefetch(address, 0, 2)  // To the second level.
#else
#define RANKMEDIAN_AVX2
#define RANKMEDIAN_AVX512
#define RANKMEDIAN_INLINE __forceinline
#define RANKMEDIAN_PREFETCH(address) static_cast<void>(address)
#define RANKMEDIAN_PREFETCH_FAR(address) static_cast<void>(address)
#endif

// Goes before a loop of one vector's length, which GCC would unroll before it could vectorise it.
#if defined(__GNUC__) && !defined(__clang__)
#define RANKMEDIAN_KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define RANKMEDIAN_KEEP_LOOP
#endif

// The same, for a loop none of whose turns reads what another writes.
#if defined(__GNUC__) && !defined(__clang__)
#define RANKMEDIAN_INDEPENDENT _Pragma("GCC ivdep") RANKMEDIAN_KEEP_LOOP
#else
#define RANKMEDIAN_INDEPENDENT
#endif

// Goes before a loop so short that its speed would depend on where the linker puts it.
#if defined(__GNUC__) || defined(__clang__)
#define RANKMEDIAN_UNROLL _Pragma("GCC unroll 4")
#else
#define RANKMEDIAN_UNROLL
#endif

namespace rankmedian::detail {

/// True when the processor has AVX2 and the environment lacks RANKMEDIAN_SIMD=portable.
bool use_avx2();

/// True when use_avx2() is, the processor has AVX-512 and the environment lacks
/// RANKMEDIAN_SIMD=avx2. Processors from before its VBMI2 part do not count: it slows their clocks.
bool use_avx512();

/// Overrides the environment, so that a test can compare both paths in one process.
void allow_avx2(bool allowed);

#if RANKMEDIAN_HAS_AVX2
template <auto Kernel, class... Arguments>
RANKMEDIAN_AVX2 auto compiled_for_avx2(Arguments... arguments) {
  return Kernel(arguments...);
}
#endif

/// Calls a RANKMEDIAN_INLINE kernel of plain loops, compiled for the best instruction set.
/// The arguments are copied: pass pointers and numbers.
template <auto Kernel, class... Arguments>
auto vectorised(Arguments... arguments) {
#if RANKMEDIAN_HAS_AVX2
  if (use_avx2()) {
    return compiled_for_avx2<Kernel>(arguments...);
  }
#endif
  return Kernel(arguments...);
}

}  // namespace rankmedian::detail
