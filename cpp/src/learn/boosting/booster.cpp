#include "learn/boosting/booster.hpp"

#include <algorithm>
#include <cmath>

#include "learn/tree/estimates.hpp"
#include "model/tree/ensemble.hpp"
#include "model/tree/leaf_sums.hpp"
#include "platform/logistic.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

double env(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }
/// Splits are searched on slopes rounded at random to integers of up to this size, which lets the
/// 16-bit kernels serve. Leaves use the unrounded slopes.
const int kAmplitude = env("AMP", 15);
constexpr std::size_t kBlockLanes = std::size_t{1} << 15;
/// The largest change of log-odds that one leaf may ask for, before the learning rate.
constexpr float kLargestStep = 4;

/// One row's lanes. The arrays of signs may be read past the last pair.
struct RowLanes {
  const float* start;
  const std::int32_t* sums;
  const std::int8_t* signs;
  /// Null where every pair is known.
  const std::int8_t* unknown;
  std::size_t n_pairs;
};

RowLanes lanes_of(const Targets& signs, const float* start, const std::int32_t* sums,
                  std::size_t row) {
  const std::int8_t* pairs = signs.row(row) + kFirstPair;
  return {start, sums + row * sum_width(signs.n_pairs), pairs,
          signs.partial() ? pairs + signs.width : nullptr, signs.n_pairs};
}

RANKMEDIAN_INLINE void slopes_of_rows(const Targets* signs, const float* start,
                                      const std::int32_t* sums, Samples samples, float* slopes,
                                      float* curvatures) {
  const std::size_t width = sum_width(signs->n_pairs);
  for (const Sample& sample : samples) {
    const RowLanes row = lanes_of(*signs, start, sums, sample.row);
    float* slope = slopes + sample.row * width;
    float* curvature = curvatures + sample.row * width;
    for (std::size_t first = 0; first < width; first += 8) {
      float wins[8];
      float p[8];
      for (std::size_t i = 0; i < 8; ++i) {
        wins[i] = 0.5F + 0.5F * static_cast<float>(row.signs[first + i]);
      }
      for (std::size_t i = 0; i < 8; ++i) {
        p[i] = logistic(start[first + i] +
                        static_cast<float>(row.sums[first + i]) * BoostedTrees::kUnit);
      }
      for (std::size_t i = 0; i < 8; ++i) {
        slope[first + i] = sample.weight * (wins[i] - p[i]);
      }
      for (std::size_t i = 0; i < 8; ++i) {
        curvature[first + i] = sample.weight * p[i] * (1 - p[i]);
      }
    }
    for (std::size_t pair = 0; row.unknown != nullptr && pair < row.n_pairs; ++pair) {
      slope[pair] *= static_cast<float>(1 - row.unknown[pair]);
      curvature[pair] *= static_cast<float>(1 - row.unknown[pair]);
    }
  }
}

RANKMEDIAN_INLINE void add_rows(const float* values, std::size_t width, Samples samples,
                                float* __restrict sums) {
  for (const Sample& sample : samples) {
    const float* row = values + sample.row * width;
    for (std::size_t first = 0; first < width; first += 8) {
      for (std::size_t i = 0; i < 8; ++i) {
        sums[first + i] += row[first + i];
      }
    }
  }
}

RANKMEDIAN_INLINE void largest_of_rows(const float* values, std::size_t width, Samples samples,
                                       float* __restrict largest) {
  for (const Sample& sample : samples) {
    const float* row = values + sample.row * width;
    for (std::size_t first = 0; first < width; first += 8) {
      for (std::size_t i = 0; i < 8; ++i) {
        const float size = std::abs(row[first + i]);
        largest[first + i] = size > largest[first + i] ? size : largest[first + i];
      }
    }
  }
}

RANKMEDIAN_INLINE void round_rows(const float* slopes, const float* scales, Samples samples,
                                  std::uint32_t noise, Targets* targets) {
  const std::size_t width = sum_width(targets->n_pairs);
  const std::size_t n_pairs = targets->n_pairs;
  for (const Sample& sample : samples) {
    const float* slope = slopes + sample.row * width;
    std::int8_t* out = targets->pairs(sample.row);
    const auto row_noise =
        static_cast<std::uint32_t>(RandomStream(std::uint64_t{noise} << 32 | sample.row).next());
    for (std::size_t first = 0; first < width; first += 8) {
      std::int32_t rounded[8];
      for (std::uint32_t i = 0; i < 8; ++i) {
        const std::uint32_t bits =
            row_noise + (static_cast<std::uint32_t>(first) + i) * 0x9E3779B9U;
        const float dither =
            static_cast<float>(static_cast<std::int32_t>(bits >> 24)) / 256 + 128.002F;
        rounded[i] = static_cast<std::int32_t>(slope[first + i] * scales[first + i] + dither) - 128;
      }
      for (std::size_t i = 0; i < 8 && first + i < n_pairs; ++i) {
        out[first + i] = static_cast<std::int8_t>(rounded[i]);
      }
    }
  }
}

RANKMEDIAN_INLINE double loss_of_rows(const Targets* signs, const float* start,
                                      const std::int32_t* sums, Samples samples, float* losses) {
  double total = 0;
  for (const Sample& sample : samples) {
    const RowLanes row = lanes_of(*signs, start, sums, sample.row);
    for (std::size_t pair = 0; pair < sum_width(row.n_pairs); ++pair) {
      const float odds = start[pair] + static_cast<float>(row.sums[pair]) * BoostedTrees::kUnit;
      losses[pair] = softplus(odds) - (0.5F + 0.5F * static_cast<float>(row.signs[pair])) * odds;
    }
    float loss = 0;
    for (std::size_t pair = 0; pair < row.n_pairs; ++pair) {
      loss += row.unknown != nullptr && row.unknown[pair] != 0 ? 0 : losses[pair];
    }
    total += double{sample.weight} * loss;
  }
  return total;
}

}  // namespace

Booster::Booster(const BoostingData& data, std::vector<Sample> training,
                 std::vector<Sample> held_out, std::uint64_t seed, const Runner& runner)
    : data_(data),
      runner_(runner),
      training_(std::move(training)),
      held_out_(std::move(held_out)),
      seed_(seed),
      width_(sum_width(data.signs.n_pairs)),
      start_(width_),
      sums_(data.data.rankings.n_rows * width_),
      slopes_(sums_.size()),
      curvatures_(sums_.size()),
      targets_(data.data.rankings.n_rows, data.signs.n_pairs, kAmplitude, false),
      grower_(data.features, targets_, data.rules, runner) {
  TargetSummer summer(data.signs);
  const double* sums = summer.sum(view_of(training_));
  for (std::size_t pair = 0; pair < data.signs.n_pairs; ++pair) {
    // Half a win each way keeps the odds of a unanimous pair finite.
    const double seen = data.signs.observed(sums, pair) + data.rows.mean_weight;
    const double lead = sums[kFirstPair + pair];
    start_[pair] = logarithm(static_cast<float>((seen + lead) / (seen - lead)));
  }
}

template <class Body>
void Booster::for_blocks(std::size_t count, const Body& body) const {
  const std::size_t block = 1 + kBlockLanes / width_;
  runner_.for_each((count + block - 1) / block, [&](std::size_t index, int) {
    body(index * block, std::min(block, count - index * block));
  });
}

ValueTree<std::int16_t> Booster::step(std::vector<double>* importances) {
  RandomStream random(seed_, round_++);
  const double share = data_.options.subsample * static_cast<double>(training_.size());
  std::vector<Sample> bag =
      subsample(training_, static_cast<std::size_t>(std::ceil(share)), random.next());
  find_slopes(bag);
  round_targets(bag, static_cast<std::uint32_t>(random.next()));
  // The slopes carry the weights.
  for (Sample& sample : bag) {
    sample.weight = 1;
  }
  GrownTree grown = grower_.grow(std::move(bag), random.next());
  if (importances != nullptr) {
    grown.add_importances(*importances);
  }
  ValueTree<std::int16_t> tree = newton_leaves(grown);
  advance(tree);
  return tree;
}

void Booster::find_slopes(const std::vector<Sample>& bag) {
  for_blocks(bag.size(), [&](std::size_t first, std::size_t size) {
    vectorised<slopes_of_rows>(&data_.signs, start_.data(), sums_.data(),
                               Samples{&bag[first], size}, slopes_.data(), curvatures_.data());
  });
}

void Booster::round_targets(const std::vector<Sample>& bag, std::uint32_t noise) {
  // Dividing by the root of each pair's curvature makes a split's gain that of a Newton step.
  std::vector<float> scales(width_);
  std::vector<float> largest(width_);
  vectorised<add_rows>(curvatures_.data(), width_, view_of(bag), scales.data());
  vectorised<largest_of_rows>(slopes_.data(), width_, view_of(bag), largest.data());
  float peak = 1e-20F;
  static const float floor = env("FLOOR", 0.01);
  for (std::size_t pair = 0; pair < targets_.n_pairs; ++pair) {
    scales[pair] = 1 / std::sqrt(scales[pair] / (bag.size() * data_.rows.mean_weight) + floor);
    peak = std::max(peak, scales[pair] * largest[pair]);
  }
  for (std::size_t pair = 0; pair < width_; ++pair) {
    scales[pair] *= pair < targets_.n_pairs ? static_cast<float>(kAmplitude) / peak : 0;
  }
  for_blocks(bag.size(), [&](std::size_t first, std::size_t size) {
    vectorised<round_rows>(slopes_.data(), scales.data(), Samples{&bag[first], size}, noise,
                           &targets_);
  });
}

ValueTree<std::int16_t> Booster::newton_leaves(GrownTree& grown) const {
  const std::size_t n_pairs = targets_.n_pairs;
  const auto damping =
      static_cast<float>(data_.options.l2_regularization * data_.rows.mean_weight + 1e-6);
  const auto rate = static_cast<float>(data_.options.learning_rate) / BoostedTrees::kUnit;
  LeafTable<std::int16_t> table(n_pairs, n_leaves(grown.tree));
  std::vector<float> sums(2 * width_);
  std::vector<std::int16_t> steps(n_pairs);
  for (std::size_t at = 0; at < grown.tree.nodes.size(); ++at) {
    if (!grown.tree.nodes[at].is_leaf()) {
      continue;
    }
    std::fill(sums.begin(), sums.end(), 0.0F);
    vectorised<add_rows>(slopes_.data(), width_, grown.rows.of(at), sums.data());
    vectorised<add_rows>(curvatures_.data(), width_, grown.rows.of(at), &sums[width_]);
    for (std::size_t pair = 0; pair < n_pairs; ++pair) {
      const float step =
          std::clamp(sums[pair] / (sums[width_ + pair] + damping), -kLargestStep, kLargestStep);
      steps[pair] = static_cast<std::int16_t>(step * rate + std::copysign(0.5F, step));
    }
    grown.tree.nodes[at].payload = table.add(steps.data());
  }
  return {std::move(grown.tree), table.values()};
}

void Booster::advance(const ValueTree<std::int16_t>& tree) {
  const Dataset& data = data_.data;
  const PackedTrees packed({&tree.tree}, data.schema, runner_.serial());
  for_blocks(data.rankings.n_rows, [&](std::size_t first, std::size_t size) {
    Walker walker(packed, size);
    walker.load(data.features + first * packed.n_features(), size);
    add_tree_leaves(tree.values.data(), walker.walk_rows(0), size, targets_.n_pairs,
                    &sums_[first * width_]);
  });
}

double Booster::held_out_loss() const {
  std::vector<float> losses(width_);
  return vectorised<loss_of_rows>(&data_.signs, start_.data(), sums_.data(), view_of(held_out_),
                                  losses.data());
}

}  // namespace rankmedian::detail
