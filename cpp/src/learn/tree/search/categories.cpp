#include "learn/tree/search/categories.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rankmedian::detail {
namespace {

constexpr int kPowerIterations = 8;

void add(const double* from, std::size_t width, double* to) {
  std::transform(from, from + width, to, to, std::plus<>());
}

double dot(const double* a, const double* b, std::size_t size) {
  return std::inner_product(a, a + size, b, 0.0);
}

/// The weight with which one of a node's entries has observed a pair.
double observed(const WideNode& node, const double* entry, std::size_t pair) {
  return node.width == node.targets->width ? entry[kWeightLane]
                                           : node.targets->observed(entry, pair);
}

double mean(const WideNode& node, const double* entry, std::size_t pair) {
  const double seen = observed(node, entry, pair);
  return seen > 0 ? entry[kFirstPair + pair] / seen : 0;
}

/// The direction along which the rows of `deviations` vary most.
std::vector<double> principal_direction(const double* deviations, std::size_t count,
                                        std::size_t n_pairs) {
  const double* largest = deviations;
  for (const double* row = deviations; row < deviations + count * n_pairs; row += n_pairs) {
    largest = dot(row, row, n_pairs) > dot(largest, largest, n_pairs) ? row : largest;
  }
  std::vector<double> direction(largest, largest + n_pairs);
  std::vector<double> next(n_pairs);
  for (int iteration = 0; iteration < kPowerIterations; ++iteration) {
    const double length = std::sqrt(dot(direction.data(), direction.data(), n_pairs));
    if (!(length > 0)) {
      break;
    }
    std::fill(next.begin(), next.end(), 0.0);
    for (const double* row = deviations; row < deviations + count * n_pairs; row += n_pairs) {
      const double along = dot(row, direction.data(), n_pairs) / length;
      for (std::size_t pair = 0; pair < n_pairs; ++pair) {
        next[pair] += along * row[pair];
      }
    }
    direction.swap(next);
  }
  return direction;
}

}  // namespace

double CategorySearch::search(const WideNode& node, const double* bins, std::size_t n_bins,
                              std::size_t min_leaf) {
  filled_.clear();
  for (std::uint32_t bin = 0; bin < n_bins; ++bin) {
    if (bins[bin * node.width + kCountLane] > 0) {
      filled_.push_back(bin);
    }
  }
  goes_left_.assign(n_bins, 0);
  if (filled_.size() < 2) {
    return -1;
  }
  // Missing values are one more bin.
  return filled_.size() <= kFewCategories + 1 ? try_subsets(node, bins, min_leaf)
                                              : try_order(node, bins, min_leaf);
}

double CategorySearch::try_subsets(const WideNode& node, const double* bins, std::size_t min_leaf) {
  // In Gray-code order each subset adds or removes one bin, so all are the prefixes of a sequence
  // of bins and negated bins. The last bin stays on the right.
  const std::size_t n_movable = filled_.size() - 1;
  double* entries = room(entries_, 2 * n_movable * node.width);
  for (std::size_t i = 0; i < n_movable; ++i) {
    const double* bin = bins + filled_[i] * node.width;
    std::transform(bin, bin + node.width, entries + 2 * i * node.width, std::negate<>());
    std::copy_n(bin, node.width, entries + (2 * i + 1) * node.width);
  }
  const auto subset_at = [](std::size_t step) { return step ^ (step >> 1); };
  const std::uint32_t n_steps = 1U << n_movable;
  Keyed* elements = room(elements_, n_steps);
  for (std::uint32_t step = 1; step <= n_steps; ++step) {
    std::size_t moved = 0;
    while (((step >> moved) & 1) == 0) {
      ++moved;
    }
    elements[step - 1] = keyed(step, 2 * moved + ((subset_at(step) >> moved) & 1));
  }
  const Cut cut = scan_bins(node, entries, {elements, n_steps, min_leaf});
  for (std::size_t i = 0; i < n_movable; ++i) {
    goes_left_[filled_[i]] = (subset_at(cut.last_left + 1) >> i) & 1;
  }
  return cut.explained;
}

double CategorySearch::try_order(const WideNode& node, const double* bins, std::size_t min_leaf) {
  const std::size_t n_pairs = node.targets->n_targets;
  const std::size_t count = filled_.size();
  const auto root_weight = [&](std::size_t i) {
    return std::sqrt(bins[filled_[i] * node.width + kWeightLane]);
  };
  double* deviations = room(entries_, count * n_pairs);
  for (std::size_t i = 0; i < count; ++i) {
    const double* bin = bins + filled_[i] * node.width;
    for (std::size_t pair = 0; pair < n_pairs; ++pair) {
      const double expected = mean(node, node.total, pair) * observed(node, bin, pair);
      deviations[i * n_pairs + pair] = (bin[kFirstPair + pair] - expected) / root_weight(i);
    }
  }
  const std::vector<double> direction = principal_direction(deviations, count, n_pairs);
  std::vector<std::pair<double, std::uint32_t>> order(count);
  for (std::size_t i = 0; i < count; ++i) {
    order[i] = {dot(deviations + i * n_pairs, direction.data(), n_pairs) / root_weight(i),
                filled_[i]};
  }
  std::sort(order.begin(), order.end());
  Keyed* elements = room(elements_, count);
  for (std::uint32_t i = 0; i < count; ++i) {
    elements[i] = keyed(i, order[i].second);
  }
  const Cut cut = scan_bins(node, bins, {elements, count, min_leaf});
  for (std::size_t i = 0; i <= cut.last_left; ++i) {
    goes_left_[order[i].second] = 1;
  }
  return cut.explained;
}

double CategorySearch::held_out_gain(const WideNode& node, const double* seen,
                                     const double* held_out, std::size_t n_bins) {
  const std::size_t width = node.width;
  sums_.assign(5 * width, 0.0);
  const auto sums = [&](std::size_t index) { return &sums_[index * width]; };
  WideNode half = node;
  half.total = sums(4);
  for (std::size_t bin = 0; bin < n_bins; ++bin) {
    add(seen + bin * width, width, sums(4));
  }
  if (search(half, seen, n_bins, 1) < 0) {
    return 0;
  }
  for (const std::uint32_t bin : filled_) {
    add(seen + bin * width, width, sums(goes_left_[bin]));
    add(held_out + bin * width, width, sums(2 + goes_left_[bin]));
  }
  double gain = 0;
  double agreement = 0;
  for (std::size_t pair = 0; pair < node.targets->n_targets; ++pair) {
    const double left = observed(node, sums(3), pair);
    const double right = observed(node, sums(2), pair);
    if (left > 0 && right > 0) {
      const double difference = mean(node, sums(3), pair) - mean(node, sums(2), pair);
      gain += difference * difference * left * right / (left + right);
      agreement += difference * (mean(node, sums(1), pair) - mean(node, sums(0), pair));
    }
  }
  // Noise agrees half the time, so two halves gain what one binary noise feature would.
  return agreement > 0 ? gain : 0;
}

double CategorySearch::search_honestly(const WideNode& node, const double* halves,
                                       std::size_t n_bins, std::size_t min_leaf) {
  const std::size_t size = n_bins * node.width;
  const double gain = held_out_gain(node, halves, halves + size, n_bins) +
                      held_out_gain(node, halves + size, halves, n_bins);
  if (gain <= 0) {
    return -1;
  }
  merged_.assign(halves, halves + size);
  add(halves + size, size, merged_.data());
  return std::min(search(node, merged_.data(), n_bins, min_leaf),
                  node.targets->explained(node.total) + gain);
}

}  // namespace rankmedian::detail
