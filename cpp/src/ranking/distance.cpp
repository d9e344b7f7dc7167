#include "ranking/distance.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "platform/require.hpp"
#include "platform/runner.hpp"
#include "platform/simd.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stored_rows.hpp"

namespace rankmedian {
namespace {

/// Up to here, looking at every pair is faster than sorting.
constexpr std::size_t kItemsComparedDirectly = 128;
using detail::kLast;

/// Each item's two ranks.
using Points = std::vector<std::pair<float, float>>;

/// Looks at each pair that has one of the first `n_leading` items.
RANKMEDIAN_INLINE Agreement compare_every_pair(const float* first, const float* second,
                                               std::size_t n_leading, std::size_t n) {
  std::int32_t known = 0;
  std::int32_t opposed = 0;
  std::int32_t tied_first = 0;
  std::int32_t tied_second = 0;
  std::int32_t tied_both = 0;
  for (std::size_t i = 0; i < n_leading; ++i) {
    for (std::size_t j = i + 1; j < n; ++j) {
      // An unknown pair has a difference of NaN: of a NaN, or of two items that both come last.
      const float a = first[i] - first[j];
      const float b = second[i] - second[j];
      const bool is_known = !std::isunordered(a, b);
      known += is_known;
      opposed += ((a < 0) & (b > 0)) + ((a > 0) & (b < 0));
      tied_first += is_known & (a == 0);
      tied_second += is_known & (b == 0);
      tied_both += (a == 0) & (b == 0);
    }
  }
  return {known, opposed, tied_first, tied_second, tied_both};
}

template <class Equal>
std::int64_t count_ties(const Points& sorted, Equal equal) {
  std::int64_t ties = 0;
  std::int64_t run = 0;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    run = equal(sorted[i - 1], sorted[i]) ? run + 1 : 0;
    ties += run;
  }
  return ties;
}

/// Merge-sorts by the second rank, and returns the number of inversions.
std::int64_t sort_by_second(Points& points) {
  const std::size_t n = points.size();
  Points merged(n);
  std::int64_t inversions = 0;
  for (std::size_t width = 1; width < n; width *= 2) {
    for (std::size_t start = 0; start < n; start += 2 * width) {
      const std::size_t middle = std::min(n, start + width);
      const std::size_t end = std::min(n, middle + width);
      for (std::size_t out = start, left = start, right = middle; out < end; ++out) {
        if (right == end || (left < middle && points[left].second <= points[right].second)) {
          merged[out] = points[left++];
        } else {
          inversions += static_cast<std::int64_t>(middle - left);
          merged[out] = points[right++];
        }
      }
    }
    points.swap(merged);
  }
  return inversions;
}

/// Knight's method: adds `sign` times the counts among the items that pass `keep`.
template <class Keep>
void add_by_sorting(const float* first, const float* second, std::size_t n, int sign, Keep keep,
                    Agreement& total) {
  Points points;
  for (std::size_t item = 0; item < n; ++item) {
    if (keep(first[item], second[item])) {
      points.emplace_back(first[item], second[item]);
    }
  }
  std::sort(points.begin(), points.end());
  total.known += sign * static_cast<std::int64_t>(n_pairs(points.size()));
  total.tied_first += sign * count_ties(points, [](auto a, auto b) { return a.first == b.first; });
  total.tied_both += sign * count_ties(points, [](auto a, auto b) { return a == b; });
  total.opposed += sign * sort_by_second(points);
  total.tied_second +=
      sign * count_ties(points, [](auto a, auto b) { return a.second == b.second; });
}

/// The first `n_leading` of the `n` true levels are ranks, and the others are kLast.
Agreement compare_levels(const float* first, const float* second, std::size_t n_leading,
                         std::size_t n) {
  if (n_leading <= kItemsComparedDirectly) {
    return detail::vectorised<compare_every_pair>(first, second, n_leading, n);
  }
  Agreement total;
  const auto add = [&](int sign, auto keep) {
    add_by_sorting(first, second, n, sign, keep, total);
  };
  add(1, [](float a, float b) { return !std::isunordered(a, b); });
  add(-1, [](float a, float b) { return a == kLast && !std::isnan(b); });
  add(-1, [](float /*a*/, float b) { return b == kLast; });
  add(1, [](float a, float b) { return a == kLast && b == kLast; });
  return total;
}

double value_of(Metric metric, const Agreement& agreement) {
  switch (metric) {
    case Metric::kendall_distance:
      return agreement.known > 0 ? agreement.kendall_distance()
                                 : std::numeric_limits<double>::quiet_NaN();
    case Metric::kendall_tau:
      return agreement.kendall_tau();
    default:
      return agreement.tau_x();
  }
}

std::vector<double> compare_pairs(Metric metric, const RankingsView& truth,
                                  const RankingsView& predicted, std::size_t n_predicted,
                                  const Execution& execution) {
  return detail::compare_tables(truth, predicted, n_predicted, execution, [&] {
    return [metric, comparer = detail::RowComparer(truth)](std::size_t row,
                                                           detail::StoredRow own) mutable {
      return value_of(metric, comparer(row, own));
    };
  });
}

}  // namespace

std::vector<double> detail::compare_tables(const RankingsView& truth, const RankingsView& predicted,
                                           std::size_t n_predicted, const Execution& execution,
                                           const std::function<RowMetric()>& make_metric) {
  check_rankings(truth);
  check_rankings(predicted);
  const std::size_t n = truth.n_items;
  require(predicted.n_items == n && predicted.n_rows == n_predicted, "Y_true has shape (",
          truth.n_rows, ", ", n, "), but Y_pred has shape (", predicted.n_rows, ", ",
          predicted.n_items, ").");
  std::vector<double> values(truth.n_rows);
  const std::size_t block = 1 + (std::size_t{1} << 16U) / n;
  Runner(execution).for_each(
      (truth.n_rows + block - 1) / block, [&](std::size_t index, int /*thread*/) {
        const RowMetric metric = make_metric();
        const std::size_t end = std::min(truth.n_rows, (index + 1) * block);
        for (std::size_t row = index * block; row < end; ++row) {
          values[row] = metric(row, stored_row(predicted, n_predicted == 1 ? 0 : row));
        }
      });
  return values;
}

Agreement detail::RowComparer::operator()(std::size_t row, StoredRow predicted) {
  const Row truth = reader_.read(row);
  levels_.resize(2 * truth.size);
  float* first = levels_.data();
  float* second = first + truth.size;
  for (std::size_t at = 0, ranked = 0, last = truth.n_ranked, next = 0; at < truth.size; ++at) {
    const std::size_t place = truth.levels[at] == kLast ? last++ : ranked++;
    const float rank = predicted.rank_of(truth.items[at], next);
    first[place] = truth.levels[at];
    second[place] = std::isnan(rank) ? unranked_ : rank;
  }
  Agreement found = compare_levels(first, second, truth.n_ranked, truth.size);
  if (!truth.draws) {
    found = {found.known - found.tied_first, found.opposed, 0, found.tied_second - found.tied_both};
  }
  return found;
}

double Agreement::kendall_distance() const {
  return static_cast<double>(opposed) +
         static_cast<double>(tied_first + tied_second - 2 * tied_both) / 2;
}

double Agreement::kendall_tau() const {
  if (known == tied_first) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  if (known == tied_second) {
    return 0;
  }
  const std::int64_t ordered_by_both = known - tied_first - tied_second + tied_both;
  return static_cast<double>(ordered_by_both - 2 * opposed) /
         std::sqrt(static_cast<double>(known - tied_first) *
                   static_cast<double>(known - tied_second));
}

double Agreement::tau_x() const {
  return known == 0 ? std::numeric_limits<double>::quiet_NaN()
                    : 1 - 2 * kendall_distance() / static_cast<double>(known);
}

Agreement compare(const float* first, const float* second, std::size_t n_items, Unranked unranked,
                  Ties ties) {
  for (std::size_t item = 0; item < n_items; ++item) {
    detail::require(!std::isinf(first[item]) && !std::isinf(second[item]), "Item ", item,
                    ": infinity is not a rank. NaN marks an unranked item.");
  }
  const RankingsView truth{first, 1, n_items, unranked, nullptr, nullptr, nullptr, ties};
  return detail::RowComparer(truth)(0, {second, nullptr, n_items});
}

std::vector<double> compare_rows(Metric metric, const RankingsView& truth,
                                 const RankingsView& predicted, const Execution& execution) {
  return compare_pairs(metric, truth, predicted, truth.n_rows, execution);
}

std::vector<double> detail::compare_with_one(Metric metric, const RankingsView& truth,
                                             const RankingsView& predicted,
                                             const Execution& execution) {
  return compare_pairs(metric, truth, predicted, 1, execution);
}

}  // namespace rankmedian
