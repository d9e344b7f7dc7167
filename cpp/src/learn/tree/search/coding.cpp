#include "learn/tree/search/coding.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/predictor.hpp"
#include "platform/float_order.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::uint32_t kMissingKey = UINT32_MAX;
constexpr std::size_t kQuantiles = 64;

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

void Coding::weigh(const std::vector<double>& weights) {
  const double step = std::accumulate(weights.begin(), weights.begin() + missing, 0.0) / kQuantiles;
  double below = 0;
  for (std::uint32_t code = 0; code < missing; ++code) {
    below += weights[code];
    while (below > (static_cast<double>(quantiles.size()) + 0.5) * step) {
      quantiles.push_back(code);
    }
  }
}

Coding ColumnCoder::code(const Feature& feature, const float* values, std::size_t count,
                         std::size_t stride, std::size_t most) {
  codes_.resize(count);
  Coding coding;
  if (feature.categorical && !has_order(feature)) {
    coding.categorical = true;
    coding.missing = static_cast<std::uint32_t>(feature.categories.size());
    for (std::size_t at = 0; at < count; ++at) {
      codes_[at] = static_cast<std::uint32_t>(category_of(values[at * stride], coding.missing));
    }
  } else {
    coding.n_ordered = static_cast<std::uint32_t>(feature.categories.size());
    for (std::size_t at = 0; at < count; ++at) {
      const float value = number_of(values[at * stride], coding.n_ordered);
      codes_[at] = std::isnan(value) ? kMissingKey : order_key(value);
    }
    assign_codes(most, coding);
  }
  coding.has_missing = std::find(codes_.begin(), codes_.end(), coding.missing) != codes_.end();
  return coding;
}

Coding ColumnCoder::code_cells(const Feature& feature, std::vector<float> cells, std::size_t n_rows,
                               std::size_t most) {
  const std::size_t n_cells = cells.size();
  cells.resize(std::min(n_cells + 1, n_rows));
  Coding coding = code(feature, cells.data(), cells.size(), 1, most);
  coding.code_of_zero = n_cells < n_rows ? codes_.back() : UINT32_MAX;
  std::vector<double> counts(coding.missing + 1);
  for (std::size_t at = 0; at < cells.size(); ++at) {
    counts[codes_[at]] += at < n_cells ? 1 : static_cast<double>(n_rows - n_cells);
  }
  coding.weigh(counts);
  for (std::uint32_t category = 0; coding.categorical && category < coding.missing; ++category) {
    if (counts[category] > 0) {
      coding.lows.push_back(static_cast<float>(category));
    }
  }
  return coding;
}

void ColumnCoder::assign_codes(std::size_t most, Coding& coding) {
  const std::size_t count = codes_.size();
  const Keyed* sorted = sorter_.sort(codes_.data(), count, 0, UINT32_MAX);
  const std::size_t n_present =
      std::lower_bound(sorted, sorted + count, keyed(kMissingKey, 0)) - sorted;
  const auto starts_value = [&](std::size_t i) {
    return i == 0 || key_of(sorted[i]) != key_of(sorted[i - 1]);
  };
  std::size_t n_values = 0;
  for (std::size_t i = 0; i < n_present; ++i) {
    n_values += starts_value(i);
  }
  // Two codes are kept back, for 0 and for the numbers that it cuts off from their code.
  const std::size_t values_per_code = n_values <= most ? 1 : (n_values + most - 3) / (most - 2);
  for (std::size_t i = 0, until_next = 0; i < n_present; ++i) {
    if (starts_value(i)) {
      const float value = from_order_key(key_of(sorted[i]));
      if (until_next == 0 || value == 0) {
        coding.lows.push_back(value);
        until_next = value == 0 ? 1 : values_per_code;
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
  for (std::size_t i = n_present; i < count; ++i) {
    codes_[index_of(sorted[i])] = coding.missing;
  }
}

}  // namespace rankmedian::detail
