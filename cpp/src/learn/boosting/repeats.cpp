#include <algorithm>
#include <cmath>

#include "learn/boosting/greedy_builder.hpp"

namespace rankmedian::detail {

void BoostingSetup::count_repeats(const float* gradients) {
  // More would only hold back the learning of what varies within large groups.
  constexpr double kMostRepeats = 32;
  // Where the groups have more outputs than this, every so many stand for all.
  constexpr std::size_t kMostSums = std::size_t{1} << 20;
  const TrainingRows& training = data.training;
  const Resampler& resampler = training.resampler();
  const std::size_t stride = 1 + resampler.n_groups() * width() / kMostSums;
  // The sums of each group by output, and then the sum of all rows' squares.
  std::vector<double> sums((resampler.n_groups() / stride + 1) * width() + 1);
  for (std::uint32_t index = 0; index < training.size(); ++index) {
    if (const std::size_t group = resampler.group_of(training.numbers()(index));
        group % stride == 0) {
      const LeadRow row = row_in_table(leads.get(), index, width());
      row.for_each_item(width(), [&](std::size_t at, std::size_t output) {
        const float own = gradients[row.first + at];
        sums[group / stride * width() + output] += exact(own);
        sums.back() += exact(own * own);
      });
    }
  }
  training.team().sum(sums.data(), sums.size());
  double by_group = 0;
  std::for_each(sums.begin(), sums.end() - 1, [&](double sum) { by_group += sum * sum; });
  // The design effect is large for large groups even where their rows differ, so it is discounted
  // by the share of a group that it amounts to.
  const double effect = by_group / (sums.back() + 1e-9);
  const double share = std::min(effect / resampler.rows_per_group(), 1.0);
  repeats = std::clamp(effect * share, 1.0, kMostRepeats);
  rules.search.min_leaf =
      static_cast<std::size_t>(std::round(static_cast<double>(rules.search.min_leaf) * repeats));
}

}  // namespace rankmedian::detail
