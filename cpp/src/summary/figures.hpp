// What a row says of each item's place. Every share in a summary or a report is a mean of these.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "ranking/stages.hpp"

namespace rankmedian::detail {

/// What is averaged over the rows in which an item takes part.
enum Figure : std::uint8_t { kMeanRank, kFirst, kTopThree, kLastPlace, kNamed, kNFigures };
using Figures = std::array<double, kNFigures>;

/// The places from `start` up to `end`, counted from 0, that some items hold among `length`.
struct Span {
  std::int32_t start;
  std::int32_t end;
  std::int32_t length;
  bool is_ranked;
  /// Whether the row leaves open which item has which of these places. Otherwise they are shared.
  bool is_open;

  double middle_rank() const { return (start + end + 1) / 2.0; }
  std::int32_t overlap(std::int32_t from, std::int32_t to) const {
    return std::max(std::min(end, to) - std::max(start, from), 0);
  }
  /// Whether the row does not say if these items lie among those places.
  bool leaves_open(std::int32_t from, std::int32_t to) const {
    return is_open && overlap(from, to) > 0 && overlap(from, to) < end - start;
  }
  /// How far an item counts among those places: not at all where that is left open.
  double share(std::int32_t from, std::int32_t to) const {
    return leaves_open(from, to) ? 0 : static_cast<double>(overlap(from, to)) / (end - start);
  }
  Figures figures() const {
    return {middle_rank(), share(0, 1), share(0, 3), share(length - 1, length),
            is_ranked ? 1.0 : 0.0};
  }
};

/// Calls visit(item, span) for each item that takes part in a row.
template <class Visit>
void for_each_place(const Row& row, RowSorter& sorter, Visit&& visit) {
  const Stages stages = sorter.stages(row);
  const auto n_ranked = static_cast<std::int32_t>(row.n_ranked);
  const auto length = static_cast<std::int32_t>(row.size);
  for (std::int32_t at = 0, start = 0; at < n_ranked; ++at) {
    start = at == stages.entries[start].end ? at : start;
    const std::int32_t end = stages.entries[at].end;
    visit(row.items[stages.entries[at].place],
          Span{start, end, length, true, !row.draws && end > start + 1});
  }
  for (std::size_t at = 0; row.n_ranked < row.size && at < row.size; ++at) {
    if (row.levels[at] == kLast) {
      visit(row.items[at], Span{n_ranked, length, length, false, length > n_ranked + 1});
    }
  }
}

/// A weight on an item, and the figures summed with that weight.
struct Share {
  double weight = 0;
  Figures values{};

  void add(const Figures& figures, double by) {
    weight += by;
    for (std::size_t figure = 0; figure < kNFigures; ++figure) {
      values[figure] += by * figures[figure];
    }
  }
};

/// What kind of question the rankings answer.
struct Question {
  /// How many rankings hold only some of the items, and how many do not place all of them.
  std::int64_t n_subsets = 0;
  std::int64_t n_incomplete = 0;
  /// How many leave each figure open for some item.
  std::array<std::int64_t, kNFigures> n_open{};
  /// Whether some ranking tells the items that a figure counts from the others.
  std::array<bool, kNFigures> is_told{};
  /// The most items in a ranking, and the most that have a rank.
  std::int32_t longest = 0;
  std::int32_t most_ranked = 0;

  bool gives(Figure figure) const { return is_told[figure] || n_open[figure] == 0; }
};

}  // namespace rankmedian::detail
