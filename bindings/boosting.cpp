#include "learn/boosting/boosting.hpp"

#include "bindings.hpp"

namespace rankmedian::bindings {
namespace {

/// A team whose messages a Python object carries. It must outlive this.
class PythonTeam final : public detail::Team {
 public:
  explicit PythonTeam(const py::object& link) : link_(link) {}

  bool is_alone() const override { return false; }
  void sum(std::int32_t* values, std::size_t count) const override { add_up(values, count); }
  void sum(double* values, std::size_t count) const override { add_up(values, count); }
  std::vector<std::string> gather(std::string own) const override {
    const py::gil_scoped_acquire gil;
    return link_.attr("gather")(py::bytes(own)).cast<std::vector<std::string>>();
  }

 private:
  template <class Value>
  void add_up(Value* values, std::size_t count) const {
    const py::gil_scoped_acquire gil;
    const auto sums = py::cast<Array<Value>>(
        link_.attr("sum")(Array<Value>(static_cast<py::ssize_t>(count), values)));
    detail::require(static_cast<std::size_t>(sums.size()) == count, "The workers are out of step.");
    std::copy_n(sums.data(), count, values);
  }

  const py::object& link_;
};

BoostingFit fit_share(const TrainingData& data, const BoostingOptions& options, int threads,
                      const py::object& progress, const py::object& link,
                      const OptionalNumbers& places) {
  const PythonTeam team(link);
  const detail::Membership membership{team, row_values(places, "places", data.features.n_rows)};
  return without_gil(threads, progress, [&](const Execution& execution) {
    return detail::fit_boosting(data.dataset, options, execution, membership);
  });
}

}  // namespace

void bind_boosting(py::module_& module) {
  py::class_<BoostingOptions>(module, "BoostingOptions")
      .def(py::init())
      .def_readonly_static("default_depth", &BoostingOptions::kDefaultDepth)
      .def_readwrite("growth", &BoostingOptions::growth)
      .def_readwrite("n_rounds", &BoostingOptions::n_rounds)
      .def_readwrite("learning_rate", &BoostingOptions::learning_rate)
      .def_readwrite("min_samples_leaf", &BoostingOptions::min_samples_leaf)
      .def_readwrite("subsample", &BoostingOptions::subsample)
      .def_readwrite("l2_regularization", &BoostingOptions::l2_regularization)
      .def_readwrite("early_stopping", &BoostingOptions::early_stopping)
      .def_readwrite("monotone", &BoostingOptions::monotone)
      .def_readwrite("decoding", &BoostingOptions::decoding)
      .def_readwrite("leaves", &BoostingOptions::leaves);
  py::class_<BoostingFit>(module, "BoostingFit")
      .def_property_readonly("model", [](const BoostingFit& fit) { return fit.model; })
      .def_property_readonly("importances",
                             [](const BoostingFit& fit) { return to_array(fit.importances); })
      .def_readonly("n_rounds", &BoostingFit::n_rounds)
      .def_readonly("leaves", &BoostingFit::leaves)
      .def_property_readonly("held_out_losses",
                             [](const BoostingFit& fit) { return to_array(fit.held_out_losses); });
  module.def("fit_boosting_share", &fit_share);
  module.def("fit_boosting", &run_learner<fit_boosting, BoostingOptions>);
}

}  // namespace rankmedian::bindings
