#include <algorithm>

#include "learn/boosting/greedy_builder.hpp"

namespace rankmedian::detail {

double repeats_per_person(const Targets& signs, std::vector<Sample> samples,
                          const Resampler& resampler) {
  // More would only hold back the learning of what varies within large groups.
  constexpr double kMostRepeats = 32;
  const auto group_of = [&](const Sample& sample) { return resampler.group_of(sample.row); };
  std::stable_sort(samples.begin(), samples.end(),
                   [&](const Sample& a, const Sample& b) { return group_of(a) < group_of(b); });
  TargetSummer summer(signs);
  const double* total = summer.sum(view_of(samples));
  std::vector<double> means(signs.n_targets);
  for (std::size_t pair = 0; pair < means.size(); ++pair) {
    const double seen = signs.observed(total, pair);
    means[pair] = seen > 0 ? total[kFirstPair + pair] / seen : 0;
  }
  std::vector<double> of_group(means.size());
  double by_row = 0;
  double by_group = 0;
  for (std::size_t at = 0; at < samples.size(); ++at) {
    const std::int8_t* row = signs.row(samples[at].row) + kFirstPair;
    const bool ends =
        at + 1 == samples.size() || group_of(samples[at + 1]) != group_of(samples[at]);
    for (std::size_t pair = 0; pair < means.size(); ++pair) {
      const bool known = !signs.partial() || row[signs.width + pair] == 0;
      const double residual = known ? samples[at].weight * (row[pair] - means[pair]) : 0;
      const double sum = of_group[pair] + residual;
      by_row += residual * residual;
      by_group += ends ? sum * sum : 0;
      of_group[pair] = ends ? 0 : sum;
    }
  }
  // The design effect is large for large groups even where their rows differ, so it is discounted
  // by the share of a group that it amounts to.
  const double effect = by_row > 0 ? by_group / by_row : 1;
  const double share = std::min(effect / resampler.rows_per_group(), 1.0);
  return std::clamp(effect * share, 1.0, kMostRepeats);
}

}  // namespace rankmedian::detail
