#include "learn/tree/kernels/wide.hpp"

#include <algorithm>

#include "platform/quad.hpp"

namespace rankmedian::detail {
namespace {

RANKMEDIAN_INLINE void add_widened_body(const std::int16_t* lanes, std::size_t count,
                                        double* sums) {
  for (std::size_t lane = 0; lane < count; ++lane) {
    sums[lane] += lanes[lane];
  }
}

template <class Quad>
RANKMEDIAN_INLINE void add_rows_body(const Targets* targets, Samples samples,
                                     const std::uint32_t* bin_of, std::size_t width, double* bins) {
  for (std::size_t i = 0; i < samples.size; ++i) {
    const std::int8_t* row = targets->row(samples.data[i].row);
    const double weight = samples.data[i].weight;
    double* bin = bin_of == nullptr ? bins : bins + bin_of[i] * width;
    (Quad::load(bin) + Quad::load(row) * Quad::of(weight, 1, weight, weight)).store(bin);
    const Quad weights = Quad::all(weight);
    for (std::size_t lane = 4; lane < width; lane += 4) {
      (Quad::load(bin + lane) + Quad::load(row + lane) * weights).store(bin + lane);
    }
  }
}

struct BinSource {
  const double* bins;
  std::size_t width;

  const double* lanes(std::size_t index) const { return bins + index * width; }
  static double scale(std::size_t /*index*/) { return 1; }
};

struct RowSource {
  const Targets* targets;
  const Sample* samples;

  const std::int8_t* lanes(std::size_t index) const { return targets->row(samples[index].row); }
  double scale(std::size_t index) const { return samples[index].weight; }
};

template <class Quad>
RANKMEDIAN_INLINE double explained_if_complete(const WideNode& node, std::size_t n_lanes,
                                               double left_weight, double right_weight) {
  const Quad pairs_only = Quad::of(0, 0, 1, 1);
  Quad left = Quad::load(node.left) * pairs_only;
  Quad right = Quad::load(node.total) * pairs_only - left;
  Quad left_squares = left * left;
  Quad right_squares = right * right;
  for (std::size_t lane = 4; lane < n_lanes; lane += 4) {
    left = Quad::load(node.left + lane);
    right = Quad::load(node.total + lane) - left;
    left_squares = left_squares + left * left;
    right_squares = right_squares + right * right;
  }
  return (left_squares * Quad::all(right_weight) + right_squares * Quad::all(left_weight)).sum() /
         (left_weight * right_weight);
}

template <class Quad>
RANKMEDIAN_INLINE double explained_if_partial(const WideNode& node, std::size_t n_lanes,
                                              double left_weight, double right_weight) {
  const std::size_t half = node.targets->width;
  // A side that never saw a pair sums to 0 there, up to rounding; this keeps it from 0 / 0.
  const Quad least = Quad::all(1e-12 * node.total[kWeightLane]);
  Quad explained = Quad::all(0);
  for (std::size_t lane = 0; lane < n_lanes; lane += 4) {
    const Quad left = Quad::load(node.left + lane);
    const Quad right = Quad::load(node.total + lane) - left;
    const Quad left_unknown = Quad::load(node.left + half + lane);
    const Quad right_unknown = Quad::load(node.total + half + lane) - left_unknown;
    const Quad left_seen = (Quad::all(left_weight) - left_unknown).at_least(least);
    const Quad right_seen = (Quad::all(right_weight) - right_unknown).at_least(least);
    const Quad both =
        (left * left * right_seen + right * right * left_seen) / (left_seen * right_seen);
    explained = explained + (lane == 0 ? both * Quad::of(0, 0, 1, 1) : both);
  }
  return explained.sum();
}

template <class Quad, class Source>
RANKMEDIAN_INLINE Cut scan_body(WideNode node, Source source, Sequence sequence) {
  const std::size_t half = node.targets->width;
  const std::size_t n_lanes = (kFirstPair + node.targets->n_targets + 3) / 4 * 4;
  const auto min_leaf = static_cast<double>(sequence.min_leaf);
  std::fill_n(node.left, node.width, 0.0);
  Cut best;
  double left_weight = 0;
  double n_left = 0;
  for (std::size_t i = 0; i + 1 < sequence.size; ++i) {
    const std::size_t index = index_of(sequence.elements[i]);
    const auto* entry = source.lanes(index);
    const Quad scale = Quad::all(source.scale(index));
    for (std::size_t first = 0; first < node.width; first += half) {
      for (std::size_t lane = first; lane < first + n_lanes; lane += 4) {
        (Quad::load(node.left + lane) + Quad::load(entry + lane) * scale).store(node.left + lane);
      }
    }
    left_weight += entry[kWeightLane] * source.scale(index);
    n_left += entry[kCountLane];
    const double right_weight = node.total[kWeightLane] - left_weight;
    // A side lighter than the rounding of the total would gain from rounding alone.
    if (key_of(sequence.elements[i]) == key_of(sequence.elements[i + 1]) || n_left < min_leaf ||
        node.total[kCountLane] - n_left < min_leaf ||
        std::min(left_weight, right_weight) <= 1e-12 * node.total[kWeightLane]) {
      continue;
    }
    const double explained =
        node.width == half ? explained_if_complete<Quad>(node, n_lanes, left_weight, right_weight)
                           : explained_if_partial<Quad>(node, n_lanes, left_weight, right_weight);
    if (explained > best.explained) {
      best = {explained, i};
    }
  }
  return best;
}

template <class Source>
Cut scan(const WideNode& node, Source source, const Sequence& sequence) {
  return with_quads<scan_body<PlainQuad, Source>, scan_body<VectorQuad, Source>>(node, source,
                                                                                 sequence);
}

}  // namespace

void add_widened(const std::int16_t* lanes, std::size_t count, double* sums) {
  vectorised<add_widened_body>(lanes, count, sums);
}

void add_rows_to_bins(const Targets& targets, Samples samples, const std::uint32_t* bin_of,
                      std::size_t width, double* bins) {
  with_quads<add_rows_body<PlainQuad>, add_rows_body<VectorQuad>>(&targets, samples, bin_of, width,
                                                                  bins);
}

Cut scan_bins(const WideNode& node, const double* bins, const Sequence& sequence) {
  return scan(node, BinSource{bins, node.width}, sequence);
}

Cut scan_rows(const WideNode& node, const Sample* samples, const Sequence& sequence) {
  return scan(node, RowSource{node.targets, samples}, sequence);
}

}  // namespace rankmedian::detail
