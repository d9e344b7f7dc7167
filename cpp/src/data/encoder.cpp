#include "data/encoder.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "data/dates.hpp"
#include "data/numbers.hpp"
#include "data/text.hpp"
#include "platform/number.hpp"

namespace rankmedian::detail {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kLargest = std::numeric_limits<float>::max();
constexpr Encoded kMissing{kNaN, Verdict::fine};
/// A number in a column of dates is a year. Outside this range it is more likely a count of days.
constexpr double kEarliestYear = 1500;
constexpr double kLatestYear = 2500;

constexpr Encoded without_value(Verdict verdict) { return {kNaN, verdict}; }

template <class Words>
bool is_among(const Words& words, const ShortText& text) {
  return std::any_of(std::begin(words), std::end(words),
                     [&](std::string_view word) { return is_word(text.view(), word); });
}

bool is_missing_number(std::string_view cell, const ShortText& text) {
  return is_blank(cell) || is_among(kMissingWords, text) || is_among(kMissingNumberWords, text);
}

Encoded read_date(const DateShape& shape, DateOrder order) {
  if (!shape.day_first && !shape.month_first) {
    return without_value(Verdict::not_date);
  }
  if (order == DateOrder::unknown ||
      (order == DateOrder::month_first_unless_dotted && shape.dotted)) {
    order = shape.shown_order();
  }
  if (order == DateOrder::unknown && shape.day_first != shape.month_first) {
    return without_value(Verdict::doubtful_order);
  }
  const auto year = order == DateOrder::day_first ? shape.day_first : shape.month_first;
  return year ? Encoded{*year, Verdict::fine} : without_value(Verdict::other_order);
}

}  // namespace

FeatureEncoder::FeatureEncoder(const Feature& feature)
    : categorical_(feature.categorical),
      dates_(feature.cells.dates),
      date_order_(feature.cells.date_order),
      decimal_mark_(feature.cells.decimal_mark),
      unit_(feature.cells.unit),
      categories_(feature) {
  std::vector<Spelling> codes;
  for (const std::string& code : feature.cells.missing) {
    codes.push_back({code, 0});
    const ShortText text(code);
    const NumberShape shape = number_shape(text);
    if (const auto value = shape.with_point ? shape.with_point : shape.with_comma) {
      code_values_.push_back(*value);
      if (std::abs(*value) <= kLargest && std::floor(*value) != *value) {
        code_values_.push_back(static_cast<float>(*value));  // As a float32 array holds it.
      }
    } else if (const Encoded year = read_date(date_shape(text), date_order_); !year.refused()) {
      code_years_.push_back(year.value);
    }
  }
  codes_ = TextLookup(std::move(codes));
  std::sort(code_values_.begin(), code_values_.end());
  std::sort(code_years_.begin(), code_years_.end());
}

bool FeatureEncoder::is_code(double value) const {
  return std::binary_search(code_values_.begin(), code_values_.end(), value);
}

Encoded FeatureEncoder::text(std::string_view cell) const {
  if (codes_.find(cell)) {
    return kMissing;
  }
  if (!categorical_) {
    return dates_ ? written_date(cell) : written_number(cell);
  }
  if (const auto category = categories_.find(cell)) {
    return {static_cast<double>(*category), Verdict::fine};
  }
  const bool missing = is_blank(cell) || is_among(kMissingWords, ShortText(cell));
  return missing ? kMissing : without_value(Verdict::unseen);
}

Encoded FeatureEncoder::number(double cell) const {
  if (std::isnan(cell) || is_code(cell)) {
    return kMissing;
  }
  if (categorical_) {
    const auto category = categories_.find(cell);
    return category ? Encoded{static_cast<double>(*category), Verdict::fine}
                    : without_value(Verdict::unseen);
  }
  if (dates_) {
    const bool plausible = cell >= kEarliestYear && cell <= kLatestYear;
    return plausible ? date(cell) : without_value(Verdict::not_date);
  }
  return std::abs(cell) <= kLargest ? Encoded{cell, Verdict::fine}
                                    : without_value(Verdict::too_large);
}

Encoded FeatureEncoder::date(double year) const {
  if (std::isnan(year) || std::binary_search(code_years_.begin(), code_years_.end(), year)) {
    return kMissing;
  }
  return dates_ ? Encoded{year, Verdict::fine} : without_value(Verdict::unexpected_date);
}

Encoded FeatureEncoder::written_number(std::string_view cell) const {
  if (decimal_mark_ != ',') {
    if (const auto plain = parse_number(cell)) {
      return number(*plain);
    }
  }
  const ShortText text(cell);
  const NumberShape shape = number_shape(text);
  if (!shape.is_number()) {
    if (const auto truth = truth_value(text.view())) {
      return number(*truth);
    }
    if (const auto point = scale_point(text)) {
      return number(*point);
    }
    return is_missing_number(cell, text) ? kMissing : without_value(Verdict::not_number);
  }
  if (shape.has_unit() && !shape.has_unit(unit_)) {
    return without_value(Verdict::other_unit);
  }
  const bool two_readings =
      shape.with_point && shape.with_comma && shape.with_point != shape.with_comma;
  if (two_readings && decimal_mark_ == 0 && text.view().find(',') != std::string_view::npos) {
    return without_value(Verdict::doubtful_mark);
  }
  const bool comma = two_readings ? decimal_mark_ == ',' : !shape.with_point;
  return number((comma ? shape.with_comma : shape.with_point).value_or(kNaN));
}

Encoded FeatureEncoder::written_date(std::string_view cell) const {
  const ShortText text(cell);
  if (const DateShape shape = date_shape(text); shape.looks_like_date) {
    const Encoded year = read_date(shape, date_order_);
    return year.refused() ? year : date(year.value);
  }
  if (const auto plain = parse_number(text.view())) {
    return number(*plain);
  }
  return is_missing_number(cell, text) ? kMissing : without_value(Verdict::not_date);
}

std::string FeatureEncoder::explain(Verdict verdict) const {
  const std::string write_iso = " Write the year first, as in 2024-01-31.";
  switch (verdict) {
    case Verdict::not_number:
      return "is not a number, and the model was fitted on numbers here. Correct it, or leave it "
             "empty for a missing value.";
    case Verdict::other_unit:
      return unit_.empty() ? "has a unit, and the model was fitted on numbers without one. Give "
                             "the bare number."
                           : "has another unit than the \"" + unit_ +
                                 "\" that the model was fitted on. Convert it.";
    case Verdict::doubtful_mark:
      return "may have a decimal mark or a thousands mark. Write it with a decimal point, and "
             "with no thousands mark.";
    case Verdict::too_large:
      return "is infinity, or too large for float32. Correct it, or leave it empty for a missing "
             "value.";
    case Verdict::not_date:
      return "is not a date such as 2024-01-31, and the model was fitted on dates here. Give the "
             "date itself, or leave it empty for a missing value.";
    case Verdict::doubtful_order:
      return "may have the day or the month first." + write_iso;
    case Verdict::other_order:
      return std::string("does not have the ") +
             (date_order_ == DateOrder::day_first ? "day" : "month") +
             " first, as the model's dates had." + write_iso;
    case Verdict::unexpected_date:
      return "is a date, and the model was not fitted on dates here. Convert it as the training "
             "data was converted.";
    default:
      return "";
  }
}

}  // namespace rankmedian::detail
