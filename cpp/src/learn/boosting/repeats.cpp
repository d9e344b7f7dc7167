#include <algorithm>
#include <cmath>

#include "learn/boosting/greedy_builder.hpp"
#include "learn/rows.hpp"

namespace rankmedian::detail {

void BoostingSetup::count_repeats(const float* gradients) {
  // More would only hold back the learning of what varies within large groups.
  constexpr double kMostRepeats = 32;
  const Resampler& resampler = trees.training.resampler();
  RowList rows = rows_of(trees.rows.samples);
  std::stable_sort(rows.begin(), rows.end(), [&](std::uint32_t a, std::uint32_t b) {
    return resampler.group_of(a) < resampler.group_of(b);
  });
  // For each output, the last group that had it and that one's sum so far.
  std::vector<std::pair<std::uint32_t, double>> sums(width());
  double by_row = 1e-300;
  double by_group = 0;
  for (const std::uint32_t index : rows) {
    const LeadRow row = row_in_table(leads.get(), index, width());
    row.for_each_item(width(),
                      [&, group = resampler.group_of(index)](std::size_t at, std::size_t output) {
                        const double own = gradients[row.first + at];
                        const double before = sums[output].first == group ? sums[output].second : 0;
                        sums[output] = {group, before + own};
                        by_row += own * own;
                        by_group += own * (2 * before + own);
                      });
  }
  // The design effect is large for large groups even where their rows differ, so it is discounted
  // by the share of a group that it amounts to.
  const double effect = by_group / by_row;
  const double share = std::min(effect / resampler.rows_per_group(), 1.0);
  repeats = std::clamp(effect * share, 1.0, kMostRepeats);
  rules.search.min_leaf =
      static_cast<std::size_t>(std::round(static_cast<double>(rules.search.min_leaf) * repeats));
}

}  // namespace rankmedian::detail
