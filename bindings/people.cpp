#include "rankmedian/people.hpp"

#include "bindings.hpp"

namespace rankmedian::bindings {
namespace {

py::tuple find_person_worths(const Rankings& rankings, const OptionalNumbers& groups,
                             const OptionalNumbers& counts, std::uint64_t seed, int threads,
                             const py::object& progress) {
  const SummaryData survey = survey_of(rankings, groups, counts);
  const PersonWorths found = without_gil(threads, progress, [&](const Execution& execution) {
    return person_worths(survey, seed, execution);
  });
  return py::make_tuple(to_array(found.worths), found.population, found.spread, found.n_factors,
                        found.n_classes, found.n_people, found.n_repeating);
}

py::tuple find_latent_classes(const Rankings& rankings, const OptionalNumbers& groups,
                              const OptionalNumbers& counts, std::size_t n_classes,
                              std::uint64_t seed, int threads, const py::object& progress) {
  const SummaryData survey = survey_of(rankings, groups, counts);
  const LatentClasses found = without_gil(threads, progress, [&](const Execution& execution) {
    return latent_classes(survey, {n_classes, seed}, execution);
  });
  std::vector<double> trials;
  for (const ClassTrial& trial : found.trials) {
    trials.insert(trials.end(),
                  {trial.log_likelihood, trial.error, trial.gain, trial.gain_error, trial.misfit});
  }
  return py::make_tuple(to_array(found.shares), to_array(found.worths), to_array(found.membership),
                        to_array(trials));
}

}  // namespace

void bind_people(py::module_& module) {
  using py::arg;
  module.attr("MOST_CLASSES") = kMostClasses;
  module.def("person_worths", &find_person_worths, arg("rankings"), arg("groups"), arg("counts"),
             arg("seed"), arg("threads"), arg("progress"));
  module.def("latent_classes", &find_latent_classes, arg("rankings"), arg("groups"), arg("counts"),
             arg("n_classes"), arg("seed"), arg("threads"), arg("progress"));
}

}  // namespace rankmedian::bindings
