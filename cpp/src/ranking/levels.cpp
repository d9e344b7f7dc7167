#include "ranking/levels.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

constexpr std::size_t kRun = PairTally::kOverread;

RANKMEDIAN_INLINE void add_ranking(const float* __restrict levels, std::size_t n_items,
                                   float weight, bool draws, float* __restrict sums) {
  for (std::size_t i = 0; i + 1 < n_items; ++i) {
    const float level = levels[i];
    for (std::size_t j = i + 1; j < n_items; j += kRun, sums += 2 * kRun) {
      RANKMEDIAN_KEEP_LOOP
      for (std::size_t lane = 0; lane < kRun; ++lane) {
        const float counted = is_known(level, levels[j + lane], draws) ? weight : 0;
        sums[lane] += counted * pair_win(level, levels[j + lane]);
        sums[kRun + lane] += counted;
      }
    }
  }
}

}  // namespace

void write_levels(const Row& row, std::size_t n_items, float* levels) {
  thread_local std::vector<float> distinct;
  distinct.clear();
  std::remove_copy(row.levels, row.levels + row.size, std::back_inserter(distinct), kLast);
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::fill_n(levels, n_items, NAN);
  for (std::size_t at = 0; at < row.size; ++at) {
    const auto place = std::lower_bound(distinct.begin(), distinct.end(), row.levels[at]);
    levels[row.items[at]] =
        place == distinct.end() ? kLast : static_cast<float>(place - distinct.begin() + 1);
  }
}

PairTally::PairTally(std::size_t n_items, bool draws) : n_items_(n_items), draws_(draws) {
  std::size_t runs = 0;
  for (std::size_t later = 1; later < n_items; ++later) {
    runs += (later + kRun - 1) / kRun;
  }
  sums_.resize(runs * 2 * kRun);
}

void PairTally::clear() { std::fill(sums_.begin(), sums_.end(), 0.0F); }

void PairTally::add(const float* levels, float weight) {
  vectorised<add_ranking>(levels, n_items_, weight, draws_, sums_.data());
}

void PairTally::shares(const float* fallback, float* pairs) const {
  const float* sums = sums_.data();
  for (std::size_t i = 0; i + 1 < n_items_; ++i) {
    for (std::size_t j = i + 1; j < n_items_; j += kRun, sums += 2 * kRun) {
      for (std::size_t lane = 0; lane < std::min(kRun, n_items_ - j); ++lane, ++fallback) {
        *pairs++ = sums[kRun + lane] > 0 ? sums[lane] / sums[kRun + lane] : *fallback;
      }
    }
  }
}

}  // namespace rankmedian::detail
