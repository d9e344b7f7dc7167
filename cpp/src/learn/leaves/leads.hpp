#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/samples.hpp"
#include "platform/runner.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {

/// The items that one row compares, in ascending order, each with its wins less its losses there.
struct LeadRow {
  /// The place of its first item among those of all rows.
  std::size_t first;
  std::size_t size;
  const std::uint16_t* items;
  const std::int16_t* leads;
  /// Less than `size` only where unranked items come last.
  int n_ranked;

  /// Calls visit(place, item). A row that has all `n_items` does not read them, and so vectorises.
  template <class Visit>
  RANKMEDIAN_INLINE void for_each_item(std::size_t n_items, const Visit& visit) const {
    if (size == n_items) {
      for (std::size_t at = 0; at < n_items; ++at) {
        visit(at, at);
      }
    } else {
      for (std::size_t at = 0; at < size; ++at) {
        visit(at, items[at]);
      }
    }
  }
  bool is_ranked(std::size_t at) const { return leads[at] > -n_ranked; }
  /// It serves as the item's level in a Row.
  float level(std::size_t at) const {
    return is_ranked(at) ? static_cast<float>(-leads[at]) : kLast;
  }
  /// What each of its pairs counts for. An item's outcomes in one row go together, so that their
  /// sum varies (size + 1) / 3 times as much as that of as many duels.
  float pair_weight() const { return 3.0F / static_cast<float>(size + 1); }
};

/// Rankings as models of scores read them: one number for each item that a row compares.
class Leads {
 public:
  Leads(const RankingsView& rankings, const Runner& runner);

  LeadRow row(std::size_t index) const {
    const std::size_t first = starts_[index];
    return {first, starts_[index + 1] - first, &items_[full() ? 0 : first], &leads_[first],
            n_ranked_[index]};
  }

  /// Calls visit(sample, its row). A node's rows lie far apart, so each is fetched in two steps
  /// before its turn: where it starts, and then what it holds.
  template <class Visit>
  RANKMEDIAN_INLINE void for_each_row(Samples rows, const Visit& visit) const {
    constexpr std::ptrdiff_t kAhead = 16;
    for (const Sample* sample = rows.begin(); sample != rows.end(); ++sample) {
      if (rows.end() - sample > 2 * kAhead) {
        RANKMEDIAN_PREFETCH(&starts_[sample[2 * kAhead].row]);
        const std::size_t first = starts_[sample[kAhead].row];
        RANKMEDIAN_PREFETCH(&items_[full() ? 0 : first]);
        RANKMEDIAN_PREFETCH(&leads_[first]);
      }
      visit(*sample, row(sample->row));
    }
  }

  std::size_t n_rows() const { return n_ranked_.size(); }
  std::size_t n_items() const { return n_items_; }
  /// Whether equal leads of ranked items are a draw.
  bool draws() const { return draws_; }
  /// The number of leads in all rows.
  std::size_t size() const { return starts_.back(); }
  /// How many rows hold about `count` leads; at least 1.
  std::size_t rows_of(std::size_t count) const { return 1 + count * n_rows() / (size() + 1); }
  /// Whether every row compares every item.
  bool full() const { return size() == n_rows() * n_items_; }
  /// How many rows it takes to meet each item once, on average.
  double sparsity() const {
    return static_cast<double>(n_rows() * n_items_) / static_cast<double>(size());
  }

 private:
  std::size_t n_items_;
  bool draws_;
  std::vector<std::size_t> starts_;
  std::vector<std::uint16_t> n_ranked_;
  /// Those of one row where full().
  std::vector<std::uint16_t> items_;
  std::vector<std::int16_t> leads_;
};

/// Where a row lies in a table of scores. Without leads the table is of pairs, `width` to a row.
RANKMEDIAN_INLINE LeadRow row_in_table(const Leads* leads, std::size_t row, std::size_t width) {
  return leads != nullptr ? leads->row(row) : LeadRow{row * width, width, nullptr, nullptr, 0};
}

}  // namespace rankmedian::detail
