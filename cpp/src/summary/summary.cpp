#include "rankmedian/summary.hpp"

#include "platform/require.hpp"
#include "summary/crosstab.hpp"
#include "summary/normal.hpp"
#include "summary/places.hpp"
#include "summary/worths.hpp"

namespace rankmedian {

Summary summarize(const SummaryData& survey, const SummaryOptions& options,
                  const Execution& execution) {
  detail::require(options.level >= 0.5 && options.level <= 0.999,
                  "level must be from 0.5 to 0.999, such as 0.95, not ", options.level, ".");
  const detail::Runner runner(execution);
  const detail::Respondents people(survey);
  const detail::Places places(people, runner);
  const detail::Worths worths(people, places, runner);
  const detail::Base base = detail::base_of(people);
  Summary summary;
  summary.n_rankings = base.n_rankings;
  summary.n_people = base.n_people;
  summary.effective_people = base.effective_people;
  summary.by_worth = !people.complete();
  summary.items.resize(people.n_items());
  const double z = detail::normal_bound(options.level);
  places.write(z, summary.items);
  worths.write(z, summary.items);
  detail::write_ranks(summary.by_worth ? worths.standing() : places.standing(), options, runner,
                      summary.items);
  return summary;
}

}  // namespace rankmedian
