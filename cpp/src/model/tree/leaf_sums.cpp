#include "model/tree/leaf_sums.hpp"

#include <algorithm>

#include "platform/simd.hpp"

#if RANKMEDIAN_HAS_AVX2
#include <immintrin.h>
#endif

namespace rankmedian::detail {
namespace {

template <class Value, class Sum>
void add_plainly(const Value* leaf, std::size_t n_pairs, Sum* sums) {
  for (std::size_t pair = 0; pair < n_pairs; ++pair) {
    sums[pair] += leaf[pair];
  }
}

#if RANKMEDIAN_HAS_AVX2
RANKMEDIAN_AVX2 inline __m256i widen(const std::uint8_t* values) {
  return _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(values)));
}

RANKMEDIAN_AVX2 inline __m256i widen(const std::int16_t* values) {
  return _mm256_cvtepi16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i*>(values)));
}

RANKMEDIAN_AVX2 inline __m256i add_leaf(__m256i sums, const std::uint8_t* values) {
  return _mm256_add_epi16(
      sums, _mm256_cvtepu8_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(values))));
}

RANKMEDIAN_AVX2 inline __m256i add_leaf(__m256i sums, const std::int16_t* values) {
  return _mm256_add_epi32(sums, widen(values));
}

/// kVectors is 0 for a width known only at run time.
template <std::size_t kVectors, class Value>
RANKMEDIAN_AVX2 void add_tree_leaves_avx2(const Value* values, const std::uint32_t* leaves,
                                          std::size_t n_rows, std::size_t n_pairs, void* sums) {
  constexpr std::size_t kLanes = 16 / sizeof(Value);
  const std::size_t n_vectors = kVectors == 0 ? (n_pairs + kLanes - 1) / kLanes : kVectors;
  auto* lanes = static_cast<__m256i*>(sums);
  for (std::size_t row = 0; row < n_rows; ++row, lanes += n_vectors) {
    const Value* leaf = values + leaves[row] * n_pairs;
    for (std::size_t v = 0; v < n_vectors; ++v) {
      _mm256_storeu_si256(lanes + v, add_leaf(_mm256_loadu_si256(lanes + v), leaf + v * kLanes));
    }
  }
}

/// Sums kVectors * 8 pairs from `first` on, in registers.
template <std::size_t kVectors, class Value>
RANKMEDIAN_AVX2 void sum_strip(const Value* const* values, const std::uint32_t* leaves,
                               std::size_t n_trees, std::size_t n_pairs, std::size_t first,
                               std::int32_t* sums) {
  __m256i lanes[kVectors] = {};
  for (std::size_t tree = 0; tree < n_trees; ++tree) {
    const Value* leaf = values[tree] + leaves[tree] * n_pairs + first;
    for (std::size_t v = 0; v < kVectors; ++v) {
      lanes[v] = _mm256_add_epi32(lanes[v], widen(leaf + 8 * v));
    }
  }
  for (std::size_t v = 0; v < kVectors; ++v) {
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(sums + first) + v, lanes[v]);
  }
}
#endif

}  // namespace

template <class Value>
void add_tree_leaves(const Value* values, const std::uint32_t* leaves, std::size_t n_rows,
                     std::size_t n_pairs, RunningSum<Value>* sums) {
  const std::size_t width = sum_width<RunningSum<Value>>(n_pairs);
#if RANKMEDIAN_HAS_AVX2
  if (use_avx2()) {
    static constexpr decltype(&add_tree_leaves_avx2<0, Value>) kAdders[] = {
        add_tree_leaves_avx2<0, Value>, add_tree_leaves_avx2<1, Value>,
        add_tree_leaves_avx2<2, Value>, add_tree_leaves_avx2<3, Value>};
    const std::size_t n_vectors = width * sizeof(*sums) / 32;
    kAdders[n_vectors <= 3 ? n_vectors : 0](values, leaves, n_rows, n_pairs, sums);
    return;
  }
#endif
  for (std::size_t row = 0; row < n_rows; ++row) {
    add_plainly(values + leaves[row] * n_pairs, n_pairs, sums + row * width);
  }
}

template <class Value>
void sum_row_leaves(const Value* const* values, const std::uint32_t* leaves, std::size_t n_trees,
                    std::size_t n_pairs, std::int32_t* sums) {
#if RANKMEDIAN_HAS_AVX2
  if (use_avx2()) {
    static constexpr decltype(&sum_strip<1, Value>) kStrips[] = {
        sum_strip<1, Value>, sum_strip<2, Value>, sum_strip<3, Value>, sum_strip<4, Value>,
        sum_strip<5, Value>, sum_strip<6, Value>, sum_strip<7, Value>, sum_strip<8, Value>};
    for (std::size_t first = 0; first < n_pairs; first += 64) {
      const std::size_t n_vectors = std::min<std::size_t>(sum_width(n_pairs - first) / 8, 8);
      kStrips[n_vectors - 1](values, leaves, n_trees, n_pairs, first, sums);
    }
    return;
  }
#endif
  std::fill_n(sums, n_pairs, 0);
  for (std::size_t tree = 0; tree < n_trees; ++tree) {
    add_plainly(values[tree] + leaves[tree] * n_pairs, n_pairs, sums);
  }
}

template void add_tree_leaves(const std::uint8_t*, const std::uint32_t*, std::size_t, std::size_t,
                              std::uint16_t*);
template void add_tree_leaves(const std::int16_t*, const std::uint32_t*, std::size_t, std::size_t,
                              std::int32_t*);
template void sum_row_leaves(const std::uint8_t* const*, const std::uint32_t*, std::size_t,
                             std::size_t, std::int32_t*);
template void sum_row_leaves(const std::int16_t* const*, const std::uint32_t*, std::size_t,
                             std::size_t, std::int32_t*);

}  // namespace rankmedian::detail
