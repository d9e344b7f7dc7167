#include "learn/boosting/gradient_sketch.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "learn/objective/objective.hpp"
#include "platform/pack.hpp"

namespace rankmedian::detail {
namespace {

/// The root mean square of the targets. Finer ones choose no better splits.
constexpr double kTypical = 2;
/// An output counts as having this share of the mean Hessian more, so that one that is all but
/// decided, or very rare, does not dominate the splits.
constexpr double kLeastHessian = 0.1;
constexpr std::size_t kRowsAtOnce = 64;
constexpr std::size_t kDithers = 256;
constexpr std::size_t kBlockOutputs = std::size_t{1} << 15;

std::size_t place_of(std::size_t output) {
  return output / kTargetLanes * kLaneGroup + kFirstPair + output % kTargetLanes;
}

}  // namespace

GradientSketch::GradientSketch(const Leads* leads, std::size_t n_rows, RowNumbers numbers,
                               std::size_t width, std::size_t count)
    : leads_(leads),
      numbers_(numbers),
      width_(width),
      count_(count),
      targets_((n_rows + 1) * kLaneGroup),
      factors_((count + kTargetLanes - 1) / kTargetLanes * kLaneGroup),
      dithers_(kDithers + kLaneGroup) {
  // With 128 added, truncation rounds down.
  for (std::size_t at = 0; at < dithers_.size(); ++at) {
    dithers_[at] = 128 + (static_cast<float>(evenly_spread(at) >> 22U) + 0.5F) / 1024;
  }
}

/// Dividing by the root of each output's Hessian makes a split's gain that of a Newton step.
void GradientSketch::draw(const double* hessians, const double* squares, double n_rows,
                          RandomStream& random) {
  const double least = kLeastHessian * std::accumulate(hessians, hessians + count_, 1e-9) /
                       static_cast<double>(count_);
  double total = 1e-9;
  for (std::size_t output = 0; output < count_; ++output) {
    total += squares[output] / (hessians[output] + least);
  }
  const double scale = kTypical * kTypical * (n_rows + 1) * std::min(count_, kTargetLanes) / total;
  for (std::size_t output = 0; output < count_; ++output) {
    const auto factor = static_cast<float>(std::sqrt(scale / (hessians[output] + least)));
    factors_[place_of(output)] =
        random.below(2) == 0 || (output == 0 && keeps_first_sign) ? factor : -factor;
  }
}

RANKMEDIAN_INLINE void GradientSketch::write_rows(GradientSketch* self, Samples rows,
                                                  const float* gradients, std::uint32_t seed) {
  const Leads* leads = self->leads_;
  const float* factors = self->factors_.data();
  const float* all_dithers = self->dithers_.data();
  const std::size_t count = self->count_;
  const std::size_t width = self->width_;
  // Each step has a loop of its own, with one width of number, which vectorises best.
  alignas(kCacheLine) float folded[kRowsAtOnce * kLaneGroup];
  for (std::size_t at = 0; at < rows.size; ++at) {
    const LeadRow row = row_in_table(leads, rows.data[at].row, width);
    const float* own = gradients + row.first;
    float* lanes = &folded[at * kLaneGroup];
    // The first two are the weight and the count.
    Lanes low{{1, 1}};
    Lanes high{};
    // A group of lanes may reach into other rows, or the margins, with a factor of 0.
    const float* group = factors;
    for (std::size_t done = 0; row.size == width && done < count; done += kTargetLanes) {
      low += Lanes::load(group) * Lanes::load(own + done - kFirstPair);
      high += Lanes::load(group + kRun) * Lanes::load(own + done + kRun - kFirstPair);
      group += kLaneGroup;
    }
    low.store(lanes);
    high.store(lanes + kRun);
    for (std::size_t item = 0; row.size < width && item < row.size; ++item) {
      const std::size_t place = place_of(row.items[item]);
      lanes[place % kLaneGroup] += factors[place] * own[item];
    }
  }
  for (std::size_t at = 0; at < rows.size; ++at) {
    const float* dithers =
        all_dithers + scramble(self->numbers_(rows.data[at].row), seed) % kDithers;
    for (const std::size_t half : {std::size_t{0}, kRun}) {
      float* lanes = &folded[at * kLaneGroup + half];
      (Lanes::load(lanes).at_most(Lanes::all(kAmplitude)).at_least(Lanes::all(-kAmplitude)) +
       Lanes::load(dithers + half))
          .store(lanes);
    }
  }
  using Narrow = Pack<std::int16_t>;
  alignas(kCacheLine) std::int16_t rounded[kRowsAtOnce * kLaneGroup];
  for (std::size_t at = 0; at < rows.size * kLaneGroup; ++at) {
    rounded[at] = static_cast<std::int16_t>(static_cast<std::int32_t>(folded[at]) - 128);
  }
  std::int16_t* targets = &self->targets_[0];
  for (std::size_t at = 0; at < rows.size; ++at) {
    Narrow::load(&rounded[at * kLaneGroup]).store(targets + rows.data[at].row * kLaneGroup);
  }
}

void GradientSketch::write(Samples rows, const float* gradients, std::uint32_t seed,
                           const Runner& runner) {
  for_blocks(rows, 1 + kBlockOutputs / (leads_ && !leads_->full() ? kLaneGroup : width_), runner,
             [&](Samples block) {
               for (std::size_t first = 0; first < block.size; first += kRowsAtOnce) {
                 const Samples few{block.data + first, std::min(kRowsAtOnce, block.size - first)};
                 vectorised<&GradientSketch::write_rows>(this, few, gradients, seed);
               }
             });
}

}  // namespace rankmedian::detail
