#include "learn/tree/sorting.hpp"

#include <algorithm>
#include <utility>

#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

constexpr int kTinyBits = 6;

/// Places each key by counting the smaller ones: quadratic, but in vectors and without branches.
template <std::size_t kSize>
RANKMEDIAN_INLINE void sort_tiny(const std::uint32_t* keys, std::size_t count, std::uint32_t low,
                                 Keyed* items) {
  std::int32_t distinct[kSize] = {};
  std::int32_t places[kSize] = {};
  for (std::size_t i = 0; i < count; ++i) {
    distinct[i] = static_cast<std::int32_t>((keys[i] - low) << kTinyBits | i);
  }
  for (std::size_t i = 0; i < count; ++i) {
    const std::int32_t key = distinct[i];
    for (std::size_t j = 0; j < kSize; ++j) {
      places[j] += key < distinct[j];
    }
  }
  for (std::size_t i = 0; i < count; ++i) {
    items[places[i]] = keyed(keys[i], i);
  }
}

}  // namespace

Keyed* KeySorter::sort(const std::uint32_t* keys, std::size_t count, std::uint32_t low,
                       std::uint32_t high) {
  Keyed* items = room(items_, count + kScanPadding);
  if (count <= (1U << kTinyBits) && high - low < (1U << (31 - kTinyBits))) {
    if (count <= 16) {
      vectorised<sort_tiny<16>>(keys, count, low, items);
    } else if (count <= 32) {
      vectorised<sort_tiny<32>>(keys, count, low, items);
    } else {
      vectorised<sort_tiny<64>>(keys, count, low, items);
    }
    return items;
  }

  int bits = 1;
  while (bits < 32 && (high - low) >> bits != 0) {
    ++bits;
  }
  const int widest = count < 2048 ? 8 : 11;
  const int n_passes = (bits + widest - 1) / widest;
  const int digit_bits = (bits + n_passes - 1) / n_passes;
  const std::uint32_t n_digits = 1U << digit_bits;
  Keyed* spare = room(spare_, count + kScanPadding);
  std::uint32_t* starts = room(starts_, n_digits);
  for (int pass = 0; pass < n_passes; ++pass) {
    const int shift = pass * digit_bits;
    const auto digit = [=](std::uint32_t key) { return ((key - low) >> shift) & (n_digits - 1); };
    std::fill_n(starts, n_digits, 0);
    for (std::size_t i = 0; i < count; ++i) {
      ++starts[digit(keys[i])];
    }
    for (std::uint32_t d = 0, total = 0; d < n_digits; ++d) {
      total += std::exchange(starts[d], total);
    }
    for (std::size_t i = 0; i < count; ++i) {
      const Keyed item = pass == 0 ? keyed(keys[i], i) : items[i];
      spare[starts[digit(key_of(item))]++] = item;
    }
    std::swap(items, spare);
  }
  return items;
}

}  // namespace rankmedian::detail
