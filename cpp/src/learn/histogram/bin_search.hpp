#pragma once

#include <vector>

#include "learn/histogram/kernels.hpp"
#include "learn/tree/search/split.hpp"
#include "learn/tree/search/split_search.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {

/// A split whose `explained` is its gain, with the sums of the rows on its left.
struct BinSplit : Split {
  std::size_t column = 0;
  Bin left;
};

/// The histogram of one column in one node: `n_bins` bins of values, and then that of missing ones.
struct Histogram {
  std::size_t column;
  std::size_t turn;
  const Bin* bins;
  std::size_t n_bins;
  /// Of a number, bin b starts at code first_code + (b << shift). The first may start below 0.
  std::int32_t first_code = 0;
  std::uint32_t shift = 0;
};

/// One thread's search of histograms for the best split.
class BinSearch {
 public:
  BinSearch(const BinnedFeatures& features, SearchRules rules)
      : features_(features), rules_(rules) {}

  /// Keeps what beats `best`. `seed` is the node's own, and settles its random thresholds.
  void search(const Histogram& histogram, const Bin& total, std::uint64_t seed, BinSplit& best);

 private:
  void try_numbers(const Histogram& histogram, const Bin& total, std::uint64_t seed,
                   BinSplit& best) const;
  void try_categories(const Histogram& histogram, const Bin& total, BinSplit& best);

  const BinnedFeatures& features_;
  /// It has no rows, and only tells the search of categories what the lanes are.
  Targets targets_{0, kTargetLanes, kAmplitude, false};
  SearchRules rules_;
  CategorySearch categories_;
  std::vector<std::uint32_t> places_;
  std::vector<double> wide_;
};

}  // namespace rankmedian::detail
