#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "model/neighbor_index.hpp"
#include "model/predictor.hpp"
#include "model/scaling.hpp"
#include "ranking/levels.hpp"

namespace rankmedian::detail {

/// Turns rows of features into the points of a Metric.
class NeighborSpace {
 public:
  NeighborSpace(const Schema& schema, Scaling scaling, double p);

  void locate(const float* row, float* point) const;
  const Metric& metric() const { return metric_; }
  const Scaling& scaling() const { return scaling_; }

 private:
  Scaling scaling_;
  FeatureLayout layout_;
  Metric metric_;
};

/// The training rankings, and how they vote.
struct Voters {
  std::size_t n_items = 0;
  /// Whether equal levels are a draw.
  bool draws = true;
  NeighborWeights weighting = NeighborWeights::uniform;
  /// Row-major, followed by PairTally::kOverread spare values.
  std::vector<float> levels;
  /// Above 0 and at most 1; empty when all are equal.
  std::vector<float> weights;
  /// Each pair's share over all rows, for where no neighbour has compared it.
  std::vector<float> overall;
};

class NeighborsPredictor final : public Predictor {
 public:
  /// How many queries a search should take at once.
  static constexpr std::size_t kBatch = 16;

  NeighborsPredictor(NeighborSpace space, NeighborSearch search,
                     std::shared_ptr<const NeighborIndex> index,
                     std::shared_ptr<const Voters> voters, std::size_t n_neighbors);

  Kind kind() const override { return Kind::neighbors; }
  std::size_t block_rows() const override;
  std::unique_ptr<Engine> engine(std::size_t max_rows) const override;
  void write(ByteWriter& out) const override;

 private:
  class Searches;

  NeighborSpace space_;
  NeighborSearch search_;
  std::shared_ptr<const NeighborIndex> index_;
  std::shared_ptr<const Voters> voters_;
  std::size_t n_neighbors_;
};

/// Adds the vote of one neighbour, in a search whose nearest result is `nearest`.
void add_vote(const Voters& voters, const Metric& metric, Neighbor neighbor, Neighbor nearest,
              PairTally& tally);

PredictorPointer read_neighbors(ByteReader& in, const Schema& schema);

}  // namespace rankmedian::detail
