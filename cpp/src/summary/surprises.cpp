#include "summary/surprises.hpp"

#include "platform/elementary.hpp"

namespace rankmedian::detail {
namespace {

/// The most that the shared place may add to an item, which the item's own place takes back.
constexpr double kMostCancelled = 1e3;

}  // namespace

Surprises::Surprises(const Respondents& people, const std::vector<double>& log_worths)
    : worths_(static_cast<Eigen::Index>(log_worths.size())), ties_(people.pooled().ties) {
  std::transform(log_worths.begin(), log_worths.end(), worths_.begin(), &portable::exp);
  greatest_worth_ = worths_.maxCoeff();
}

void Surprises::add(const Row& row, double weight, SparseSums<double>& sums) {
  const auto worth_of = [&](std::size_t place) { return worths_[row.items[place]]; };
  double last = 0;
  for (std::size_t at = 0; at < row.size; ++at) {
    last += row.levels[at] == kLast ? worth_of(at) : 0;
  }
  const Stages stages = sorter_.stages(for_worths(row, ties_));
  likelihood_.evaluate(stages, worth_of, last);

  const auto n_items = static_cast<std::size_t>(worths_.size());
  const bool is_shared = row.size == n_items && row.size > 2 * row.n_ranked &&
                         likelihood_.rate * greatest_worth_ < kMostCancelled;
  const double shared = is_shared ? -likelihood_.rate : 0;
  for (std::size_t at = 0; at < stages.n_ranked; ++at) {
    const RowLikelihood::Item& own = likelihood_.ranked[at];
    sums.at(row.items[stages.entries[at].place]) += weight * (own.gradient - shared * own.worth);
  }
  if (is_shared) {
    sums.at(n_items) += weight * shared;
    return;
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    if (row.levels[at] == kLast) {
      sums.at(row.items[at]) += weight * likelihood_.at_last(worth_of(at)).gradient;
    }
  }
}

}  // namespace rankmedian::detail
