#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "learn/objective/squared_cost.hpp"
#include "learn/resampling/training_rows.hpp"
#include "learn/tuning/thresholds.hpp"
#include "model/utility/linear_part.hpp"

namespace rankmedian::detail {

inline bool is_crowded(const Feature& attribute) {
  return !attribute.ordered && attribute.categories.size() > kMostFreeCategories;
}

/// Training rows as lines: one for each item that takes part in a row, laid out as the Leads are.
/// The rows must outlive it.
struct LineData {
  struct Fold {
    std::vector<Sample> training;
    std::vector<Sample> held_out;
  };

  /// `holds_out` asks for folds.
  LineData(const TrainingRows& training, bool holds_out, std::uint64_t seed, const Runner& runner);
  LineData(const LineData&) = delete;
  LineData& operator=(const LineData&) = delete;

  const Schema& schema() const { return training.data().schema; }
  /// The weight of one person.
  double unit() const { return rows.mean_weight / training.people_per_row(); }
  /// The rows that any fold holds out, in order.
  std::vector<Sample> judges() const;
  Setting objective_setting() const;
  /// How many free numbers the fixed attributes have for the mean person.
  std::size_t n_fixed_effects() const {
    return terms.fixed.size() - std::min(terms.fixed.size(), 1 + 2 * terms.fixed.n_categorical());
  }

  const TrainingRows& training;
  WeightedRows rows;
  Leads leads;
  std::optional<CostScale> costs;
  std::unique_ptr<Objective> objective;
  /// The first few of five.
  std::vector<Fold> folds;
  /// For each line, those that vary by row.
  std::vector<float> attributes;
  bool has_sparse_features;
  UtilityTerms terms;
  /// Of each row, of each item and of each line.
  TermRows person;
  TermRows fixed;
  TermRows varying;
};

}  // namespace rankmedian::detail
