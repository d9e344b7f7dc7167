#include "allocations.hpp"

#include <algorithm>
#include <cstdlib>
#include <new>

namespace {
thread_local std::size_t total = 0;
}  // namespace

std::size_t check::bytes_allocated() { return total; }

#ifdef RANKMEDIAN_SANITIZE

// The sanitizer's runtime calls the function of this name after each allocation.
// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" void __sanitizer_malloc_hook(const volatile void* /*memory*/, std::size_t size) {
  total += size;
}

#else

void* operator new(std::size_t size) {
  total += size;
  if (void* memory = std::malloc(std::max<std::size_t>(size, 1))) {
    return memory;
  }
  throw std::bad_alloc();
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

#endif
