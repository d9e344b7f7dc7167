// Trained models: their files, their batch scoring and the errors of both.
#include "rankmedian/model.hpp"

#include <cstring>
#include <system_error>

#include "bindings.hpp"
#include "data/schema.hpp"
#include "platform/limits.hpp"
#include "platform/require.hpp"

namespace rankmedian::bindings {
namespace {

/// Messages may quote a path, whose bytes need not be UTF-8.
py::object decode(const std::string& text) {
  return py::reinterpret_steal<py::object>(PyUnicode_DecodeFSDefault(text.c_str()));
}

void translate(std::exception_ptr fault) {
  try {
    std::rethrow_exception(std::move(fault));
  } catch (const FormatError& error) {
    py::set_error(PyExc_ValueError, decode(error.what()));
  } catch (const std::system_error& error) {
    // what() reads "path: reason". OSError picks its subclass from the number.
    const std::string reason = error.code().message();
    const std::string what = error.what();
    const std::string path = what.substr(0, what.rfind(": " + reason));
    const int number = error.code().default_error_condition().value();
    py::set_error(PyExc_OSError, py::make_tuple(number, decode(reason), decode(path)));
  }
}

/// A Batch with the rows that it points into.
struct Request {
  Request(const Model& model, const py::object& table, const std::optional<Offers>& offers,
          const OptionalValues& attributes)
      : rows(table, model.n_features()),
        batch{rows.view, rows.n_rows, view_of(offers, model.n_items())} {
    batch.attributes = offer_values(attributes, model.schema(), batch.available, rows.n_rows);
  }

  Features rows;
  Batch batch;
};

/// One of the Predictions, with a value for each item or else for each row.
template <class Value, Value* Predictions::* Output, bool ByItem = true>
Array<Value> predict(const Model& model, const py::object& table, int threads,
                     const std::optional<Offers>& offers, const OptionalValues& attributes) {
  const Request request(model, table, offers, attributes);
  std::vector<std::size_t> shape{request.batch.n_rows, model.n_items()};
  shape.resize(ByItem ? 2 : 1);
  Array<Value> results(shape);
  Predictions out;
  out.*Output = results.mutable_data();
  without_gil(threads, py::none(),
              [&](const Execution& execution) { model.predict(request.batch, out, execution); });
  return results;
}

Array<float> pairwise(const Model& model, const py::object& table, int threads,
                      const std::optional<Offers>& offers, const OptionalValues& attributes) {
  const Request request(model, table, offers, attributes);
  const std::size_t n_rows = request.batch.n_rows;
  const std::size_t n = model.n_items();
  Array<float> squares({n_rows, n, n});
  without_gil(threads, py::none(), [&, out = squares.mutable_data()](const Execution& execution) {
    // The pairs are written at the front and unfolded from the back, to need no second array.
    model.predict(request.batch, {nullptr, nullptr, out}, execution);
    std::vector<float> pairs(n_pairs(n));
    for (std::size_t row = n_rows; row-- > 0;) {
      std::memcpy(pairs.data(), out + row * pairs.size(), pairs.size() * sizeof(float));
      float* square = out + row * n * n;
      const float* pair = pairs.data();
      for (std::size_t i = 0; i < n; ++i) {
        square[i * n + i] = 0.5F;
        for (std::size_t j = i + 1; j < n; ++j, ++pair) {
          square[i * n + j] = *pair;
          square[j * n + i] = 1 - *pair;
        }
      }
    }
  });
  return squares;
}

Model with_items(const Model& model, const std::vector<std::string>& names,
                 const Array<float>& values) {
  detail::require(static_cast<std::size_t>(values.size()) ==
                      names.size() * model.schema().fixed_attributes.size(),
                  "Each new item needs a value of every fixed attribute.");
  return model.with_items(names, values.data());
}

void check_features(std::vector<Feature> features, const Array<float>& rows) {
  detail::require(rows.ndim() == 2 && static_cast<std::size_t>(rows.shape(1)) == features.size(),
                  "X must have one column for each feature.");
  detail::check_features({std::move(features), {}}, rows.data(), rows.shape(0));
}

py::bytes to_bytes(const Model& model) {
  return {without_gil(1, py::none(), [&](const Execution&) { return model.to_bytes(); })};
}

Model from_bytes(const py::bytes& bytes) {
  const std::string_view view = bytes;
  const py::gil_scoped_release released;
  return Model::from_bytes(view);
}

}  // namespace

std::size_t count_rows(const Model& model, const Array<float>& rows) {
  detail::require(rows.ndim() == 2 && static_cast<std::size_t>(rows.shape(1)) == model.n_features(),
                  "X must have one column for each of the ", model.n_features(), " features.");
  return static_cast<std::size_t>(rows.shape(0));
}

void bind_model(py::module_& module) {
  using py::arg;
  using Released = py::call_guard<py::gil_scoped_release>;
  py::register_local_exception_translator(&translate);
  py::class_<Setting>(module, "Setting")
      .def_readonly("name", &Setting::name)
      .def_readonly("value", &Setting::value)
      .def_readonly("reason", &Setting::reason);
  py::class_<Model> model(module, "Model");
  model.def_static("load", &Model::load, arg("path"), Released())
      .def("save", &Model::save, arg("path"), Released())
      .def(py::init(&from_bytes), arg("contents"))
      .def("to_bytes", &to_bytes)
      .def("__reduce__",
           [](const Model& self) {
             return py::make_tuple(py::type::of<Model>(), py::make_tuple(to_bytes(self)));
           })
      .def_property_readonly("schema", &Model::schema)
      .def_property_readonly("kind", &Model::kind)
      .def_property_readonly("decoding", &Model::decoding)
      .def_property_readonly("counts_votes", &Model::counts_votes)
      .def_property_readonly("unranked", &Model::unranked)
      .def_property_readonly("ties", &Model::ties)
      .def_property_readonly("target", &Model::target)
      .def_property_readonly("plan", &Model::plan)
      .def_property_readonly("metadata", &Model::metadata)
      .def("with_decoding", &Model::with_decoding, arg("decoding"))
      .def("with_metadata", &Model::with_metadata, arg("metadata"))
      .def("with_items", &with_items, arg("names"), arg("fixed_values"));
  const auto def_prediction = [&](const char* name, auto function) {
    model.def(name, function, arg("rows"), arg("threads"), arg("available") = py::none(),
              arg("attributes") = py::none());
  };
  def_prediction("rank", &predict<std::int32_t, &Predictions::ranks>);
  def_prediction("first", &predict<float, &Predictions::first>);
  def_prediction("pairwise", &pairwise);
  def_prediction("expected_distance", &predict<float, &Predictions::expected_distance, false>);
  module.def("check_features", &check_features, arg("features"), arg("rows"));
  module.attr("MAX_ITEMS") = detail::kMaxItems;
  module.attr("MAX_ROWS") = detail::kMaxRows;
  module.attr("MAX_FEATURES") = detail::kMaxFeatures;
  module.attr("MAX_CATEGORIES") = detail::kMaxCategories;
  module.attr("MAX_TREES") = detail::kMaxTrees;
}

}  // namespace rankmedian::bindings
