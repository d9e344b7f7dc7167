#include "data/columns.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <utility>

#include "data/encoder.hpp"
#include "data/records.hpp"
#include "data/text.hpp"
#include "platform/bits.hpp"
#include "platform/number.hpp"

namespace rankmedian::detail {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
/// A double holds every whole number of this many digits, and each of these powers of ten, so
/// their quotient is rounded once: to the same bits as by a full conversion.
constexpr std::size_t kExactDigits = 15;
constexpr std::array<double, kExactDigits + 1> kPowersOfTen{
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

constexpr std::size_t kWord = 8;

/// Eight bytes, with the first one lowest on any processor.
std::uint64_t word_at(const char* bytes) {
  const auto byte = [&](std::size_t at) {
    return std::uint64_t{static_cast<unsigned char>(bytes[at])} << (8 * at);
  };
  return byte(0) | byte(1) | byte(2) | byte(3) | byte(4) | byte(5) | byte(6) | byte(7);
}

/// A bit for each of the first `count` bytes that is `wanted`. Whole words are read, eight at most.
std::uint64_t places_of(char wanted, const char* bytes, std::size_t count) {
  constexpr std::uint64_t kEachByte = 0x0101010101010101U;
  constexpr std::uint64_t kLowBits = 0x7F * kEachByte;
  constexpr std::uint64_t kGather = 0x0002040810204081U;  // The high bit of byte i to bit 56 + i.
  std::uint64_t places = 0;
  for (std::size_t at = 0; at < count; at += kWord) {
    const std::uint64_t other =
        word_at(bytes + at) ^ (static_cast<unsigned char>(wanted) * kEachByte);
    const std::uint64_t equal = ~(((other & kLowBits) + kLowBits) | other | kLowBits);
    places |= (equal * kGather) >> 56U << at;
  }
  return places & (~std::uint64_t{0} >> (64 - count));
}

/// The cells of a few records, without their quotation marks, to be read a column at a time: the
/// branches that a cell takes are then those of the cell before it.
class Tile {
 public:
  Tile(std::size_t width, char delimiter) : width_(width), delimiter_(delimiter) {}

  /// Holds the records from `first` on, as many as stay in the cache and at least one.
  void load(const std::vector<std::string_view>& records, std::size_t first) {
    constexpr std::size_t kBytes = 1 << 14;
    constexpr std::size_t kFewestRows = 16;
    size_ = rows_ = 0;
    while (first + rows_ < records.size() && (size_ < kBytes || rows_ < kFewestRows)) {
      add(records[first + rows_]);
    }
  }

  std::size_t rows() const { return rows_; }

  /// A whole word may be read from its start, however short it is.
  std::string_view cell(std::size_t row, std::size_t column) const {
    const std::size_t* start = &starts_[row * width_ + column];
    return {&bytes_[start[0]], start[1] - start[0] - 1};
  }

 private:
  void add(std::string_view record) {
    const std::size_t room = record.size() + width_ + 1;
    bytes_.resize(std::max(bytes_.size(), size_ + room + kWord));
    starts_.resize(std::max(starts_.size(), rows_ * width_ + room + 1));
    std::size_t* starts = &starts_[rows_++ * width_];
    const bool bare = delimiter_ != ' ' && record.find('"') == std::string_view::npos;
    for (std::size_t cells = bare ? add_bare(record, starts) : add_quoted(record, starts);
         cells < width_; ++cells) {
      starts[cells + 1] = starts[cells] + 1;
    }
    size_ = starts[width_];
  }

  /// Both return the number of cells, and set the start of each after the first and of one more.
  std::size_t add_bare(std::string_view record, std::size_t* starts) {
    constexpr std::size_t kStep = 64;
    const std::size_t stop = size_ + record.copy(&bytes_[size_], record.size());
    std::size_t cells = 1;
    for (std::size_t at = size_; at < stop; at += kStep) {
      std::uint64_t places = places_of(delimiter_, &bytes_[at], std::min(kStep, stop - at));
      for (; places != 0; places &= places - 1) {
        starts[cells++] = at + lowest_bit(places) + 1;
      }
    }
    starts[cells] = stop + 1;
    return cells;
  }

  std::size_t add_quoted(std::string_view record, std::size_t* starts) {
    std::size_t cells = 0;
    for (CellCursor cursor(record, delimiter_); cursor.has_more(); ++cells) {
      const std::string_view cell = cursor.next();
      starts[cells + 1] = starts[cells] + cell.copy(&bytes_[starts[cells]], cell.size()) + 1;
    }
    return cells;
  }

  std::size_t width_;
  char delimiter_;
  std::size_t rows_ = 0;
  std::size_t size_ = 0;
  /// The cells, row by row, with one spare byte after each.
  std::vector<char> bytes_;
  std::vector<std::size_t> starts_{0};
};

/// Numbers the distinct cells of a Tile's column in order of appearance. The empty one is -1.
class Dictionary {
 public:
  /// More slots than are needed spare the branches that a collision would get wrong.
  explicit Dictionary(std::size_t rows) {
    while (bits_ < 8 && rows >> (bits_ + 4) != 0) {
      ++bits_;
    }
    slots_.resize(std::size_t{1} << bits_);
  }

  std::int64_t code_of(std::string_view cell) {
    const std::size_t used = std::min(cell.size(), kWord);
    const std::uint64_t mask = word_at(kOnesThenZeros.data() + kWord - used);
    const char* const start = cell.data();
    const std::uint64_t head = word_at(start) & mask;
    const std::uint64_t tail = word_at(start + cell.size() - used) & mask;
    std::uint64_t hash = mixed(cell.size(), head);
    for (std::size_t at = kWord; at + kWord < cell.size(); at += kWord) {
      hash = mixed(hash, word_at(cell.data() + at));
    }
    hash = mixed(hash, tail);
    for (std::size_t at = home_of(hash); slots_[at].code != kFree; at = after(at)) {
      const Slot& slot = slots_[at];
      if (slot.head == head && slot.tail == tail && slot.size == cell.size() &&
          (cell.size() <= 2 * kWord || texts_[static_cast<std::size_t>(slot.code)] == cell)) {
        return slot.code;
      }
    }
    return add(cell, {head, tail, cell.size(), hash, -1});
  }

  std::vector<std::string> release() { return std::move(texts_); }

 private:
  static constexpr std::int64_t kFree = -2;
  static constexpr std::string_view kOnesThenZeros{
      "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0", 2 * kWord};

  /// A text of up to two words is told from any other by its first word, its last and its size.
  struct Slot {
    std::uint64_t head = 0;
    std::uint64_t tail = 0;
    std::size_t size = 0;
    std::uint64_t hash = 0;
    std::int64_t code = kFree;
  };

  static std::uint64_t mixed(std::uint64_t hash, std::uint64_t word) {
    return (((hash << 29U) | (hash >> 35U)) ^ word) * 0x9E3779B97F4A7C15U;
  }

  std::size_t home_of(std::uint64_t hash) const {
    return static_cast<std::size_t>(hash >> (64 - bits_));
  }
  std::size_t after(std::size_t at) const { return (at + 1) & (slots_.size() - 1); }

  std::int64_t add(std::string_view cell, Slot slot) {
    if (!cell.empty()) {
      slot.code = static_cast<std::int64_t>(texts_.size());
      texts_.emplace_back(cell);
    }
    if (2 * texts_.size() >= slots_.size()) {
      bits_ += 2;
      for (const Slot& old : std::exchange(slots_, std::vector<Slot>(4 * slots_.size()))) {
        if (old.code != kFree) {
          place(old);
        }
      }
    }
    place(slot);
    return slot.code;
  }

  void place(const Slot& slot) {
    std::size_t at = home_of(slot.hash);
    while (slots_[at].code != kFree) {
      at = after(at);
    }
    slots_[at] = slot;
  }

  std::vector<std::string> texts_;
  unsigned bits_ = 2;
  /// Two to the power of `bits_`, of which one at least is free.
  std::vector<Slot> slots_;
};

/// Removes the leading digits, appends them to `value` and counts them. The value may wrap around.
std::size_t take_digits(std::string_view& text, std::uint64_t& value) {
  std::size_t count = 0;
  for (; count < text.size() && is_digit(text[count]); ++count) {
    value = 10 * value + static_cast<std::uint64_t>(text[count] - '0');
  }
  text.remove_prefix(count);
  return count;
}

bool take_either(std::string_view& text, char one, char other) {
  const bool found = !text.empty() && (text[0] == one || text[0] == other);
  text.remove_prefix(found ? 1 : 0);
  return found;
}

bool is_exponent(std::string_view text) {
  if (!take_either(text, 'e', 'E')) {
    return false;
  }
  take_either(text, '+', '-');
  return !text.empty() && text.size() <= 3 && std::all_of(text.begin(), text.end(), is_digit);
}

std::optional<double> plain_number(std::string_view cell, char mark) {
  std::string_view rest = cell;
  take_either(rest, '+', '-');
  const bool zero_first = !rest.empty() && rest[0] == '0';
  std::uint64_t digits = 0;
  const std::size_t whole = take_digits(rest, digits);
  const bool marked = mark != 0 && take_either(rest, mark, mark);
  const std::size_t fraction = marked ? take_digits(rest, digits) : 0;
  if (whole + fraction == 0 || whole > kExactDigits || (zero_first && whole > 1)) {
    return std::nullopt;
  }
  if (rest.empty() && whole + fraction <= kExactDigits) {
    const double value = static_cast<double>(digits) / kPowersOfTen[fraction];
    return cell[0] == '-' ? -value : value;
  }
  if (!rest.empty() && !is_exponent(rest)) {
    return std::nullopt;
  }
  if (mark != ',') {
    return parse_number(cell);
  }
  std::string pointed(cell);
  std::replace(pointed.begin(), pointed.end(), ',', '.');
  return parse_number(pointed);
}

bool is_missing_word(std::string_view cell) {
  const auto same = [&](std::string_view word) { return is_word(cell, word); };
  return cell.empty() || std::any_of(std::begin(kMissingWords), std::end(kMissingWords), same) ||
         std::any_of(std::begin(kMissingNumberWords), std::end(kMissingNumberWords), same);
}

/// The quick way for the commonest cells: an empty one, or only digits.
bool read_short_whole(std::string_view cell, double& number) {
  const bool fits = cell.size() <= 1 || (cell.size() <= kExactDigits && cell[0] != '0');
  std::uint64_t digits = 0;
  const std::size_t count = take_digits(cell, digits);
  number = count == 0 ? kNaN : static_cast<double>(static_cast<std::int64_t>(digits));
  return fits && cell.empty();
}

/// False if a cell is neither a plain number nor missing.
bool read_numbers(const Tile& tile, std::size_t column, char mark, double* numbers, bool& spelled) {
  for (std::size_t row = 0; row < tile.rows(); ++row) {
    std::string_view cell = tile.cell(row, column);
    if (read_short_whole(cell, numbers[row])) {
      continue;
    }
    spelled = true;
    cell.remove_prefix(std::min(cell.find_first_not_of(' '), cell.size()));
    cell.remove_suffix(cell.size() - (cell.find_last_not_of(' ') + 1));
    const std::optional<double> value = plain_number(cell, mark);
    if (!value && !is_missing_word(cell)) {
      return false;
    }
    numbers[row] = value.value_or(kNaN);
  }
  return true;
}

/// Fills the `wanted` columns, and returns those that turn out not to be numeric.
std::vector<std::size_t> fill_columns(const std::vector<std::string_view>& records, char delimiter,
                                      char mark, const std::vector<std::size_t>& wanted,
                                      std::vector<ParsedColumn>& columns) {
  for (const std::size_t at : wanted) {
    columns[at].numbers.resize(columns[at].numeric ? records.size() : 0);
    columns[at].codes.resize(columns[at].numeric ? 0 : records.size());
  }
  std::vector<Dictionary> dictionaries(columns.size(), Dictionary(records.size()));
  std::vector<std::size_t> failed;
  Tile tile(columns.size(), delimiter);
  for (std::size_t done = 0; done < records.size(); done += tile.rows()) {
    tile.load(records, done);
    for (const std::size_t at : wanted) {
      ParsedColumn& column = columns[at];
      if (!column.codes.empty()) {
        for (std::size_t row = 0; row < tile.rows(); ++row) {
          column.codes[done + row] = dictionaries[at].code_of(tile.cell(row, at));
        }
      } else if (column.numeric &&
                 !read_numbers(tile, at, mark, &column.numbers[done], column.spelled)) {
        column = ParsedColumn();
        failed.push_back(at);
      }
    }
  }
  for (const std::size_t at : wanted) {
    columns[at].texts = dictionaries[at].release();
  }
  return failed;
}

}  // namespace

std::vector<ParsedColumn> parse_columns(const std::vector<std::string_view>& records,
                                        char delimiter, const std::vector<bool>& numeric,
                                        char mark) {
  std::vector<ParsedColumn> columns(numeric.size());
  std::vector<std::size_t> wanted;
  for (std::size_t at = 0; at < columns.size(); ++at) {
    columns[at].numeric = numeric[at];
    wanted.push_back(at);
  }
  while (!wanted.empty()) {
    wanted = fill_columns(records, delimiter, mark, wanted, columns);
  }
  return columns;
}

}  // namespace rankmedian::detail
