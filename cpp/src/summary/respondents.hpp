// The usable rows of a survey, person by person.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/people.hpp"
#include "rankmedian/summary.hpp"
#include "summary/attribute_terms.hpp"

namespace rankmedian::detail {

/// One person's rows. Without groups that is a single row, given by `copies` people.
struct Person {
  const std::uint32_t* first;
  const std::uint32_t* last;
  std::int64_t copies;

  const std::uint32_t* begin() const { return first; }
  const std::uint32_t* end() const { return last; }
};

class Respondents {
 public:
  /// Checks the survey. Rows of a negative part are left out; `parts` may be null.
  explicit Respondents(const SummaryData& survey, const std::int32_t* parts = nullptr);
  Respondents(const Respondents&) = delete;
  Respondents& operator=(const Respondents&) = delete;

  std::size_t size() const { return starts_.size() - 1; }
  Person operator[](std::size_t person) const;

  /// How often a row was given.
  std::int64_t count(std::size_t row) const { return counts_ == nullptr ? 1 : counts_[row]; }
  /// Null for once each.
  const std::int64_t* counts() const { return counts_; }
  /// The weight of a row within one copy of its person.
  double weight(std::size_t row) const {
    return grouped_ ? weights_[row] : weights_[row] / static_cast<double>(count(row));
  }
  /// The rankings with weights that include the counts, sum to 1 and are 0 for unusable rows.
  const RankingsView& pooled() const { return pooled_; }
  std::size_t n_items() const { return pooled_.n_items; }
  /// Whether every row gives every item a place of its own choosing.
  bool complete() const { return complete_; }
  /// Those of the attributes, in the usable rows.
  const AttributeTerms& terms() const { return terms_; }
  /// Whether items did not all meet on equal terms, so that their mean ranks would mislead.
  bool needs_worths() const { return !complete_ || terms_.size > 0; }
  /// Kish's effective number of rows, were they independent.
  double effective_rows() const { return effective_rows_; }

 private:
  const std::int64_t* counts_;
  bool grouped_;
  RowList rows_;
  std::vector<std::uint32_t> starts_;
  std::vector<double> weights_;
  RankingsView pooled_;
  AttributeTerms terms_;
  bool complete_ = true;
  double effective_rows_ = 0;
};

/// 1 more than the highest of the rows' parts.
std::size_t count_parts(const std::int32_t* parts, std::size_t n_rows);

/// Sums for the few items that one person touches, cleared in as few steps.
template <class Sum>
class SparseSums {
 public:
  explicit SparseSums(std::size_t size) : sums_(size), is_touched_(size) {}

  Sum& at(std::size_t index) {
    if (is_touched_[index] == 0) {
      is_touched_[index] = 1;
      touched_.push_back(static_cast<std::uint32_t>(index));
    }
    return sums_[index];
  }
  const Sum& operator[](std::size_t index) const { return sums_[index]; }
  const std::vector<std::uint32_t>& touched() const { return touched_; }

  void clear() {
    for (const std::uint32_t index : touched_) {
      sums_[index] = Sum{};
      is_touched_[index] = 0;
    }
    touched_.clear();
  }

 private:
  std::vector<Sum> sums_;
  std::vector<std::uint8_t> is_touched_;
  std::vector<std::uint32_t> touched_;
};

}  // namespace rankmedian::detail
