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

Array<std::int32_t> rank(const Model& model, const py::object& table, int threads) {
  const Features rows(table, model.n_features());
  const std::size_t n_rows = rows.n_rows;
  Array<std::int32_t> ranks({n_rows, model.n_items()});
  without_gil(threads, py::none(), [&, out = ranks.mutable_data()](const Execution& execution) {
    model.rank(rows.view, n_rows, out, execution);
  });
  return ranks;
}

/// The Python form of Model::rank_among and Model::first.
template <auto Method, class Value>
Array<Value> among(const Model& model, const py::object& table, const std::optional<Offers>& offers,
                   int threads) {
  const Features rows(table, model.n_features());
  const std::size_t n_rows = rows.n_rows;
  const Available available = view_of(offers, model.n_items());
  Array<Value> results({n_rows, model.n_items()});
  without_gil(threads, py::none(), [&, out = results.mutable_data()](const Execution& execution) {
    (model.*Method)(rows.view, n_rows, available, out, execution);
  });
  return results;
}

Array<float> pairwise(const Model& model, const py::object& table, int threads) {
  const Features rows(table, model.n_features());
  const std::size_t n_rows = rows.n_rows;
  const std::size_t n = model.n_items();
  Array<float> squares({n_rows, n, n});
  without_gil(threads, py::none(), [&, out = squares.mutable_data()](const Execution& execution) {
    // The pairs are written at the front and unfolded from the back, to need no second array.
    model.pairwise(rows.view, n_rows, out, execution);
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

Array<float> expected_distance(const Model& model, const py::object& table, int threads) {
  const Features rows(table, model.n_features());
  const std::size_t n_rows = rows.n_rows;
  Array<float> distances(static_cast<py::ssize_t>(n_rows));
  without_gil(threads, py::none(), [&, out = distances.mutable_data()](const Execution& execution) {
    model.expected_distance(rows.view, n_rows, out, execution);
  });
  return distances;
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
  py::class_<Model>(module, "Model")
      .def_static("load", &Model::load, arg("path"), Released())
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
      .def_property_readonly("plan", &Model::plan)
      .def_property_readonly("metadata", &Model::metadata)
      .def("with_decoding", &Model::with_decoding, arg("decoding"))
      .def("with_metadata", &Model::with_metadata, arg("metadata"))
      .def("rank", &rank, arg("rows"), arg("threads"))
      .def("rank_among", &among<&Model::rank_among, std::int32_t>, arg("rows"), arg("available"),
           arg("threads"))
      .def("first", &among<&Model::first, float>, arg("rows"), arg("available"), arg("threads"))
      .def("pairwise", &pairwise, arg("rows"), arg("threads"))
      .def("expected_distance", &expected_distance, arg("rows"), arg("threads"));
  module.def("check_features", &check_features, arg("features"), arg("rows"));
  module.attr("MAX_ITEMS") = detail::kMaxItems;
  module.attr("MAX_ROWS") = detail::kMaxRows;
  module.attr("MAX_FEATURES") = detail::kMaxFeatures;
  module.attr("MAX_CATEGORIES") = detail::kMaxCategories;
  module.attr("MAX_TREES") = detail::kMaxTrees;
}

}  // namespace rankmedian::bindings
