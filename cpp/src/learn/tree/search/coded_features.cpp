#include "learn/tree/search/coded_features.hpp"

#include <algorithm>

#include "data/feature_table.hpp"
#include "learn/resampling/people.hpp"
#include "platform/simd.hpp"

#if RANKMEDIAN_HAS_AVX2
#include <immintrin.h>
#endif

namespace rankmedian::detail {
namespace {

constexpr std::uint32_t kShortCodes = UINT16_MAX;
constexpr std::size_t kCachedCodes = std::size_t{1} << 17;
constexpr std::size_t kColumnRows = 50'000;

template <class Code>
CodeRange gather_plainly(const Code* column, const std::size_t* places, std::size_t count,
                         std::uint32_t* codes) {
  for (std::size_t first = 0; first < count; first += kCodeBlock) {
    for (std::size_t i = first; i < first + kCodeBlock; ++i) {
      codes[i] = column[places[i]];
    }
  }
  return range_of(codes, count);
}

#if RANKMEDIAN_HAS_AVX2
RANKMEDIAN_AVX2 CodeRange gather_avx2(const std::uint16_t* column, const std::size_t* places,
                                      std::size_t count, std::uint32_t* codes) {
  const __m128i ones = _mm_set1_epi16(-1);
  __m128i low = ones;
  __m128i high = _mm_setzero_si128();
  for (std::size_t first = 0; first < count; first += kCodeBlock) {
    const auto code = [&](int i) { return static_cast<std::int16_t>(column[places[first + i]]); };
    const __m128i block =
        _mm_setr_epi16(code(0), code(1), code(2), code(3), code(4), code(5), code(6), code(7));
    low = _mm_min_epu16(low, block);
    high = _mm_max_epu16(high, block);
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(codes + first), _mm256_cvtepu16_epi32(block));
  }
  const int least = _mm_extract_epi16(_mm_minpos_epu16(low), 0);
  const int below_top = _mm_extract_epi16(_mm_minpos_epu16(_mm_xor_si128(high, ones)), 0);
  return {static_cast<std::uint32_t>(least), static_cast<std::uint32_t>(UINT16_MAX - below_top)};
}
#endif

RANKMEDIAN_INLINE CodeRange find_range(const std::uint32_t* codes, std::size_t count) {
  std::uint32_t low = UINT32_MAX;
  std::uint32_t high = 0;
  for (std::size_t i = 0; i < count; ++i) {
    low = codes[i] < low ? codes[i] : low;
    high = codes[i] > high ? codes[i] : high;
  }
  return {low, high};
}

}  // namespace

CodedFeatures::CodedFeatures(const Dataset& data, bool exact, const Runner& runner)
    : n_rows_(data.rankings.n_rows), codings_(data.schema.features.size()) {
  const std::size_t n_rows = data.rankings.n_rows;
  const auto& features = data.schema.features;
  if (is_mostly_zero(data)) {
    code_cells(data, runner);
    return;
  }
  const FeatureTable given(data);
  const bool is_long = (exact && n_rows > kShortCodes) ||
                       std::any_of(features.begin(), features.end(), [](const Feature& feature) {
                         return feature.categories.size() > kShortCodes;
                       });
  const auto fill = [&](auto& table) {
    table = std::decay_t<decltype(table)>(n_rows * size());
    std::vector<ColumnCoder> coders(runner.threads());
    runner.for_each(size(), [&](std::size_t feature, int thread) {
      std::vector<float> column(given.is_sparse() ? n_rows : 0);
      for (std::size_t row = 0; row < column.size(); ++row) {
        column[row] = given.at(row, feature);
      }
      Coding& coding = codings_[feature] = coders[thread].code(
          features[feature], column.empty() ? given.values + feature : column.data(), n_rows,
          column.empty() ? size() : 1, exact ? n_rows : kShortCodes);
      const std::uint32_t* codes = coders[thread].codes().data();
      std::vector<double> weights(coding.missing + 1);
      for (std::size_t row = 0; row < n_rows; ++row) {
        table[row * size() + feature] = codes[row];
        weights[codes[row]] += weight_of(data.rankings, row);
      }
      coding.weigh(weights);
      if (has_columns()) {
        std::copy_n(codes, n_rows, &columns_[feature * n_rows]);
      }
    });
  };
  if (is_long) {
    fill(long_codes_);
  } else {
    if (n_rows > kColumnRows) {
      columns_ = PagedArray<std::uint16_t>(n_rows * size());
    }
    fill(short_codes_);
  }
}

void CodedFeatures::code_cells(const Dataset& data, const Runner& runner) {
  const FeatureTable table(data);
  std::vector<std::vector<float>> values(size());
  std::vector<std::vector<std::size_t>> places(size());
  starts_.push_back(0);
  for (std::size_t row = 0; row < n_rows_; ++row) {
    runner.poll();
    table.for_each_nonzero(row, [&](std::size_t feature, float value) {
      values[feature].push_back(value);
      places[feature].push_back(cells_.size());
      cells_.push_back({static_cast<std::uint32_t>(feature), 0});
    });
    starts_.push_back(cells_.size());
  }
  std::vector<ColumnCoder> coders(runner.threads());
  runner.for_each(size(), [&](std::size_t feature, int thread) {
    if (!values[feature].empty()) {
      codings_[feature] = coders[thread].code_cells(data.schema.features[feature],
                                                    std::move(values[feature]), n_rows_, n_rows_);
    }
    for (std::size_t at = 0; at < places[feature].size(); ++at) {
      cells_[places[feature][at]].code = coders[thread].codes()[at];
    }
  });
}

std::uint32_t CodedFeatures::find_code(std::size_t row, std::size_t feature) const {
  const Cell* first = cells(row);
  for (std::size_t size = cells(row + 1) - first; size > 1; size -= size / 2) {
    first += first[size / 2].feature <= feature ? size / 2 : 0;
  }
  return first != cells(row + 1) && first->feature == feature ? first->code
                                                              : codings_[feature].code_of_zero;
}

RowMemory CodedFeatures::memory() const {
  if (is_sparse() || n_rows_ * size() <= kCachedCodes) {
    return {};
  }
  return long_codes_.empty() ? RowMemory{&short_codes_[0], 2 * size()}
                             : RowMemory{&long_codes_[0], 4 * size()};
}

void CodedFeatures::locate(Samples samples, std::size_t* places) const {
  const std::size_t stride = is_sparse() ? 1 : size();
  const std::size_t last = samples.size - 1;
  for (std::size_t first = 0; first < samples.size; first += kCodeBlock) {
    for (std::size_t i = first; i < first + kCodeBlock; ++i) {
      places[i] = samples.data[std::min(i, last)].row * stride;
    }
  }
}

CodeRange CodedFeatures::gather(std::size_t feature, const std::size_t* places, std::size_t count,
                                std::uint32_t* codes) const {
  if (is_sparse()) {
    std::transform(places, places + whole_blocks(count), codes,
                   [&](std::size_t row) { return find_code(row, feature); });
    return range_of(codes, count);
  }
  if (!long_codes_.empty()) {
    return gather_plainly(&long_codes_[feature], places, count, codes);
  }
#if RANKMEDIAN_HAS_AVX2
  if (use_avx2()) {
    return gather_avx2(&short_codes_[feature], places, count, codes);
  }
#endif
  return gather_plainly(&short_codes_[feature], places, count, codes);
}

void CodedFeatures::gather(std::size_t feature, Samples samples, std::uint32_t* codes) const {
  const auto read = [&](const auto* column, std::size_t stride) {
    std::transform(samples.begin(), samples.end(), codes,
                   [=](Sample sample) { return column[sample.row * stride]; });
  };
  if (is_sparse()) {
    std::transform(samples.begin(), samples.end(), codes,
                   [&](Sample sample) { return find_code(sample.row, feature); });
  } else if (has_columns()) {
    read(&columns_[feature * n_rows_], 1);
  } else if (long_codes_.empty()) {
    read(&short_codes_[feature], size());
  } else {
    read(&long_codes_[feature], size());
  }
}

CodeRange range_of(const std::uint32_t* codes, std::size_t count) {
  return vectorised<find_range>(codes, count);
}

}  // namespace rankmedian::detail
