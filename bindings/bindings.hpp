#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <utility>
#include <vector>

#include "platform/require.hpp"
#include "rankmedian/dataset.hpp"
#include "rankmedian/execution.hpp"
#include "rankmedian/model.hpp"
#include "rankmedian/summary.hpp"

namespace rankmedian::bindings {

namespace py = pybind11;

template <class Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

/// An Available with the arrays that it points into.
struct Offers {
  std::optional<Array<std::uint8_t>> masks;
  std::optional<Array<std::int64_t>> starts;
  std::optional<Array<std::int32_t>> items;
  std::size_t n_items = 0;
  Available view;
};

/// The view of some offers, if they are of this many items.
inline Available view_of(const std::optional<Offers>& offers, std::size_t n_items) {
  detail::require(!offers || offers->n_items == n_items,
                  "available must have one column for each of the ", n_items, " items.");
  return offers ? offers->view : Available();
}

/// A RankingsView with the arrays that it points into.
struct Rankings {
  Array<float> ranks;
  std::optional<Array<double>> weights;
  std::optional<Array<std::int64_t>> starts;
  std::optional<Array<std::int32_t>> items;
  std::optional<Offers> available;
  RankingsView view;
};

/// FeatureRows with the arrays that they point into.
struct Features {
  /// Takes a table of numbers, or a SciPy CSR array.
  Features(const py::object& table, std::size_t n_features);

  py::object table;
  Array<float> values;
  std::optional<Array<std::int64_t>> starts;
  std::optional<Array<std::int32_t>> columns;
  std::size_t n_rows = 0;
  FeatureRows view;
};

using OptionalValues = std::optional<Array<float>>;

/// Null, or the attributes of each item on offer.
const float* offer_values(const OptionalValues& attributes, const Schema& schema,
                          const Available& available, std::size_t n_rows);

/// A Dataset with the arrays that it points into.
struct TrainingData {
  Features features;
  Rankings rankings;
  std::optional<Array<std::int64_t>> groups;
  std::optional<Array<std::int64_t>> counts;
  OptionalValues attributes;
  Dataset dataset;
};

/// Returns work(execution), run without the GIL, hearing Ctrl-C and reporting to `progress`
/// (a callable or None). `threads` is as in Execution.
template <class Work>
auto without_gil(int threads, const py::object& progress, Work&& work) {
  Execution execution;
  execution.threads = threads;
  execution.cancelled = [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) {
      throw py::error_already_set();
    }
    return false;
  };
  if (!progress.is_none()) {
    execution.progress = [&progress](const char* stage, std::size_t done, std::size_t total) {
      const py::gil_scoped_acquire gil;
      progress(stage, done, total);
    };
  }
  const py::gil_scoped_release released;
  return std::forward<Work>(work)(execution);
}

/// The Python form of a function like fit_forest.
template <auto Learner, class Options>
auto run_learner(const TrainingData& data, const Options& options, int threads,
                 const py::object& progress) {
  return without_gil(threads, progress, [&](const Execution& execution) {
    return Learner(data.dataset, options, execution);
  });
}

/// A flat NumPy copy.
template <class Value>
Array<Value> to_array(const std::vector<Value>& values) {
  return Array<Value>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// Null, or one value for each row.
template <class Value>
const Value* row_values(const std::optional<Array<Value>>& values, const char* name,
                        std::size_t n_rows) {
  detail::require(
      !values || (values->ndim() == 1 && static_cast<std::size_t>(values->size()) == n_rows), name,
      " must hold one value for each of the ", n_rows, " rows.");
  return values ? values->data() : nullptr;
}

using OptionalNumbers = std::optional<Array<std::int64_t>>;

inline SummaryData survey_of(const Rankings& rankings, const OptionalNumbers& groups,
                             const OptionalNumbers& counts) {
  const std::size_t n_rows = rankings.view.n_rows;
  return {rankings.view, row_values(groups, "groups", n_rows),
          row_values(counts, "counts", n_rows)};
}

/// Checks that the rows have the model's features.
std::size_t count_rows(const Model& model, const Array<float>& rows);

void bind_data(py::module_& module);
void bind_cells(py::module_& module);
void bind_delimited(py::module_& module);
void bind_rankings(py::module_& module);
void bind_consensus(py::module_& module);
void bind_summary(py::module_& module);
void bind_people(py::module_& module);
void bind_learners(py::module_& module);
void bind_model(py::module_& module);
void bind_one_row(py::module_& module);
void bind_resampling(py::module_& module);
void bind_tree(py::module_& module);
void bind_forest(py::module_& module);
void bind_boosting(py::module_& module);
void bind_distill(py::module_& module);

}  // namespace rankmedian::bindings
