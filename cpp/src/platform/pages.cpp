#include "platform/pages.hpp"

#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace rankmedian::detail {

void FreePages::operator()(void* memory) const {
#ifdef MADV_HUGEPAGE
  // The allocator keeps a freed block, but cannot align another of its size within it.
  if (alignment > kCacheLine) {
    madvise(memory, n_bytes, MADV_DONTNEED);
  }
#endif
  ::operator delete(memory, std::align_val_t{alignment});
}

std::unique_ptr<void, FreePages> allocate_pages(std::size_t n_bytes) {
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  const std::size_t alignment = n_bytes >= kHugePage / 2 ? kHugePage : kCacheLine;
  n_bytes = (n_bytes / alignment + 1) * alignment;
  void* memory = ::operator new(n_bytes, std::align_val_t{alignment});
#ifdef MADV_HUGEPAGE
  if (alignment == kHugePage) {
    madvise(memory, n_bytes, MADV_HUGEPAGE);
  }
#endif
  return {memory, FreePages{alignment, n_bytes}};
}

}  // namespace rankmedian::detail
