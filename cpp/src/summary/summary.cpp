#include "rankmedian/summary.hpp"

#include "platform/require.hpp"
#include "summary/crosstab.hpp"
#include "summary/ground.hpp"
#include "summary/normal.hpp"
#include "summary/places.hpp"
#include "summary/worths.hpp"

namespace rankmedian {
namespace {

double bound_of(double level) {
  detail::require(level >= 0.5 && level <= 0.999,
                  "level must be from 0.5 to 0.999, such as 0.95, not ", level, ".");
  return detail::normal_bound(level);
}

}  // namespace

Summary summarize(const SummaryData& survey, const SummaryOptions& options,
                  const Execution& execution) {
  const double z = bound_of(options.level);
  const detail::Runner runner(execution);
  const detail::Respondents people(survey);
  const detail::Places places(people, runner);
  const detail::Worths worths(people, places, runner);
  const detail::Base base = detail::base_of(people);
  Summary summary;
  summary.n_rankings = base.n_rankings;
  summary.n_people = base.n_people;
  summary.effective_people = base.effective_people;
  summary.by_worth = people.needs_worths();
  summary.items.resize(people.n_items());
  places.write(z, summary.items);
  worths.write(z, summary.items);
  detail::write_ranks(summary.by_worth ? worths.standing() : places.standing(), options, runner,
                      summary.items);
  if (!survey.attributes.empty()) {
    summary.ground = detail::ground_of(survey, people, worths, z, runner);
  }
  return summary;
}

NeutralGround neutral_ground(const SummaryData& survey, double level, const Execution& execution) {
  const double z = bound_of(level);
  const detail::Runner runner(execution);
  const detail::Respondents people(survey);
  const detail::Places places(people, runner);
  return detail::ground_of(survey, people, detail::Worths(people, places, runner), z, runner);
}

}  // namespace rankmedian
