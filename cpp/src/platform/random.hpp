#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace rankmedian::detail {

/// A SplitMix64 stream. The distributions are our own, since those of <random> differ between
/// standard libraries and a seed must give one model everywhere.
class RandomStream {
 public:
  explicit RandomStream(std::uint64_t seed) : state_(seed) {}
  /// Stream number `stream` of a seed: one per tree, row or fold, whichever thread runs it.
  RandomStream(std::uint64_t seed, std::uint64_t stream)
      : state_(mix(mix(seed + kStep) ^ (stream * kStep))) {}

  std::uint64_t next() { return mix(state_ += kStep); }

  /// Uniform on 0 .. bound - 1.
  std::uint32_t below(std::uint32_t bound) {
    const std::uint64_t bits = next();
    const std::uint64_t carry = ((bits & 0xFFFFFFFFU) * bound) >> 32;
    return static_cast<std::uint32_t>(((bits >> 32) * bound + carry) >> 32);
  }

  /// Uniform on [0, 1).
  double uniform() { return static_cast<double>(next() >> 11) * 0x1.0p-53; }

  /// Moves a uniform sample of `count` of the `size` values to the front, in random order.
  template <class Value>
  void sample(Value* values, std::size_t size, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      std::swap(values[i], values[i + below(static_cast<std::uint32_t>(size - i))]);
    }
  }

 private:
  static constexpr std::uint64_t kStep = 0x9E3779B97F4A7C15ULL;

  static std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL;
    return bits ^ (bits >> 31);
  }

  std::uint64_t state_;
};

/// 32 random bits that depend on a number and a seed alone, and so not on who asks, or when.
inline std::uint32_t scramble(std::uint32_t number, std::uint32_t seed) {
  std::uint32_t bits = number * 0x9E3779B9U + seed;
  bits = (bits ^ (bits >> 16)) * 0x85EBCA6BU;
  bits = (bits ^ (bits >> 13)) * 0xC2B2AE35U;
  return bits ^ (bits >> 16);
}

/// A fraction of 2^32. Those of any run of numbers are spread evenly, by the golden ratio.
inline std::uint32_t evenly_spread(std::size_t number) {
  return 0x80000000U + static_cast<std::uint32_t>(number) * 0x9E3779B9U;
}

}  // namespace rankmedian::detail
