// Builds the index; neighbor_search.cpp searches it.
#include "model/neighbor_index.hpp"

#include <numeric>
#include <utility>

namespace rankmedian::detail {
namespace {

constexpr std::size_t kLanes = NeighborIndex::kLanes;
/// With more coordinates boxes rarely rule a leaf out, and a scan makes better use of the cache.
constexpr std::size_t kMostTreeCoordinates = 40;
constexpr std::size_t kLeastTreePoints = 4 * kLanes;

std::size_t groups_of_lanes(std::size_t count) { return (count + kLanes - 1) / kLanes; }

/// The coordinate in which a sample of the rows differs most.
std::size_t widest_coordinate(const Metric& metric, const std::vector<float>& points,
                              const std::uint32_t* rows, std::size_t n_rows) {
  constexpr std::size_t kSample = 64;
  const std::size_t width = metric.n_coordinates();
  const std::size_t step = std::max<std::size_t>(n_rows / kSample, 1);
  std::pair<double, std::size_t> widest{0, 0};
  for (std::size_t coordinate = 0; coordinate < width; ++coordinate) {
    const double origin = points[rows[0] * width + coordinate];
    double count = 0;
    double sum = 0;
    double squares = 0;
    for (std::size_t at = 0; at < n_rows; at += step) {
      const double offset = points[rows[at] * width + coordinate] - origin;
      const double value = coordinate < metric.factors.size() ? offset * metric.factors[coordinate]
                                                              : static_cast<double>(offset != 0);
      count += 1;
      sum += value;
      squares += value * value;
    }
    widest = std::max(widest, {squares - sum * sum / count, coordinate});
  }
  return widest.second;
}

}  // namespace

NeighborIndex::NeighborIndex(Metric metric, const std::vector<float>& points, std::size_t n_points,
                             NeighborSearch search, const Runner* runner)
    : metric_(std::move(metric)), rows_(n_points) {
  const std::size_t width = metric_.n_coordinates();
  const bool pays = width <= kMostTreeCoordinates && n_points >= kLeastTreePoints;
  const bool tree =
      width > 0 && (search == NeighborSearch::automatic ? pays : search == NeighborSearch::kd_tree);
  std::iota(rows_.begin(), rows_.end(), 0);
  if (tree) {
    partition(points, runner);
  }
  leaves_.resize(groups_of_lanes(n_points) * kLanes * width);
  for (std::size_t position = 0; position < n_points; ++position) {
    for (std::size_t coordinate = 0; coordinate < width; ++coordinate) {
      leaves_[place(position, coordinate)] = points[rows_[position] * width + coordinate];
    }
  }
  if (tree) {
    levels_.push_back(enclose(leaves_, leaves_, n_points));
    while (levels_.back().n_boxes > kLanes) {
      levels_.push_back(enclose(levels_.back().low, levels_.back().high, levels_.back().n_boxes));
    }
  }
}

void NeighborIndex::partition(const std::vector<float>& points, const Runner* runner) {
  const std::size_t width = metric_.n_coordinates();
  std::vector<std::pair<float, std::uint32_t>> keyed(size());
  std::vector<std::pair<std::size_t, std::size_t>> ranges{{0, size()}};
  while (!ranges.empty()) {
    const auto [first, count] = ranges.back();
    ranges.pop_back();
    if (count <= kLanes) {
      continue;
    }
    if (runner != nullptr && count > kLanes * kLanes) {
      runner->poll();
    }
    // Cuts fall between whole subtrees, so that a node's children follow from its position.
    std::size_t subtree = kLanes;
    while (subtree * kLanes < count) {
      subtree *= kLanes;
    }
    const std::size_t cut = (count + subtree - 1) / subtree / 2 * subtree;
    std::uint32_t* rows = &rows_[first];
    const std::size_t coordinate = widest_coordinate(metric_, points, rows, count);
    for (std::size_t at = 0; at < count; ++at) {
      keyed[at] = {points[rows[at] * width + coordinate], rows[at]};
    }
    std::nth_element(keyed.data(), keyed.data() + cut, keyed.data() + count);
    for (std::size_t at = 0; at < count; ++at) {
      rows[at] = keyed[at].second;
    }
    ranges.emplace_back(first, cut);
    ranges.emplace_back(first + cut, count - cut);
  }
}

NeighborIndex::Level NeighborIndex::enclose(const std::vector<float>& low,
                                            const std::vector<float>& high,
                                            std::size_t count) const {
  Level level;
  level.n_boxes = groups_of_lanes(count);
  level.low.resize(groups_of_lanes(level.n_boxes) * kLanes * metric_.n_coordinates());
  level.high = level.low;
  for (std::size_t box = 0; box < level.n_boxes; ++box) {
    const std::size_t members = std::min(kLanes, count - box * kLanes);
    for (std::size_t coordinate = 0; coordinate < metric_.n_coordinates(); ++coordinate) {
      const std::size_t from = place(box * kLanes, coordinate);
      level.low[place(box, coordinate)] = *std::min_element(&low[from], &low[from] + members);
      level.high[place(box, coordinate)] = *std::max_element(&high[from], &high[from] + members);
    }
  }
  return level;
}

std::vector<float> NeighborIndex::points() const {
  const std::size_t width = metric_.n_coordinates();
  std::vector<float> points(size() * width);
  for (std::size_t position = 0; position < size(); ++position) {
    for (std::size_t coordinate = 0; coordinate < width; ++coordinate) {
      points[rows_[position] * width + coordinate] = leaves_[place(position, coordinate)];
    }
  }
  return points;
}

}  // namespace rankmedian::detail
