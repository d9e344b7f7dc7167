// A libFuzzer target for the model loader; `make fuzz` runs it.
#include <cstdint>

#include "untrusted_model.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // Ensembles score large batches by another path, which only some inputs need to pay for.
  const std::size_t n_rows = size % 8 == 0 ? 130 : 5;
  untrusted::load_and_use(untrusted::repaired({data, data + size}), n_rows);
  return 0;
}
