#pragma once

#include <string>
#include <vector>

#include "learn/resampling/people.hpp"
#include "ranking/terms.hpp"
#include "rankmedian/summary.hpp"

namespace rankmedian::detail {

/// A number is one term, and whether it is missing another. Of the categories that ever meet
/// another in a row, each but the first is one. Every attribute has at least one, if only of zeros.
struct AttributeTerms : Terms {
  struct Label {
    std::string name;
    /// As in AttributeEffect.
    std::string beside{};
    /// How much of the attribute makes 1 of the term.
    double unit = 1;
  };
  std::vector<Label> labels;
};

/// Checks the attributes of checked rankings. Only the `rows` get lines.
AttributeTerms attribute_terms(const SummaryData& survey, const RowList& rows);

}  // namespace rankmedian::detail
