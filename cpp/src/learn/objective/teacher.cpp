#include "learn/objective/teacher.hpp"

#include <algorithm>
#include <cmath>

#include "consensus/score_sort.hpp"
#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kTrialBlocks = 64;
/// Progress is judged on this many pairs.
constexpr std::size_t kJudgedPairs = std::size_t{1} << 19;
constexpr std::size_t kBlocksAtOnce = 64;
constexpr float kSoftness = 0.05F;
/// Ties and Borda's scores depend on the sizes of all probabilities.
constexpr float kSoftnessForSizes = 4;
constexpr float kLeastHessian = 1e-3F;

struct OfPair {
  float gradient;
  float hessian;
};

RANKMEDIAN_INLINE OfPair derivatives(float guess, float target, float softness) {
  const float margin = 2 * target - 1;
  const float weight = std::abs(margin) + softness;
  return {(margin > 0 ? margin : 0) + softness * target - weight * guess,
          weight * (guess * (1 - guess) + kLeastHessian)};
}

RANKMEDIAN_INLINE void derive_pairs(const float* margins, const float* targets, std::size_t size,
                                    float softness, float* __restrict gradients,
                                    float* __restrict hessians) {
  for (std::size_t at = 0; at < size; ++at) {
    const OfPair own = derivatives(logistic(margins[at]), targets[at], softness);
    gradients[at] = own.gradient;
    hessians[at] = own.hessian;
  }
}

/// The product of `first` and `second` is the fourth root of the odds against the first item.
RANKMEDIAN_INLINE void add_pair(const float* first, const float* second, const float* targets,
                                float softness, float* __restrict gradients,
                                float* __restrict hessians, float* __restrict other_gradients,
                                float* __restrict other_hessians) {
  for (std::size_t point = 0; point < kBlock; ++point) {
    float root = first[point] * second[point];
    root = root > 0.01F ? root : 0.01F;
    root = root < 100.0F ? root : 100.0F;
    const float guess = 1 / (1 + (root * root) * (root * root));
    const OfPair own = derivatives(guess, targets[point], softness);
    gradients[point] += own.gradient;
    other_gradients[point] -= own.gradient;
    hessians[point] += own.hessian;
    other_hessians[point] += own.hessian;
  }
}

/// It takes an exponential for each item, not for each pair, and roots of them keep their range.
RANKMEDIAN_INLINE void derive_scores(const TeacherLoss* loss, std::size_t block,
                                     const float* scores, float* __restrict roots, float* gradients,
                                     float* hessians) {
  const Answers& answers = loss->answers;
  const std::size_t size = answers.n_items * kBlock;
  std::fill_n(gradients, size, 0.0F);
  std::fill_n(hessians, size, 0.0F);
  float* __restrict inverses = roots + size;
  for (std::size_t at = 0; at < size; ++at) {
    roots[at] = decay(scores[at] / 4);
    inverses[at] = 1 / roots[at];
  }
  for (std::size_t at = block * answers.n_kept; at < (block + 1) * answers.n_kept; ++at) {
    const std::size_t first = answers.pairs[at].first * kBlock;
    const std::size_t second = answers.pairs[at].second * kBlock;
    add_pair(roots + first, inverses + second, &answers.probabilities[at * kBlock], loss->softness,
             gradients + first, hessians + first, gradients + second, hessians + second);
  }
}

/// The mean tau that these margins lose against the majorities of the first answers.
double tau_lost(const Answers& answers, const std::vector<float>& margins) {
  double total = 0;
  for (std::size_t at = 0; at < margins.size(); ++at) {
    const float margin = 2 * answers.probabilities[at] - 1;
    total += (margins[at] >= 0) != (margin >= 0) ? 2 * std::abs(margin) : 0;
  }
  return total / static_cast<double>(margins.size());
}

}  // namespace

double loss_of_borda(const Answers& answers) {
  const std::size_t n_blocks = std::min(answers.n_blocks, kTrialBlocks);
  const std::size_t count = n_blocks * answers.n_kept * kBlock;
  std::vector<float> wins(n_blocks * answers.n_items * kBlock);
  for (std::size_t at = 0; at < count; ++at) {
    const ItemPair pair = answers.pairs[at / kBlock];
    float* own = &wins[at / kBlock / answers.n_kept * answers.n_items * kBlock + at % kBlock];
    own[pair.first * kBlock] += answers.probabilities[at];
    own[pair.second * kBlock] += 1 - answers.probabilities[at];
  }
  return tau_lost(answers, TeacherLoss(answers, false, {}).margins(wins.data(), count));
}

TeacherLoss::TeacherLoss(const Answers& answers, bool on_pairs, Decoding decoding)
    : answers(answers),
      on_pairs(on_pairs),
      softness(is_a_sort(decoding) ? kSoftness : kSoftnessForSizes) {}

void TeacherLoss::derive(Samples blocks, const float* outputs, std::uint64_t /*seed*/,
                         Derivatives& out, const Runner& runner) const {
  const std::size_t size = n_outputs() * kBlock;
  for_blocks(blocks, kBlocksAtOnce, runner, [&](Samples some) {
    std::vector<float> roots(2 * size);
    for (const Sample& block : some) {
      const std::size_t first = block.row * size;
      if (on_pairs) {
        vectorised<derive_pairs>(outputs + first, &answers.probabilities[first], size, softness,
                                 &out.gradients()[first], &out.hessians()[first]);
      } else {
        vectorised<derive_scores>(this, block.row, outputs + first, roots.data(),
                                  &out.gradients()[first], &out.hessians()[first]);
      }
    }
  });
}

HeldOutLoss TeacherLoss::held_out(Samples blocks, std::size_t /*n_rows*/,
                                  std::uint64_t /*seed*/) const {
  const std::size_t most = std::min(kJudgedPairs, blocks.size * answers.n_kept * kBlock);
  return {[this, most](const float* outputs, const Runner&) {
            return tau_lost(answers, margins(outputs, most));
          },
          1};
}

std::vector<float> TeacherLoss::margins(const float* outputs, std::size_t most) const {
  std::vector<float> all(std::min(most, answers.probabilities.size()));
  for (std::size_t at = 0; at < all.size(); ++at) {
    const ItemPair pair = answers.pairs[at / kBlock];
    const std::size_t point = at / kBlock / answers.n_kept * answers.n_items * kBlock + at % kBlock;
    all[at] = on_pairs
                  ? outputs[at]
                  : outputs[point + pair.first * kBlock] - outputs[point + pair.second * kBlock];
  }
  return all;
}

}  // namespace rankmedian::detail
