#include "rankmedian/consensus.hpp"

#include <algorithm>

#include "bindings.hpp"
#include "consensus/aggregate.hpp"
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

Consensus find_consensus(const PairCounts& counts, Decoding decoding,
                         std::optional<double> time_limit, const py::function& solver) {
  const detail::ExactSolver solve = [&solver](const detail::Gains& gains, bool allow_ties,
                                              double seconds, std::int32_t* ranks) {
    const py::gil_scoped_acquire gil;
    const std::size_t n = gains.n;
    const auto [found, gap] = solver(Array<double>({n, n}, gains.values),
                                     to_array(std::vector(ranks, ranks + n)), allow_ties, seconds)
                                  .cast<std::pair<std::vector<std::int32_t>, double>>();
    detail::require(found.size() == n, "The solver must return one rank for each item.");
    std::copy(found.begin(), found.end(), ranks);
    return gap;
  };
  return without_gil(1, py::none(), [&](const Execution& execution) {
    return detail::aggregate(counts, {decoding.method, decoding.allow_ties, time_limit}, execution,
                             solve);
  });
}

}  // namespace

void bind_consensus(py::module_& module) {
  using py::arg;
  py::class_<Consensus>(module, "Consensus")
      .def_property_readonly("ranks", [](const Consensus& self) { return to_array(self.ranks); })
      .def_readonly("cost", &Consensus::cost)
      .def_readonly("lower_bound", &Consensus::lower_bound)
      .def_readonly("optimal", &Consensus::optimal);
  py::class_<Transitivity>(module, "Transitivity")
      .def(py::init(&transitivity), arg("counts"))
      .def_readonly("weak", &Transitivity::weak)
      .def_readonly("strict", &Transitivity::strict)
      .def_readonly("offending_triple", &Transitivity::offending_triple)
      .def_readonly("noise_margin", &Transitivity::noise_margin);
  module.def("consensus", &find_consensus, arg("counts"), arg("decoding"), arg("time_limit"),
             arg("solver"));
  module.def("decode", &decode_rows, arg("pairs"), arg("n_items"), arg("decoding"),
             arg("threads") = 0);
}

}  // namespace rankmedian::bindings
