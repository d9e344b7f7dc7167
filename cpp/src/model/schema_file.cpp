#include "model/schema_file.hpp"

#include <algorithm>

#include "data/schema.hpp"
#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {
namespace {

void write_names(ByteWriter& out, const std::vector<std::string>& names) {
  out.varint(names.size());
  for (const std::string& name : names) {
    out.text(name);
  }
}

std::vector<std::string> read_names(ByteReader& in, std::size_t limit) {
  const std::size_t count = in.count(1, "a number of names");
  in.check(count <= limit, "a list of names is past its limit");
  std::vector<std::string> names(count);
  for (std::string& name : names) {
    name = in.text();
  }
  return names;
}

/// The byte that says what a feature is. Format 1 has only the first two.
enum Kind : std::uint8_t { kNumber, kCategory, kOrderedCategory, kDate, kKinds };
constexpr char kDecimalMarks[] = {0, '.', ','};

Kind kind_of(const Feature& feature) {
  if (feature.categorical) {
    return feature.ordered ? kOrderedCategory : kCategory;
  }
  return feature.cells.dates ? kDate : kNumber;
}

void write_rules(ByteWriter& out, const CellRules& rules) {
  out.byte(static_cast<std::uint8_t>(rules.date_order));
  out.varint(std::find(std::begin(kDecimalMarks), std::end(kDecimalMarks), rules.decimal_mark) -
             std::begin(kDecimalMarks));
  out.text(rules.unit);
  write_names(out, rules.missing);
  out.varint(rules.spellings.size());
  for (const Spelling& spelling : rules.spellings) {
    out.text(spelling.text);
    out.varint(spelling.category);
  }
}

void read_rules(ByteReader& in, Feature& feature) {
  CellRules& rules = feature.cells;
  rules.date_order = static_cast<DateOrder>(
      in.index(static_cast<int>(DateOrder::month_first_unless_dotted) + 1, "a date order"));
  rules.decimal_mark = kDecimalMarks[in.index(std::size(kDecimalMarks), "a decimal mark")];
  rules.unit = in.text();
  rules.missing = read_names(in, kMaxCategories);
  rules.spellings.resize(in.count(2, "a number of spellings"));
  for (Spelling& spelling : rules.spellings) {
    spelling.text = in.text();
    spelling.category =
        static_cast<std::uint32_t>(in.index(feature.categories.size(), "a spelling's category"));
  }
}

void write_features(ByteWriter& out, const std::vector<Feature>& features) {
  out.varint(features.size());
  for (const Feature& feature : features) {
    out.text(feature.name);
    out.byte(kind_of(feature));
    write_names(out, feature.categories);
    write_rules(out, feature.cells);
  }
}

std::vector<Feature> read_features(ByteReader& in) {
  const std::size_t n_features = in.count(3, "the number of features");
  in.check(n_features <= kMaxFeatures, "the number of features is past its limit");
  std::vector<Feature> features(n_features);
  for (Feature& feature : features) {
    feature.name = in.text();
    const bool has_rules = in.version() > 1;
    const std::size_t kind = in.index(has_rules ? kKinds : kCategory + 1, "the kind of a feature");
    feature.categorical = kind == kCategory || kind == kOrderedCategory;
    feature.ordered = kind == kOrderedCategory;
    feature.cells.dates = kind == kDate;
    feature.categories = read_names(in, kMaxCategories);
    if (has_rules) {
      read_rules(in, feature);
    }
  }
  return features;
}

}  // namespace

void write_schema(ByteWriter& out, const Schema& schema) {
  write_names(out, schema.items);
  write_features(out, schema.features);
}

Schema read_schema(ByteReader& in) {
  Schema schema;
  schema.items = read_names(in, kMaxItems);
  schema.features = read_features(in);
  return schema;
}

void write_attributes(ByteWriter& out, const Schema& schema) {
  write_features(out, schema.attributes);
  write_features(out, schema.fixed_attributes);
  out.floats(schema.fixed_values);
}

void read_attributes(ByteReader& in, Schema& schema) {
  schema.attributes = read_features(in);
  schema.fixed_attributes = read_features(in);
  schema.fixed_values = in.floats(schema.items.size() * schema.fixed_attributes.size(), true);
  in.check(schema.has_attributes(), "the list of attributes is empty");
}

void check_read_schema(const Schema& schema) {
  try {
    check_schema(schema);
  } catch (const std::invalid_argument& fault) {
    refuse<FormatError>("the model's names are malformed. ", fault.what());
  }
}

}  // namespace rankmedian::detail
