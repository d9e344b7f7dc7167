// Least squares on costs. A cost is that of its item in its row, plus a level that the whole row
// shares, such as the hardness of a problem. That level changes no pick, so the loss leaves out as
// much of it as the row reveals: nearly all where many items were tried, and less where one was.
#pragma once

#include <vector>

#include "learn/objective/objective.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// How costs become scores: score = (mean - cost) / unit.
struct CostScale {
  /// Rows of weight 0 take no part.
  explicit CostScale(const RankingsView& costs);

  double score_of(double cost) const { return (mean - cost) / unit; }
  /// The share of the mean residual of a row of this size that is put down to its level.
  double shared(std::size_t size) const {
    const double ratio = static_cast<double>(size) * level_variance;
    return ratio / (1 + ratio);
  }

  double mean = 0;
  /// The standard deviation of a cost around those of its item and its row.
  double unit = 1;
  /// That of the rows' levels, in squared units.
  double level_variance = 0;
  /// Each item's mean score, allowing for the levels of the rows that tried it.
  std::vector<double> baselines;
};

/// For a plan.
inline Setting cost_objective() { return {"objective", "squared_error", "the rows hold costs"}; }

class SquaredCost final : public Objective {
 public:
  /// The leads are those of the costs, and must outlive it.
  SquaredCost(const RankingsView& costs, const Leads& leads, const CostScale& scale);

  std::size_t size() const override { return leads_.size(); }
  void derive(Samples rows, const float* scores, std::uint64_t seed, Derivatives& out,
              const Runner& runner) const override;
  HeldOutLoss held_out(Samples rows, std::size_t n_rows, std::uint64_t seed) const override;

 private:
  /// Calls visit(place in the table, the residual less the row's level).
  template <class Visit>
  void for_each_residual(const LeadRow& row, const float* scores, const Visit& visit) const;

  const Leads& leads_;
  std::vector<float> targets_;
  /// By the size of a row: the share of its summed residuals that is its level.
  std::vector<double> level_shares_;
};

}  // namespace rankmedian::detail
