#include "rankmedian/top_metrics.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "platform/elementary.hpp"
#include "platform/require.hpp"
#include "ranking/distance.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stages.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
/// As in scikit-learn, so that one impossible outcome does not make a mean infinite.
constexpr double kLeastProbability = std::numeric_limits<double>::epsilon();

/// For each number of places, the sum of their discounts. Those after the first k have none.
std::vector<double> summed_discounts(std::size_t n_items, std::size_t k) {
  std::vector<double> sums(n_items + 1);
  for (std::size_t place = 0; place < n_items; ++place) {
    const double discount = portable::log(2) / portable::log(static_cast<double>(place + 2));
    sums[place + 1] = sums[place] + (place < k ? discount : 0);
  }
  return sums;
}

/// Use one per thread.
class TopComparer {
 public:
  TopComparer(TopMetric metric, const RankingsView& truth, std::size_t k)
      : metric_(metric), k_(k), reader_(truth), discounts_(summed_discounts(truth.n_items, k)) {}

  double operator()(std::size_t index, StoredRow predicted) {
    row_ = reader_.read(index);
    if (row_.size < 2 || row_.n_ranked == 0) {
      return kNaN;
    }
    guesses_.resize(row_.size);
    for (std::size_t at = 0, next = 0; at < row_.size; ++at) {
      guesses_[at] = predicted.rank_of(row_.items[at], next);
    }
    best_ = *std::min_element(row_.levels, row_.levels + row_.size);
    n_best_ = static_cast<std::size_t>(std::count(row_.levels, row_.levels + row_.size, best_));
    const bool knows_first = n_best_ == 1 || row_.draws;
    if (metric_ == TopMetric::log_loss) {
      return knows_first ? log_loss() : kNaN;
    }
    // Not kLast, since the sorter gives those items no group.
    std::replace_if(
        guesses_.begin(), guesses_.end(), [](float own) { return std::isnan(own); },
        std::numeric_limits<float>::max());
    const Stages order =
        of_guesses_.stages({row_.items, guesses_.data(), row_.size, row_.size, true});
    if (metric_ == TopMetric::regret) {
      return mean_in_group(order, 0,
                           [&](std::size_t at) { return double{row_.levels[at]} - best_; });
    }
    if (n_best_ == row_.size) {
      return kNaN;
    }
    return metric_ == TopMetric::ndcg ? ndcg(order) : (knows_first ? hit(order) : kNaN);
  }

 private:
  template <class ValueOf>
  static double mean_in_group(const Stages& order, std::size_t start, const ValueOf& value_of) {
    double sum = 0;
    for (std::size_t at = start; at < order.entries[start].end; ++at) {
      sum += value_of(order.entries[at].place);
    }
    return sum / static_cast<double>(order.entries[start].end - start);
  }

  double hit(const Stages& order) const {
    double miss = 1;
    for (std::size_t start = 0; start < std::min(k_, order.size);
         start = order.entries[start].end) {
      const std::size_t end = order.entries[start].end;
      auto others = static_cast<double>(
          std::count_if(order.entries + start, order.entries + end,
                        [&](Stages::Entry entry) { return row_.levels[entry.place] != best_; }));
      for (std::size_t at = start; at < std::min(k_, end) && miss > 0; ++at) {
        miss *= others-- / static_cast<double>(end - at);
      }
    }
    return 1 - miss;
  }

  double ndcg(const Stages& order) {
    const Stages truth = of_truth_.stages(row_);
    relevances_.assign(row_.size, 0);
    double ideal = 0;
    for (std::size_t at = 0; at < truth.n_ranked; ++at) {
      const auto relevance = static_cast<double>(row_.size - truth.entries[at].end);
      relevances_[truth.entries[at].place] = relevance;
      ideal += relevance * (discounts_[at + 1] - discounts_[at]);
    }
    double gain = 0;
    for (std::size_t start = 0; start < order.size; start = order.entries[start].end) {
      gain += mean_in_group(order, start, [&](std::size_t at) { return relevances_[at]; }) *
              (discounts_[order.entries[start].end] - discounts_[start]);
    }
    return gain / ideal;
  }

  double log_loss() const {
    double total = 0;
    for (const float guess : guesses_) {
      total += guess > 0 ? guess : 0;
    }
    double loss = 0;
    for (std::size_t at = 0; at < row_.size; ++at) {
      if (row_.levels[at] == best_) {
        const double share = guesses_[at] > 0 ? guesses_[at] / total : 0;
        loss -= portable::log(std::max(share, kLeastProbability));
      }
    }
    return loss / static_cast<double>(n_best_);
  }

  TopMetric metric_;
  std::size_t k_;
  RowReader reader_;
  std::vector<double> discounts_;
  RowSorter of_truth_;
  RowSorter of_guesses_;
  Row row_{};
  /// The level of the items that are truly first, and their number.
  float best_ = 0;
  std::size_t n_best_ = 0;
  /// For each place of the row.
  std::vector<float> guesses_;
  std::vector<double> relevances_;
};

}  // namespace
}  // namespace detail

std::vector<double> compare_tops(TopMetric metric, const RankingsView& truth,
                                 const RankingsView& predicted, std::size_t k,
                                 const Execution& execution) {
  detail::require(k > 0, "k must be at least 1.");
  detail::require(metric != TopMetric::regret || truth.target == Target::costs,
                  "Regret needs costs, but the truth holds ranks. Set its target to costs.");
  RankingsView guesses = predicted;
  // Probabilities need not look like ranks.
  guesses.target = metric == TopMetric::log_loss ? Target::costs : predicted.target;
  const std::size_t n_predicted = predicted.n_rows == 1 ? 1 : truth.n_rows;
  return detail::compare_tables(truth, guesses, n_predicted, execution,
                                [&] { return detail::TopComparer(metric, truth, k); });
}

std::vector<double> mean_costs(const RankingsView& costs) {
  detail::check_rankings(costs);
  detail::require(costs.target == Target::costs,
                  "The table holds ranks. For mean costs, set its target to costs.");
  std::vector<double> means(costs.n_items);
  std::vector<double> weights(costs.n_items);
  detail::RowReader reader(costs);
  for (std::size_t index = 0; index < costs.n_rows; ++index) {
    const detail::Row row = reader.read(index);
    const double weight = costs.weights != nullptr ? costs.weights[index] : 1;
    for (std::size_t at = 0; at < row.size; ++at) {
      means[row.items[at]] += weight * row.levels[at];
      weights[row.items[at]] += weight;
    }
  }
  std::transform(
      means.begin(), means.end(), weights.begin(), means.begin(),
      [](double sum, double weight) { return weight > 0 ? sum / weight : detail::kNaN; });
  return means;
}

}  // namespace rankmedian
