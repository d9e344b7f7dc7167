// The learners that are not made of trees.
#include "bindings.hpp"
#include "learn/clusters/clusters.hpp"
#include "rankmedian/blend.hpp"
#include "rankmedian/clusters.hpp"
#include "rankmedian/linear.hpp"
#include "rankmedian/neighbors.hpp"

namespace rankmedian::bindings {
namespace {

void bind_neighbors(py::module_& module) {
  py::enum_<NeighborWeights>(module, "NeighborWeights")
      .value("uniform", NeighborWeights::uniform)
      .value("distance", NeighborWeights::distance);
  py::enum_<NeighborSearch>(module, "NeighborSearch")
      .value("auto", NeighborSearch::automatic)
      .value("kd_tree", NeighborSearch::kd_tree)
      .value("brute", NeighborSearch::brute);
  py::class_<NeighborsOptions>(module, "NeighborsOptions")
      .def(py::init())
      .def_readwrite("n_neighbors", &NeighborsOptions::n_neighbors)
      .def_readwrite("p", &NeighborsOptions::p)
      .def_readwrite("weights", &NeighborsOptions::weights)
      .def_readwrite("scale", &NeighborsOptions::scale)
      .def_readwrite("search", &NeighborsOptions::search)
      .def_readwrite("decoding", &NeighborsOptions::decoding);
  py::class_<NeighborsFit>(module, "NeighborsFit")
      .def_readonly("model", &NeighborsFit::model)
      .def_readonly("n_neighbors", &NeighborsFit::n_neighbors)
      .def_readonly("candidates", &NeighborsFit::candidates)
      .def_readonly("distances", &NeighborsFit::distances);
  module.def("fit_neighbors", &run_learner<fit_neighbors, NeighborsOptions>);
}

void bind_linear(py::module_& module) {
  py::class_<LinearOptions>(module, "LinearOptions")
      .def(py::init())
      .def_readwrite("alpha", &LinearOptions::alpha)
      .def_readwrite("pair_alpha", &LinearOptions::pair_alpha)
      .def_readwrite("seed", &LinearOptions::seed)
      .def_readwrite("decoding", &LinearOptions::decoding);
  py::class_<Effect>(module, "Effect")
      .def_readonly("name", &Effect::name)
      .def_readonly("value", &Effect::value)
      .def_readonly("error", &Effect::error);
  py::class_<LinearFit>(module, "LinearFit")
      .def_readonly("model", &LinearFit::model)
      .def_readonly("alpha", &LinearFit::alpha)
      .def_readonly("pair_alpha", &LinearFit::pair_alpha)
      .def_readonly("effects", &LinearFit::effects)
      .def_readonly("terms", &LinearFit::terms)
      .def_property_readonly("coefficients",
                             [](const LinearFit& self) { return to_array(self.coefficients); });
  module.def("fit_linear", &run_learner<fit_linear, LinearOptions>);
}

void bind_clusters(py::module_& module) {
  py::class_<ClusterOptions>(module, "ClusterOptions")
      .def(py::init())
      .def_readwrite("scale", &ClusterOptions::scale)
      .def_readwrite("decoding", &ClusterOptions::decoding);
  py::class_<ClusterFit>(module, "ClusterFit")
      .def_readonly("model", &ClusterFit::model)
      .def_property_readonly("worths",
                             [](const ClusterFit& self) { return to_array(self.worths); });
  module.def("cluster_points", [](const TrainingData& data, bool scale) {
    const auto points = without_gil(1, py::none(), [&](const Execution& /*execution*/) {
      return detail::cluster_points(data.dataset, scale);
    });
    return py::make_tuple(to_array(points.values), to_array(points.columns), points.n_columns,
                          to_array(points.origins), to_array(points.weights));
  });
  module.def("fit_cluster_plackett_luce",
             [](const TrainingData& data, const Array<std::int32_t>& labels,
                const ClusterOptions& options, int threads, const py::object& progress) {
               const std::vector<std::int32_t> clusters(labels.data(),
                                                        labels.data() + labels.size());
               return without_gil(threads, progress, [&](const Execution& execution) {
                 return fit_cluster_plackett_luce(data.dataset, clusters, options, execution);
               });
             });
}

void bind_blend(py::module_& module) {
  py::enum_<Learner>(module, "Learner")
      .value("forest", Learner::forest)
      .value("linear", Learner::linear)
      .value("stacked_forest", Learner::stacked_forest)
      .value("boosting", Learner::boosting)
      .value("neighbors", Learner::neighbors);
  py::class_<AutoOptions>(module, "AutoOptions")
      .def(py::init<>())
      .def_readwrite("learners", &AutoOptions::learners)
      .def_readwrite("time_budget", &AutoOptions::time_budget)
      .def_readwrite("seed", &AutoOptions::seed)
      .def_readwrite("decoding", &AutoOptions::decoding);
  py::class_<LearnerReport>(module, "LearnerReport")
      .def_readonly("learner", &LearnerReport::learner)
      .def_readonly("finished", &LearnerReport::finished)
      .def_readonly("weight", &LearnerReport::weight)
      .def_readonly("loss", &LearnerReport::loss);
  py::class_<AutoFit>(module, "AutoFit")
      .def_readonly("model", &AutoFit::model)
      .def_readonly("learners", &AutoFit::learners)
      .def_readonly("loss", &AutoFit::loss);
  module.def("fit_auto", &run_learner<fit_auto, AutoOptions>);
}

}  // namespace

void bind_learners(py::module_& module) {
  bind_neighbors(module);
  bind_linear(module);
  bind_clusters(module);
  bind_blend(module);
}

}  // namespace rankmedian::bindings
