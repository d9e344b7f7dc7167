#include "learn/objective/squared_cost.hpp"

#include <algorithm>
#include <cmath>

#include "learn/resampling/people.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockLeads = std::size_t{1} << 14;
/// The items' means and the rows' levels are found in turn this often.
constexpr int kSweeps = 8;
/// The unit is no smaller a share of the costs' whole spread, so that scores keep their precision.
constexpr double kLeastUnit = 1e-4;

}  // namespace

CostScale::CostScale(const RankingsView& costs) : baselines(costs.n_items) {
  RowReader reader(costs);
  const auto for_each_row = [&](const auto& visit) {
    for (std::size_t index = 0; index < costs.n_rows; ++index) {
      if (const Row row = reader.read(index); row.size > 0 && weight_of(costs, index) > 0) {
        visit(row, weight_of(costs, index));
      }
    }
  };
  std::vector<double> weights(costs.n_items);
  double total = 0;
  for_each_row([&](const Row& row, double weight) {
    for (std::size_t at = 0; at < row.size; ++at) {
      weights[row.items[at]] += weight;
      mean += (row.levels[at] - mean) * (weight / (total += weight));
    }
  });

  // Until the end, a baseline is how far its item's costs lie above the mean.
  double spread = 0;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    std::vector<double> gaps(costs.n_items);
    double squares = 0;
    double within = 0;
    double n_within = 0;
    for_each_row([&](const Row& row, double weight) {
      const auto residual = [&](std::size_t at) {
        return row.levels[at] - mean - baselines[row.items[at]];
      };
      double level = 0;
      for (std::size_t at = 0; at < row.size; ++at) {
        level += residual(at) / static_cast<double>(row.size);
      }
      for (std::size_t at = 0; at < row.size; ++at) {
        gaps[row.items[at]] += weight * (residual(at) - shared(row.size) * level);
        squares += weight * residual(at) * residual(at) / total;
        within += weight * (residual(at) - level) * (residual(at) - level);
      }
      n_within += weight * static_cast<double>(row.size - 1);
    });
    for (std::size_t item = 0; item < gaps.size(); ++item) {
      baselines[item] += weights[item] > 0 ? gaps[item] / weights[item] : 0;
    }
    spread = std::max(spread, squares);
    const double variance =
        std::max(n_within > 0 ? within / n_within : squares, kLeastUnit * kLeastUnit * spread);
    unit = variance > 0 ? std::sqrt(variance) : 1;
    level_variance = std::max(squares / (unit * unit) - 1, 0.0);
  }
  std::for_each(baselines.begin(), baselines.end(), [&](double& own) { own /= -unit; });
}

SquaredCost::SquaredCost(const RankingsView& costs, const Leads& leads, const CostScale& scale)
    : leads_(leads), level_shares_(costs.n_items + 1) {
  targets_.reserve(leads.size());
  RowReader reader(costs);
  for (std::size_t index = 0; index < costs.n_rows; ++index) {
    const Row row = reader.read(index);
    for (std::size_t at = 0; at < row.size; ++at) {
      targets_.push_back(static_cast<float>(scale.score_of(row.levels[at])));
    }
  }
  for (std::size_t size = 1; size <= costs.n_items; ++size) {
    level_shares_[size] = scale.shared(size) / static_cast<double>(size);
  }
}

template <class Visit>
void SquaredCost::for_each_residual(const LeadRow& row, const float* scores,
                                    const Visit& visit) const {
  double sum = 0;
  for (std::size_t at = row.first; at < row.first + row.size; ++at) {
    sum += double{targets_[at]} - scores[at];
  }
  const double level = level_shares_[row.size] * sum;
  for (std::size_t at = row.first; at < row.first + row.size; ++at) {
    visit(at, double{targets_[at]} - scores[at] - level);
  }
}

void SquaredCost::derive(Samples rows, const float* scores, std::uint64_t /*seed*/,
                         Derivatives& out, const Runner& runner) const {
  for_blocks(rows, leads_.rows_of(kBlockLeads), runner, [&](Samples block) {
    for (const Sample& sample : block) {
      const LeadRow row = leads_.row(sample.row);
      const auto hessian = static_cast<float>(sample.weight * (1 - level_shares_[row.size]));
      for_each_residual(row, scores, [&](std::size_t at, double residual) {
        out.gradients()[at] = static_cast<float>(sample.weight * residual);
        out.hessians()[at] = hessian;
      });
    }
  });
}

HeldOutLoss SquaredCost::held_out(Samples rows, std::size_t /*n_rows*/,
                                  std::uint64_t /*seed*/) const {
  const auto sum = [this, rows](const float* scores, const Runner& runner) {
    return sum_ranges(
        rows.size, leads_.rows_of(kBlockLeads), runner, [&](std::size_t first, std::size_t end) {
          double loss = 0;
          for (const Sample& sample : Samples{rows.data + first, end - first}) {
            double own = 0;
            for_each_residual(leads_.row(sample.row), scores, [&](std::size_t at, double residual) {
              own += residual * (double{targets_[at]} - scores[at]);
            });
            loss += exact(static_cast<float>(sample.weight * own / 2));
          }
          return loss;
        });
  };
  double weight = 0;
  for (const Sample& sample : rows) {
    weight += exact(sample.weight * static_cast<float>(leads_.row(sample.row).size));
  }
  return {sum, weight};
}

}  // namespace rankmedian::detail
