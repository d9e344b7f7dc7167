#pragma once

// A row as stages of choice: each group of tied items, often of one, is chosen before all that
// follow it.

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "ranking/row_reader.hpp"

namespace rankmedian::detail {

/// The ranked items of a row, best first. Those at kLast follow them, in no known order.
struct Stages {
  struct Entry {
    /// The item's place in its Row.
    std::uint16_t place;
    /// The entry at which its group ends.
    std::uint16_t end;
  };
  const Entry* entries;
  std::size_t n_ranked;
  /// With the items at kLast.
  std::size_t size;
  /// Whether a group's items were judged alike. Otherwise their order is unknown.
  bool draws;

  /// The entries before the first group whose order is unknown.
  std::size_t n_ordered() const {
    std::size_t at = draws ? n_ranked : 0;
    while (at < n_ranked && entries[at].end == at + 1) {
      ++at;
    }
    return at;
  }

  /// The level of that group in its row, or kLast.
  float unordered_level(const Row& row) const {
    const std::size_t at = n_ordered();
    return at < n_ranked ? row.levels[entries[at].place] : kLast;
  }

  std::size_t n_known_pairs() const {
    std::size_t count = 0;
    for (std::size_t at = 0; at < n_ranked; ++at) {
      count += size - (draws ? at + 1 : entries[at].end);
    }
    return count;
  }
};

/// Use one per thread.
class RowSorter {
 public:
  /// The result lasts until the next call.
  Stages stages(const Row& row) {
    keyed_.clear();
    for (std::size_t at = 0; at < row.size; ++at) {
      if (row.levels[at] != kLast) {
        keyed_.emplace_back(row.levels[at], static_cast<std::uint16_t>(at));
      }
    }
    std::sort(keyed_.begin(), keyed_.end());
    entries_.resize(keyed_.size());
    for (std::size_t at = keyed_.size(), end = at; at-- > 0;) {
      end = keyed_[at].first == keyed_[end - 1].first ? end : at + 1;
      entries_[at] = {keyed_[at].second, static_cast<std::uint16_t>(end)};
    }
    return {entries_.data(), entries_.size(), row.size, row.draws};
  }

 private:
  std::vector<std::pair<float, std::uint16_t>> keyed_;
  std::vector<Stages::Entry> entries_;
};

/// A row as worths read it: see Ties::unset.
inline Row for_worths(Row row, Ties ties) {
  row.draws = ties == Ties::equal || (ties == Ties::unset && row.size == 2);
  return row;
}

}  // namespace rankmedian::detail
