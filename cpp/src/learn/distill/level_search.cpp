#include "learn/distill/level_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/rows.hpp"
#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kCoarseCuts = 16;
constexpr std::size_t kFineCuts = 32;
/// Bin 0 holds a number's missing values, and each cut ends one of the others.
constexpr std::size_t kMostBins = kFineCuts + 3;
/// With more columns a level tries this many, of which half have been asked about before.
constexpr std::size_t kMostColumnsTried = 48;
/// A question must add this share to what its level explains.
constexpr double kLeastGain = 1e-4;

RANKMEDIAN_INLINE void add(const Entry& entry, Entry& __restrict sum) {
  RANKMEDIAN_KEEP_LOOP
  for (std::size_t lane = 0; lane < 2 * kLanes; ++lane) {
    sum.values[lane] += entry.values[lane];
  }
}

constexpr std::size_t kEither = 2;

struct Scan {
  const Entry* entries;
  const std::uint32_t* points;
  const std::uint16_t* codes;
  const std::uint8_t* bin_of;
  std::size_t n_bins;
  float damping;
  /// For missing values low, high and absent, and for each last bin of the low side.
  float explained[3][kMostBins][kLanes];
};

RANKMEDIAN_INLINE void add_explained(const Entry& low, const Entry& all, float damping,
                                     float* __restrict explained) {
  RANKMEDIAN_KEEP_LOOP
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const float gradient = low.values[lane];
    const float other = all.values[lane] - gradient;
    const float hessian = low.values[kLanes + lane];
    explained[lane] += gradient * gradient / (hessian + damping) +
                       other * other / (std::abs(all.values[kLanes + lane] - hessian) + damping);
  }
}

RANKMEDIAN_INLINE void scan_node(Scan* scan, std::size_t first, std::size_t end) {
  const std::size_t n_bins = scan->n_bins;
  Entry bins[kMostBins];
  std::fill_n(bins, n_bins, Entry{});
  for (std::size_t at = first; at < end; ++at) {
    add(scan->entries[at], bins[scan->bin_of[scan->codes[scan->points[at]]]]);
  }
  for (std::size_t bin = 2; bin < n_bins; ++bin) {
    add(Entry(bins[bin - 1]), bins[bin]);
  }
  Entry all = bins[n_bins - 1];
  add(bins[0], all);
  if (std::all_of(bins[0].values, bins[0].values + 2 * kLanes, [](float x) { return x == 0; })) {
    for (std::size_t bin = 1; bin < n_bins; ++bin) {
      add_explained(bins[bin], all, scan->damping, scan->explained[kEither][bin]);
    }
    return;
  }
  for (std::size_t bin = 1; bin < n_bins; ++bin) {
    add_explained(bins[bin], all, scan->damping, scan->explained[1][bin]);
    add(bins[0], bins[bin]);
    add_explained(bins[bin], all, scan->damping, scan->explained[0][bin]);
  }
}

/// Up to `count` evenly spread numbers from `low` to before `high`, at a random offset.
std::vector<std::size_t> spread(std::size_t low, std::size_t high, std::size_t count,
                                RandomStream& random) {
  count = std::min(count, high - low);
  const std::size_t offset = random.below(static_cast<std::uint32_t>(high - low));
  std::vector<std::size_t> numbers(count);
  for (std::size_t at = 0; at < count; ++at) {
    numbers[at] = low + (at * (high - low) + offset) / count;
  }
  return numbers;
}

}  // namespace

struct LevelSearch::Cut {
  std::uint32_t column = 0;
  /// Each code's place in the order, from 1; 0 for a missing number.
  std::vector<std::uint16_t> places;
  /// The last place of the low side.
  std::size_t limit = 0;
  bool missing_high = false;
  double explained = 0;
  double gain = 0;

  std::size_t n_places() const { return places.size() - (places[0] == 0 ? 1 : 0); }
};

LevelSearch::LevelSearch(const std::vector<CodedColumn>& columns, float damping,
                         const Runner& runner)
    : columns_(columns), damping_(damping), runner_(runner), gains_(columns.size()) {}

std::vector<CodedQuestion> LevelSearch::grow(std::vector<Entry>& entries, std::size_t first,
                                             std::size_t max_depth, RandomStream& random) {
  points_.resize(entries.size());
  std::iota(points_.begin(), points_.end(), static_cast<std::uint32_t>(first));
  bounds_ = {0, entries.size()};
  std::vector<CodedQuestion> questions;
  while (questions.size() < max_depth && !columns_.empty()) {
    entries_ = entries.data();
    const std::vector<std::uint32_t> tried = choose_columns(random);
    std::vector<Cut> cuts(tried.size());
    runner_.for_each(tried.size(), [&, seed = random.next()](std::size_t at, int) {
      RandomStream own(seed, at);
      Cut cut{tried[at], order_codes(tried[at], own)};
      cuts[at] = best_cut(cut.column, cut.places, spread(1, cut.n_places(), kCoarseCuts, own));
    });
    Cut best = *std::max_element(cuts.begin(), cuts.end(),
                                 [](const Cut& a, const Cut& b) { return a.gain < b.gain; });
    if (!(best.gain > kLeastGain * best.explained)) {
      break;
    }
    if (const std::size_t n_places = best.n_places(); n_places > kCoarseCuts + 1) {
      const std::size_t reach = n_places / kCoarseCuts + 1;
      Cut finer = best_cut(best.column, best.places,
                           spread(std::max(best.limit, reach + 1) - reach,
                                  std::min(best.limit + reach, n_places), kFineCuts, random));
      best = finer.gain > best.gain ? finer : best;
    }
    CodedQuestion& question = questions.emplace_back(CodedQuestion{best.column, {}});
    for (const std::uint16_t place : best.places) {
      question.answers.push_back((place == 0 ? best.missing_high : place > best.limit) ? 1 : 0);
    }
    gains_[best.column] += best.gain;
    asked_.push_back(best.column);
    if (questions.size() < max_depth) {
      split_nodes(question, entries);
    }
  }
  return questions;
}

std::vector<std::uint32_t> LevelSearch::choose_columns(RandomStream& random) const {
  RowList chosen = all_rows(columns_.size());
  if (chosen.size() > kMostColumnsTried && !asked_.empty()) {
    random.sample(chosen.data(), chosen.size(), kMostColumnsTried);
    chosen.resize(kMostColumnsTried);
    std::generate_n(chosen.begin(), kMostColumnsTried / 2, [&] {
      return asked_[random.below(static_cast<std::uint32_t>(asked_.size()))];
    });
  }
  return chosen;
}

std::vector<std::uint16_t> LevelSearch::order_codes(std::uint32_t column,
                                                    RandomStream& random) const {
  const CodedColumn& coded = columns_[column];
  std::vector<std::uint16_t> places(coded.n_codes());
  if (coded.column.is_number()) {
    std::iota(places.begin(), places.end(), 0);
    return places;
  }
  // The node of a random point, at a random level down to this one.
  const std::size_t point = random.below(static_cast<std::uint32_t>(points_.size()));
  const std::size_t node =
      std::upper_bound(bounds_.begin(), bounds_.end(), point) - bounds_.begin() - 1;
  std::size_t span = bounds_.size() - 1;
  while (span > 1 && random.below(2) == 0) {
    span /= 2;
  }
  std::vector<Entry> sums(places.size());
  Entry all{};
  for (std::size_t at = bounds_[node / span * span]; at < bounds_[(node / span + 1) * span]; ++at) {
    add(entries_[at], sums[coded.codes[points_[at]]]);
  }
  for (const Entry& sum : sums) {
    add(sum, all);
  }
  // The lane in which the categories differ most from their node.
  std::vector<float> best_steps(sums.size());
  std::vector<float> steps(sums.size());
  float most = 0;
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const float common = all.values[lane] / (all.values[kLanes + lane] + damping_);
    float explained = 0;
    for (std::size_t code = 0; code < sums.size(); ++code) {
      const float hessian = sums[code].values[kLanes + lane];
      const float surplus = sums[code].values[lane] - common * hessian;
      steps[code] = surplus / (hessian + damping_);
      explained += surplus * steps[code];
    }
    if (explained > most) {
      most = explained;
      best_steps = steps;
    }
  }
  RowList order = all_rows(places.size());
  std::stable_sort(order.begin(), order.end(),
                   [&](std::uint32_t a, std::uint32_t b) { return best_steps[a] < best_steps[b]; });
  for (std::size_t at = 0; at < order.size(); ++at) {
    places[order[at]] = static_cast<std::uint16_t>(at + 1);
  }
  return places;
}

/// The cuts are after each of `limits`, and between missing values and all others.
LevelSearch::Cut LevelSearch::best_cut(std::uint32_t column, std::vector<std::uint16_t> places,
                                       const std::vector<std::size_t>& limits) const {
  std::vector<std::uint8_t> bin_of(places.size());
  std::transform(places.begin(), places.end(), bin_of.begin(), [&](std::size_t place) {
    const auto n_below = std::lower_bound(limits.begin(), limits.end(), place) - limits.begin();
    return static_cast<std::uint8_t>(place == 0 ? 0 : n_below + 1);
  });
  Scan scan{entries_,
            points_.data(),
            columns_[column].codes.data(),
            bin_of.data(),
            limits.size() + 2,
            damping_,
            {}};
  for (std::size_t node = 0; node + 1 < bounds_.size(); ++node) {
    if (bounds_[node + 1] - bounds_[node] > 1) {
      vectorised<scan_node>(&scan, bounds_[node], bounds_[node + 1]);
    }
  }
  const auto total = [&](bool missing_high, std::size_t bin) {
    const float* lanes = scan.explained[missing_high ? 1 : 0][bin];
    const float* either = scan.explained[kEither][bin];
    return std::accumulate(lanes, lanes + kLanes, std::accumulate(either, either + kLanes, 0.0));
  };
  Cut best{column, std::move(places)};
  best.explained = total(false, scan.n_bins - 1);
  for (const bool missing_high : {false, true}) {
    for (std::size_t bin = 1; bin < scan.n_bins; ++bin) {
      if (const double gain = total(missing_high, bin) - best.explained; gain > best.gain) {
        best.gain = gain;
        best.limit = bin <= limits.size() ? limits[bin - 1] : best.n_places();
        best.missing_high = missing_high;
      }
    }
  }
  return best;
}

void LevelSearch::split_nodes(const CodedQuestion& question, std::vector<Entry>& entries) {
  const std::uint16_t* codes = columns_[question.column].codes.data();
  spare_points_.resize(points_.size());
  spare_entries_.resize(points_.size());
  std::vector<std::size_t> bounds{0};
  for (std::size_t node = 0; node + 1 < bounds_.size(); ++node) {
    const std::size_t end = bounds_[node + 1];
    std::size_t next[] = {bounds_[node], end};
    for (std::size_t at = bounds_[node]; at < end; ++at) {
      next[1] -= question.answers[codes[points_[at]]];
    }
    bounds.insert(bounds.end(), {next[1], end});
    for (std::size_t at = bounds_[node]; at < end; ++at) {
      const std::size_t to = next[question.answers[codes[points_[at]]]]++;
      spare_points_[to] = points_[at];
      spare_entries_[to] = entries[at];
    }
  }
  bounds_ = std::move(bounds);
  points_.swap(spare_points_);
  entries.swap(spare_entries_);
}

}  // namespace rankmedian::detail
