#include "rankmedian/summary.hpp"

#include "bindings.hpp"
#include "summary/crosstab.hpp"
#include "summary/difference.hpp"
#include "summary/overview.hpp"

namespace rankmedian::bindings {
namespace {

/// Those that vary by row, and their values for each offer.
using OptionalAttributes = std::optional<std::pair<std::vector<Feature>, OptionalValues>>;

SummaryData survey_with(const Rankings& rankings, const OptionalNumbers& groups,
                        const OptionalNumbers& counts, const OptionalAttributes& attributes) {
  SummaryData survey = survey_of(rankings, groups, counts);
  if (attributes) {
    const Schema schema{{}, std::vector<std::string>(rankings.view.n_items), attributes->first};
    survey.attributes = schema.attributes;
    survey.attribute_values =
        offer_values(attributes->second, schema, rankings.view.available, rankings.view.n_rows);
  }
  return survey;
}

NeutralGround find_ground(const Rankings& rankings, const OptionalNumbers& groups,
                          const OptionalNumbers& counts, const OptionalAttributes& attributes,
                          double level) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  return without_gil(1, py::none(), [&](const Execution& execution) {
    return neutral_ground(survey, level, execution);
  });
}

Summary summarize_survey(const Rankings& rankings, const OptionalNumbers& groups,
                         const OptionalNumbers& counts, const OptionalAttributes& attributes,
                         double level, std::uint64_t seed, const py::object& progress) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  return without_gil(1, progress, [&](const Execution& execution) {
    return summarize(survey, {level, seed}, execution);
  });
}

std::pair<double, std::vector<double>> test_parts(const Rankings& rankings,
                                                  const OptionalNumbers& groups,
                                                  const OptionalNumbers& counts,
                                                  const OptionalAttributes& attributes,
                                                  const std::optional<Array<std::int32_t>>& parts,
                                                  std::uint64_t seed, const py::object& progress) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  const std::int32_t* numbers = row_values(parts, "parts", rankings.view.n_rows);
  const Difference found = without_gil(1, progress, [&](const Execution& execution) {
    return test_difference(survey, numbers, seed, execution);
  });
  return {found.p_value, found.item_p_values};
}

/// With a row for each estimate: its value and its bounds.
Array<double> table_of(const std::vector<Estimate>& estimates) {
  std::vector<double> values;
  for (const Estimate& each : estimates) {
    values.insert(values.end(), {each.value, each.low, each.high});
  }
  return to_array(values).reshape({-1, 3});
}

std::vector<std::pair<double, double>> test_columns(
    const Rankings& rankings, const OptionalNumbers& groups, const OptionalNumbers& counts,
    const OptionalAttributes& attributes, const Array<std::uint8_t>& parts, std::size_t n_draws,
    std::uint64_t seed, int threads, const py::object& progress) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  detail::require(
      parts.ndim() == 2 && static_cast<std::size_t>(parts.shape(1)) == rankings.view.n_rows,
      "parts must have the shape (columns, rows).");
  const auto tests = without_gil(threads, progress, [&](const Execution& execution) {
    return detail::test_columns(survey, parts.data(), static_cast<std::size_t>(parts.shape(0)),
                                n_draws, seed, detail::Runner(execution));
  });
  std::vector<std::pair<double, double>> pairs;
  pairs.reserve(tests.size());
  for (const detail::ColumnTest& test : tests) {
    pairs.emplace_back(test.p_value, test.z);
  }
  return pairs;
}

py::tuple crosstab(const Rankings& rankings, const OptionalNumbers& groups,
                   const OptionalNumbers& counts, const OptionalAttributes& attributes,
                   const std::optional<Array<std::int32_t>>& parts, double level, bool worths,
                   double fewest_people, int threads) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  const std::int32_t* numbers = row_values(parts, "parts", rankings.view.n_rows);
  const detail::Crosstab table = without_gil(threads, py::none(), [&](const Execution& execution) {
    return detail::crosstab(survey, numbers, {level, worths, fewest_people},
                            detail::Runner(execution));
  });
  py::list bases;
  for (const detail::Base& base : table.bases) {
    bases.append(py::make_tuple(base.n_rankings, base.n_people, base.effective_people));
  }
  return py::make_tuple(bases, table_of(table.estimates), table_of(table.changes),
                        to_array(table.is_above));
}

py::tuple overview(const Rankings& rankings, const OptionalNumbers& counts) {
  const SummaryData survey = survey_of(rankings, {}, counts);
  const detail::Overview found = without_gil(1, py::none(), [&](const Execution& execution) {
    return detail::overview(survey, detail::Runner(execution));
  });
  std::vector<double> counted;
  for (const detail::Share& share : found.counted) {
    counted.push_back(share.weight);
    counted.insert(counted.end(), share.values.begin(), share.values.end());
  }
  const auto n_items = static_cast<py::ssize_t>(found.counted.size());
  const std::vector<py::ssize_t> by_item{n_items, -1};
  return py::make_tuple(found.question, to_array(counted).reshape(by_item),
                        to_array(found.places).reshape(by_item));
}

Array<double> chances_against(const Rankings& rankings, const OptionalNumbers& groups,
                              const OptionalNumbers& counts, const OptionalAttributes& attributes,
                              std::size_t reference, double level) {
  const SummaryData survey = survey_with(rankings, groups, counts, attributes);
  return table_of(without_gil(1, py::none(), [&](const Execution& execution) {
    return detail::chances_against(survey, reference, level, detail::Runner(execution));
  }));
}

}  // namespace

void bind_summary(py::module_& module) {
  using py::arg;
  module.attr("MOST_PARTS") = kMostParts;
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("value", &Estimate::value)
      .def_readonly("low", &Estimate::low)
      .def_readonly("high", &Estimate::high);
  py::class_<ItemSummary>(module, "ItemSummary")
      .def_readonly("rank", &ItemSummary::rank)
      .def_readonly("rank_low", &ItemSummary::rank_low)
      .def_readonly("rank_high", &ItemSummary::rank_high)
      .def_readonly("mean_rank", &ItemSummary::mean_rank)
      .def_readonly("first", &ItemSummary::first)
      .def_readonly("top_three", &ItemSummary::top_three)
      .def_readonly("worth", &ItemSummary::worth)
      .def_readonly("worth_se", &ItemSummary::worth_se)
      .def_readonly("answered", &ItemSummary::answered);
  py::class_<AttributeEffect>(module, "AttributeEffect")
      .def_readonly("name", &AttributeEffect::name)
      .def_readonly("beside", &AttributeEffect::beside)
      .def_readonly("log_odds", &AttributeEffect::log_odds)
      .def_readonly("se", &AttributeEffect::se);
  py::class_<NeutralGround>(module, "NeutralGround")
      .def(py::init(&find_ground), arg("rankings"), arg("groups"), arg("counts"), arg("attributes"),
           arg("level"))
      .def_readonly("effects", &NeutralGround::effects)
      .def_readonly("pairs", &NeutralGround::pairs);
  py::class_<Summary>(module, "Summary")
      .def_readonly("ground", &Summary::ground)
      .def_readonly("items", &Summary::items)
      .def_readonly("by_worth", &Summary::by_worth)
      .def_readonly("n_rankings", &Summary::n_rankings)
      .def_readonly("n_people", &Summary::n_people)
      .def_readonly("effective_people", &Summary::effective_people);
  py::class_<detail::Question>(module, "Question")
      .def_readonly("n_subsets", &detail::Question::n_subsets)
      .def_readonly("n_incomplete", &detail::Question::n_incomplete)
      .def_readonly("n_open", &detail::Question::n_open)
      .def_readonly("longest", &detail::Question::longest)
      .def_readonly("most_ranked", &detail::Question::most_ranked);
  module.def("summarize", &summarize_survey, arg("rankings"), arg("groups"), arg("counts"),
             arg("attributes"), arg("level"), arg("seed"), arg("progress"));
  module.def("test_difference", &test_parts, arg("rankings"), arg("groups"), arg("counts"),
             arg("attributes"), arg("parts"), arg("seed"), arg("progress"));
  module.def("test_columns", &test_columns, arg("rankings"), arg("groups"), arg("counts"),
             arg("attributes"), arg("parts"), arg("n_draws"), arg("seed"), arg("threads"),
             arg("progress"));
  module.def("crosstab", &crosstab, arg("rankings"), arg("groups"), arg("counts"),
             arg("attributes"), arg("parts"), arg("level"), arg("worths"), arg("fewest_people"),
             arg("threads"));
  module.def("overview", &overview, arg("rankings"), arg("counts"));
  module.def("chances_against", &chances_against, arg("rankings"), arg("groups"), arg("counts"),
             arg("attributes"), arg("reference"), arg("level"));
}

}  // namespace rankmedian::bindings
