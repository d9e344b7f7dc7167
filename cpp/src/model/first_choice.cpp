#include "model/first_choice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "platform/logistic_loss.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {
namespace {

/// Leaves and neighbours can be unanimous, but no pair counts as surer than this.
constexpr float kLeastProbability = 1e-4F;

void normalise(float* values, std::size_t count) {
  const double scale = 1 / std::accumulate(values, values + count, 0.0);
  for (std::size_t at = 0; at < count; ++at) {
    values[at] = static_cast<float>(values[at] * scale);
  }
}

void couple_pairs(const float* pairs, std::size_t n_items, Offer offer, float* shares) {
  std::fill_n(shares, offer.size, 1.0F);
  for (std::size_t i = 0; i + 1 < offer.size; ++i) {
    const std::int32_t item = offer.items[i];
    const float* later = pairs + pair_index(item, item + 1, n_items);
    float against = shares[i];
    for (std::size_t j = i + 1; j < offer.size; ++j) {
      const float pair = later[offer.items[j] - item - 1];
      const float wins = pair > kLeastProbability ? pair : kLeastProbability;
      const float losses = 1 - pair > kLeastProbability ? 1 - pair : kLeastProbability;
      against += losses / wins;
      shares[j] += wins / losses;
    }
    shares[i] = against;
  }
  std::transform(shares, shares + offer.size, shares, [](float against) { return 1 / against; });
}

void couple_scores(const float* scores, const Link& link, Offer offer, float* shares) {
  const std::int32_t best =
      *std::max_element(offer.items, offer.items + offer.size,
                        [&](std::int32_t a, std::int32_t b) { return scores[a] < scores[b]; });
  for (std::size_t at = 0; at < offer.size; ++at) {
    const std::int32_t item = offer.items[at];
    const float spread = link.spreads[best] + link.spreads[item];
    shares[at] = decay(link.log_odds((scores[best] - scores[item]) / spread));
  }
}

}  // namespace

void couple(const float* values, const Link* link, std::size_t n_items, Offer offer,
            float* shares) {
  if (link != nullptr) {
    couple_scores(values, *link, offer, shares);
  } else {
    couple_pairs(values, n_items, offer, shares);
  }
  normalise(shares, offer.size);
}

float breadth_of(std::size_t n_offered, std::size_t n_items) {
  return n_offered <= 2 ? 0
                        : static_cast<float>((n_offered - 2) * n_items) /
                              static_cast<float>((n_items - 2) * n_offered);
}

void Calibration::apply(Offer offer, float* shares) const {
  if (is_plain()) {
    return;
  }
  const float breadth = breadth_of(offer.size, offsets.size());
  const auto [of_log, of_share] = slopes_at(breadth);
  for (std::size_t at = 0; at < offer.size; ++at) {
    shares[at] =
        of_log * log_of(shares[at]) + of_share * shares[at] + breadth * offsets[offer.items[at]];
  }
  const std::int32_t* end = offer.items + offer.size;
  for (const Substitutes& pair : substitutes) {
    const std::int32_t* first = std::find(offer.items, end, pair.first);
    if (const std::int32_t* second = std::find(first, end, pair.second); second != end) {
      shares[first - offer.items] += pair.shift;
      shares[second - offer.items] += pair.shift;
    }
  }
  const float greatest = *std::max_element(shares, shares + offer.size);
  for (std::size_t at = 0; at < offer.size; ++at) {
    shares[at] = decay(greatest - shares[at]);
  }
  normalise(shares, offer.size);
}

void Calibration::write(ByteWriter& out) const {
  for (const float slope : slopes) {
    out.f32(slope);
  }
  out.floats(offsets);
  out.varint(substitutes.size());
  for (const Substitutes& pair : substitutes) {
    out.varint(static_cast<std::uint64_t>(pair.first));
    out.varint(static_cast<std::uint64_t>(pair.second));
    out.f32(pair.shift);
  }
}

Calibration Calibration::read(ByteReader& in, std::size_t n_items) {
  Calibration calibration;
  for (float& slope : calibration.slopes) {
    slope = in.f32();
    in.check(slope >= 0 && slope <= kLargest, "a slope of the calibration is out of range");
  }
  calibration.offsets = in.floats(n_items);
  for (const float offset : calibration.offsets) {
    in.check(std::abs(offset) <= kLargest, "an offset of the calibration is out of range");
  }
  calibration.substitutes.resize(
      in.version() < 3 ? 0 : in.index(n_items + 1, "the number of substitutes"));
  for (Substitutes& pair : calibration.substitutes) {
    pair.first = static_cast<std::int32_t>(in.index(n_items, "a substitute"));
    pair.second = static_cast<std::int32_t>(in.index(n_items, "a substitute"));
    pair.shift = in.f32();
    in.check(pair.first < pair.second && std::abs(pair.shift) <= kLargest,
             "a pair of substitutes is out of range");
  }
  return calibration;
}

}  // namespace rankmedian::detail
