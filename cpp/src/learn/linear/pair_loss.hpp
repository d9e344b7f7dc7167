#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "learn/linear/listed_pairs.hpp"
#include "learn/linear/loss_parts.hpp"
#include "learn/rows.hpp"
#include "learn/tuning/leaf_choice.hpp"
#include "model/linear_terms.hpp"
#include "platform/runner.hpp"

namespace rankmedian::detail {

/// The logistic loss of the observed pairs as a function of a linear model, or where that suits the
/// rows the Plackett-Luce loss of its scores.
///
/// Rows lie in blocks, term by term, and vector instructions run along the rows. Sums are taken
/// in an order that the data's shape alone decides, which a general matrix product, tuned to the
/// processor's caches, would not promise. Where few of all pairs are observed, they are listed
/// instead.
class PairLoss {
 public:
  static constexpr std::size_t kBlockRows = TermBlock::kRows;

  PairLoss(const Dataset& data, const RowList& rows, const LinearTerms& terms,
           const Evidence& evidence, const Runner& runner);

  std::size_t n_items() const { return n_items_; }
  std::size_t n_terms() const { return n_terms_; }
  /// Whether the rows observe so few pairs that only those are visited.
  bool is_listed() const { return listed_.has_value(); }
  bool are_choices() const { return listed_ && listed_->are_choices(); }
  /// How many ranks a row brings to the loss.
  std::size_t ranks_per_row() const { return listed_ ? listed_->ranks_per_row() : n_items_; }
  /// The length of a vector of weights: the rows, then padding that must weigh nothing.
  std::size_t n_slots() const { return n_blocks_ * kBlockRows; }
  /// Whether one evaluation is enough work to share between threads.
  bool is_large() const { return n_shards(n_items_ * n_terms_) > 1; }

  /// `by_pairs` asks for the loss of pairs in any case, which corrections need.
  LossValue evaluate(const Coefficients& coefficients, bool by_pairs,
                     const std::vector<float>& weights, const Runner& runner) const;

  /// Coefficients of this loss as those of a model. They differ in their constant where the rows
  /// leave out a base.
  Coefficients for_model(Coefficients found) const;

  /// Weighted sums over the rows of the products of all terms with one term, or of the squares.
  std::vector<double> products_with(std::size_t term, const std::vector<float>& weights) const;
  std::vector<double> squares(const std::vector<float>& weights) const;

 private:
  TermBlock block(std::size_t index) const;
  /// The cost of a row for one output.
  std::size_t terms_in_a_row(std::size_t cost_of_one) const {
    return n_dense_ + cost_of_one * (n_ones_ + changes_.size() / n_slots());
  }
  std::size_t n_shards(std::size_t n_coefficients) const;
  void add_block(std::size_t index, const float* weights, const Coefficients& coefficients,
                 std::vector<float>& scratch, LossValue& sum, const Runner& runner) const;

  const LinearTerms& terms_;
  bool is_sparse_;
  std::size_t n_items_;
  std::size_t n_terms_;
  std::size_t n_dense_;
  std::size_t n_ones_;
  std::size_t n_blocks_;
  std::size_t n_comparisons_;
  bool draws_;
  std::vector<float> dense_;
  std::vector<std::uint32_t> ones_;
  std::vector<std::size_t> starts_;
  std::vector<TermBlock::Change> changes_;
  /// The rankings are in one of these two.
  std::vector<float> levels_;
  std::optional<ListedPairs> listed_;
};

}  // namespace rankmedian::detail
