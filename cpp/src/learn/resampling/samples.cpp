#include "learn/resampling/samples.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "learn/resampling/people.hpp"

namespace rankmedian::detail {

WeightedRows sample_rows(const RankingsView& rankings) {
  constexpr double kLargestWhole = 1000;
  constexpr double kLeastWeight = 1e-30;
  double total = 0;
  bool whole = true;
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    const double weight = weight_of(rankings, row);
    total += weight;
    whole = whole && weight <= kLargestWhole && weight == static_cast<int>(weight);
  }
  WeightedRows rows;
  const double mean = total / static_cast<double>(rankings.n_rows);
  (whole ? rows.mean_weight : rows.scale) = mean;
  rows.samples.reserve(rankings.n_rows);
  for (std::uint32_t row = 0; row < rankings.n_rows; ++row) {
    const double weight = std::max(weight_of(rankings, row) / rows.scale, kLeastWeight);
    rows.samples.push_back({row, static_cast<float>(weight)});
  }
  return rows;
}

std::vector<Sample> without(const std::vector<Sample>& samples, const std::vector<Sample>& taken) {
  std::vector<Sample> rest;
  std::set_difference(samples.begin(), samples.end(), taken.begin(), taken.end(),
                      std::back_inserter(rest), [](Sample a, Sample b) { return a.row < b.row; });
  return rest;
}

std::vector<Sample> unweighted(std::vector<Sample> samples) {
  for (Sample& sample : samples) {
    sample.weight = 1;
  }
  return samples;
}

double total_weight(Samples samples) {
  double total = 0;
  for (const Sample& sample : samples) {
    total += sample.weight;
  }
  return total;
}

bool is_lighter(Samples samples, double weight) {
  double total = 0;
  for (std::size_t at = 0; at < samples.size && total < weight; ++at) {
    total += samples.data[at].weight;
  }
  return total < weight;
}

}  // namespace rankmedian::detail
