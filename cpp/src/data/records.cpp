#include "data/records.hpp"

#include <algorithm>

#include "data/text.hpp"

namespace rankmedian::detail {
namespace {

/// So many records tell how many a text is likely to hold.
constexpr std::size_t kSizingRecords = 256;

bool is_longer(std::string_view text, std::size_t characters) {
  const auto starts_one = [](char c) { return (static_cast<unsigned char>(c) & 0xC0U) != 0x80U; };
  return text.size() > characters &&
         static_cast<std::size_t>(std::count_if(text.begin(), text.end(), starts_one)) > characters;
}

/// How often `wanted` is among the first `size` bytes. It goes in whole steps while the text lasts,
/// which a compiler turns into vectors: single bytes at the end of each record would take longer.
std::int64_t count_of(char wanted, std::string_view text, std::size_t size) {
  constexpr std::uint8_t kStep = 32;
  std::int64_t count = 0;
  std::size_t at = 0;
  for (; at < size && at + kStep <= text.size(); at += kStep) {
    const auto inside = static_cast<std::uint8_t>(std::min<std::size_t>(size - at, kStep));
    const char* bytes = text.data() + at;
    std::uint8_t part = 0;
    for (std::uint8_t place = 0; place < kStep; ++place) {
      part = static_cast<std::uint8_t>(part + ((bytes[place] == wanted) & (place < inside)));
    }
    count += part;
  }
  return at < size ? count + std::count(text.data() + at, text.data() + size, wanted) : count;
}

bool is_filled(std::string_view record, char delimiter) {
  while (!record.empty()) {
    if (record[0] == delimiter || record[0] == ' ' || record[0] == '\t' || record[0] == '"') {
      record.remove_prefix(1);
    } else if (!take_prefix(record, "\xC2\xA0")) {
      return true;
    }
  }
  return false;
}

}  // namespace

RecordScan scan_records(std::string_view text, char delimiter, std::size_t longest_quoted) {
  RecordScan scan;
  std::size_t next_quote = text.find('"');
  while (scan.used < text.size()) {
    const std::string_view rest = text.substr(scan.used);
    std::string_view record = rest.substr(0, rest.find('\n'));
    std::int64_t cells = 0;
    next_quote = next_quote < scan.used ? text.find('"', scan.used) : next_quote;
    if (delimiter != ' ' && next_quote >= scan.used + record.size()) {
      cells = 1 + count_of(delimiter, rest, record.size());
    } else {
      CellCursor cursor(rest, delimiter);
      for (; cursor.has_more(); ++cells) {
        cursor.next();
        scan.overlong = is_longer(cursor.inside(), longest_quoted);
        if (scan.overlong || !cursor.closed()) {
          return scan;
        }
      }
      record = rest.substr(0, cursor.position());
    }
    const auto start = static_cast<std::int64_t>(scan.used);
    const auto stop = start + static_cast<std::int64_t>(record.size());
    scan.records.push_back({start, stop, cells, is_filled(record, delimiter) ? 1 : 0});
    scan.used = std::min(text.size(), scan.used + record.size() + 1);
    if (scan.records.size() == kSizingRecords) {  // Growing step by step would copy them all.
      scan.records.reserve((kSizingRecords + kSizingRecords / 4) * (text.size() / scan.used + 1));
    }
  }
  return scan;
}

std::vector<std::string> split_record(std::string_view record, char delimiter) {
  std::vector<std::string> cells;
  for (CellCursor cursor(record, delimiter); cursor.has_more();) {
    cells.emplace_back(cursor.next());
  }
  return cells;
}

}  // namespace rankmedian::detail
