#include "learn/histogram/key_test.hpp"

#include <algorithm>

#include "learn/tree/partition.hpp"

namespace rankmedian::detail {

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
    return partition(rows, size, right, [=, bias = bias_, limit = limit_](std::size_t i) {
      return static_cast<std::uint16_t>(keys[rows[i]] - bias) <= limit;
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
      partition(rows, size, right,
                [=, sides = sides_.data()](std::size_t i) { return sides[keys[rows[i]]] != 0; });
  write_keys(0);
  return n_left;
}

}  // namespace rankmedian::detail
