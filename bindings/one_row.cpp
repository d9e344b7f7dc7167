// Scores one row. The plain case is a CPython function, since pybind11's dispatch would cost about
// as much as a small model does.
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <memory>
#include <string_view>

#include "bindings.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::bindings {
namespace {

/// Up to this many items, a row is decoded in less time than it takes to hand over the GIL.
constexpr std::size_t kQuickItems = 20;

class RowRanker {
 public:
  explicit RowRanker(Model model) : model_(std::move(model)) {
    const std::string_view kind = model_.kind();
    const bool wide = model_.n_items() > kQuickItems;
    keeps_gil_ = !wide && kind != "neighbors" && kind != "blend";
    for (const Feature& attribute : model_.schema().attributes) {
      names_.emplace_back(attribute.name);
    }
    unbounded_ = wide && model_.decoding().method == ConsensusMethod::kemeny;
  }

  /// The (1, n_items) ranks, or None for anything that the general path must convert or refuse.
  py::object operator()(py::handle row) {
    return with_worker(row, [&](Worker& worker) {
      return result<std::int32_t>(
          int32_, [&](std::int32_t* ranks) { worker.scorer.rank(worker.features.data(), ranks); });
    });
  }

  /// The same among offers: ranks, or else shares. `mask` may be None, and `attributes` is None or
  /// a dict of arrays. They must be numbers that need no encoding.
  py::object among(py::handle row, py::handle mask, py::handle attributes, bool wants_shares) {
    return with_worker(row, [&](Worker& worker) -> py::object {
      if (!read_offers(mask, worker) || !read_attributes(attributes, worker)) {
        return py::none();
      }
      const auto spread = [&](auto& own, auto* all, std::int32_t* ranks, float* shares) {
        worker.scorer.offers(worker.features.data(), worker.items.size(), worker.items.data(),
                             worker.attributes.data(), ranks, shares);
        std::fill_n(all, model_.n_items(), 0);
        for (std::size_t at = 0; at < worker.items.size(); ++at) {
          all[worker.items[at]] = own[at];
        }
      };
      worker.shares.resize(worker.items.size());
      worker.ranks.resize(worker.items.size());
      if (wants_shares) {
        return result<float>(float32_, [&](float* all) {
          spread(worker.shares, all, nullptr, worker.shares.data());
        });
      }
      return result<std::int32_t>(int32_, [&](std::int32_t* all) {
        spread(worker.ranks, all, worker.ranks.data(), nullptr);
      });
    });
  }

 private:
  struct Worker {
    Scorer scorer;
    std::vector<float> features;
    std::vector<std::int32_t> items{};
    std::vector<float> attributes{};
    std::vector<std::int32_t> ranks{};
    std::vector<float> shares{};
  };

  /// One row of a plain NumPy array. It is empty for anything else.
  struct Cells {
    const char* first = nullptr;
    py::ssize_t stride = 0;
    const PyObject* type = nullptr;
  };

  Cells cells_of(py::handle input, std::size_t size, py::ssize_t least_dimensions) const {
    if (Py_TYPE(input.ptr()) != numpy_.PyArray_Type_) {
      return {};
    }
    const auto* array = py::detail::array_proxy(input.ptr());
    const int last = array->nd - 1;
    const bool is_row =
        array->nd >= least_dimensions && (last == 0 || (last == 1 && array->dimensions[0] == 1));
    return is_row && static_cast<std::size_t>(array->dimensions[last]) == size
               ? Cells{array->data, array->strides[last], array->descr}
               : Cells();
  }

  bool holds_floats(const Cells& cells) const {
    return cells.type == float64_.ptr() || cells.type == float32_.ptr();
  }

  /// False if it is too large for float32.
  bool read(const Cells& cells, std::size_t at, float& value) const {
    const char* cell = cells.first + static_cast<py::ssize_t>(at) * cells.stride;
    double wide = 0;
    if (cells.type == float64_.ptr()) {
      std::memcpy(&wide, cell, sizeof wide);
    } else {
      std::memcpy(&value, cell, sizeof value);
      wide = value;
    }
    const bool fits = !(std::abs(wide) > std::numeric_limits<float>::max());
    value = fits ? static_cast<float>(wide) : 0;
    return fits;
  }

  bool read_offers(py::handle mask, Worker& worker) const {
    const Cells cells = cells_of(mask, model_.n_items(), 1);
    worker.items.clear();
    for (std::size_t item = 0;
         item < model_.n_items() && (mask.is_none() || cells.type == bool_.ptr()); ++item) {
      if (mask.is_none() || cells.first[static_cast<py::ssize_t>(item) * cells.stride] != 0) {
        worker.items.push_back(static_cast<std::int32_t>(item));
      }
    }
    return !worker.items.empty();
  }

  /// A missing value is left to the general path, which may warn of it.
  bool read_attributes(py::handle attributes, Worker& worker) const {
    if (!PyDict_CheckExact(attributes.ptr())) {
      return attributes.is_none() && names_.empty();
    }
    bool is_plain = py::len(attributes) == names_.size();
    worker.attributes.resize(worker.items.size() * names_.size());
    for (std::size_t column = 0; is_plain && column < names_.size(); ++column) {
      PyObject* values = PyDict_GetItem(attributes.ptr(), names_[column].ptr());
      const Cells cells = values != nullptr ? cells_of(values, model_.n_items(), 1) : Cells();
      is_plain = holds_floats(cells);
      for (std::size_t at = 0; is_plain && at < worker.items.size(); ++at) {
        float& value = worker.attributes[at * names_.size() + column];
        is_plain = read(cells, worker.items[at], value) && !std::isnan(value);
      }
    }
    return is_plain;
  }

  /// Calls score(a worker that holds the row's features), or else returns None.
  template <class Score>
  py::object with_worker(py::handle row, const Score& score) {
    const Cells cells = cells_of(row, model_.n_features(), 2);
    if (unbounded_ || !holds_floats(cells)) {
      return py::none();
    }
    std::unique_ptr<Worker> worker = take_worker();
    bool fits = true;
    for (std::size_t at = 0; at < worker->features.size(); ++at) {
      fits = read(cells, at, worker->features[at]) && fits;
    }
    py::object found = fits ? py::object(score(*worker)) : py::none();
    idle_.push_back(std::move(worker));
    return found;
  }

  std::unique_ptr<Worker> take_worker() {
    if (idle_.empty()) {
      return std::make_unique<Worker>(
          Worker{Scorer(model_), std::vector<float>(model_.n_features())});
    }
    std::unique_ptr<Worker> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  /// A (1, n_items) array, which `write` fills.
  template <class Value, class Write>
  py::object result(const py::dtype& type, const Write& write) const {
    std::array<Py_intptr_t, 2> shape{1, static_cast<Py_intptr_t>(model_.n_items())};
    auto values = py::reinterpret_steal<py::array>(numpy_.PyArray_NewFromDescr_(
        numpy_.PyArray_Type_, type.inc_ref().ptr(), 2, shape.data(), nullptr, nullptr, 0, nullptr));
    if (!values) {
      throw py::error_already_set();
    }
    auto* out = static_cast<Value*>(values.mutable_data());
    std::optional<py::gil_scoped_release> released;
    if (!keeps_gil_) {
      released.emplace();
    }
    write(out);
    released.reset();
    return values;
  }

  Model model_;
  /// Of the attributes that vary by row.
  std::vector<py::str> names_;
  bool keeps_gil_;
  /// A row may take so long that it needs the general path, which hears Ctrl-C.
  bool unbounded_;
  /// Guarded by the GIL. A thread owns the worker that it has taken out.
  std::vector<std::unique_ptr<Worker>> idle_;
  const py::detail::npy_api& numpy_ = py::detail::npy_api::get();
  py::dtype float32_ = py::dtype::of<float>();
  py::dtype float64_ = py::dtype::of<double>();
  py::dtype bool_ = py::dtype::of<bool>();
  py::dtype int32_ = py::dtype::of<std::int32_t>();
};

PyObject* rank_row(PyObject* capsule, PyObject* input) {
  try {
    auto& ranker = *static_cast<RowRanker*>(PyCapsule_GetPointer(capsule, nullptr));
    return ranker(input).release().ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
  return nullptr;
}

/// The two calls of one RowRanker.
py::tuple row_ranker(const Model& model) {
  static PyMethodDef definition{"rank_row", &rank_row, METH_O, nullptr};
  const py::capsule owner(new RowRanker(model),
                          [](void* ranker) { delete static_cast<RowRanker*>(ranker); });
  auto function = py::reinterpret_steal<py::object>(PyCFunction_New(&definition, owner.ptr()));
  if (!function) {
    throw py::error_already_set();
  }
  const auto among = [owner](py::handle row, py::handle mask, py::handle attributes, bool shares) {
    return owner.get_pointer<RowRanker>()->among(row, mask, attributes, shares);
  };
  return py::make_tuple(function, py::cpp_function(among));
}

}  // namespace

void bind_one_row(py::module_& module) { module.def("row_ranker", &row_ranker, py::arg("model")); }

}  // namespace rankmedian::bindings
