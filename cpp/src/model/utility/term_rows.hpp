#pragma once

#include <cstdint>
#include <vector>

#include "model/linear_terms.hpp"
#include "platform/pack.hpp"

namespace rankmedian::detail {

/// A number of terms, rounded up to whole vectors.
constexpr std::size_t padded(std::size_t count) {
  return (count + Lanes::kSize - 1) / Lanes::kSize * Lanes::kSize;
}

/// The terms of one row: the first ones in whole vectors, and a list of the others that are not 0.
/// A table that goes with it must be padded.
struct TermRow {
  struct Listed {
    std::uint32_t term;
    float value;
  };

  RANKMEDIAN_INLINE float dot(const float* coefficients) const {
    Lanes sums{};
    for (std::size_t at = 0; at < n_dense; at += Lanes::kSize) {
      sums += Lanes::load(dense + at) * Lanes::load(coefficients + at);
    }
    const auto& own = sums.values;
    float sum = ((own[0] + own[4]) + (own[2] + own[6])) + ((own[1] + own[5]) + (own[3] + own[7]));
    for (const Listed* at = first; at != last; ++at) {
      sum += at->value * coefficients[at->term];
    }
    return sum;
  }

  /// Adds `factor` times each term to its sum.
  template <class Sum>
  RANKMEDIAN_INLINE void add_to(Sum* __restrict sums, Sum factor) const {
    for (std::size_t at = 0; at < n_dense; at += Lanes::kSize) {
      RANKMEDIAN_INDEPENDENT
      for (std::size_t lane = 0; lane < Lanes::kSize; ++lane) {
        sums[at + lane] += factor * dense[at + lane];
      }
    }
    for (const Listed* at = first; at != last; ++at) {
      sums[at->term] += factor * at->value;
    }
  }

  const float* dense;
  std::size_t n_dense;
  const Listed* first;
  const Listed* last;
};

/// The LinearTerms of some rows. Those must outlive it.
class TermRows {
 public:
  /// Room for rows that are still to be set.
  TermRows(const LinearTerms& terms, std::size_t n_rows);
  /// `are_sparse` lists all but the constant, and needs numbers that are scaled around 0.
  TermRows(const LinearTerms& terms, const FeatureTable& table, std::size_t n_rows,
           bool are_sparse = false);

  /// It allocates nothing.
  void set(std::size_t row, const float* values);

  RANKMEDIAN_INLINE TermRow operator[](std::size_t row) const {
    return {&dense_[row * n_dense_], n_dense_, listed_.data() + starts_[row],
            listed_.data() + starts_[row + 1]};
  }

 private:
  const LinearTerms* terms_;
  std::size_t n_dense_;
  std::vector<float> dense_;
  std::vector<std::size_t> starts_;
  std::vector<TermRow::Listed> listed_;
  std::vector<std::uint32_t> ones_;
};

}  // namespace rankmedian::detail
