#include "model/utility/term_rows.hpp"

namespace rankmedian::detail {

TermRows::TermRows(const LinearTerms& terms, std::size_t n_rows)
    : terms_(&terms),
      n_dense_(padded(terms.n_dense())),
      dense_(n_rows * n_dense_),
      starts_(n_rows + 1),
      listed_(n_rows * terms.n_categorical()),
      ones_(terms.n_categorical()) {
  for (std::size_t row = 0; row <= n_rows; ++row) {
    starts_[row] = row * ones_.size();
  }
}

TermRows::TermRows(const LinearTerms& terms, const FeatureTable& table, std::size_t n_rows,
                   bool are_sparse)
    : TermRows(terms, are_sparse ? 0 : n_rows) {
  if (!are_sparse) {
    DenseRows dense;
    for (std::size_t row = 0; row < n_rows; ++row) {
      set(row, dense.load(table, row, 1));
    }
    return;
  }
  n_dense_ = padded(1);
  dense_.resize(n_rows * n_dense_);
  for (std::size_t row = 0; row < n_rows; ++row) {
    dense_[row * n_dense_] = 1;
    terms.for_each_change(table, row, [&](std::size_t term, float value) {
      listed_.push_back({static_cast<std::uint32_t>(term), value});
    });
    starts_.push_back(listed_.size());
  }
}

void TermRows::set(std::size_t row, const float* values) {
  terms_->expand(values, &dense_[row * n_dense_], ones_.data());
  for (std::size_t at = 0; at < ones_.size(); ++at) {
    listed_[starts_[row] + at] = {ones_[at], 1};
  }
}

}  // namespace rankmedian::detail
