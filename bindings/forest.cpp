#include "learn/forest/forest.hpp"

#include "bindings.hpp"
#include "learn/forest/out_of_bag.hpp"
#include "platform/limits.hpp"

namespace rankmedian::bindings {
namespace {

using detail::ForestData;
using detail::ForestPlan;
using detail::Runner;

ForestPlan plan(const Dataset& data, const ForestOptions& options, const Execution& execution) {
  const Runner runner(execution);
  ForestData prepared(data, options, runner);
  return plan_forest(prepared.trees, options, runner, prepared.leaves);
}

py::bytes record_bytes(const ForestPlan& plan) {
  detail::ByteWriter out;
  plan.record.write(out);
  return out.bytes();
}

void set_record(ForestPlan& plan, const std::string& bytes) {
  detail::ByteReader in(bytes);
  plan.record = detail::FitRecord::read(in, detail::kMaxItems);
}

py::bytes grow(const TrainingData& data, const ForestPlan& plan, std::size_t first_tree,
               std::size_t n_trees, int threads, const py::object& progress) {
  return without_gil(threads, progress, [&](const Execution& execution) {
    const Runner runner(execution);
    ForestData prepared(data.dataset, plan.options, runner);
    return pack_part(grow_forest(prepared, plan, first_tree, n_trees, runner), data.dataset.schema,
                     plan);
  });
}

ForestFit join(const std::vector<std::string>& parts, const Schema& schema, const ForestPlan& plan,
               int threads) {
  return without_gil(threads, py::none(), [&](const Execution& execution) {
    detail::ForestPart whole;
    for (const std::string& part : parts) {
      unpack_part(part, schema, plan, whole);
    }
    return finish_forest(std::move(whole), schema, plan, Runner(execution));
  });
}

Array<double> out_of_bag(const TrainingData& data, const ForestFit& fit, int threads) {
  return to_array(without_gil(threads, py::none(), [&](const Execution& execution) {
    return out_of_bag_taus(data.dataset, fit, Runner(execution));
  }));
}

Model merge(const Model& forest, std::size_t max_cells) {
  return without_gil(1, py::none(), [&](const Execution& execution) {
    return merge_forest(forest, max_cells, execution);
  });
}

}  // namespace

void bind_forest(py::module_& module) {
  py::enum_<Voting>(module, "Voting").value("soft", Voting::soft).value("hard", Voting::hard);
  py::class_<ForestOptions>(module, "ForestOptions")
      .def(py::init())
      .def_readwrite("growth", &ForestOptions::growth)
      .def_readwrite("n_trees", &ForestOptions::n_trees)
      .def_readwrite("min_samples_leaf", &ForestOptions::min_samples_leaf)
      .def_readwrite("shrinkage", &ForestOptions::shrinkage)
      .def_readwrite("bootstrap", &ForestOptions::bootstrap)
      .def_readwrite("voting", &ForestOptions::voting)
      .def_readwrite("out_of_bag", &ForestOptions::out_of_bag)
      .def_readwrite("decoding", &ForestOptions::decoding)
      .def_readwrite("tunes_tie_band", &ForestOptions::tunes_tie_band)
      .def_readwrite("calibrates", &ForestOptions::calibrates)
      .def_readwrite("leaves", &ForestOptions::leaves);
  py::class_<detail::Link>(module, "Link")
      .def(py::init())
      .def_readwrite("spreads", &detail::Link::spreads)
      .def_readwrite("starts", &detail::Link::starts)
      .def_readwrite("slopes", &detail::Link::slopes);
  py::class_<ForestPlan>(module, "ForestPlan")
      .def(py::init())
      .def_readwrite("options", &ForestPlan::options)
      .def_readwrite("are_log_worths", &ForestPlan::are_log_worths)
      .def_property("record", &record_bytes, &set_record)
      .def_readwrite("reach", &ForestPlan::reach)
      .def_readwrite("link", &ForestPlan::link);
  py::class_<ForestFit>(module, "ForestFit")
      .def_property_readonly("model", [](const ForestFit& fit) { return fit.model; })
      .def_property_readonly("importances",
                             [](const ForestFit& fit) { return to_array(fit.importances); })
      .def_readonly("options", &ForestFit::options);
  module.def("fit_forest", &run_learner<detail::fit_forest_trees, ForestOptions>);
  module.def("may_hold_pairs", &detail::may_hold_pairs);
  module.def("plan_forest", &run_learner<plan, ForestOptions>);
  module.def("grow_forest", &grow);
  module.def("join_forest", &join);
  module.def("out_of_bag_taus", &out_of_bag);
  module.attr("DEFAULT_MAX_CELLS") = kDefaultMaxCells;
  module.def("merge_forest", &merge);
}

}  // namespace rankmedian::bindings
