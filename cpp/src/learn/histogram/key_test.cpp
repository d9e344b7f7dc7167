#include "learn/histogram/key_test.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

template <class Test>
std::size_t part_rows(std::uint32_t* rows, std::size_t size, std::uint32_t* __restrict right,
                      const Test& goes_left) {
  std::size_t n_left = 0;
  const auto move = [&](std::size_t first, auto count) {
    // A few are read before any is written, since a load may have to wait for a store's address.
    std::uint32_t copies[count];
    std::size_t sides[count];
    for (std::size_t i = 0; i < count; ++i) {
      copies[i] = rows[first + i];
      sides[i] = goes_left(copies[i]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      rows[n_left] = right[first + i - n_left] = copies[i];
      n_left += sides[i];
    }
  };
  std::size_t first = 0;
  for (; first + 4 <= size; first += 4) {
    move(first, std::integral_constant<std::size_t, 4>());
  }
  for (; first < size; ++first) {
    move(first, std::integral_constant<std::size_t, 1>());
  }
  std::copy_n(right, size - n_left, rows + n_left);
  return n_left;
}

}  // namespace

KeyTest::KeyTest(const BinnedFeatures& features, std::size_t column, const Split& split,
                 bool missing_left)
    : features_(&features), column_(column) {
  const BinnedColumn& own = features.columns()[column];
  if (own.coding.categorical) {
    const auto& others = missing_left ? split.right_categories : split.left_categories;
    for (std::size_t key = 0; key < own.n_halves() * own.n_places(); ++key) {
      const std::size_t place = key % own.n_places();
      const bool is_other = place + 1 < own.n_places() &&
                            std::binary_search(others.begin(), others.end(),
                                               static_cast<std::uint32_t>(own.coding.lows[place]));
      sides_.push_back(is_other != missing_left ? 1 : 0);
    }
  } else if (column >= features.n_dense()) {
    sides_.resize(2 * std::size_t{own.coding.missing} + 1);
    for (std::uint32_t code = 0; code <= own.coding.missing; ++code) {
      const bool left = code == own.coding.missing ? missing_left : code <= split.last_left;
      sides_[code ^ own.coding.code_of_zero] = left ? 1 : 0;
    }
  } else {
    bias_ = missing_left ? 0 : 1;
    limit_ = static_cast<std::uint16_t>(BinnedColumn::kFirstKey + split.last_left - bias_);
  }
}

std::size_t KeyTest::part(std::uint32_t* rows, std::size_t size, Scratch& scratch) const {
  if (size == 0) {
    return 0;
  }
  std::uint32_t* right = room(scratch.right, size);
  const bool is_sparse = column_ >= features_->n_dense();
  std::uint16_t* spread = is_sparse ? room(scratch.keys, features_->n_rows()) : nullptr;
  const std::uint16_t* keys = is_sparse ? spread : features_->keys(column_);
  if (sides_.empty()) {
    return part_rows(rows, size, right, [keys, bias = bias_, limit = limit_](std::uint32_t row) {
      return static_cast<std::uint16_t>(keys[row] - bias) <= limit;
    });
  }
  const auto write_keys = [&, first = rows[0], last = rows[size - 1]](std::uint16_t mask) {
    if (is_sparse) {
      features_->for_each_key(column_, first, last, [=](std::uint32_t row, std::uint16_t key) {
        spread[row] = key & mask;
      });
    }
  };
  write_keys(UINT16_MAX);
  const std::size_t n_left =
      part_rows(rows, size, right,
                [keys, sides = sides_.data()](std::uint32_t row) { return sides[keys[row]]; });
  write_keys(0);
  return n_left;
}

}  // namespace rankmedian::detail
