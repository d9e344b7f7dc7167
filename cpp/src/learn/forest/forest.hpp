// The steps of fit_forest, apart, so that machines can share out the trees.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "learn/first/choices.hpp"
#include "learn/tuning/forest_plan.hpp"
#include "model/tree/ensemble.hpp"

namespace rankmedian::detail {

/// A Dataset, checked and made ready for growing forests with the given options.
struct ForestData {
  ForestData(const Dataset& given, const ForestOptions& options, const Runner& runner);

  TrainingRows training;
  TreeData trees;
  /// Those of the plan, once there is one.
  std::unique_ptr<ForestLeaves> leaves;
};

/// The rows that a tree of a plan grows on.
std::vector<Sample> bag_of(const TrainingRows& training, const std::vector<Sample>& rows,
                           const ForestOptions& plan, std::size_t tree);

struct ForestPart {
  std::vector<ForestTree> trees;
  /// For each tree, every feature's fall in dispersion.
  std::vector<std::vector<double>> importances;
  /// For each tree and each row of the choices, 1 if its bag holds the row. Empty if it holds none.
  std::vector<std::vector<std::uint8_t>> seen;
  /// The items that none of its rows compare.
  std::vector<std::int32_t> uncompared{};
  /// Only the part with tree 0 has choices to calibrate on. They are predicted already, or else
  /// come with their rows' features.
  Choices choices{};
  GatheredFeatures features{};
};

/// Trees `first` to `first + count - 1` of a plan, which do not depend on the others. Turn off
/// the plan's `calibrates` for trees that grow on other data than tree 0.
ForestPart grow_forest(ForestData& data, const ForestPlan& plan, std::size_t first,
                       std::size_t count, const Runner& runner);

/// The model of all trees, in order.
ForestFit finish_forest(ForestPart part, const Schema& schema, const ForestPlan& plan,
                        const Runner& runner);

/// All of fit_forest but ForestFit::out_of_bag, which can be very large.
ForestFit fit_forest_trees(const Dataset& data, const ForestOptions& options,
                           const Execution& execution);
/// The same, which also gives ForestLeaves::cost_span.
std::pair<ForestFit, double> fit_forest_with_span(const Dataset& data, const ForestOptions& options,
                                                  const Execution& execution);

/// A part as bytes for another machine that runs the same version.
std::string pack_part(const ForestPart& part, const Schema& schema, const ForestPlan& plan);
void unpack_part(std::string_view bytes, const Schema& schema, const ForestPlan& plan,
                 ForestPart& whole);

}  // namespace rankmedian::detail
