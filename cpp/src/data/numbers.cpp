#include "data/numbers.hpp"

#include <algorithm>
#include <cmath>

#include "platform/number.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kLongestUnit = 12;
constexpr std::string_view kDegree = "\xC2\xB0";
constexpr std::string_view kInfinity = "\xE2\x88\x9E";
/// Dollar, euro, pound, yen and rupee.
constexpr std::string_view kCurrencies[] = {"$", "\xE2\x82\xAC", "\xC2\xA3", "\xC2\xA5",
                                            "\xE2\x82\xB9"};
/// What parts a scale's number from its label. The last two are dashes.
constexpr std::string_view kPointSigns[] = {"-",           "=", ":", "(", ")", ".", "\xE2\x80\x93",
                                            "\xE2\x80\x94"};

std::string_view take(std::string_view& text, std::size_t size) {
  const std::string_view taken = text.substr(0, size);
  text.remove_prefix(taken.size());
  return taken;
}

std::string_view take_sign(std::string_view& text) {
  return take(text, !text.empty() && (text[0] == '-' || text[0] == '+') ? 1 : 0);
}

std::string_view take_digits(std::string_view& text) {
  return take(text, std::find_if_not(text.begin(), text.end(), is_digit) - text.begin());
}

std::string_view take_currency(std::string_view& text) {
  for (const std::string_view currency : kCurrencies) {
    if (take_prefix(text, currency)) {
      return currency;
    }
  }
  return {};
}

/// An exponent such as "e-05".
std::string_view take_power(std::string_view& text) {
  std::string_view rest = text;
  if (!take_prefix(rest, "e") && !take_prefix(rest, "E")) {
    return {};
  }
  take_sign(rest);
  const std::size_t digits = take_digits(rest).size();
  return take(text, digits >= 1 && digits <= 4 ? text.size() - rest.size() : 0);
}

/// Alphabets and the scripts of East Asia, without the blocks of symbols between them.
bool is_letter(char32_t c) {
  return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') ||
         (c >= 0xC0 && c < 0x2000 && c != 0xD7 && c != 0xF7) || (c >= 0x3040 && c < 0xD800);
}

/// A word needs a space before it, since "3a" is a label.
bool is_unit(std::string_view text, bool spaced) {
  std::string_view rest = text;
  if (text == "%" || (!take_currency(rest).empty() && rest.empty())) {
    return true;
  }
  rest = text;
  if (take_prefix(rest, kDegree)) {
    return rest.empty() || rest == "C" || rest == "F";
  }
  for (std::size_t letters = 0; spaced && letters < kLongestUnit && !rest.empty(); ++letters) {
    if (!is_letter(take_character(rest))) {
      return false;
    }
  }
  return rest.empty();
}

/// The value of digits, thousands marks and at most one decimal `mark`.
std::optional<double> value_of(std::string_view digits, std::string_view power, char mark) {
  std::array<char, ShortText::kCapacity + 1> plain{};
  std::size_t size = 0;
  const auto keep = [&](std::string_view part) {
    size += part.copy(plain.data() + size, part.size());
    return part.size();
  };
  const std::size_t first = keep(take_digits(digits));
  while (!digits.empty() && digits[0] != mark) {
    digits.remove_prefix(1);
    if (first == 0 || first > 3 || plain[0] == '0' || keep(take_digits(digits)) != 3) {
      return std::nullopt;
    }
  }
  if (!digits.empty()) {
    digits.remove_prefix(1);
    keep(".");
    keep(take_digits(digits));
  }
  if (!digits.empty()) {
    return std::nullopt;
  }
  keep(power);
  // What is left can only fail by being out of range.
  const bool tiny = power.find('-') != std::string_view::npos;
  return parse_number({plain.data(), size}).value_or(tiny ? 0 : HUGE_VAL);
}

/// At least three bytes that start with a letter. "1 - 2 years" and "3-A" have no label.
bool is_label(std::string_view text) { return text.size() >= 3 && is_letter(take_character(text)); }

/// The digits of "10 - Fully content", "1=Poor" or "5 (best)".
std::string_view leading_point(std::string_view text) {
  const std::string_view digits = take_digits(text);
  take_prefix(text, " ");
  const bool parted = std::any_of(std::begin(kPointSigns), std::end(kPointSigns),
                                  [&](std::string_view sign) { return take_prefix(text, sign); });
  take_prefix(text, " ");
  return parted && is_label(text) ? digits : std::string_view();
}

/// The digits of "Very likely - 10" or "Never (0)".
std::string_view trailing_point(std::string_view text) {
  const bool bracketed = !text.empty() && text.back() == ')';
  text.remove_suffix(bracketed ? 1 : 0);
  const std::string_view label = take(text, text.find_last_not_of("0123456789") + 1);
  const std::string_view sign = bracketed ? " (" : " - ";
  const bool parted =
      label.size() > sign.size() && label.substr(label.size() - sign.size()) == sign;
  return parted && is_label(label) ? text : std::string_view();
}

}  // namespace

std::optional<double> scale_point(const ShortText& cell) {
  std::string_view digits = leading_point(cell.view());
  digits = digits.empty() ? trailing_point(cell.view()) : digits;
  const bool on_scale = digits.size() == 1 || digits == "10" || digits == "100";
  return on_scale ? parse_number(digits) : std::nullopt;
}

NumberShape number_shape(const ShortText& cell) {
  NumberShape shape;
  std::string_view text = cell.view();
  std::string_view sign = take_sign(text);
  if (is_word(text, "inf") || is_word(text, "infinity") || text == kInfinity) {
    shape.with_point = shape.with_comma = sign == "-" ? -HUGE_VAL : HUGE_VAL;
    return shape;
  }
  shape.before = take_currency(text);
  take_prefix(text, " ");
  if (sign.empty()) {
    sign = take_sign(text);
  }
  const std::size_t start = !text.empty() && (text[0] == '.' || text[0] == ',') ? 1 : 0;
  if (text.size() <= start || !is_digit(text[start])) {
    return {};
  }
  const std::string_view run = text.substr(0, text.find_first_not_of("0123456789.,' "));
  const std::string_view digits = take(text, run.find_last_not_of(' ') + 1);
  const std::string_view power = take_power(text);
  const bool spaced = take_prefix(text, " ");
  if (!is_unit(text, spaced)) {
    return {};
  }
  shape.after = text;
  const auto read = [&](char mark) {
    const auto value = value_of(digits, power, mark);
    return value && sign == "-" ? std::optional(-*value) : value;
  };
  shape.with_point = read('.');
  shape.with_comma = read(',');
  return shape;
}

std::optional<double> truth_value(std::string_view text) {
  if (is_word(text, "true")) {
    return 1;
  }
  return is_word(text, "false") ? std::optional(0.0) : std::nullopt;
}

}  // namespace rankmedian::detail
