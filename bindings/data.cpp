// The inputs and options that every area shares.
#include "bindings.hpp"
#include "platform/require.hpp"
#include "platform/simd.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/consensus.hpp"

namespace rankmedian::bindings {
namespace {

using detail::require;

using RowWeights = std::optional<Array<double>>;

const double* weights_of(const RowWeights& weights, py::ssize_t n_rows) {
  require(!weights || (weights->ndim() == 1 && weights->shape(0) == n_rows),
          "sample_weight must hold one number for each of the ", n_rows, " rows.");
  return weights ? weights->data() : nullptr;
}

Offers make_offers(Array<std::uint8_t> masks) {
  require(masks.ndim() == 2,
          "available must have a row for each offer and a column for each item.");
  const Available view{masks.data(), static_cast<std::size_t>(masks.shape(0))};
  const auto n_items = static_cast<std::size_t>(masks.shape(1));
  return {std::move(masks), {}, {}, n_items, view};
}

Offers make_sparse_offers(Array<std::int32_t> items, Array<std::int64_t> starts,
                          std::size_t n_items) {
  const py::ssize_t n_masks = starts.size() - 1;
  require(n_masks >= 0 && starts.data()[n_masks] == items.size(),
          "The last start of available must be its number of items.");
  const Available view{nullptr, static_cast<std::size_t>(n_masks), starts.data(), items.data()};
  return {{}, std::move(starts), std::move(items), n_items, view};
}

/// Adds what is said of the rows to a view of their ranks.
Rankings described(Rankings rankings, Unranked unranked, RowWeights weights, Ties ties,
                   std::optional<Offers> available, Target target) {
  RankingsView& view = rankings.view;
  view.unranked = unranked;
  view.weights = weights_of(weights, static_cast<py::ssize_t>(view.n_rows));
  view.ties = ties;
  view.target = target;
  view.available = view_of(available, view.n_items);
  detail::check_layout(view);
  rankings.weights = std::move(weights);
  rankings.available = std::move(available);
  return rankings;
}

Rankings make_rankings(Array<float> ranks, Unranked unranked, RowWeights weights, Ties ties,
                       std::optional<Offers> available, Target target) {
  require(ranks.ndim() == 2, "Y must have one row per ranking and one column per item.");
  const RankingsView view{ranks.data(), static_cast<std::size_t>(ranks.shape(0)),
                          static_cast<std::size_t>(ranks.shape(1))};
  return described({std::move(ranks), {}, {}, {}, {}, view}, unranked, std::move(weights), ties,
                   std::move(available), target);
}

Rankings make_sparse_rankings(Array<float> ranks, Array<std::int32_t> items,
                              Array<std::int64_t> starts, std::size_t n_items, Unranked unranked,
                              RowWeights weights, Ties ties, std::optional<Offers> available,
                              Target target) {
  const py::ssize_t n_rows = starts.size() - 1;
  require(n_rows >= 0 && items.size() == ranks.size() && starts.data()[n_rows] == ranks.size(),
          "Y must have an item for each rank, and its last start must be their number.");
  const RankingsView view{
      ranks.data(), static_cast<std::size_t>(n_rows), n_items, unranked, nullptr, starts.data(),
      items.data()};
  return described({std::move(ranks), {}, std::move(starts), std::move(items), {}, view}, unranked,
                   std::move(weights), ties, std::move(available), target);
}

using Spellings = std::vector<std::pair<std::string, std::uint32_t>>;

Feature make_feature(std::string name, bool categorical, std::vector<std::string> categories,
                     bool ordered, bool dates, DateOrder date_order, const std::string& mark,
                     std::string unit, std::vector<std::string> missing, const Spellings& others) {
  CellRules cells{dates, date_order, mark[0], std::move(unit), std::move(missing)};
  for (const auto& [text, category] : others) {
    cells.spellings.push_back({text, category});
  }
  return {std::move(name), categorical, std::move(categories), ordered, std::move(cells)};
}

template <auto Member>
auto rule(const Feature& feature) {
  return feature.cells.*Member;
}

std::string decimal_mark(const Feature& feature) {
  return {&feature.cells.decimal_mark, feature.cells.decimal_mark == 0 ? 0U : 1U};
}

Spellings spellings(const Feature& feature) {
  Spellings pairs;
  for (const Spelling& spelling : feature.cells.spellings) {
    pairs.emplace_back(spelling.text, spelling.category);
  }
  return pairs;
}

TrainingData make_training_data(Schema schema, const py::object& table, const Rankings& rankings,
                                OptionalNumbers groups, OptionalNumbers counts,
                                OptionalValues attributes) {
  Features features(table, schema.features.size());
  const std::size_t n_rows = features.n_rows;
  require(n_rows == rankings.view.n_rows, "X has ", n_rows, " rows, but Y has ",
          rankings.view.n_rows, ".");
  const float* values = offer_values(attributes, schema, rankings.view.available, n_rows);
  Dataset dataset{std::move(schema),
                  features.view.values,
                  rankings.view,
                  row_values(groups, "groups", n_rows),
                  row_values(counts, "counts", n_rows),
                  features.view.starts,
                  features.view.columns,
                  values};
  return {std::move(features),   rankings,          std::move(groups), std::move(counts),
          std::move(attributes), std::move(dataset)};
}

}  // namespace

const float* offer_values(const OptionalValues& attributes, const Schema& schema,
                          const Available& available, std::size_t n_rows) {
  if (!attributes) {
    return nullptr;
  }
  detail::check_layout(available, "X", n_rows, schema.items.size());
  const std::size_t n_offers = detail::offer_starts(available, n_rows, schema.items.size()).back();
  require(static_cast<std::size_t>(attributes->size()) == n_offers * schema.attributes.size(),
          "attributes must hold a value of each for every item on offer.");
  return attributes->data();
}

Features::Features(const py::object& table, std::size_t n_features) : table(table) {
  const bool is_sparse = !py::isinstance<py::array>(table) && py::hasattr(table, "indptr");
  values = py::cast<Array<float>>(is_sparse ? py::object(table.attr("data")) : table);
  const auto shape = is_sparse
                         ? table.attr("shape").cast<std::vector<std::size_t>>()
                         : std::vector<std::size_t>(values.shape(), values.shape() + values.ndim());
  require(shape.size() == 2 && shape[1] == n_features, "X must have one column for each of the ",
          n_features, " features.");
  n_rows = shape[0];
  view = values.data();
  if (is_sparse) {
    view.starts = starts.emplace(table.attr("indptr")).data();
    view.columns = columns.emplace(table.attr("indices")).data();
    require(static_cast<std::size_t>(starts->size()) == n_rows + 1 &&
                std::is_sorted(view.starts, view.starts + n_rows + 1) &&
                view.starts[n_rows] <= std::min(values.size(), columns->size()),
            "X is a damaged sparse matrix.");
  }
}

void bind_data(py::module_& module) {
  using py::arg;
  py::enum_<Unranked>(module, "Unranked")
      .value("unknown", Unranked::unknown)
      .value("last", Unranked::last);
  py::enum_<Ties>(module, "Ties")
      .value("unset", Ties::unset)
      .value("equal", Ties::equal)
      .value("unknown", Ties::unknown);
  py::enum_<Target>(module, "Target").value("ranks", Target::ranks).value("costs", Target::costs);
  py::enum_<ConsensusMethod>(module, "ConsensusMethod")
      .value("auto", ConsensusMethod::automatic)
      .value("kemeny", ConsensusMethod::kemeny)
      .value("local_search", ConsensusMethod::local_search)
      .value("copeland", ConsensusMethod::copeland)
      .value("borda", ConsensusMethod::borda)
      .value("pseudo", ConsensusMethod::pseudo)
      .value("least_squares", ConsensusMethod::least_squares);
  py::class_<Decoding>(module, "Decoding")
      .def(py::init<ConsensusMethod, bool, float>(), arg("method"), arg("allow_ties"),
           arg("tie_band") = Decoding().tie_band)
      .def_readonly("method", &Decoding::method)
      .def_readonly("allow_ties", &Decoding::allow_ties)
      .def_readonly("tie_band", &Decoding::tie_band);
  py::enum_<DateOrder>(module, "DateOrder")
      .value("unknown", DateOrder::unknown)
      .value("day_first", DateOrder::day_first)
      .value("month_first", DateOrder::month_first)
      .value("month_first_unless_dotted", DateOrder::month_first_unless_dotted);
  py::class_<Feature>(module, "Feature")
      .def(py::init(&make_feature), arg("name"), arg("categorical"), arg("categories"),
           arg("ordered") = false, arg("dates") = false, arg("date_order") = DateOrder::unknown,
           arg("decimal_mark") = "", arg("unit") = "", arg("missing") = py::tuple(),
           arg("spellings") = py::tuple())
      .def_readonly("name", &Feature::name)
      .def_readonly("categorical", &Feature::categorical)
      .def_readonly("categories", &Feature::categories)
      .def_readonly("ordered", &Feature::ordered)
      .def_property_readonly("dates", &rule<&CellRules::dates>)
      .def_property_readonly("date_order", &rule<&CellRules::date_order>)
      .def_property_readonly("decimal_mark", &decimal_mark)
      .def_property_readonly("unit", &rule<&CellRules::unit>)
      .def_property_readonly("missing", &rule<&CellRules::missing>)
      .def_property_readonly("spellings", &spellings);
  py::class_<Schema>(module, "Schema")
      .def(py::init<std::vector<Feature>, std::vector<std::string>, std::vector<Feature>,
                    std::vector<Feature>, std::vector<float>>(),
           arg("features"), arg("items"), arg("attributes") = py::tuple(),
           arg("fixed_attributes") = py::tuple(), arg("fixed_values") = py::tuple())
      .def_readonly("attributes", &Schema::attributes)
      .def_readonly("fixed_attributes", &Schema::fixed_attributes)
      .def_property_readonly("fixed_values",
                             [](const Schema& self) { return to_array(self.fixed_values); })
      .def("has_attributes", &Schema::has_attributes)
      .def_readonly("features", &Schema::features)
      .def_readonly("items", &Schema::items);
  py::class_<Offers>(module, "Offers")
      .def(py::init(&make_offers), arg("masks"))
      .def_static("sparse", &make_sparse_offers, arg("items"), arg("starts"), arg("n_items"))
      .def_readonly("masks", &Offers::masks)
      .def_readonly("starts", &Offers::starts)
      .def_readonly("items", &Offers::items)
      .def_readonly("n_items", &Offers::n_items);
  py::class_<Rankings>(module, "Rankings")
      .def(py::init(&make_rankings), arg("ranks"), arg("unranked"), arg("weights") = py::none(),
           arg("ties") = Ties::unset, arg("available") = py::none(), arg("target") = Target::ranks)
      .def_static("sparse", &make_sparse_rankings, arg("ranks"), arg("items"), arg("starts"),
                  arg("n_items"), arg("unranked"), arg("weights") = py::none(),
                  arg("ties") = Ties::unset, arg("available") = py::none(),
                  arg("target") = Target::ranks)
      .def_property_readonly(
          "shape",
          [](const Rankings& self) { return std::pair(self.view.n_rows, self.view.n_items); })
      .def_readonly("ranks", &Rankings::ranks)
      .def_readonly("starts", &Rankings::starts)
      .def_readonly("items", &Rankings::items)
      .def_readonly("weights", &Rankings::weights)
      .def_readonly("available", &Rankings::available)
      .def_property_readonly("target", [](const Rankings& self) { return self.view.target; })
      .def_property_readonly("ties", [](const Rankings& self) { return self.view.ties; })
      .def_property_readonly("unranked", [](const Rankings& self) { return self.view.unranked; });
  py::class_<TrainingData>(module, "TrainingData")
      .def(py::init(&make_training_data), arg("schema"), arg("features"), arg("rankings"),
           arg("groups") = py::none(), arg("counts") = py::none(), arg("attributes") = py::none())
      .def_readonly("groups", &TrainingData::groups)
      .def_readonly("counts", &TrainingData::counts)
      .def_property_readonly("features",
                             [](const TrainingData& self) { return self.features.table; })
      .def_readonly("rankings", &TrainingData::rankings)
      .def_property_readonly("schema",
                             [](const TrainingData& self) { return self.dataset.schema; });
  module.def("default_threads", &default_threads);
  module.def("use_avx2", &detail::use_avx2);
  module.def("use_avx512", &detail::use_avx512);
  module.def("allow_avx2", &detail::allow_avx2);
}

}  // namespace rankmedian::bindings
