#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <vector>

#include "platform/runner.hpp"

namespace rankmedian::detail {

constexpr std::size_t kCacheLine = 64;

template <class Value>
struct LineAllocator {
  using value_type = Value;

  LineAllocator() = default;
  template <class Other>
  LineAllocator(const LineAllocator<Other>& /*other*/) {}

  Value* allocate(std::size_t size) {
    return static_cast<Value*>(::operator new(size * sizeof(Value), std::align_val_t{kCacheLine}));
  }
  void deallocate(Value* values, std::size_t /*size*/) {
    ::operator delete(values, std::align_val_t{kCacheLine});
  }
  bool operator==(const LineAllocator& /*other*/) const { return true; }
  bool operator!=(const LineAllocator& /*other*/) const { return false; }
};

/// A vector that starts on a cache line, so that no vector load or store straddles two.
template <class Value>
using LineVector = std::vector<Value, LineAllocator<Value>>;

struct FreePages {
  std::size_t alignment = 0;
  std::size_t n_bytes = 0;
  void operator()(void* memory) const;
};

/// Memory that starts on a cache line and, if it is large, lies on huge pages where the system has
/// them, which spares random reads most of their address translations.
std::unique_ptr<void, FreePages> allocate_pages(std::size_t n_bytes);

/// An array in such memory. Its values start unset, so that threads can be the first to touch it.
template <class Value>
class PagedArray {
  static_assert(std::is_trivial_v<Value>);

 public:
  PagedArray() = default;
  explicit PagedArray(std::size_t size) : memory_(allocate_pages(size * sizeof(Value))) {}

  bool empty() const { return memory_ == nullptr; }
  Value& operator[](std::size_t index) { return static_cast<Value*>(memory_.get())[index]; }
  const Value& operator[](std::size_t index) const {
    return static_cast<const Value*>(memory_.get())[index];
  }

 private:
  std::unique_ptr<void, FreePages> memory_;
};

/// Sets the first `size` values to 0. A large array takes long, so the runner can cancel that.
template <class Value>
void fill_zeros(PagedArray<Value>& array, std::size_t size, const Runner& runner) {
  constexpr std::size_t kBlock = (std::size_t{1} << 22) / sizeof(Value);
  runner.for_each((size + kBlock - 1) / kBlock, [&](std::size_t index, int /*thread*/) {
    std::fill_n(&array[index * kBlock], std::min(kBlock, size - index * kBlock), Value{0});
  });
}

}  // namespace rankmedian::detail
