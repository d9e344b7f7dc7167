// The learners that are not made of trees.
#include "bindings.hpp"
#include "rankmedian/linear.hpp"
#include "rankmedian/neighbors.hpp"

namespace rankmedian::bindings {
namespace {

using py::arg;

template <auto Fit, class Options>
auto run_learner(const TrainingData& data, const Options& options, int threads,
                 const py::object& progress) {
  return without_gil(threads, progress, [&](const Execution& execution) {
    return Fit(data.dataset, options, execution);
  });
}

void bind_neighbors(py::module_& module) {
  py::enum_<NeighborWeights>(module, "NeighborWeights")
      .value("uniform", NeighborWeights::uniform)
      .value("distance", NeighborWeights::distance);
  py::enum_<NeighborSearch>(module, "NeighborSearch")
      .value("auto", NeighborSearch::automatic)
      .value("kd_tree", NeighborSearch::kd_tree)
      .value("brute", NeighborSearch::brute);
  py::class_<NeighborsOptions>(module, "NeighborsOptions")
      .def(py::init<std::optional<std::size_t>, double, NeighborWeights, bool, NeighborSearch,
                    Decoding>(),
           arg("n_neighbors"), arg("p"), arg("weights"), arg("scale"), arg("search"),
           arg("decoding"));
  py::class_<NeighborsFit>(module, "NeighborsFit")
      .def_readonly("model", &NeighborsFit::model)
      .def_readonly("n_neighbors", &NeighborsFit::n_neighbors)
      .def_readonly("candidates", &NeighborsFit::candidates)
      .def_readonly("distances", &NeighborsFit::distances);
  module.def("fit_neighbors", &run_learner<fit_neighbors, NeighborsOptions>);
}

void bind_linear(py::module_& module) {
  py::class_<LinearOptions>(module, "LinearOptions")
      .def(py::init<std::optional<double>, std::optional<double>, std::uint64_t, Decoding>(),
           arg("alpha"), arg("pair_alpha"), arg("seed"), arg("decoding"));
  py::class_<LinearFit>(module, "LinearFit")
      .def_readonly("model", &LinearFit::model)
      .def_readonly("alpha", &LinearFit::alpha)
      .def_readonly("pair_alpha", &LinearFit::pair_alpha)
      .def_readonly("terms", &LinearFit::terms)
      .def_property_readonly("coefficients",
                             [](const LinearFit& self) { return to_array(self.coefficients); });
  module.def("fit_linear", &run_learner<fit_linear, LinearOptions>);
}

}  // namespace

void bind_learners(py::module_& module) {
  bind_neighbors(module);
  bind_linear(module);
}

}  // namespace rankmedian::bindings
