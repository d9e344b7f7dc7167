// The part of a utility that is linear in the person's terms, and in those of the item.
//
// Its *outputs* are the items, then the terms of the fixed attributes, then those of the others.
// Each has a coefficient for every term of the person. A line's score is its item's output, plus
// each of its attributes' terms times that term's output.
#pragma once

#include <vector>

#include "model/utility/term_rows.hpp"
#include "model/utility/utility.hpp"

namespace rankmedian::detail {

/// A schema whose features are some attributes.
inline Schema as_features(const std::vector<Feature>& attributes) { return {attributes, {}}; }

struct UtilityTerms {
  /// The person's terms in a row of coefficients, with their padding.
  std::size_t stride() const { return padded(person.size()); }
  std::size_t n_outputs() const { return n_items + fixed.size() + varying.size(); }

  std::size_t n_items;
  LinearTerms person;
  LinearTerms fixed;
  LinearTerms varying;
};

/// Coefficients as they score lines, with the fixed attributes worked into the items' own.
class UtilityTable {
 public:
  /// `coefficients` is (outputs, terms.person.size()), and `items` holds their fixed terms.
  UtilityTable(const UtilityTerms& terms, const TermRows& items, const float* coefficients);

  /// Writes what each varying term adds for this person, into room that is padded with zeros.
  RANKMEDIAN_INLINE void find_slopes(const TermRow& person, float* slopes) const {
    for (std::size_t term = 1; term < n_varying_; ++term) {
      slopes[term] = person.dot(&table_[(n_items_ + term) * stride_]);
    }
  }
  RANKMEDIAN_INLINE float score(const TermRow& person, const float* slopes, std::size_t item,
                                const TermRow& line) const {
    return person.dot(&table_[item * stride_]) + line.dot(slopes);
  }

 private:
  std::size_t n_items_;
  std::size_t n_varying_;
  std::size_t stride_;
  std::vector<float> table_;
};

/// The outputs of the varying terms' constant must be 0, since the fixed terms have one too.
PartPointer linear_part(UtilityTerms terms, std::vector<float> coefficients, const Schema& schema);
PartPointer read_linear_part(ByteReader& in, const Schema& schema);

}  // namespace rankmedian::detail
