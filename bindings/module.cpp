#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace rankmedian::bindings;
  bind_data(module);
  bind_cells(module);
  bind_delimited(module);
  bind_rankings(module);
  bind_consensus(module);
  bind_summary(module);
  bind_people(module);
  bind_model(module);
  bind_learners(module);
  bind_one_row(module);
  bind_resampling(module);
  bind_tree(module);
  bind_forest(module);
  bind_boosting(module);
  bind_distill(module);
}
