#pragma once

// Boosting's trees over lines, with one number in each leaf.

#include "learn/boosting/greedy_builder.hpp"
#include "learn/utility/line_data.hpp"
#include "model/utility/line_trees.hpp"

namespace rankmedian::detail {

/// What the builders of one fit share. Its arguments must outlive it.
struct LineSetup {
  /// `signs` is as for RidgeSetup. Without `knows_items`, no tree can ask which item a line has.
  LineSetup(const LineData& data, const BoostingOptions& options,
            const std::vector<std::int8_t>& signs, bool knows_items, const Runner& runner);
  LineSetup(const LineSetup&) = delete;
  LineSetup& operator=(const LineSetup&) = delete;

  const LineData& data;
  const BoostingOptions& options;
  LineColumns columns;
  BinnedFeatures features;
  /// For each column.
  std::vector<std::int8_t> slopes;
  GrowthRules rules;
  bool knows_items;
};

/// Adds trees to scores that it is given.
class PartBuilder : public TreeBuilder {
 public:
  std::size_t n_start_steps() const override { return 1; }
  void move_start(Samples /*rows*/, const Derivatives& /*derivatives*/, float* outputs) override {
    std::copy(start.begin(), start.end(), outputs);
  }
  /// That of the first trees.
  virtual PartPointer part(std::size_t n_trees) const = 0;

  /// For each line.
  std::vector<float> start;
};

class LineBuilder final : public PartBuilder {
 public:
  LineBuilder(const LineSetup& setup, const Runner& runner);

  void draw_rows(Round& round) override;
  void add_tree(Round& round, const Derivatives& derivatives, float* outputs) override;
  PartPointer part(std::size_t n_trees) const override;

 private:
  void write_targets(Round& round, const Derivatives& derivatives);
  std::vector<double> newton_steps(const Tree& tree, Samples rows,
                                   const Derivatives& derivatives) const;

  const LineSetup& setup_;
  Runner runner_;
  std::size_t width_;
  GradientSketch sketch_;
  LevelGrower grower_;
  std::vector<Sample> bag_;
  std::vector<Sample> searched_;
  std::vector<Sample> lines_;
  RowList numbers_;
  std::vector<float> lanes_;
  std::vector<std::uint32_t> leaf_of_;
  std::vector<ValueTree<std::int16_t>> trees_;
};

}  // namespace rankmedian::detail
