#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/execution.hpp"

namespace rankmedian {

namespace detail {
class RowReader;
}  // namespace detail

/// What a NaN rank says about an item that was on offer. Two unranked items are never compared.
enum class Unranked {
  unknown,  ///< Nothing: its pairs are skipped.
  last,     ///< It comes after every ranked item, as in a top-k list.
};

/// What equal ranks say about their items. The numbers are part of the model file.
enum class Ties {
  unset = 0,    ///< As `equal`; but worths take a tie among more than two items for `unknown`.
  equal = 1,    ///< They were judged alike, as in a draw: half a win each.
  unknown = 2,  ///< They are in some order that was not recorded: their pairs are skipped.
};

/// What the numbers of a row are.
enum class Target {
  ranks,
  /// Any finite numbers, of which lower is better; NaN is an item that was not tried. Forests,
  /// boosting, the linear model and the blend then rank by expected cost.
  costs,
};

/// The items on offer in each row, in memory that the caller owns. By default all are.
struct Available {
  /// Row-major (n_masks, n_items), where an item that is not on offer has 0.
  const std::uint8_t* masks = nullptr;
  /// 1, if all rows share an offer, or the number of rows.
  std::size_t n_masks = 1;
  /// In place of `masks`, n_masks + 1 places: offer m is `items` from starts[m] up to
  /// starts[m + 1], in ascending order. starts[0] is 0.
  const std::int64_t* starts = nullptr;
  const std::int32_t* items = nullptr;
};

/// Rankings in memory that the caller owns. Dense and sparse ones give the same results.
struct RankingsView {
  /// Row-major (n_rows, n_items), or one for each of `items`. 1 is best, equal ranks are a tie and
  /// NaN is an unranked item.
  const float* ranks = nullptr;
  std::size_t n_rows = 0;
  std::size_t n_items = 0;
  Unranked unranked = Unranked::unknown;
  /// One per row, or null for equal weights.
  const double* weights = nullptr;
  /// Null, or n_rows + 1 places for sparse rankings: row r holds `items` and `ranks` from starts[r]
  /// up to starts[r + 1]. Its items ascend, and those that it leaves out are unranked.
  /// starts[0] is 0.
  const std::int64_t* starts = nullptr;
  const std::int32_t* items = nullptr;
  Ties ties = Ties::unset;
  /// An item that is not on offer takes no part in its row, and may have no rank there.
  Available available{};
  Target target = Target::ranks;
};

/// Values of pairs i < j are stored in the order (0,1), (0,2), ..., (0,n-1), (1,2), ...
constexpr std::size_t n_pairs(std::size_t n_items) { return n_items * (n_items - 1) / 2; }

/// The place of the pair i < j in that order.
constexpr std::size_t pair_index(std::size_t i, std::size_t j, std::size_t n_items) {
  return i * (2 * n_items - i - 1) / 2 + (j - i - 1);
}

/// Weighted outcomes of every pair of items over a set of rankings.
class PairCounts {
 public:
  explicit PairCounts(std::size_t n_items);
  explicit PairCounts(const RankingsView& rankings, const Execution& execution = {});

  /// Adds one row of n_items() ranks.
  void add(const float* ranks, double weight = 1, Unranked unranked = Unranked::unknown,
           Ties ties = Ties::unset);

  std::size_t n_items() const { return n_items_; }
  /// The weight of the rows that compare at least two items.
  double total_weight() const { return total_weight_; }
  /// The weight of the rankings that put i strictly before j.
  double before(std::size_t i, std::size_t j) const { return before_[i * n_items_ + j]; }
  double tied(std::size_t i, std::size_t j) const { return i == j ? 0 : tied_[i * n_items_ + j]; }
  double observed(std::size_t i, std::size_t j) const {
    return before(i, j) + before(j, i) + tied(i, j);
  }
  /// That i is before j, where a tie is half a win; 1/2 for a pair never observed.
  double probability(std::size_t i, std::size_t j) const;
  /// The sum of p(1 - p) over pairs: within a factor 2 of the least mean Kendall distance to
  /// complete rankings, and needs no median.
  double dispersion() const;

 private:
  void add(detail::RowReader& reader, std::size_t row, double weight);

  std::size_t n_items_;
  double total_weight_ = 0;
  std::vector<double> before_;
  std::vector<double> tied_;
};

/// How two rankings agree, in numbers of pairs. A pair that either leaves unknown counts nowhere.
struct Agreement {
  std::int64_t known = 0;
  std::int64_t opposed = 0;
  /// Each of these two includes `tied_both`.
  std::int64_t tied_first = 0;
  std::int64_t tied_second = 0;
  std::int64_t tied_both = 0;

  /// 1 for each pair in opposite order, and 1/2 for each that is tied on one side only.
  double kendall_distance() const;
  /// Tau-b. It is NaN if the first ranking orders no pair, and else 0 if the second orders none.
  double kendall_tau() const;
  /// Emond and Mason's: 1 - 2 kendall_distance() / known. It is NaN if no pair is known.
  double tau_x() const;
};

/// Compares two rows of ranks in O(n log n). `ties` holds for the first.
Agreement compare(const float* first, const float* second, std::size_t n_items,
                  Unranked unranked = Unranked::unknown, Ties ties = Ties::unset);

enum class Metric { kendall_distance, kendall_tau, tau_x };

/// The metric of each row; NaN for a row with no known pair. The `unranked` and `available` of
/// `truth` hold for both tables, a predicted tie is always a draw, and weights are not used.
std::vector<double> compare_rows(Metric metric, const RankingsView& truth,
                                 const RankingsView& predicted, const Execution& execution = {});

}  // namespace rankmedian
