#include "data/schema.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "platform/utf8.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stored_rows.hpp"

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

void check_rules(const Feature& feature, const char* table) {
  const auto check = [&](bool holds, const char* fault) {
    require(holds, table, ", column \"", feature.name, "\" ", fault);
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

void check_sparse_row(const FeatureTable& table, std::size_t row) {
  const std::int64_t first = table.starts[row];
  const std::int64_t end = table.starts[row + 1];
  require(table.starts[0] == 0 && first >= 0 && first <= end, "X, row ", row,
          ": the starts of sparse rows must ascend from 0.");
  require(first == end || (table.values != nullptr && table.columns != nullptr), "X is null.");
  for (std::int64_t at = first; at < end; ++at) {
    require(table.columns[at] > (at == first ? -1 : table.columns[at - 1]) &&
                static_cast<std::size_t>(table.columns[at]) < table.width,
            "X, row ", row, ": the columns of a sparse row must ascend, and lie from 0 to ",
            table.width - 1, ".");
  }
}

/// Adds their names to `names`.
void check_columns(const std::vector<Feature>& features, const char* table,
                   std::vector<std::string_view>& names) {
  require(names.size() + features.size() <= kMaxFeatures, table, " has ", features.size(),
          " columns; the limit is ", kMaxFeatures, ".");
  for (const Feature& feature : features) {
    names.push_back(feature.name);
    check_rules(feature, table);
    if (feature.categories.empty()) {
      continue;
    }
    const std::string place = "column \"" + feature.name + "\"";
    require(feature.categorical, table, ", ", place, " lists categories but is not categorical.");
    require(feature.categories.size() <= kMaxCategories, table, ", ", place, " has ",
            feature.categories.size(), " categories; the limit is ", kMaxCategories,
            ". Leave identifier columns out.");
    check_names({feature.categories.begin(), feature.categories.end()}, "categories of " + place);
  }
}

void check_values(const std::vector<Feature>& attributes, const float* values, std::size_t count) {
  if (attributes.empty() || count == 0) {
    return;
  }
  require(values != nullptr, "The model needs the attribute \"", attributes[0].name,
          "\" for each item on offer, and no attributes were given.");
  const float* end = values + count * attributes.size();
  if (const float* found = std::find_if(values, end, [](float own) { return std::isinf(own); });
      found != end) {
    refuse("attributes, column \"", attributes[(found - values) % attributes.size()].name,
           "\": a value is infinity, or too large for float32. Use NaN for a missing value.");
  }
}

}  // namespace

void check_schema(const Schema& schema) {
  require(!schema.features.empty() || schema.has_attributes(), "X has no columns.");
  require(schema.items.size() >= 2 && schema.items.size() <= kMaxItems, "A model ranks from 2 to ",
          kMaxItems, " items, not ", schema.items.size(), ".");
  check_names({schema.items.begin(), schema.items.end()}, "items");
  std::vector<std::string_view> names;
  check_columns(schema.features, "X", names);
  check_names(std::exchange(names, {}), "features");
  check_columns(schema.attributes, "attributes", names);
  check_columns(schema.fixed_attributes, "attributes", names);
  check_names(names, "attributes");
  require(schema.fixed_values.size() == schema.items.size() * schema.fixed_attributes.size(),
          "fixed_values must hold a value for each item and fixed attribute.");
  check_values(schema.fixed_attributes, schema.fixed_values.data(), schema.items.size());
}

void check_attributes(const Schema& schema, const float* values, std::size_t n_offers) {
  check_values(schema.attributes, values, n_offers);
}

void check_features(const Schema& schema, FeatureRows rows, std::size_t count, std::size_t first) {
  const FeatureTable table(rows, schema.features.size());
  const auto check_row = [&](std::size_t row) {
    table.for_each_nonzero(row, [&](std::size_t feature, float value) {
      require(!std::isinf(value), "X, row ", row, ", column \"", schema.features[feature].name,
              "\": the value is infinity, or too large for float32. Use NaN for a missing value.");
    });
  };
  int infinite = 0;
  for (std::size_t at = 0; !table.is_sparse() && at < count * table.width; ++at) {
    infinite |= static_cast<int>(std::abs(rows.values[first * table.width + at]) == HUGE_VALF);
  }
  for (std::size_t row = first; (infinite != 0 || table.is_sparse()) && row < first + count;
       ++row) {
    if (table.is_sparse()) {
      check_sparse_row(table, row);
    }
    check_row(row);
  }
}

void check_dataset(const Dataset& data) {
  check_rankings(data.rankings, data.schema.items);
  check_schema(data.schema);
  require(data.schema.items.size() == data.rankings.n_items, "Y has ", data.rankings.n_items,
          " columns, but there are ", data.schema.items.size(), " item names.");
  require(
      data.features != nullptr || data.feature_starts != nullptr || data.schema.features.empty(),
      "X is null.");
  for (const Feature& feature : data.schema.features) {
    require(data.feature_starts == nullptr || !feature.categorical,
            "X is sparse, but its column \"", feature.name,
            "\" is categorical. Give a column of 0 and 1 for each category.");
  }
  const RankingsView& rankings = data.rankings;
  check_features(data.schema, FeatureTable(data), rankings.n_rows);
  if (!data.schema.attributes.empty()) {
    check_attributes(data.schema, data.attributes,
                     offer_starts(rankings.available, rankings.n_rows, rankings.n_items).back());
  }
}

}  // namespace rankmedian::detail
