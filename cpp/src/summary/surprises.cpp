#include "summary/surprises.hpp"

#include "platform/elementary.hpp"

namespace rankmedian::detail {
namespace {

/// The most that the shared place may add to an item, which the item's own place takes back.
constexpr double kMostCancelled = 1e3;

}  // namespace

Surprises::Surprises(const Respondents& people, const WorthFit& fit)
    : terms_(people.terms()),
      log_worths_(fit.log_worths),
      effects_(fit.effects),
      worths_(static_cast<Eigen::Index>(log_worths_.size())),
      ties_(people.pooled().ties) {
  std::transform(log_worths_.begin(), log_worths_.end(), worths_.begin(), &portable::exp);
  greatest_worth_ = worths_.maxCoeff();
}

void Surprises::add(const Row& row, std::size_t index, double weight, SparseSums<double>& sums) {
  const std::size_t first_line = terms_.size > 0 ? terms_.first_lines[index] : 0;
  if (terms_.size > 0) {
    row_worths_.set(row.size, [&](std::size_t at) {
      return log_worths_[row.items[at]] + terms_.advantage(first_line + at, effects_.data());
    });
  }
  const auto worth_of = [&](std::size_t place) { return worth_in_row(row, place); };
  double last = 0;
  for (std::size_t at = 0; at < row.size; ++at) {
    last += row.levels[at] == kLast ? worth_of(at) : 0;
  }
  const Stages stages = sorter_.stages(for_worths(row, ties_));
  likelihood_.evaluate(stages, worth_of, last);

  const auto n_items = static_cast<std::size_t>(worths_.size());
  const bool is_shared = terms_.size == 0 && row.size == n_items && row.size > 2 * row.n_ranked &&
                         likelihood_.rate * greatest_worth_ < kMostCancelled;
  const double shared = is_shared ? -likelihood_.rate : 0;
  const auto add_to = [&](std::size_t place, double surprise) {
    sums.at(row.items[place]) += surprise;
    terms_.for_each(first_line + place, [&](std::size_t term, double value) {
      sums.at(n_items + term) += surprise * value;
    });
  };
  for (std::size_t at = 0; at < stages.n_ranked; ++at) {
    const RowLikelihood::Item& own = likelihood_.ranked[at];
    add_to(stages.entries[at].place, weight * (own.gradient - shared * own.worth));
  }
  if (is_shared) {
    sums.at(n_items) += weight * shared;
    return;
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    if (row.levels[at] == kLast) {
      add_to(at, weight * likelihood_.at_last(worth_of(at)).gradient);
    }
  }
}

}  // namespace rankmedian::detail
