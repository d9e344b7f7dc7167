#include <numeric>

#include "learn/objective/objective.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockLanes = std::size_t{1} << 16;

class PairLogistic final : public Objective {
 public:
  explicit PairLogistic(const Targets& signs) : signs_(signs), is_pair_(signs.width) {
    std::fill_n(&is_pair_[kFirstPair], signs.n_targets, 1.0F);
  }

  std::size_t size() const override { return signs_.n_rows * signs_.width; }

  void derive(Samples rows, const float* outputs, RandomStream& /*random*/, Derivatives& out,
              const Runner& runner) const override {
    for_blocks(rows, 1 + kBlockLanes / signs_.width, runner, [&](Samples block, std::size_t) {
      vectorised<derive_rows>(this, block, outputs, &out.gradients[0], &out.hessians[0]);
    });
  }

  HeldOutLoss held_out(Samples rows, std::uint64_t /*seed*/) const override {
    TargetSummer summer(signs_);
    const double* sums = summer.sum(rows);
    double weight = 0;
    for (std::size_t pair = 0; pair < signs_.n_targets; ++pair) {
      weight += signs_.observed(sums, pair);
    }
    const auto sum = [this, rows](const float* outputs) {
      std::vector<double> losses(signs_.width);
      vectorised<add_losses>(this, rows, outputs, losses.data());
      return std::accumulate(losses.begin(), losses.end(), 0.0);
    };
    return {sum, weight};
  }

 private:
  /// Calls visit(lane, output, weight, wins), where a lane with no known pair weighs nothing.
  template <class Visit>
  RANKMEDIAN_INLINE void for_each_lane(Samples rows, const Visit& visit) const {
    const std::size_t width = signs_.width;
    const float* __restrict is_pair = is_pair_.data();
    const float partial = signs_.partial() ? 1 : 0;
    for (const Sample sample : rows) {
      const std::int8_t* __restrict signs = signs_.row(sample.row);
      const std::int8_t* __restrict unknown = signs + (signs_.stride - width);
      for (std::size_t lane = 0; lane < width; ++lane) {
        const float known = is_pair[lane] * (1 - partial * static_cast<float>(unknown[lane]));
        const float weight = sample.weight * known;
        visit(lane, sample.row * width + lane, weight,
              weight * static_cast<float>(1 + signs[lane]) / 2);
      }
    }
  }

  static RANKMEDIAN_INLINE void derive_rows(const PairLogistic* self, Samples rows,
                                            const float* outputs, float* __restrict gradients,
                                            float* __restrict hessians) {
    self->for_each_lane(rows, [=](std::size_t, std::size_t at, float weight, float wins) {
      const float p = logistic(outputs[at]);
      gradients[at] = wins - weight * p;
      hessians[at] = weight * p * (1 - p);
    });
  }

  static RANKMEDIAN_INLINE void add_losses(const PairLogistic* self, Samples rows,
                                           const float* outputs, double* __restrict losses) {
    self->for_each_lane(rows, [=](std::size_t lane, std::size_t at, float weight, float wins) {
      // The loss is linear in the outcome.
      losses[lane] += weight * logistic_loss(outputs[at], 0).loss - wins * outputs[at];
    });
  }

  const Targets& signs_;
  std::vector<float> is_pair_;
};

}  // namespace

std::unique_ptr<Objective> pair_logistic(const Targets& signs) {
  return std::make_unique<PairLogistic>(signs);
}

}  // namespace rankmedian::detail
