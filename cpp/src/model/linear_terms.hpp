#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "model/scaling.hpp"

namespace rankmedian::detail {

/// A row as a vector. The dense terms come first: a constant 1, the standardised numbers and the
/// marks of missing numbers. Then each unordered categorical feature has an indicator for every
/// category, and one for none.
///
/// In its place among the numbers, an ordered feature of up to 32 categories has a step for each
/// but the last: 1 above that category, and otherwise 0. A penalty then pulls neighbouring
/// categories together, and one beyond those seen in training acts as the nearest that was.
class LinearTerms {
 public:
  /// What a term after the constant stands for.
  struct Source {
    enum Role { kNumber, kStep, kCategory, kMissing };
    std::size_t feature;
    Role role;
    /// The category, or the one that a step lies above.
    std::size_t category = 0;
  };

  LinearTerms(const Schema& schema, Scaling scaling);

  std::size_t size() const { return size_; }
  std::size_t n_dense() const { return n_dense_; }
  std::size_t n_categorical() const { return layout_.categoricals.size(); }
  const Scaling& scaling() const { return scaling_; }
  std::vector<Source> sources() const;
  std::vector<std::string> names(const Schema& schema) const;

  /// Writes the n_dense() values and the n_categorical() terms that are 1, each `stride` apart.
  void expand(const float* row, float* dense, std::uint32_t* ones, std::size_t stride = 1) const;

  /// Whether all features are numbers, as the next two need.
  bool are_numbers() const { return !places_.empty(); }
  /// The terms of a row are a *base* that all share, and a few changes. This calls
  /// visit(term, change) for those, in a time that follows the row's cells that are not 0.
  template <class Visit>
  void for_each_change(const FeatureTable& table, std::size_t row, const Visit& visit) const {
    for (const std::uint32_t feature : seldom_zero_) {
      visit(places_[feature].number, scaling_[feature].standardise(table.at(row, feature)));
    }
    table.for_each_nonzero(row, [&](std::size_t feature, float value) {
      const Places& own = places_[feature];
      if (own.number > 0 && !own.is_seldom_zero) {
        visit(own.number, scaling_[feature].standardise(value) - scaling_[feature].standardise(0));
      }
      if (own.mark > 0 && std::isnan(value)) {
        visit(own.mark, 1.0F);
      }
    });
  }
  /// Calls visit(term, value) for the base, but for its constant.
  template <class Visit>
  void for_each_of_base(const Visit& visit) const {
    for (std::size_t feature = 0; feature < places_.size(); ++feature) {
      if (places_[feature].number > 0 && !places_[feature].is_seldom_zero) {
        visit(places_[feature].number, scaling_[feature].standardise(0));
      }
    }
  }

 private:
  /// A feature's terms, or 0 for none. The base leaves out a number whose 0 lies far from its mean,
  /// since its changes would then lose their precision.
  struct Places {
    std::uint32_t number = 0;
    std::uint32_t mark = 0;
    bool is_seldom_zero = false;
  };

  std::vector<Places> places_;
  std::vector<std::uint32_t> seldom_zero_;
  Scaling scaling_;
  FeatureLayout layout_;
  std::size_t n_dense_;
  std::size_t size_ = 0;
};

/// One thread's means to multiply rows by tables of coefficients.
class TermProduct {
 public:
  explicit TermProduct(const LinearTerms& terms)
      : terms_(terms), dense_(terms.n_dense()), ones_(terms.n_categorical()) {}

  void set_row(const float* row) { terms_.expand(row, dense_.data(), ones_.data()); }
  /// Adds the row times the (terms, n_outputs) coefficients to `outputs`.
  void add_to(float* outputs, std::size_t n_outputs, const float* coefficients) const;

 private:
  const LinearTerms& terms_;
  std::vector<float> dense_;
  std::vector<std::uint32_t> ones_;
};

}  // namespace rankmedian::detail
