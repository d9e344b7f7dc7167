// What favours an item in one row, such as playing at home. It is a sum of *terms*, each times an
// effect that all items share, and is added to the item's log-worth.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/elementary.hpp"

namespace rankmedian::detail {

/// Keeps the square of a worth, and of its reciprocal, within a double.
constexpr double kMaxLogWorth = 300;

/// Terms have a value for each *line*: an item that takes part in a row. A row has none of a term
/// in which its lines are alike, and otherwise they typically differ by 1.
struct Terms {
  struct Cell {
    std::uint32_t term = 0;
    double value = 0;
  };

  std::size_t size = 0;
  /// For each row. Its lines follow in the order of its Row.
  std::vector<std::size_t> first_lines;
  /// Each has a cell for every line. Terms that exclude each other share a column.
  std::vector<std::vector<Cell>> columns;

  /// Calls visit(term, value) for a line's values that are not 0.
  template <class Visit>
  void for_each(std::size_t line, Visit&& visit) const {
    for (const std::vector<Cell>& column : columns) {
      if (column[line].value != 0) {
        visit(column[line].term, column[line].value);
      }
    }
  }

  double advantage(std::size_t line, const double* effects) const {
    double sum = 0;
    for_each(line, [&](std::size_t term, double value) { sum += effects[term] * value; });
    return sum;
  }
};

/// The worths within one row, where the best is 1. An outlier among the terms could take another to
/// 0, so each has a floor.
class RowWorths {
 public:
  /// `score_of` gives a place's log-worth with its advantage.
  template <class ScoreOf>
  void set(std::size_t size, const ScoreOf& score_of) {
    scores_.resize(size);
    worths_.resize(size);
    for (std::size_t at = 0; at < size; ++at) {
      scores_[at] = score_of(at);
    }
    const double best = *std::max_element(scores_.begin(), scores_.end());
    for (std::size_t at = 0; at < size; ++at) {
      scores_[at] -= best;
      worths_[at] = portable::exp(std::max(scores_[at], -kMaxLogWorth));
    }
  }

  double operator[](std::size_t at) const { return worths_[at]; }
  /// By how much the floor raised its score.
  double lift(std::size_t at) const { return std::max(-kMaxLogWorth - scores_[at], 0.0); }

 private:
  std::vector<double> scores_;
  std::vector<double> worths_;
};

}  // namespace rankmedian::detail
