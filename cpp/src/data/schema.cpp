#include "data/schema.hpp"

#include <algorithm>
#include <cmath>

#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "platform/utf8.hpp"
#include "ranking/pairs.hpp"

namespace rankmedian::detail {
namespace {

void check_names(std::vector<std::string_view> names, const std::string& what) {
  require(std::all_of(names.begin(), names.end(), is_utf8), "The names of ", what,
          " must be UTF-8.");
  std::sort(names.begin(), names.end());
  const auto twice = std::adjacent_find(names.begin(), names.end());
  if (twice != names.end()) {
    refuse("Two ", what, " are named \"", *twice, "\". Give each its own name.");
  }
}

void check_rules(const Feature& feature) {
  const auto check = [&](bool holds, const char* fault) {
    require(holds, "X, column \"", feature.name, "\" ", fault);
  };
  const CellRules& rules = feature.cells;
  check(feature.categorical || !feature.ordered, "is ordered but not categorical.");
  check(!feature.categorical || !rules.dates, "cannot hold both categories and dates.");
  check(rules.date_order <= DateOrder::month_first_unless_dotted, "has an unknown date order.");
  check(rules.decimal_mark == 0 || rules.decimal_mark == '.' || rules.decimal_mark == ',',
        "has a decimal mark that is neither a point nor a comma.");
  check(rules.missing.size() <= kMaxCategories, "has too many missing codes.");
  check(is_utf8(rules.unit) && std::all_of(rules.missing.begin(), rules.missing.end(), is_utf8),
        "has a unit or a missing code that is not UTF-8.");
  for (const Spelling& spelling : rules.spellings) {
    check(is_utf8(spelling.text), "has a spelling that is not UTF-8.");
    check(spelling.category < feature.categories.size(), "has a spelling of no category.");
  }
}

}  // namespace

void check_schema(const Schema& schema) {
  require(!schema.features.empty(), "X has no columns.");
  require(schema.features.size() <= kMaxFeatures, "X has ", schema.features.size(),
          " columns; the limit is ", kMaxFeatures, ".");
  require(schema.items.size() >= 2 && schema.items.size() <= kMaxItems, "A model ranks from 2 to ",
          kMaxItems, " items, not ", schema.items.size(), ".");
  check_names({schema.items.begin(), schema.items.end()}, "items");
  std::vector<std::string_view> names;
  names.reserve(schema.features.size());
  for (const Feature& feature : schema.features) {
    names.push_back(feature.name);
  }
  check_names(names, "features");
  for (const Feature& feature : schema.features) {
    check_rules(feature);
    if (feature.categories.empty()) {
      continue;
    }
    const std::string place = "column \"" + feature.name + "\"";
    require(feature.categorical, "X, ", place, " lists categories but is not categorical.");
    require(feature.categories.size() <= kMaxCategories, "X, ", place, " has ",
            feature.categories.size(), " categories; the limit is ", kMaxCategories,
            ". Leave identifier columns out.");
    check_names({feature.categories.begin(), feature.categories.end()}, "categories of " + place);
  }
}

void check_features(const Schema& schema, const float* rows, std::size_t n_rows,
                    std::size_t first_row) {
  const std::size_t width = schema.features.size();
  int infinite = 0;
  for (std::size_t at = 0; at < n_rows * width; ++at) {
    infinite |= static_cast<int>(std::abs(rows[at]) == HUGE_VALF);
  }
  if (infinite != 0) {
    const std::size_t at =
        std::find_if(rows, rows + n_rows * width, [](float x) { return std::isinf(x); }) - rows;
    refuse("X, row ", first_row + at / width, ", column \"", schema.features[at % width].name,
           "\": the value is infinity, or too large for float32. Use NaN for a missing value.");
  }
}

void check_dataset(const Dataset& data) {
  check_rankings(data.rankings, data.schema.items);
  check_schema(data.schema);
  require(data.schema.items.size() == data.rankings.n_items, "Y has ", data.rankings.n_items,
          " columns, but there are ", data.schema.items.size(), " item names.");
  require(data.features != nullptr, "X is null.");
  check_features(data.schema, data.features, data.rankings.n_rows);
}

}  // namespace rankmedian::detail
