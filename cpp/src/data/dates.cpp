#include "data/dates.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

constexpr std::int64_t kMinutesInDay = 1440;
constexpr std::string_view kMonths[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
constexpr std::string_view kWeekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                          "friday", "saturday", "sunday"};

std::int64_t floor_divide(std::int64_t a, std::int64_t b) { return a / b - (a % b < 0 ? 1 : 0); }

/// Days from the start of 1970 to the start of a year of the Gregorian calendar.
std::int64_t days_before(std::int64_t year) {
  const std::int64_t past = year - 1;
  return 365 * past + floor_divide(past, 4) - floor_divide(past, 100) + floor_divide(past, 400) -
         719'162;
}

std::int64_t days_in(std::int64_t year) { return days_before(year + 1) - days_before(year); }

std::optional<double> year_of(int year, int month, int day, std::optional<int> minutes) {
  const int lengths[] = {31, days_in(year) == 366 ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30,
                         31};
  if (!minutes || year < 1 || month < 1 || month > 12 || day < 1 || day > lengths[month - 1]) {
    return std::nullopt;
  }
  std::int64_t days = days_before(year) + day - 1;
  for (int earlier = 0; earlier < month - 1; ++earlier) {
    days += lengths[earlier];
  }
  return year_at(days * kMinutesInDay + *minutes);
}

/// Reads the parts of a date from left to right. Once a part is absent, failed() stays true.
class Parts {
 public:
  explicit Parts(std::string_view text) : rest_(text) {}

  bool failed() const { return failed_; }
  bool at_end() const { return rest_.empty(); }

  std::size_t digits_ahead() const {
    return std::find_if_not(rest_.begin(), rest_.end(), is_digit) - rest_.begin();
  }

  int number(std::size_t fewest_digits, std::size_t most_digits) {
    const std::size_t size = std::min(digits_ahead(), most_digits);
    failed_ |= size < fewest_digits;
    int value = 0;
    for (const char digit : rest_.substr(0, size)) {
      value = 10 * value + (digit - '0');
    }
    rest_.remove_prefix(size);
    return value;
  }

  /// Takes one of these characters and returns it, or else returns 0.
  char maybe(std::string_view characters) {
    if (rest_.empty() || characters.find(rest_[0]) == std::string_view::npos) {
      return 0;
    }
    const char found = rest_[0];
    rest_.remove_prefix(1);
    return found;
  }

  char one_of(std::string_view characters) {
    const char found = maybe(characters);
    failed_ |= found == 0;
    return found;
  }

  /// Takes a lower-case word in any case, after a space or none.
  bool maybe_word(std::string_view word) {
    std::string_view ahead = rest_;
    take_prefix(ahead, " ");
    if (!is_word(ahead.substr(0, word.size()), word)) {
      return false;
    }
    rest_ = ahead.substr(word.size());
    return true;
  }

  /// Takes one of these English names, or three or more of its first letters, and returns its
  /// place from 1; or else returns 0.
  template <std::size_t Count>
  int maybe_name(const std::string_view (&names)[Count]) {
    const auto is_letter = [](char c) { return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z'; };
    const std::string_view word =
        rest_.substr(0, std::find_if_not(rest_.begin(), rest_.end(), is_letter) - rest_.begin());
    for (std::size_t at = 0; word.size() >= 3 && at < Count; ++at) {
      if (is_word(word, names[at].substr(0, word.size()))) {
        rest_.remove_prefix(word.size());
        maybe(".");
        return static_cast<int>(at) + 1;
      }
    }
    return 0;
  }

  int month() {
    const int found = maybe_name(kMonths);
    failed_ |= found == 0;
    return found;
  }

  /// Takes a last remark in brackets, such as the name of a time zone.
  void maybe_remark() {
    if (maybe_word("(")) {
      failed_ |= rest_.empty() || rest_.back() != ')';
      rest_ = {};
    }
  }

 private:
  std::string_view rest_;
  bool failed_ = false;
};

/// How many minutes a time zone such as "+05:30" is ahead of UTC.
int read_zone(Parts& parts) {
  const bool ahead = parts.maybe_word("+");
  if (!ahead && !parts.maybe_word("-")) {
    return 0;
  }
  const int hours = parts.number(1, parts.digits_ahead() == 3 ? 1 : 2);
  parts.maybe(":");
  return (ahead ? 1 : -1) * (60 * hours + parts.number(0, 2));
}

/// The minutes to add to a date's midnight in UTC; none for a time such as 25:00.
std::optional<int> read_time(Parts& parts) {
  if (parts.at_end()) {
    return 0;
  }
  parts.one_of(" Tt,");
  while (parts.maybe(" Tt,") != 0) {
  }
  int hour = parts.number(1, 2);
  parts.one_of(":");
  const int minute = parts.number(2, 2);
  while (parts.maybe("0123456789:.") != 0) {  // Seconds are below the precision of a feature.
  }
  bool valid = hour < 24 && minute < 60;
  if (parts.maybe_word("am")) {
    valid &= hour <= 12;
    hour %= 12;
  } else if (parts.maybe_word("pm")) {
    hour = hour % 12 + 12;
  }
  const bool universal = parts.maybe_word("z");
  if (!parts.maybe_word("utc")) {
    parts.maybe_word("gmt");
  }
  const int zone = universal ? 0 : read_zone(parts);
  parts.maybe_remark();
  return valid ? std::optional(60 * hour + minute - zone) : std::nullopt;
}

/// A date's numbers as written. If `swappable`, the day and the month may be the other way round.
struct Written {
  int year = 0;
  int month = 0;
  int day = 0;
  bool swappable = false;
  char mark = 0;
};

Written read_date(Parts& parts) {
  Written date;
  if (parts.maybe_name(kWeekdays) != 0) {  // Fri, 10 Aug 2018
    parts.maybe(",");
    parts.one_of(" ");
  }
  if (parts.digits_ahead() == 4) {  // 2024-01-31
    date.year = parts.number(4, 4);
    date.mark = parts.one_of("-/.");
    date.month = parts.number(1, 2);
    parts.one_of({&date.mark, 1});
    date.day = parts.number(1, 2);
    return date;
  }
  if (parts.digits_ahead() == 0) {  // Jan 31, 2024
    date.month = parts.month();
    parts.one_of(" ");
    date.day = parts.number(1, 2);
    parts.maybe(",");
    parts.one_of(" ");
    date.year = parts.number(4, 4);
    return date;
  }
  bool padded = parts.digits_ahead() == 2;
  date.day = parts.number(1, 2);
  date.mark = parts.one_of("-/. ");
  date.swappable = date.mark != ' ' && parts.digits_ahead() > 0;
  if (date.swappable) {  // 31/01/2024
    padded &= parts.digits_ahead() == 2;
    date.month = parts.number(1, 2);
    parts.one_of({&date.mark, 1});
  } else {  // 31 Jan 2024
    date.month = parts.month();
    parts.one_of("- ");
  }
  // 1.2.10 is a version, 47.11.10 is a code, and 13-01-20 may have its year first.
  const bool dotted = date.mark == '.' && padded && date.day <= 31 && date.month <= 12;
  if ((!date.swappable || date.mark == '/' || dotted) && parts.digits_ahead() == 2) {
    date.year = parts.number(2, 2);
    date.year += date.year < 69 ? 2000 : 1900;  // The POSIX rule.
  } else {
    date.year = parts.number(4, 4);
  }
  return date;
}

}  // namespace

DateOrder DateShape::shown_order() const {
  if (day_first && (dotted || !month_first)) {
    return DateOrder::day_first;
  }
  return month_first && !day_first ? DateOrder::month_first : DateOrder::unknown;
}

DateShape date_shape(const ShortText& cell) {
  Parts parts(cell.view());
  const Written date = read_date(parts);
  const std::optional<int> minutes = read_time(parts);
  DateShape shape;
  if (parts.failed() || !parts.at_end()) {
    return shape;
  }
  shape.looks_like_date = true;
  shape.dotted = date.swappable && date.mark == '.';
  shape.day_first = year_of(date.year, date.month, date.day, minutes);
  const auto [swapped_month, swapped_day] = std::pair(date.day, date.month);
  shape.month_first =
      date.swappable ? year_of(date.year, swapped_month, swapped_day, minutes) : shape.day_first;
  return shape;
}

double year_at(std::int64_t minutes) {
  const std::int64_t days = floor_divide(minutes, kMinutesInDay);
  // 400 years have 146,097 days. The estimate is at most a year off.
  std::int64_t year = 1969 + floor_divide(days * 400, 146'097);
  while (days_before(year + 1) <= days) {
    ++year;
  }
  const std::int64_t of_day = (minutes % kMinutesInDay + kMinutesInDay) % kMinutesInDay;
  const std::int64_t hour = of_day / 60;
  const double hours = static_cast<double>(hour) + static_cast<double>(of_day % 60) / 60;
  const double day = static_cast<double>(days - days_before(year)) + hours / 24;
  return static_cast<double>(year) + day / static_cast<double>(days_in(year));
}

}  // namespace rankmedian::detail
