// Ranks one row. It is a plain CPython function, since pybind11's dispatch would cost about as
// much as a small model does.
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
    unbounded_ = wide && model_.decoding().method == ConsensusMethod::kemeny;
  }

  /// The (1, n_items) ranks, or None for anything that the general path must convert or refuse.
  py::object operator()(py::handle input) {
    if (unbounded_ || Py_TYPE(input.ptr()) != numpy_.PyArray_Type_) {
      return py::none();
    }
    const auto row = py::reinterpret_borrow<py::array>(input);
    if (row.ndim() != 2 || row.shape()[0] != 1 ||
        static_cast<std::size_t>(row.shape()[1]) != model_.n_features()) {
      return py::none();
    }
    std::unique_ptr<Worker> worker = take_worker();
    const py::dtype type = row.dtype();
    const bool read = (type.is(float64_) && read_row<double>(row, worker->features)) ||
                      (type.is(float32_) && read_row<float>(row, worker->features));
    py::object ranks = read ? rank(*worker) : py::none();
    idle_.push_back(std::move(worker));
    return ranks;
  }

 private:
  struct Worker {
    Scorer scorer;
    std::vector<float> features;
  };

  std::unique_ptr<Worker> take_worker() {
    if (idle_.empty()) {
      return std::make_unique<Worker>(
          Worker{Scorer(model_), std::vector<float>(model_.n_features())});
    }
    std::unique_ptr<Worker> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  /// False if a value is too large for float32.
  template <class Value>
  static bool read_row(const py::array& row, std::vector<float>& features) {
    const auto* cell = static_cast<const char*>(row.data());
    const py::ssize_t stride = row.strides()[1];
    for (float& feature : features) {
      Value value{};
      std::memcpy(&value, cell, sizeof value);
      if (std::abs(value) > std::numeric_limits<float>::max()) {
        return false;
      }
      feature = static_cast<float>(value);
      cell += stride;
    }
    return true;
  }

  py::object rank(Worker& worker) const {
    std::array<Py_intptr_t, 2> shape{1, static_cast<Py_intptr_t>(model_.n_items())};
    auto ranks = py::reinterpret_steal<py::array>(
        numpy_.PyArray_NewFromDescr_(numpy_.PyArray_Type_, int32_.inc_ref().ptr(), 2, shape.data(),
                                     nullptr, nullptr, 0, nullptr));
    if (!ranks) {
      throw py::error_already_set();
    }
    auto* out = static_cast<std::int32_t*>(ranks.mutable_data());
    std::optional<py::gil_scoped_release> released;
    if (!keeps_gil_) {
      released.emplace();
    }
    worker.scorer.rank(worker.features.data(), out);
    released.reset();
    return ranks;
  }

  Model model_;
  bool keeps_gil_;
  /// A row may take so long that it needs the general path, which hears Ctrl-C.
  bool unbounded_;
  /// Guarded by the GIL. A thread owns the worker that it has taken out.
  std::vector<std::unique_ptr<Worker>> idle_;
  const py::detail::npy_api& numpy_ = py::detail::npy_api::get();
  py::dtype float32_ = py::dtype::of<float>();
  py::dtype float64_ = py::dtype::of<double>();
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

py::object row_ranker(const Model& model) {
  static PyMethodDef definition{"rank_row", &rank_row, METH_O, nullptr};
  const py::capsule owner(new RowRanker(model),
                          [](void* ranker) { delete static_cast<RowRanker*>(ranker); });
  auto function = py::reinterpret_steal<py::object>(PyCFunction_New(&definition, owner.ptr()));
  if (!function) {
    throw py::error_already_set();
  }
  return function;
}

}  // namespace

void bind_one_row(py::module_& module) { module.def("row_ranker", &row_ranker, py::arg("model")); }

}  // namespace rankmedian::bindings
