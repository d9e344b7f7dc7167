#include "learn/tree/search/coded_features.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/resampling/people.hpp"
#include "model/predictor.hpp"
#include "platform/float_order.hpp"
#include "platform/key_sort.hpp"
#include "platform/simd.hpp"

#if RANKMEDIAN_HAS_AVX2
#include <immintrin.h>
#endif

namespace rankmedian::detail {
namespace {

constexpr std::uint32_t kShortCodes = UINT16_MAX;
constexpr std::size_t kCachedCodes = std::size_t{1} << 17;
constexpr std::size_t kColumnRows = 50'000;
constexpr std::uint32_t kMissingKey = UINT32_MAX;

/// Codes one feature after another, reusing its scratch memory.
class ColumnCoder {
 public:
  /// Returns the feature's coding, and leaves each row's code in codes().
  Coding code(const Dataset& data, std::size_t feature, bool merge) {
    const std::size_t n_rows = data.rankings.n_rows;
    const std::size_t stride = data.schema.features.size();
    const Feature& column = data.schema.features[feature];
    const float* values = data.features + feature;
    codes_.resize(n_rows);
    Coding coding;
    if (column.categorical && !has_order(column)) {
      coding.categorical = true;
      coding.missing = static_cast<std::uint32_t>(column.categories.size());
      for (std::size_t row = 0; row < n_rows; ++row) {
        codes_[row] = static_cast<std::uint32_t>(category_of(values[row * stride], coding.missing));
      }
    } else {
      coding.n_ordered = static_cast<std::uint32_t>(column.categories.size());
      for (std::size_t row = 0; row < n_rows; ++row) {
        const float value = number_of(values[row * stride], coding.n_ordered);
        codes_[row] = std::isnan(value) ? kMissingKey : order_key(value);
      }
      assign_codes(merge, coding);
    }
    coding.has_missing = std::find(codes_.begin(), codes_.end(), coding.missing) != codes_.end();
    return coding;
  }

  const std::vector<std::uint32_t>& codes() const { return codes_; }

 private:
  void assign_codes(bool merge, Coding& coding) {
    const std::size_t n_rows = codes_.size();
    const Keyed* sorted = sorter_.sort(codes_.data(), n_rows, 0, UINT32_MAX);
    const std::size_t n_present =
        std::lower_bound(sorted, sorted + n_rows, keyed(kMissingKey, 0)) - sorted;
    const auto starts_value = [&](std::size_t i) {
      return i == 0 || key_of(sorted[i]) != key_of(sorted[i - 1]);
    };
    std::size_t n_values = 0;
    for (std::size_t i = 0; i < n_present; ++i) {
      n_values += starts_value(i);
    }
    const std::size_t values_per_code = merge ? (n_values + kShortCodes - 1) / kShortCodes : 1;
    for (std::size_t i = 0, until_next = 0; i < n_present; ++i) {
      if (starts_value(i)) {
        const float value = from_order_key(key_of(sorted[i]));
        if (until_next == 0) {
          coding.lows.push_back(value);
          until_next = values_per_code;
        }
        --until_next;
        if (values_per_code > 1) {
          coding.highs.resize(coding.lows.size());
          coding.highs.back() = value;
        }
      }
      codes_[index_of(sorted[i])] = static_cast<std::uint32_t>(coding.lows.size() - 1);
    }
    coding.missing = static_cast<std::uint32_t>(coding.lows.size());
    for (std::size_t i = n_present; i < n_rows; ++i) {
      codes_[index_of(sorted[i])] = coding.missing;
    }
  }

  std::vector<std::uint32_t> codes_;
  KeySorter sorter_;
};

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

std::vector<std::uint32_t> quantiles_of(const std::uint32_t* codes, std::uint32_t missing,
                                        const RankingsView& rankings) {
  constexpr std::size_t kQuantiles = 64;
  std::vector<double> weights(missing + 1);
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    weights[codes[row]] += weight_of(rankings, row);
  }
  const double step = std::accumulate(weights.begin(), weights.end() - 1, 0.0) / kQuantiles;
  std::vector<std::uint32_t> quantiles;
  double below = 0;
  for (std::uint32_t code = 0; code < missing; ++code) {
    below += weights[code];
    while (below > (static_cast<double>(quantiles.size()) + 0.5) * step) {
      quantiles.push_back(code);
    }
  }
  return quantiles;
}

}  // namespace

float Coding::threshold_between(std::uint32_t left, std::uint32_t right) const {
  const float below = highs.empty() ? lows[left] : highs[left];
  const double exact = (double{below} + double{lows[right]}) / 2;
  auto middle = static_cast<float>(exact);
  if (std::abs(exact) < 1e7) {
    // Halfway from 24.3 to 24.4 should read 24.35, not the float next to it.
    const auto steps = static_cast<std::int64_t>(exact * 1e4 + std::copysign(0.5, exact));
    const auto tidy = static_cast<float>(static_cast<double>(steps) / 1e4);
    middle = tidy >= below && std::abs(tidy - exact) < 2e-7 * std::abs(exact) ? tidy : middle;
  }
  // Between neighbouring floats the middle rounds to one of them.
  return middle < lows[right] ? middle : below;
}

CodedFeatures::CodedFeatures(const Dataset& data, bool exact, const Runner& runner)
    : n_rows_(data.rankings.n_rows), codings_(data.schema.features.size()) {
  const std::size_t n_rows = data.rankings.n_rows;
  const auto& features = data.schema.features;
  const bool is_long = (exact && n_rows > kShortCodes) ||
                       std::any_of(features.begin(), features.end(), [](const Feature& feature) {
                         return feature.categories.size() > kShortCodes;
                       });
  const auto fill = [&](auto& table) {
    table = std::decay_t<decltype(table)>(n_rows * size());
    std::vector<ColumnCoder> coders(runner.threads());
    runner.for_each(size(), [&](std::size_t feature, int thread) {
      codings_[feature] = coders[thread].code(data, feature, !exact);
      const std::uint32_t* codes = coders[thread].codes().data();
      codings_[feature].quantiles = quantiles_of(codes, codings_[feature].missing, data.rankings);
      for (std::size_t row = 0; row < n_rows; ++row) {
        table[row * size() + feature] = codes[row];
      }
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

RowMemory CodedFeatures::memory() const {
  if (n_rows_ * size() <= kCachedCodes) {
    return {};
  }
  return long_codes_.empty() ? RowMemory{&short_codes_[0], 2 * size()}
                             : RowMemory{&long_codes_[0], 4 * size()};
}

void CodedFeatures::locate(Samples samples, std::size_t* places) const {
  const std::size_t stride = size();
  const std::size_t last = samples.size - 1;
  for (std::size_t first = 0; first < samples.size; first += kCodeBlock) {
    for (std::size_t i = first; i < first + kCodeBlock; ++i) {
      places[i] = samples.data[std::min(i, last)].row * stride;
    }
  }
}

CodeRange CodedFeatures::gather(std::size_t feature, const std::size_t* places, std::size_t count,
                                std::uint32_t* codes) const {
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
  if (has_columns()) {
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
