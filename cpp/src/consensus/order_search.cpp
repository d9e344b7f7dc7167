#include "consensus/order_search.hpp"

#include <algorithm>

#include "consensus/subset_search.hpp"

namespace rankmedian::detail {
namespace {

/// An exact search of this many items is too short to be worth stopping.
constexpr std::size_t kItemsSolvedAtOnce = 12;

constexpr std::size_t words_for(std::size_t n_items) { return (n_items + 63) / 64; }

/// Warshall's transitive closure, on one row of bits per item. kWords of 0 stands for any number.
template <std::size_t kWords>
void close(std::size_t n, std::uint64_t* reach) {
  const std::size_t words = kWords == 0 ? words_for(n) : kWords;
  for (std::size_t via = 0; via < n; ++via) {
    const std::uint64_t* onward = reach + via * words;
    for (std::size_t from = 0; from < n; ++from) {
      std::uint64_t* row = reach + from * words;
      const std::uint64_t reaches = 0 - (row[via / 64] >> (via % 64) & 1U);
      for (std::size_t word = 0; word < words; ++word) {
        row[word] |= onward[word] & reaches;
      }
    }
  }
}

int count_bits(std::uint64_t bits) {
  bits -= bits >> 1U & 0x5555555555555555ULL;
  bits = (bits & 0x3333333333333333ULL) + (bits >> 2U & 0x3333333333333333ULL);
  return static_cast<int>(((bits + (bits >> 4U)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >>
                          56U);
}

}  // namespace

OrderSearch::OrderSearch(std::size_t n_items, Effort effort)
    : effort_(effort),
      reach_(n_items * words_for(n_items)),
      keys_(n_items),
      places_(n_items),
      component_order_(n_items),
      component_(n_items * n_items),
      table_(order_table_size(std::min(n_items, effort.exact_items))),
      local_search_(n_items) {}

// Fills places_ with places in `preferred`, such that each component is a run of equal keys_ and
// no item beats one of an earlier run. Returns whether some pair is drawn.
bool OrderSearch::group_components(const Gains& margins, const std::int32_t* preferred) {
  const std::size_t n = margins.n;
  const std::size_t words = words_for(n);
  std::uint64_t* reach = reach_.data();
  std::size_t n_wins = 0;
  for (std::size_t from = 0; from < n; ++from) {
    const double* row = margins.row(preferred[from]);
    for (std::size_t word = 0; word < words; ++word) {
      std::uint64_t bits = 0;
      for (std::size_t to = std::min(n, 64 * word + 64); to-- > 64 * word;) {
        bits = 2 * bits + (row[preferred[to]] > margins.tolerance);
      }
      reach[from * words + word] = bits;
      n_wins += count_bits(bits);
    }
    reach[from * words + from / 64] |= std::uint64_t{1} << (from % 64);
  }
  words == 1 ? close<1>(n, reach) : close<0>(n, reach);
  const bool has_draw = n_wins < n * (n - 1) / 2;
  const auto reaches = [&](std::size_t from, std::size_t to) {
    return (reach[from * words + to / 64] >> (to % 64) & 1U) != 0;
  };
  for (std::size_t place = 0; place < n; ++place) {
    std::size_t n_reached = 0;
    for (std::size_t word = 0; word < words; ++word) {
      n_reached += count_bits(reach[place * words + word]);
    }
    // Only with draws can two components reach equally many items.
    std::size_t leader = 0;
    while (has_draw && !(reaches(place, leader) && reaches(leader, place))) {
      ++leader;
    }
    keys_[place] = static_cast<double>(n_reached * n - leader);
    places_[place] = static_cast<std::int32_t>(place);
  }
  sort_by_score(keys_.data(), 0, n, places_.data());
  return has_draw;
}

// Calls action(component, its order) for each component of several items, and adopts that order.
template <class Action>
void OrderSearch::reorder_components(const Gains& margins, std::int32_t* order, Action action) {
  for (std::size_t start = 0, size = 1; start < margins.n; start += size, size = 1) {
    while (start + size < margins.n && keys_[places_[start + size]] == keys_[places_[start]]) {
      ++size;
    }
    if (size == 1) {
      continue;
    }
    std::int32_t* items = order + start;
    std::int32_t* found = component_order_.data();
    for (std::size_t i = 0; i < size; ++i) {
      const double* row = margins.row(items[i]);
      for (std::size_t j = 0; j < size; ++j) {
        component_[i * size + j] = row[items[j]];
      }
      found[i] = static_cast<std::int32_t>(i);
    }
    action(Gains{component_.data(), size, margins.tolerance}, found);
    for (std::size_t place = 0; place < size; ++place) {
      found[place] = items[found[place]];
    }
    std::copy_n(found, size, items);
  }
}

// Keeps every majority that `order` obeys, and otherwise follows `preferred`.
void OrderSearch::settle_draws(const Gains& margins, const std::int32_t* preferred,
                               std::int32_t* order) {
  const std::size_t n = margins.n;
  std::int32_t* place_of = places_.data();
  std::int32_t* waiting_for = component_order_.data();
  for (std::size_t place = 0; place < n; ++place) {
    const double* row = margins.row(order[place]);
    std::int32_t count = 0;
    for (std::size_t earlier = 0; earlier < place; ++earlier) {
      count += row[order[earlier]] < -margins.tolerance;
    }
    place_of[order[place]] = static_cast<std::int32_t>(place);
    waiting_for[order[place]] = count;
  }
  for (std::size_t place = 0; place < n; ++place) {
    const std::int32_t item = *std::find_if(
        preferred, preferred + n, [&](std::int32_t other) { return waiting_for[other] == 0; });
    const double* row = margins.row(item);
    for (std::size_t other = 0; other < n; ++other) {
      waiting_for[other] -= (place_of[other] > place_of[item]) & (row[other] > margins.tolerance);
    }
    waiting_for[item] = -1;
    order[place] = item;
  }
}

void OrderSearch::run(const Gains& margins, const std::int32_t* preferred, std::int32_t* order) {
  const std::size_t n = margins.n;
  const bool has_draw = group_components(margins, preferred);
  for (std::size_t place = 0; place < n; ++place) {
    order[place] = preferred[places_[place]];
  }
  bool interrupted = false;
  reorder_components(margins, order, [&](const Gains& component, std::int32_t* found) {
    const std::size_t size = component.n;
    if (size > effort_.exact_items) {
      const std::size_t kicks = std::min(effort_.kicks, effort_.work / (size * size));
      local_search_.run(component, kicks, stop, found);
    } else if (size > kItemsSolvedAtOnce && stop && stop()) {
      interrupted = true;
    } else {
      best_order(component, table_.data(), found);
    }
  });
  if (review) {
    const std::size_t solved = interrupted ? kItemsSolvedAtOnce : effort_.exact_items;
    reorder_components(margins, order, [&](const Gains& component, std::int32_t* found) {
      review(component, component.n <= solved, found);
    });
  }
  if (has_draw) {
    settle_draws(margins, preferred, order);
  }
}

}  // namespace rankmedian::detail
