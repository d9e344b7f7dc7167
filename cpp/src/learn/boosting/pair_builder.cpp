#include <algorithm>
#include <cmath>

#include "learn/boosting/greedy_builder.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// Splits are searched on gradients rounded at random to integers of up to this size, which lets
/// the 16-bit kernels serve. Leaves use the unrounded gradients.
constexpr int kAmplitude = 7;
/// The rows from which each round estimates the size of its gradients.
constexpr std::size_t kScaleRows = 1024;
/// Keeps a pair that is all but decided from dominating the splits.
constexpr double kLeastHessian = 0.01;
constexpr std::size_t kBlockLanes = std::size_t{1} << 16;

/// The offsets hold 128, so that truncation rounds down, and the 1 of the weight and count lanes.
RANKMEDIAN_INLINE void round_at_random(const float* gradients, Samples rows, const float* scales,
                                       const float* offsets, std::uint32_t width,
                                       std::uint32_t noise, std::int8_t* __restrict targets) {
  for (const Sample& sample : rows) {
    const std::size_t first = std::size_t{sample.row} * width;
    for (std::uint32_t lane = 0; lane < width; ++lane) {
      std::uint32_t bits = (noise + static_cast<std::uint32_t>(first) + lane) * 0x9E3779B9U;
      bits = (bits ^ (bits >> 15)) * 0x85EBCA6BU;
      const float dither =
          (static_cast<float>(static_cast<std::int32_t>(bits >> 22)) + 0.5F) / 1024;
      float value = (gradients + first)[lane] * scales[lane];
      value = value < kAmplitude ? value : kAmplitude;
      value = value > -kAmplitude ? value : -kAmplitude;
      (targets + first)[lane] =
          static_cast<std::int8_t>(static_cast<int>(value + offsets[lane] + dither) - 128);
    }
  }
}

RANKMEDIAN_INLINE void add_rows(const float* lanes, std::size_t width, Samples rows,
                                double* __restrict sums) {
  for (const Sample& sample : rows) {
    const float* own = lanes + sample.row * width;
    for (std::size_t lane = 0; lane < width; ++lane) {
      sums[lane] += own[lane];
    }
  }
}

/// Trees that update the pairs' log-odds.
class PairBuilder final : public GreedyBuilder {
 public:
  PairBuilder(const BoostingSetup& setup, const Targets& signs, const Runner& runner)
      : GreedyBuilder(setup, runner),
        targets_(signs.n_rows, signs.n_targets, kAmplitude, false, runner),
        grower_(setup.trees.features, targets_, setup.trees.training.resampler(), setup.rules,
                runner) {}

  std::size_t n_start_steps() const override { return 1; }

  /// At even odds, the derivatives are half a pair's margin and a quarter of its weight.
  void move_start(Samples rows, const Derivatives& derivatives, float* outputs) override {
    const std::vector<double> gradients = sum_rows(derivatives.gradients, rows);
    const std::vector<double> hessians = sum_rows(derivatives.hessians, rows);
    std::vector<double> log_odds;
    for (std::size_t lane = kFirstPair; lane < kFirstPair + targets_.n_targets; ++lane) {
      // Half a win each way keeps the odds of a unanimous pair finite.
      const double seen = 4 * hessians[lane] + setup_.trees.rows.mean_weight;
      log_odds.push_back(log_odds_of(static_cast<float>(0.5 + gradients[lane] / seen), 1e-6F));
    }
    shift_start(log_odds, outputs);
  }

  void add_tree(Round& round, const Derivatives& derivatives, float* outputs) override {
    round_targets(round, derivatives);
    GrownTree grown =
        grower_.grow(unweighted(std::move(round.bag)), round.random.next(), round.number);
    find_leaves(grown.tree);
    const double damping = setup_.damping();
    std::vector<double> steps(grown.tree.nodes.size() * targets_.width);
    for (std::size_t at = 0; at < grown.tree.nodes.size(); ++at) {
      if (grown.tree.nodes[at].is_leaf()) {
        const std::vector<double> gradients = sum_rows(derivatives.gradients, grown.rows.of(at));
        const std::vector<double> hessians = sum_rows(derivatives.hessians, grown.rows.of(at));
        std::transform(
            gradients.begin(), gradients.end(), hessians.begin(), &steps[at * targets_.width],
            [&](double gradient, double hessian) { return gradient / (hessian + damping); });
      }
    }
    keep(std::move(grown), steps, {}, targets_, round, outputs);
  }

 private:
  std::vector<double> sum_rows(const PagedArray<float>& lanes, Samples rows) const {
    runner_.poll();
    std::vector<double> sums(targets_.width);
    vectorised<add_rows>(&lanes[0], sums.size(), rows, sums.data());
    return sums;
  }

  void round_targets(Round& round, const Derivatives& derivatives) {
    const std::size_t width = targets_.width;
    std::vector<Sample> few;
    const std::size_t stride = 1 + (round.bag.size() - 1) / kScaleRows;
    for (std::size_t i = round.random.below(stride); i < round.bag.size(); i += stride) {
      few.push_back(round.bag[i]);
    }
    const std::vector<double> hessians = sum_rows(derivatives.hessians, view_of(few));
    std::vector<float> largest(width);
    for (const Sample& sample : few) {
      std::transform(largest.begin(), largest.end(), &derivatives.gradients[sample.row * width],
                     largest.begin(),
                     [](float size, float gradient) { return std::max(size, std::abs(gradient)); });
    }

    // Dividing by the root of each pair's Hessian makes a split's gain that of a Newton step.
    const double least =
        kLeastHessian * static_cast<double>(few.size()) * setup_.trees.rows.mean_weight;
    double peak = 1e-20;
    for (std::size_t lane = 0; lane < width; ++lane) {
      peak = std::max(peak, largest[lane] / std::sqrt(hessians[lane] + least));
    }
    std::vector<float> scales(width);
    std::vector<float> offsets(width);
    for (std::size_t lane = 0; lane < width; ++lane) {
      scales[lane] = static_cast<float>(kAmplitude / peak / std::sqrt(hessians[lane] + least));
      offsets[lane] = lane < kFirstPair ? 129 : 128;
    }
    const auto noise = static_cast<std::uint32_t>(round.random.next());
    for (const Samples rows : {view_of(round.bag), view_of(round.unseen)}) {
      for_blocks(rows, 1 + kBlockLanes / width, runner_, [&](Samples block, std::size_t) {
        vectorised<round_at_random>(&derivatives.gradients[0], block, scales.data(), offsets.data(),
                                    static_cast<std::uint32_t>(width), noise, &targets_.values[0]);
      });
    }
  }

  Targets targets_;
  Grower grower_;
};

}  // namespace

std::unique_ptr<GreedyBuilder> pair_builder(const BoostingSetup& setup, const Runner& runner) {
  return std::make_unique<PairBuilder>(setup, *setup.signs, runner);
}

}  // namespace rankmedian::detail
