#include "consensus/score_sort.hpp"

#include <algorithm>

#include "platform/float_order.hpp"
#include "platform/octet.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlock = 32;

RANKMEDIAN_INLINE void write_keys(const float* scores, std::size_t n_items,
                                  std::uint32_t* __restrict keys) {
  for (std::size_t item = 0; item < n_items; ++item) {
    keys[item] = ~order_key(scores[item]);
  }
}

#if RANKMEDIAN_HAS_OCTETS
/// Up to this many items, comparing all pairs in vectors takes less time than a radix sort.
constexpr std::size_t kCountedItems = 256;

/// Octets compare as signed numbers, which keep the order of the keys once the top bit is turned.
std::int32_t as_signed(std::uint32_t key) { return static_cast<std::int32_t>(key ^ 0x80000000U); }

/// An item's rank is 1 more than the number that beat it. A block of items stays in registers.
RANKMEDIAN_OCTETS void count_ranks(const std::uint32_t* keys, std::size_t n_items,
                                   std::int32_t* ranks) {
  constexpr std::size_t kVectors = kBlock / 8;
  for (std::size_t first = 0; first < n_items; first += kBlock) {
    Octet own[kVectors];
    Octet counts[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v) {
      own[v] = Octet::load(keys + first + 8 * v) + Octet::all(INT32_MIN);
      counts[v] = Octet::all(1);
    }
    // An earlier item also wins with an equal key, so it counts as 1 lower. Within each vector the
    // other items are first taken for later ones.
    for (std::size_t other = 0; other < n_items; ++other) {
      const Octet key = Octet::all(as_signed(keys[other]) - (other < first ? 1 : 0));
      for (std::size_t v = 0; v < kVectors; ++v) {
        counts[v] = counts[v] - (own[v] > key);
      }
    }
    for (std::size_t other = first; other < std::min(first + kBlock, n_items); ++other) {
      const Octet key = Octet::all(as_signed(keys[other]));
      for (std::size_t v = 0; v < kVectors; ++v) {
        const auto place = static_cast<int>(other - first) - static_cast<int>(8 * v);
        counts[v] = counts[v] - ((Octet::indices() > Octet::all(place)) & (key == own[v]));
      }
    }
    for (std::size_t v = 0; v < kVectors; ++v) {
      counts[v].store(ranks + first + 8 * v);
    }
  }
}
#endif

}  // namespace

ScoreSorter::ScoreSorter(std::size_t n_items)
    : n_items_(n_items), keys_(n_items + kBlock), places_(n_items + kBlock) {
  sorter_.reserve(n_items);
}

void ScoreSorter::rank(const float* scores, std::size_t n_items, std::int32_t* ranks) {
  vectorised<write_keys>(scores, n_items, keys_.data());
#if RANKMEDIAN_HAS_OCTETS
  if (use_octets() && n_items <= kCountedItems) {
    count_ranks(keys_.data(), n_items, places_.data());
    std::copy_n(places_.data(), n_items, ranks);
    return;
  }
#endif
  const Keyed* order = sorter_.sort(keys_.data(), n_items, 0, UINT32_MAX);
  for (std::size_t place = 0; place < n_items; ++place) {
    ranks[index_of(order[place])] = static_cast<std::int32_t>(place) + 1;
  }
}

}  // namespace rankmedian::detail
