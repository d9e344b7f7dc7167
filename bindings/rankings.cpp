#include "bindings.hpp"
#include "ranking/pairs.hpp"

namespace rankmedian::bindings {

void bind_rankings(py::module_& module) {
  using py::arg;
  py::enum_<Metric>(module, "Metric")
      .value("kendall_distance", Metric::kendall_distance)
      .value("kendall_tau", Metric::kendall_tau)
      .value("tau_x", Metric::tau_x);
  module.def(
      "check_rankings", [](const Rankings& rankings) { detail::check_rankings(rankings.view); },
      arg("rankings"), py::call_guard<py::gil_scoped_release>());
  module.def(
      "compare_rows",
      [](Metric metric, const Rankings& truth, const Rankings& predicted) {
        return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
          return compare_rows(metric, truth.view, predicted.view, execution);
        }));
      },
      arg("metric"), arg("truth"), arg("predicted"));
}

}  // namespace rankmedian::bindings
