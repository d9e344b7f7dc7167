#include <array>
#include <numeric>

#include "learn/objective/objective.hpp"
#include "learn/objective/rough_logistic.hpp"
#include "learn/tree/criterion/targets.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockLanes = std::size_t{1} << 15;
/// A pair's outcome takes two bits: its half wins, or this.
constexpr std::uint32_t kUnknown = 3;
/// A word holds the outcomes of one lane in so many runs.
constexpr std::size_t kRunsInAWord = 16;

class PairLogistic final : public Objective {
 public:
  PairLogistic(const RankingsView& rankings, const Runner& runner)
      : n_rows_(rankings.n_rows),
        width_(whole_runs(n_pairs(rankings.n_items))),
        n_words_((width_ / kRun + kRunsInAWord - 1) / kRunsInAWord * kRun),
        words_(n_rows_ * n_words_, UINT32_MAX) {
    const Targets signs = Targets::of(rankings, runner);
    for (std::size_t row = 0; row < n_rows_; ++row) {
      runner.poll();
      const std::int8_t* own = signs.row(row) + kFirstPair;
      for (std::size_t pair = 0; pair < signs.n_targets; ++pair) {
        const std::size_t run = pair / kRun;
        const bool known = !signs.partial() || own[signs.width + pair] == 0;
        words_[row * n_words_ + run / kRunsInAWord * kRun + pair % kRun] -=
            (known ? kUnknown - 1 - own[pair] : 0) << (2 * (run % kRunsInAWord));
      }
    }
  }

  std::size_t size() const override { return n_rows_ * width_; }

  void derive(Samples rows, const float* outputs, std::uint64_t /*seed*/, Derivatives& out,
              const Runner& runner) const override {
    for_blocks(rows, 1 + kBlockLanes / width_, runner, [&](Samples block) {
      vectorised<derive_rows>(this, block, outputs, out.gradients(), out.hessians());
    });
  }

  HeldOutLoss held_out(Samples rows, std::size_t /*n_rows*/,
                       std::uint64_t /*seed*/) const override {
    double weight = 0;
    for (const Sample& sample : rows) {
      for_each_lane(sample,
                    [&](std::size_t, std::size_t, float own, float) { weight += exact(own); });
    }
    const auto sum = [this, rows](const float* outputs, const Runner& runner) {
      return sum_ranges(
          rows.size, 1 + kBlockLanes / width_, runner, [&](std::size_t first, std::size_t end) {
            return vectorised<sum_losses>(this, Samples{rows.data + first, end - first}, outputs);
          });
    };
    return {sum, weight};
  }

 private:
  /// Calls visit(lane, output, weight, outcome), where a lane with no known pair weighs nothing.
  template <class Visit>
  RANKMEDIAN_INLINE void for_each_lane(Sample sample, const Visit& visit) const {
    const std::uint32_t* words = &words_[sample.row * n_words_];
    for (std::size_t run = 0, n_runs = width_ / kRun; run < n_runs; ++run) {
      const std::uint32_t* own = words + run / kRunsInAWord * kRun;
      const auto shift = static_cast<std::uint32_t>(2 * (run % kRunsInAWord));
      const std::size_t first = (sample.row * n_runs + run) * kRun;
      RANKMEDIAN_INDEPENDENT
      for (std::size_t lane = 0; lane < kRun; ++lane) {
        const auto halves = static_cast<std::int32_t>(own[lane] >> shift & kUnknown);
        visit(lane, first + lane, halves != kUnknown ? sample.weight : 0,
              static_cast<float>(halves) / 2);
      }
    }
  }

  static RANKMEDIAN_INLINE void derive_rows(const PairLogistic* self, Samples rows,
                                            const float* outputs, float* gradients,
                                            float* hessians) {
    for (const Sample sample : rows) {
      self->for_each_lane(sample, [=](std::size_t, std::size_t at, float weight, float outcome) {
        const float p = 1 / (1 + rough_decay(outputs[at]));
        gradients[at] = weight * (outcome - p);
        hessians[at] = weight * p * (1 - p);
      });
    }
  }

  static RANKMEDIAN_INLINE double sum_losses(const PairLogistic* self, Samples rows,
                                             const float* outputs) {
    std::array<double, kRun> sums{};
    for (const Sample sample : rows) {
      std::array<float, kRun> losses{};
      self->for_each_lane(
          sample, [&](std::size_t lane, std::size_t at, float weight, float outcome) {
            // The loss is linear in the outcome.
            losses[lane] += weight * (rough_loss(outputs[at]) - outcome * outputs[at]);
          });
      RANKMEDIAN_KEEP_LOOP
      for (std::size_t lane = 0; lane < kRun; ++lane) {
        sums[lane] += exact(losses[lane]);
      }
    }
    return std::accumulate(sums.begin(), sums.end(), 0.0);
  }

  std::size_t n_rows_;
  std::size_t width_;
  std::size_t n_words_;
  LineVector<std::uint32_t> words_;
};

}  // namespace

std::unique_ptr<Objective> pair_logistic(const RankingsView& rankings, const Runner& runner) {
  return std::make_unique<PairLogistic>(rankings, runner);
}

}  // namespace rankmedian::detail
