#include "summary/residuals.hpp"

#include <optional>

#include "ranking/plackett_luce.hpp"
#include "summary/places.hpp"
#include "summary/surprises.hpp"

namespace rankmedian::detail {

Residuals::Residuals(const Respondents& people, bool first_places, const Runner& runner)
    : worths_(people.n_items(), 1), starts_(1), shared_(people.pooled().n_rows) {
  const std::size_t n = people.n_items();
  const Places places(people, runner);
  const Question& question = places.question();
  n_kinds_ = first_places && question.longest > 2 && question.most_ranked > 1 ? 2 : 1;
  std::optional<Surprises> surprises;
  if (people.needs_worths()) {
    surprises.emplace(people, fit_worths(people.pooled(), people.counts(), runner, people.terms()));
    worths_.assign(surprises->worths().begin(), surprises->worths().end());
  }

  RowReader reader(people.pooled());
  RowSorter sorter;
  std::vector<double> own_worths(n);
  SparseSums<double> sums(n + people.terms().size + 1);
  for (std::size_t row = 0; row < shared_.size(); starts_.push_back(entries_.size()), ++row) {
    if (people.pooled().weights[row] == 0) {
      continue;
    }
    runner.poll();
    const Row own = reader.read(row);
    sums.clear();
    if (surprises) {
      surprises->add(own, row, 1, sums);
    }
    double offered = 0;
    for (std::size_t at = 0; at < own.size; ++at) {
      offered += own_worths[own.items[at]] = surprises ? surprises->worth_in_row(own, at) : 1;
    }
    const double shared = sums[n + people.terms().size];
    const bool is_shared = shared != 0;
    shared_[row] = is_shared ? Shared{shared, -1 / offered} : Shared();
    for_each_place(own, sorter, [&](std::uint32_t item, const Span& span) {
      if (span.is_ranked || !is_shared) {
        const double place =
            surprises ? sums[item] : places.mean(item, kMeanRank) - span.middle_rank();
        const double first = span.share(0, 1) - (is_shared ? 0 : own_worths[item] / offered);
        entries_.push_back({item, static_cast<float>(place), static_cast<float>(first)});
      }
    });
  }
}

void Residuals::add(std::size_t row, double weight, double* sums) const {
  const std::size_t n = worths_.size();
  const auto add_to = [&](std::size_t item, double place, double first, double counted) {
    sums[item] += weight * place;
    if (n_kinds_ > 1) {
      sums[n + item] += weight * first;
    }
    sums[width() + item] += counted;
  };
  const Shared& shared = shared_[row];
  for (std::size_t item = 0; shared.place != 0 && item < n; ++item) {
    add_to(item, shared.place * worths_[item], shared.first * worths_[item], weight);
  }
  for (std::size_t at = starts_[row]; at < starts_[row + 1]; ++at) {
    const Entry& entry = entries_[at];
    add_to(entry.item, entry.place, entry.first, shared.place != 0 ? 0 : weight);
  }
}

}  // namespace rankmedian::detail
