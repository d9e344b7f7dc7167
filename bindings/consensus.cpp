#include "rankmedian/consensus.hpp"

#include "bindings.hpp"
#include "platform/require.hpp"

namespace rankmedian::bindings {
namespace {

Array<std::int32_t> decode_rows(const Array<float>& pairs, std::size_t n_items, Decoding decoding,
                                int threads) {
  detail::require(pairs.ndim() == 2 && static_cast<std::size_t>(pairs.shape(1)) == n_pairs(n_items),
                  "pairs must have one column for each of the ", n_pairs(n_items), " pairs.");
  const auto n_rows = static_cast<std::size_t>(pairs.shape(0));
  Array<std::int32_t> ranks({n_rows, n_items});
  std::int32_t* out = ranks.mutable_data();
  without_gil(threads, py::none(), [&](const Execution& execution) {
    decode(pairs.data(), n_rows, n_items, decoding, out, execution);
  });
  return ranks;
}

}  // namespace

void bind_consensus(py::module_& module) {
  using py::arg;
  module.def("decode", &decode_rows, arg("pairs"), arg("n_items"), arg("decoding"),
             arg("threads") = 0);
}

}  // namespace rankmedian::bindings
