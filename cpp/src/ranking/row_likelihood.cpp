#include "ranking/row_likelihood.hpp"

#include <numeric>

namespace rankmedian::detail {

void RowLikelihood::evaluate(const Stages& stages, double last) {
  // The summed worths from each entry on.
  left_.resize(stages.n_ranked + 1);
  left_.back() = last;
  for (std::size_t at = stages.n_ranked; at-- > 0;) {
    left_[at] = left_[at + 1] + ranked[at].worth;
  }
  product_ = 1;
  loss_ = 0;
  rate = bend = 0;
  for (std::size_t start = 0, end = 0; start < stages.n_ranked; start = end) {
    end = stages.entries[start].end;
    for (std::size_t at = start; at < end; ++at) {
      ranked[at] = at_last(ranked[at].worth);
    }
    const bool is_final = end == stages.size;
    if (end == start + 1 && !is_final) {
      const double inverse = 1 / left_[start];
      const double chosen = ranked[start].worth * inverse;
      const double passed = left_[end] * inverse;
      ranked[start].gradient += passed;
      ranked[start].hessian += chosen * passed;
      ranked[start].with_later += chosen * inverse;
      rate += inverse;
      bend += inverse * inverse;
      if (product_ * chosen < 1e-200) {
        loss_ -= portable::log(chosen);
      } else {
        product_ *= chosen;
      }
    } else if (end > start + 1 && (stages.draws || !is_final)) {
      const double rest = left_[is_final ? start : end];
      odds_.clear();
      for (std::size_t at = start; at < end; ++at) {
        odds_.push_back(ranked[at].worth / rest);
      }
      stages.draws ? choice_.draw(odds_, is_final) : choice_.in_any_order(odds_);
      loss_ += choice_.loss;
      const double shared = std::accumulate(choice_.shared.begin(), choice_.shared.end(), 0.0);
      double gradient = 0;
      double hessian = 0;
      for (std::size_t member = 0; member < odds_.size(); ++member) {
        Item& item = ranked[start + member];
        item.shared = choice_.shared[member];
        item.gradient += choice_.gradients[member];
        item.hessian += choice_.hessians[member] - item.shared * item.shared;
        const double with_rest = choice_.hessians[member] - item.shared * shared;
        item.with_later += with_rest / rest;
        gradient += choice_.gradients[member];
        hessian += with_rest;
      }
      rate += gradient / rest;
      bend += (gradient - hessian) / (rest * rest);
    }
  }
}

}  // namespace rankmedian::detail
