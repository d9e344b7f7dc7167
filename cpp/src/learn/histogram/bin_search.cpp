#include "learn/histogram/bin_search.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

bool has_rows(const Bin& bin) { return bin.count() > 0; }

Bin sum_of(const Bin* first, const Bin* end, const Bin& start) {
  Bin sum = start;
  std::for_each(first, end, [&](const Bin& bin) { sum.add(bin); });
  return sum;
}

}  // namespace

void BinSearch::search(const Histogram& histogram, const Bin& total, std::uint64_t seed,
                       BinSplit& best) {
  if (features_.columns()[histogram.column].coding.categorical) {
    try_categories(histogram, total, best);
  } else {
    try_numbers(histogram, total, seed, best);
  }
}

void BinSearch::try_numbers(const Histogram& histogram, const Bin& total, std::uint64_t seed,
                            BinSplit& best) const {
  const BinnedColumn& column = features_.columns()[histogram.column];
  const Bin* bins = histogram.bins;
  const Bin* end = bins + histogram.n_bins;
  const Bin* first = std::find_if(bins, end, has_rows);
  const Bin& missing = *end;
  // The scan starts at `from`, with `before` on the left. The last bin can part only from missing
  // values.
  const Bin* from = first;
  const Bin* until = end;
  for (; until != first && !has_rows(until[-1]); --until) {
  }
  until -= until != first && !has_rows(missing) ? 1 : 0;
  if (from == until) {
    return;
  }
  if (rules_.splitter == Splitter::random) {
    from += RandomStream(seed, column.feature).below(static_cast<std::uint32_t>(until - from));
    until = from + 1;
  }
  for (const bool missing_left : {false, true}) {
    if (missing_left && !has_rows(missing)) {
      break;
    }
    const Bin before = sum_of(first, from, missing_left ? missing : Bin());
    const BinCut cut = scan_cuts(from, until - from, before, total, rules_.min_leaf);
    if (cut.gain < 0 || !best.loses_to(cut.gain, histogram.turn)) {
      continue;
    }
    const Bin* right = from + cut.last_left + 1;
    const Bin left = sum_of(from, right, before);
    const std::int64_t rise = std::int64_t{total.lanes[kFirstPair]} * left.count() -
                              std::int64_t{left.lanes[kFirstPair]} * total.count();
    if (rules_.slopes != nullptr && rise * rules_.slopes[column.feature] < 0) {
      continue;
    }
    best.left = left;
    best.explained = cut.gain;
    best.turn = histogram.turn;
    best.column = histogram.column;
    best.feature = column.feature;
    best.missing_left = has_rows(missing) ? std::optional(missing_left) : std::nullopt;
    // Rows outside the bag must go by their keys as they will by their values. So the threshold
    // lies between two codes that are neighbours, in the middle of any empty bins.
    const Bin* next = std::find_if(right, end, has_rows);
    for (; !has_rows(right[-1]); --right) {
    }
    const auto twice = static_cast<std::int32_t>((right - bins) + (next - bins)) << histogram.shift;
    best.first_right = next == end ? column.coding.missing : histogram.first_code + twice / 2;
    best.last_left = best.first_right - 1;
  }
}

void BinSearch::try_categories(const Histogram& histogram, const Bin& total, BinSplit& best) {
  const BinnedColumn& column = features_.columns()[histogram.column];
  const auto bin_at = [&](std::size_t half, std::size_t place) -> const Bin& {
    return histogram.bins[half * column.n_places() + place];
  };
  places_.clear();
  for (std::uint32_t place = 0; place < column.n_places(); ++place) {
    if (has_rows(bin_at(0, place)) || has_rows(bin_at(column.n_halves() - 1, place))) {
      places_.push_back(place);
    }
  }
  wide_.assign(kLaneGroup, 0);
  wide_.insert(wide_.end(), total.lanes.begin(), total.lanes.end());
  for (std::size_t half = 0; half < column.n_halves(); ++half) {
    for (const std::uint32_t place : places_) {
      wide_.insert(wide_.end(), bin_at(half, place).lanes.begin(), bin_at(half, place).lanes.end());
    }
  }
  const WideNode node{&targets_, kLaneGroup, &wide_[kLaneGroup], wide_.data()};
  const double* bins = node.total + kLaneGroup;
  const double explained =
      column.n_halves() > 1
          ? categories_.search_honestly(node, bins, places_.size(), rules_.min_leaf)
          : categories_.search(node, bins, places_.size(), rules_.min_leaf);
  const double gain = std::max(explained - targets_.explained(node.total), 0.0);
  if (explained < 0 || !best.loses_to(gain, histogram.turn)) {
    return;
  }
  best = {{gain, histogram.turn, column.feature, 0, 0, {}, {}, {}}, histogram.column, {}};
  for (std::size_t at = 0; at < places_.size(); ++at) {
    const bool left = categories_.goes_left(at);
    for (std::size_t half = 0; left && half < column.n_halves(); ++half) {
      best.left.add(bin_at(half, places_[at]));
    }
    if (places_[at] + 1 == column.n_places()) {
      best.missing_left = left;
    } else {
      (left ? best.left_categories : best.right_categories)
          .push_back(static_cast<std::uint32_t>(column.coding.lows[places_[at]]));
    }
  }
}

}  // namespace rankmedian::detail
