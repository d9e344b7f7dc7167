#include "model/linear_terms.hpp"

#include <limits>
#include <utility>

#include "model/predictor.hpp"
#include "platform/require.hpp"
#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

/// Part of the model file.
constexpr std::size_t kMostSteppedCategories = 32;

/// 0 for a column that is one standardised number.
std::size_t n_steps(const FeatureLayout::Column& column) {
  const std::size_t size = column.n_categories;
  return size > 0 && size <= kMostSteppedCategories ? size - 1 : 0;
}

RANKMEDIAN_INLINE void add_products(const float* dense, std::size_t n_dense,
                                    const std::uint32_t* ones, std::size_t n_ones,
                                    const float* coefficients, std::size_t n_outputs,
                                    float* __restrict outputs) {
  for (std::size_t at = 0; at < n_dense + n_ones; ++at) {
    const float value = at < n_dense ? dense[at] : 1.0F;
    const float* line = coefficients + (at < n_dense ? at : ones[at - n_dense]) * n_outputs;
    for (std::size_t output = 0; output < n_outputs; ++output) {
      outputs[output] += value * line[output];
    }
  }
}

}  // namespace

LinearTerms::LinearTerms(const Schema& schema, Scaling scaling)
    : scaling_(std::move(scaling)), layout_(schema, scaling_), n_dense_(1 + layout_.marked.size()) {
  for (const auto& column : layout_.numbers) {
    n_dense_ += std::max<std::size_t>(n_steps(column), 1);
  }
  size_ = n_dense_;
  for (const auto& column : layout_.categoricals) {
    size_ += column.n_categories + 1;
  }
  require(size_ <= std::numeric_limits<std::int32_t>::max(), "X has ", size_,
          " categories in all, which is too many. Leave identifier columns out.");
  if (std::any_of(schema.features.begin(), schema.features.end(),
                  [](const Feature& feature) { return feature.categorical; })) {
    return;
  }
  places_.resize(scaling_.size());
  std::uint32_t term = 1;
  for (const auto& column : layout_.numbers) {
    const bool is_seldom_zero = std::abs(scaling_[column.feature].standardise(0)) > 1;
    places_[column.feature] = {term++, 0, is_seldom_zero};
    if (is_seldom_zero) {
      seldom_zero_.push_back(static_cast<std::uint32_t>(column.feature));
    }
  }
  for (const auto& column : layout_.marked) {
    places_[column.feature].mark = term++;
  }
}

std::vector<LinearTerms::Source> LinearTerms::sources() const {
  std::vector<Source> sources;
  for (const auto& column : layout_.numbers) {
    if (n_steps(column) == 0) {
      sources.push_back({column.feature, Source::kNumber});
    }
    for (std::size_t step = 0; step < n_steps(column); ++step) {
      sources.push_back({column.feature, Source::kStep, step});
    }
  }
  for (const auto& column : layout_.marked) {
    sources.push_back({column.feature, Source::kMissing});
  }
  for (const auto& column : layout_.categoricals) {
    for (std::size_t category = 0; category < column.n_categories; ++category) {
      sources.push_back({column.feature, Source::kCategory, category});
    }
    sources.push_back({column.feature, Source::kMissing});
  }
  return sources;
}

std::vector<std::string> LinearTerms::names(const Schema& schema) const {
  std::vector<std::string> names{"intercept"};
  names.reserve(size_);
  for (const Source& source : sources()) {
    const Feature& feature = schema.features[source.feature];
    std::string& name = names.emplace_back(feature.name);
    if (source.role == Source::kMissing) {
      name += " missing";
    } else if (source.role != Source::kNumber) {
      name += (source.role == Source::kStep ? ">" : "=") + feature.categories[source.category];
    }
  }
  return names;
}

void LinearTerms::expand(const float* row, float* dense, std::uint32_t* ones,
                         std::size_t stride) const {
  std::size_t term = 0;
  dense[term++] = 1;
  for (const auto& column : layout_.numbers) {
    const FeatureScale& scale = scaling_[column.feature];
    const float value = column.number(row);
    if (n_steps(column) == 0) {
      dense[term++ * stride] = scale.standardise(value);
    }
    for (std::size_t step = 0; step < n_steps(column); ++step) {
      const float above = (std::isnan(value) ? scale.mean : value) - static_cast<float>(step);
      dense[term++ * stride] = std::clamp(above, 0.0F, 1.0F);
    }
  }
  for (const auto& column : layout_.marked) {
    dense[term++ * stride] = std::isnan(column.number(row)) ? 1.0F : 0.0F;
  }
  for (std::size_t at = 0; at < n_categorical(); ++at) {
    const auto& column = layout_.categoricals[at];
    ones[at * stride] =
        static_cast<std::uint32_t>(term + category_of(row[column.feature], column.n_categories));
    term += column.n_categories + 1;
  }
}

void TermProduct::add_to(float* outputs, std::size_t n_outputs, const float* coefficients) const {
  vectorised<add_products>(dense_.data(), dense_.size(), ones_.data(), ones_.size(), coefficients,
                           n_outputs, outputs);
}

}  // namespace rankmedian::detail
