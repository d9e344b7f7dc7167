#include "platform/simd.hpp"

#include <atomic>
#include <cstdlib>
#include <cstring>

#if RANKMEDIAN_HAS_AVX2 && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace rankmedian::detail {
namespace {

bool processor_has_avx2() noexcept {
#if !RANKMEDIAN_HAS_AVX2
  return false;
#elif defined(_MSC_VER)
  int basic[4];
  int extended[4];
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const bool system_saves_registers = (basic[2] & (1 << 27)) != 0 && (_xgetbv(0) & 6) == 6;
  return system_saves_registers && (extended[1] & (1 << 5)) != 0 && (extended[1] & (1 << 8)) != 0;
#else
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
#endif
}

bool environment_allows_avx2() noexcept {
  const char* choice = std::getenv("RANKMEDIAN_SIMD");
  return choice == nullptr || std::strcmp(choice, "portable") != 0;
}

std::atomic<bool> avx2{environment_allows_avx2() && processor_has_avx2()};

}  // namespace

bool use_avx2() { return avx2.load(std::memory_order_relaxed); }

void allow_avx2(bool allowed) { avx2 = allowed && processor_has_avx2(); }

}  // namespace rankmedian::detail
