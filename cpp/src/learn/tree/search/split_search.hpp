// The search for the best split of one node. docs/architecture.md gives its algorithm, and its
// words, which are the same in all of learn/tree.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "learn/resampling/resampler.hpp"
#include "learn/tree/criterion/node_sums.hpp"
#include "learn/tree/search/categories.hpp"
#include "learn/tree/search/coded_features.hpp"
#include "learn/tree/search/split.hpp"
#include "rankmedian/tree.hpp"

namespace rankmedian::detail {

struct SearchRules {
  /// Not Splitter::automatic.
  Splitter splitter = Splitter::exact;
  std::size_t min_leaf = 1;
  /// Null, or for each feature the sign that the first target must not go against as it rises.
  /// Only the search of histograms heeds it.
  const std::int8_t* slopes = nullptr;
};

/// One thread's search for the best split of a node.
class SplitSearch {
 public:
  SplitSearch(const CodedFeatures& features, const Targets& targets, const Resampler& resampler,
              SearchRules rules, const Runner& runner);

  /// `seed` is the node's own, and settles its random thresholds. `small_sums` is as for NodeSums.
  NodeSums& open(Samples samples, std::uint64_t seed, bool small_sums);

  /// A feature's code for each of `samples`: the open node, or the node that it is a sample of.
  /// They last until the next call.
  const std::uint32_t* codes_of(std::uint32_t feature, Samples samples);

  /// Tries features[first] up to features[last - 1], and keeps what beats `best`.
  void try_features(const std::uint32_t* features, std::size_t first, std::size_t last,
                    Split& best);
  /// For sparse features: tries each with the same chance, in a random order or in their own.
  void try_sparse(double share, bool shuffles, Split& best);

 private:
  /// A feature's turn, and how its codes fall into bins: 2^shift codes to a bin from `low` on,
  /// with those outside the range in the end bins, and then one bin for missing values.
  struct Binning {
    std::size_t turn;
    std::uint32_t feature;
    std::uint32_t low;
    std::uint32_t shift;
    std::uint32_t n_bins;
  };

  /// Writes the codes of the open node to codes_.
  CodeRange read_codes(std::uint32_t feature);
  void try_feature(std::uint32_t feature, std::size_t turn, Split& best);
  CodeRange present_range(const Coding& coding, CodeRange range, std::size_t count) const;
  std::optional<Binning> choose_bins(std::uint32_t feature, std::size_t turn,
                                     CodeRange range) const;
  void to_bins(const Binning& binning, std::uint32_t* codes, std::size_t count) const;
  void try_waiting(Split& best);
  template <class Sum>
  void try_bins(const Binning& binning, const Sum* bins, Split& best);
  void try_sorted(std::uint32_t feature, std::size_t turn, CodeRange range, Split& best);
  template <class Scan>
  void try_sequence(const Binning& binning, Keyed* elements, std::size_t size,
                    std::size_t n_missing, const Scan& scan, Split& best);
  void try_cells(std::uint32_t feature, std::size_t turn, Split& best);
  void try_coded_bins(std::uint32_t feature, std::size_t turn, std::size_t n_bins, Split& best);
  void try_few_categories(const Binning& binning, const double* bins, Split& best);
  void try_many_categories(std::uint32_t feature, std::size_t turn, Split& best);
  void keep_categories(double explained, std::uint32_t feature, std::size_t turn, Split& best);

  const CodedFeatures& features_;
  SearchRules rules_;
  std::size_t max_bins_;
  const Runner& runner_;
  NodeSums node_;
  Halves halves_;
  std::uint64_t seed_ = 0;

  /// Features of a large node that wait to share one pass over its rows.
  std::vector<Binning> waiting_;
  KeySorter sorter_;
  CategorySearch category_search_;
  /// From CodedFeatures::locate: for the node, once it needs them, and for a part of it.
  bool located_ = false;
  std::vector<std::size_t> places_;
  std::vector<std::size_t> block_places_;
  std::vector<std::uint32_t> codes_;
  std::vector<Keyed> elements_;
  /// The category and bin of each category in the node, in ascending order.
  std::vector<Keyed> category_bins_;

  /// A sparse cell of the node, and the one before it in its feature; at first, that feature.
  struct Link {
    Sample sample;
    std::uint32_t code;
    std::uint32_t before;
  };
  std::vector<Link> links_;
  std::vector<std::uint32_t> heads_;
  std::vector<std::uint32_t> met_;
  std::vector<Sample> cell_rows_;
  LineVector<double> cell_bins_;
};

}  // namespace rankmedian::detail
