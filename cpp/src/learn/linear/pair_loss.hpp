#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/rows.hpp"
#include "model/linear_terms.hpp"
#include "platform/runner.hpp"

namespace rankmedian::detail {

/// Coefficients, output by output: (n_items, terms) and (pairs, terms) or none.
struct Coefficients {
  std::vector<float> scores;
  std::vector<float> corrections;
};

struct LossValue {
  double loss = 0;
  /// By the corrections if there are any, else by the scores.
  std::vector<double> gradient;
  /// For each pair, the weighted sum of p(1 - p).
  std::vector<double> curvature;
};

/// The logistic loss of the observed pairs, as a function of a linear model.
///
/// Rows lie in blocks, term by term, and vector instructions run along the rows. Sums are taken
/// in an order that the data's shape alone decides, which a general matrix product, tuned to the
/// processor's caches, would not promise.
class PairLoss {
 public:
  static constexpr std::size_t kBlockRows = 128;

  PairLoss(const Dataset& data, const RowList& rows, const LinearTerms& terms,
           const Runner& runner);

  std::size_t n_items() const { return n_items_; }
  std::size_t n_terms() const { return n_terms_; }
  /// The length of a vector of weights: the rows, then padding that must weigh nothing.
  std::size_t n_slots() const { return n_blocks_ * kBlockRows; }
  /// Whether one evaluation is enough work to share between threads.
  bool is_large() const { return n_shards(n_items_ * n_terms_) > 1; }

  LossValue evaluate(const Coefficients& coefficients, const std::vector<float>& weights,
                     const Runner& runner) const;

  /// Weighted sums over the rows of the products of all terms with one term, or of the squares.
  std::vector<double> products_with(std::size_t term, const std::vector<float>& weights) const;
  std::vector<double> squares(const std::vector<float>& weights) const;

  /// One block of rows.
  struct Block {
    const float* dense;
    std::size_t n_dense;
    const std::uint32_t* ones;
    std::size_t n_ones;
    std::size_t n_terms;
    const float* levels;
  };

 private:
  Block block(std::size_t index) const;
  std::size_t n_shards(std::size_t n_coefficients) const;
  void add_block(const Block& rows, const float* weights, const Coefficients& coefficients,
                 std::vector<float>& scratch, LossValue& sum, const Runner& runner) const;

  std::size_t n_items_;
  std::size_t n_terms_;
  std::size_t n_dense_;
  std::size_t n_ones_;
  std::size_t n_blocks_;
  std::vector<float> dense_;
  std::vector<std::uint32_t> ones_;
  std::vector<float> levels_;
};

}  // namespace rankmedian::detail
