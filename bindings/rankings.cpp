#include "bindings.hpp"
#include "ranking/coverage.hpp"
#include "ranking/distance.hpp"
#include "ranking/pairs.hpp"
#include "ranking/plackett_luce.hpp"
#include "rankmedian/distributions.hpp"
#include "rankmedian/top_metrics.hpp"

namespace rankmedian::bindings {

namespace {

template <class Cell>
Array<double> table_of(const PairCounts& counts, Cell cell) {
  const std::size_t n = counts.n_items();
  Array<double> table({n, n});
  double* out = table.mutable_data();
  for (std::size_t index = 0; index < n * n; ++index) {
    out[index] = (counts.*cell)(index / n, index % n);
  }
  return table;
}

Array<bool> comparing_rows(const Rankings& rankings) {
  const RankingsView& view = rankings.view;
  Array<bool> found(static_cast<py::ssize_t>(view.n_rows));
  bool* out = found.mutable_data();
  for (std::size_t row = 0; row < view.n_rows; ++row) {
    out[row] = detail::compares_items(view, row);
  }
  return found;
}

template <auto Compare>
Array<double> metric_of_rows(Metric metric, const Rankings& truth, const Rankings& predicted) {
  return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
    return Compare(metric, truth.view, predicted.view, execution);
  }));
}

void bind_pair_counts(py::module_& module) {
  py::class_<PairCounts>(module, "PairCounts")
      .def(py::init([](const Rankings& rankings) {
             return without_gil(1, py::none(), [&](const Execution& execution) {
               return PairCounts(rankings.view, execution);
             });
           }),
           py::arg("rankings"))
      .def_property_readonly("total_weight", &PairCounts::total_weight)
      .def("dispersion", &PairCounts::dispersion)
      .def("before", [](const PairCounts& self) { return table_of(self, &PairCounts::before); })
      .def("observed", [](const PairCounts& self) { return table_of(self, &PairCounts::observed); })
      .def("probabilities",
           [](const PairCounts& self) { return table_of(self, &PairCounts::probability); });
}

void bind_top_metrics(py::module_& module) {
  using py::arg;
  py::enum_<TopMetric>(module, "TopMetric")
      .value("top_k_accuracy", TopMetric::top_k_accuracy)
      .value("ndcg", TopMetric::ndcg)
      .value("log_loss", TopMetric::log_loss)
      .value("regret", TopMetric::regret);
  module.def(
      "compare_tops",
      [](TopMetric metric, const Rankings& truth, const Rankings& predicted, std::size_t k) {
        return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
          return compare_tops(metric, truth.view, predicted.view, k, execution);
        }));
      },
      arg("metric"), arg("truth"), arg("predicted"), arg("k"));
  module.def(
      "mean_costs", [](const Rankings& costs) { return to_array(mean_costs(costs.view)); },
      arg("costs"));
}

void bind_distributions(py::module_& module) {
  using py::arg;
  module.def(
      "sample_mallows",
      [](const std::vector<std::int32_t>& ranks, double phi, std::size_t size, std::uint64_t seed) {
        return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
          return sample_mallows(ranks, phi, size, seed, execution);
        }));
      },
      arg("ranks"), arg("phi"), arg("size"), arg("seed"));
  module.def(
      "sample_plackett_luce",
      [](const std::vector<double>& worths, std::size_t size, std::uint64_t seed) {
        return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
          return sample_plackett_luce(worths, size, seed, execution);
        }));
      },
      arg("worths"), arg("size"), arg("seed"));
  module.def(
      "fit_plackett_luce",
      [](const Rankings& rankings, const OptionalNumbers& counts) {
        const std::int64_t* people = row_values(counts, "counts", rankings.view.n_rows);
        return to_array(without_gil(1, py::none(), [&](const Execution& execution) {
          return detail::fit_plackett_luce(rankings.view, people, execution);
        }));
      },
      arg("rankings"), arg("counts"));
}

}  // namespace

void bind_rankings(py::module_& module) {
  using py::arg;
  bind_pair_counts(module);
  bind_distributions(module);
  bind_top_metrics(module);
  py::enum_<Metric>(module, "Metric")
      .value("kendall_distance", Metric::kendall_distance)
      .value("kendall_tau", Metric::kendall_tau)
      .value("tau_x", Metric::tau_x);
  module.def(
      "check_rankings",
      [](const Rankings& rankings, const std::vector<std::string>& names) {
        detail::check_rankings(rankings.view, names);
      },
      arg("rankings"), arg("names"), py::call_guard<py::gil_scoped_release>());
  module.def("comparing_rows", &comparing_rows, arg("rankings"));
  module.def(
      "leagues", [](const Rankings& rankings) { return to_array(detail::leagues(rankings.view)); },
      arg("rankings"));
  module.def("joined_leagues", &detail::joined_leagues);
  module.def("compare_rows", &metric_of_rows<compare_rows>, arg("metric"), arg("truth"),
             arg("predicted"));
  module.def("compare_with_one", &metric_of_rows<detail::compare_with_one>, arg("metric"),
             arg("truth"), arg("predicted"));
}

}  // namespace rankmedian::bindings
