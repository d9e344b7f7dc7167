// Raw cells: the encoder, and the shapes of text that guessing a column's rules looks at.
#include <limits>

#include "bindings.hpp"
#include "data/dates.hpp"
#include "data/encoder.hpp"
#include "data/numbers.hpp"

namespace rankmedian::bindings {
namespace {

using detail::Encoded;
using detail::FeatureEncoder;

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// Empty for text that has no UTF-8 form.
std::optional<std::string_view> text_of(py::handle cell) {
  Py_ssize_t size = 0;
  const char* bytes = PyUnicode_AsUTF8AndSize(cell.ptr(), &size);
  if (bytes == nullptr) {
    PyErr_Clear();
    return std::nullopt;
  }
  return std::string_view(bytes, static_cast<std::size_t>(size));
}

/// Reads text, a float, an int, a bool or None; anything else is left to the caller.
std::optional<Encoded> read_plain(const FeatureEncoder& encoder, py::handle cell) {
  if (PyUnicode_Check(cell.ptr())) {
    return encoder.text(text_of(cell).value_or("\xFF"));
  }
  if (PyFloat_Check(cell.ptr())) {
    return encoder.number(PyFloat_AS_DOUBLE(cell.ptr()));
  }
  if (PyBool_Check(cell.ptr())) {
    return encoder.text(cell.ptr() == Py_True ? "True" : "False");
  }
  if (PyLong_Check(cell.ptr())) {
    constexpr long long kExact = 1LL << 53;
    int overflow = 0;
    const long long whole = PyLong_AsLongLongAndOverflow(cell.ptr(), &overflow);
    if (overflow == 0 && whole > -kExact && whole < kExact) {
      return encoder.number(static_cast<double>(whole));
    }
    return encoder.text(std::string(py::str(cell)));
  }
  return cell.is_none() ? std::optional(encoder.number(kNaN)) : std::nullopt;
}

/// The values and the verdicts of `count` cells.
template <class Read>
py::tuple read_all(py::ssize_t count, const Read& read) {
  Array<double> values(count);
  Array<std::uint8_t> verdicts(count);
  double* value = values.mutable_data();
  std::uint8_t* verdict = verdicts.mutable_data();
  for (py::ssize_t at = 0; at < count; ++at) {
    const Encoded encoded = read(at);
    value[at] = encoded.value;
    verdict[at] = static_cast<std::uint8_t>(encoded.verdict);
  }
  return py::make_tuple(values, verdicts);
}

py::tuple read_cells(const FeatureEncoder& encoder, const py::list& cells) {
  return read_all(static_cast<py::ssize_t>(cells.size()), [&](py::ssize_t at) {
    if (const auto encoded = read_plain(encoder, cells[at])) {
      return *encoded;
    }
    throw py::type_error("A cell must be text, a float, an int, a bool or None.");
  });
}

template <Encoded (FeatureEncoder::*Read)(double) const>
py::tuple read_array(const FeatureEncoder& encoder, const Array<double>& cells) {
  return read_all(cells.size(),
                  [&, cell = cells.data()](py::ssize_t at) { return (encoder.*Read)(cell[at]); });
}

/// The encoders of a model's features, kept in one Python object.
struct RowEncoder {
  detail::Encoder features;

  /// Rows of plain cells as float32, or None if any cell is of another type or is refused. Calls
  /// `unseen` with the feature and the cell for each category that the fit did not have.
  py::object operator()(const py::list& rows, const py::object& unseen) const {
    Array<float> values({rows.size(), features.size()});
    float* value = values.mutable_data();
    for (const py::handle row : rows) {
      const auto cells = py::reinterpret_borrow<py::sequence>(row);
      for (std::size_t at = 0; at < features.size(); ++at) {
        const auto encoded = read_plain(features[at], py::object(cells[at]));
        if (!encoded || encoded->refused()) {
          return py::none();
        }
        if (encoded->verdict == detail::Verdict::unseen) {
          unseen(at, cells[at]);
        }
        *value++ = static_cast<float>(encoded->value);
      }
    }
    return std::move(values);
  }
};

py::tuple number_shapes(const py::list& texts) {
  Array<double> values({texts.size(), std::size_t{2}});
  double* value = values.mutable_data();
  py::list units;
  for (const py::handle cell : texts) {
    const detail::ShortText text(text_of(cell).value_or(""));
    const detail::NumberShape shape = detail::number_shape(text);
    *value++ = shape.with_point.value_or(kNaN);
    *value++ = shape.with_comma.value_or(kNaN);
    units.append(shape.is_number() ? std::string(shape.before).append(shape.after) : "");
  }
  return py::make_tuple(values, units);
}

Array<double> scale_points(const py::list& texts) {
  Array<double> points(static_cast<py::ssize_t>(texts.size()));
  double* point = points.mutable_data();
  for (const py::handle cell : texts) {
    *point++ = detail::scale_point(detail::ShortText(text_of(cell).value_or(""))).value_or(kNaN);
  }
  return points;
}

py::tuple date_shapes(const py::list& texts) {
  const auto count = static_cast<py::ssize_t>(texts.size());
  Array<bool> dates(count);
  Array<bool> dotted(count);
  Array<std::uint8_t> orders(count);
  for (py::ssize_t at = 0; at < count; ++at) {
    const auto shape = detail::date_shape(detail::ShortText(text_of(texts[at]).value_or("")));
    dates.mutable_at(at) = shape.looks_like_date;
    dotted.mutable_at(at) = shape.dotted;
    orders.mutable_at(at) = static_cast<std::uint8_t>(shape.shown_order());
  }
  return py::make_tuple(dates, dotted, orders);
}

template <class Words>
py::tuple to_tuple(const Words& words) {
  return py::cast(std::vector<std::string_view>(std::begin(words), std::end(words)));
}

}  // namespace

void bind_cells(py::module_& module) {
  using detail::Verdict;
  using py::arg;
  py::enum_<Verdict>(module, "Verdict")
      .value("fine", Verdict::fine)
      .value("unseen", Verdict::unseen)
      .value("not_number", Verdict::not_number)
      .value("other_unit", Verdict::other_unit)
      .value("doubtful_mark", Verdict::doubtful_mark)
      .value("too_large", Verdict::too_large)
      .value("not_date", Verdict::not_date)
      .value("doubtful_order", Verdict::doubtful_order)
      .value("other_order", Verdict::other_order)
      .value("unexpected_date", Verdict::unexpected_date);
  py::class_<FeatureEncoder>(module, "FeatureEncoder")
      .def(py::init<const Feature&>(), arg("feature"))
      .def("cells", &read_cells, arg("cells"))
      .def("numbers", &read_array<&FeatureEncoder::number>, arg("numbers"))
      .def("dates", &read_array<&FeatureEncoder::date>, arg("years"))
      .def("explain", &FeatureEncoder::explain, arg("verdict"))
      .def_property_readonly("keeps_numbers", &FeatureEncoder::keeps_numbers)
      .def_property_readonly("takes_numbers", &FeatureEncoder::takes_numbers);
  py::class_<RowEncoder>(module, "RowEncoder")
      .def(py::init([](const std::vector<Feature>& features) {
             return RowEncoder{detail::make_encoder(features)};
           }),
           arg("features"))
      .def("rows", &RowEncoder::operator(), arg("rows"), arg("unseen"))
      .def(
          "feature", [](const RowEncoder& self, std::size_t at) { return &self.features.at(at); },
          arg("at"), py::return_value_policy::reference_internal);
  module.def("number_shapes", &number_shapes, arg("texts"));
  module.def("scale_points", &scale_points, arg("texts"));
  module.def("date_shapes", &date_shapes, arg("texts"));
  module.def("years_at", py::vectorize(&detail::year_at), arg("minutes"));
  module.attr("MISSING_WORDS") = to_tuple(detail::kMissingWords);
  module.attr("MISSING_NUMBER_WORDS") = to_tuple(detail::kMissingNumberWords);
}

}  // namespace rankmedian::bindings
