#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace rankmedian::bindings;
  bind_data(module);
}
