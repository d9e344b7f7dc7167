#include "learn/leaves/sketch.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// Finer targets choose no better splits, and leave fewer nodes to the 16-bit kernels.
constexpr int kAmplitude = 7;
/// Sizes are measured on rows that meet each item about this often.
constexpr double kMeasuredRows = 128;
constexpr std::size_t kBlockRows = 4096;

RANKMEDIAN_INLINE void round_lanes(const float* lanes, std::int8_t* __restrict targets) {
  RANKMEDIAN_KEEP_LOOP
  for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
    float value = lanes[lane] < kAmplitude ? lanes[lane] : kAmplitude;
    value = value > -kAmplitude ? value : -kAmplitude;
    // The offset makes truncation round to the nearest.
    targets[lane] = static_cast<std::int8_t>(static_cast<int>(value + 128.5F) - 128);
  }
  targets[kWeightLane] = targets[kCountLane] = 1;
}

}  // namespace

Sketch::Sketch(const Leads& leads)
    : leads_(leads),
      targets_(leads.n_rows(), std::min(leads.n_items(), kLaneGroup - kFirstPair), kAmplitude,
               false),
      lanes_(leads.n_items()),
      factors_(leads.n_items()) {}

void Sketch::fold(std::uint32_t index, const float* residuals, float* lanes) const {
  const LeadRow row = leads_.row(index);
  residuals += row.first;
  std::fill_n(lanes, kLaneGroup, 0.0F);
  for (std::size_t at = 0; at < row.size; ++at) {
    lanes[lanes_[row.items[at]]] += factors_[row.items[at]] * residuals[at];
  }
}

/// Dividing by the root of an item's summed squares makes every item's chance gain alike. An item
/// that is very quiet or very rare is raised less, or it would fill the range of the targets.
void Sketch::measure(const std::vector<Sample>& rows, const float* residuals) {
  std::vector<double> squares(factors_.size());
  std::vector<double> counts(factors_.size());
  for (const Sample& sample : rows) {
    const LeadRow row = leads_.row(sample.row);
    for (std::size_t at = 0; at < row.size; ++at) {
      const double residual = residuals[row.first + at];
      squares[row.items[at]] += residual * residual;
      ++counts[row.items[at]];
    }
  }
  const double n_leads = std::accumulate(counts.begin(), counts.end(), 0.0);
  const double typical = std::accumulate(squares.begin(), squares.end(), 1e-30) / n_leads;
  const double rare = n_leads / static_cast<double>(counts.size()) / 4;
  for (std::size_t item = 0; item < factors_.size(); ++item) {
    const double square = (squares[item] + typical / 2) / (counts[item] + 0.5);
    factors_[item] = static_cast<float>(1 / std::sqrt(square * (counts[item] + rare)));
  }
}

void Sketch::draw(Samples rows, const float* residuals, std::uint64_t seed) {
  RandomStream random(seed);
  std::vector<Sample> few(
      std::min(rows.size, static_cast<std::size_t>(kMeasuredRows * leads_.sparsity())));
  for (std::size_t i = 0; i < few.size(); ++i) {
    const std::size_t first = i * rows.size / few.size();
    const std::size_t size = (i + 1) * rows.size / few.size() - first;
    few[i] = rows.data[first + random.below(static_cast<std::uint32_t>(size))];
  }
  measure(few, residuals);
  for (std::size_t item = 0; item < lanes_.size(); ++item) {
    lanes_[item] = static_cast<std::uint8_t>(kFirstPair + item % targets_.n_targets);
    factors_[item] *= random.below(2) == 0 ? 1.0F : -1.0F;
  }
  random.sample(lanes_.data(), lanes_.size(), lanes_.size());
  float peak = 1e-6F;
  std::array<float, kLaneGroup> lanes{};
  for (const Sample& sample : few) {
    fold(sample.row, residuals, lanes.data());
    for (const float value : lanes) {
      peak = std::max(peak, std::abs(value));
    }
  }
  for (float& factor : factors_) {
    factor *= kAmplitude / peak;
  }
}

void Sketch::write(Samples rows, const float* residuals, const Runner& runner) {
  for_blocks(rows, kBlockRows, runner, [&](Samples block) {
    std::array<float, kLaneGroup> lanes{};
    for (const Sample& sample : block) {
      fold(sample.row, residuals, lanes.data());
      vectorised<round_lanes>(lanes.data(), &targets_.values[sample.row * kLaneGroup]);
    }
  });
}

}  // namespace rankmedian::detail
