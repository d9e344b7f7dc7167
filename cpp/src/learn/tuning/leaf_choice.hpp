#pragma once

// The one rule for pairs or scores, and that for the loss of scores.

#include <functional>
#include <optional>
#include <vector>

#include "learn/resampling/training_rows.hpp"
#include "learn/tuning/thresholds.hpp"
#include "model/record.hpp"
#include "platform/runner.hpp"
#include "rankmedian/tree.hpp"

namespace rankmedian::detail {

/// What kind of evidence some rankings are. The defaults are those of complete ones.
struct Evidence {
  static Evidence of(const TrainingRows& training, const Runner& runner);

  /// How many rows it takes to meet each item once, rounded down.
  std::size_t rows_for_an_item() const { return static_cast<std::size_t>(1 / items); }
  /// Whether scores get the Plackett-Luce loss, and not that of pairs.
  bool suits_plackett_luce() const { return !are_costs && open >= kDecidingShare; }
  /// Whether nothing is to be fitted pair by pair.
  bool needs_scores() const { return choices + unordered >= kDecidingShare; }
  /// For a plan.
  Setting objective(Leaves leaves) const;

  std::size_t n_rows = 0;
  std::size_t n_items = 0;
  /// What a row holds on average, as shares of all items and of all pairs.
  double items = 1;
  double pairs = 1;
  /// Shares of the rows: those that leave some of their own pairs unknown; those of them that name
  /// only a winner; and those with a group of ranked items in unknown order.
  double open = 0;
  double choices = 0;
  double unordered = 0;
  /// Whether two items of one league hardly ever meet. It is not sought among very many items.
  bool has_rare_pair = false;
  bool are_costs = false;
};

/// What one way of predicting gains over another on held-out rows, and its standard error.
struct Gain {
  double value;
  double error;
};

struct LeafChoice {
  Leaves leaves;
  const char* reason;
  Setting setting() const {
    return {"leaves", leaves == Leaves::pairs ? "pairs" : "scores", reason};
  }
};

/// `trial` gives the gain of pairs, if it can be measured. It is called only where the evidence
/// leaves the choice open.
LeafChoice choose_leaves(Leaves given, bool needs_pairs, const Evidence& evidence,
                         const PairCosts& costs, const std::function<std::optional<Gain>()>& trial);

}  // namespace rankmedian::detail
