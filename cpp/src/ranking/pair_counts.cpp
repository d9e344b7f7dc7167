#include <algorithm>
#include <cmath>

#include "platform/require.hpp"
#include "platform/runner.hpp"
#include "platform/simd.hpp"
#include "ranking/pairs.hpp"
#include "ranking/row_reader.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian {
namespace {

constexpr std::size_t kBlockRows = 256;

RANKMEDIAN_INLINE void count_row(const float* levels, std::size_t n, double weight, bool draws,
                                 double* before, double* tied) {
  for (std::size_t i = 0; i < n; ++i, before += n, tied += n) {
    const float level = levels[i];
    // Products, since GCC on ARM does not vectorise a choice of doubles by a test of floats.
    for (std::size_t j = 0; j < (std::isfinite(level) ? n : 0); ++j) {
      const float win = detail::pair_win(level, levels[j]);
      before[j] += weight * int{win == 1};
      tied[j] += weight * (int{win == 0.5F} & int{detail::is_known(level, levels[j], draws)});
    }
  }
}

/// The same for a block of complete, unweighted rows: each pair is one pass over two columns.
RANKMEDIAN_INLINE void count_block(const float* ranks, std::size_t n, float* columns,
                                   double* before, double* tied) {
  for (std::size_t row = 0; row < kBlockRows; ++row) {
    for (std::size_t item = 0; item < n; ++item) {
      columns[item * kBlockRows + row] = ranks[row * n + item];
    }
  }
  for (std::size_t i = 0; i < n; ++i) {
    const float* first = columns + i * kBlockRows;
    for (std::size_t j = i + 1; j < n; ++j) {
      const float* second = columns + j * kBlockRows;
      int wins = 0;
      int losses = 0;
      for (std::size_t row = 0; row < kBlockRows; ++row) {
        wins += first[row] < second[row];
        losses += first[row] > second[row];
      }
      before[i * n + j] += wins;
      before[j * n + i] += losses;
      tied[j * n + i] = tied[i * n + j] += static_cast<int>(kBlockRows) - wins - losses;
    }
  }
}

std::size_t checked_items(const RankingsView& rankings) {
  detail::check_rankings(rankings);
  return rankings.n_items;
}

}  // namespace

PairCounts::PairCounts(std::size_t n_items) : n_items_(n_items) {
  detail::check_item_count(n_items);
  before_.resize(n_items * n_items);
  tied_.resize(n_items * n_items);
}

PairCounts::PairCounts(const RankingsView& rankings, const Execution& execution)
    : PairCounts(checked_items(rankings)) {
  const std::size_t n = n_items_;
  const detail::Runner runner(execution);
  std::vector<float> columns(n * kBlockRows);
  detail::RowReader reader(rankings);
  for (std::size_t start = 0; start < rankings.n_rows; start += kBlockRows) {
    runner.poll();
    const std::size_t end = std::min(rankings.n_rows, start + kBlockRows);
    const float* block = rankings.ranks + detail::start_of(rankings, start);
    if (rankings.weights == nullptr && end - start == kBlockRows &&
        detail::knows_all_pairs(rankings, start, end)) {
      detail::vectorised<count_block>(block, n, columns.data(), before_.data(), tied_.data());
      total_weight_ += kBlockRows;
      continue;
    }
    for (std::size_t row = start; row < end; ++row) {
      if (n > kBlockRows) {
        runner.poll();
      }
      if (detail::compares_items(rankings, row)) {
        add(reader, row, rankings.weights != nullptr ? rankings.weights[row] : 1);
      }
    }
  }
}

void PairCounts::add(const float* ranks, double weight, Unranked unranked, Ties ties) {
  detail::require(weight >= 0 && weight < 1e100, weight,
                  " is not a weight. Weights are not negative, and less than 1e100.");
  const RankingsView row{ranks, 1, n_items_, unranked, nullptr, nullptr, nullptr, ties};
  detail::RowReader reader(row);
  add(reader, 0, weight * (detail::compares_items(row, 0) ? 1 : 0));
}

void PairCounts::add(detail::RowReader& reader, std::size_t row, double weight) {
  const std::size_t n = n_items_;
  total_weight_ += weight;
  const detail::Row own = reader.read(row);
  if (4 * own.size >= n) {
    detail::vectorised<count_row>(reader.levels(row), n, weight, own.draws, before_.data(),
                                  tied_.data());
    return;
  }
  detail::for_each_comparison(own, [&](std::size_t first, std::size_t second, float win) {
    const std::size_t forward = own.items[first] * n + own.items[second];
    const std::size_t back = own.items[second] * n + own.items[first];
    if (win == 0.5F) {
      tied_[back] = tied_[forward] += weight;
    } else {
      before_[win == 1 ? forward : back] += weight;
    }
  });
}

double PairCounts::probability(std::size_t i, std::size_t j) const {
  const double weight = observed(i, j);
  return weight > 0 ? (before(i, j) + tied(i, j) / 2) / weight : 0.5;
}

double PairCounts::dispersion() const {
  double sum = 0;
  for (std::size_t i = 0; i < n_items_; ++i) {
    for (std::size_t j = i + 1; j < n_items_; ++j) {
      sum += probability(i, j) * probability(j, i);
    }
  }
  return sum;
}

}  // namespace rankmedian
