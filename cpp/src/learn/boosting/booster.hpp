#pragma once

#include <cstdint>
#include <vector>

#include "learn/tree/growth.hpp"
#include "rankmedian/boosting.hpp"

namespace rankmedian::detail {

/// What every Booster of one fit shares.
struct BoostingData {
  const Dataset& data;
  const BoostingOptions& options;
  GrowthRules rules;
  WeightedRows rows;
  Targets signs;
  CodedFeatures features;
};

/// One sequence of trees, grown on some rows and scored on others.
class Booster {
 public:
  Booster(const BoostingData& data, std::vector<Sample> training, std::vector<Sample> held_out,
          std::uint64_t seed, const Runner& runner);

  /// The log-odds before any tree.
  const std::vector<float>& start() const { return start_; }
  /// Grows the next tree, and adds its splits' gains to `importances` unless that is null.
  ValueTree<std::int16_t> step(std::vector<double>* importances);
  /// The weighted sum of the held-out rows' logistic losses.
  double held_out_loss() const;

 private:
  void find_slopes(const std::vector<Sample>& bag);
  void round_targets(const std::vector<Sample>& bag, std::uint32_t noise);
  ValueTree<std::int16_t> newton_leaves(GrownTree& grown) const;
  void advance(const ValueTree<std::int16_t>& tree);
  template <class Body>
  void for_blocks(std::size_t count, const Body& body) const;

  const BoostingData& data_;
  Runner runner_;
  std::vector<Sample> training_;
  std::vector<Sample> held_out_;
  std::uint64_t seed_;
  std::size_t round_ = 0;
  /// The pairs, padded to whole vectors; each array below has this many lanes for each row.
  std::size_t width_;
  std::vector<float> start_;
  /// The sums of the leaves so far, exactly as scoring will find them.
  LineVector<std::int32_t> sums_;
  /// The weighted first and second derivatives of the loss, the first negated.
  LineVector<float> slopes_;
  LineVector<float> curvatures_;
  Targets targets_;
  Grower grower_;
};

}  // namespace rankmedian::detail
