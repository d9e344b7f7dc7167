// The part of SplitSearch whose cost follows the cells that are not 0.
#include <algorithm>
#include <utility>

#include "learn/tree/feature_order.hpp"
#include "learn/tree/search/split_search.hpp"

namespace rankmedian::detail {

void SplitSearch::try_sparse(double share, bool shuffles, Split& best) {
  const Samples samples = node_.samples();
  std::size_t n_links = 0;
  for (const Sample& sample : samples) {
    n_links += features_.cells(sample.row + 1) - features_.cells(sample.row);
  }
  Link* links = room(links_, n_links + 1);
  n_links = 0;
  for (const Sample& sample : samples) {
    const CodedFeatures::Cell* end = features_.cells(sample.row + 1);
    for (const CodedFeatures::Cell* cell = features_.cells(sample.row); cell != end; ++cell) {
      links[n_links] = {sample, cell->code, cell->feature};
      n_links += is_tried(cell->feature, seed_, share) ? 1 : 0;
    }
  }
  // Each feature's cells are chained from its last, which heads_ holds as 1 more than its place.
  std::uint32_t* heads = room(heads_, features_.size());
  met_.clear();
  for (std::uint32_t at = 0; at < n_links; ++at) {
    const std::uint32_t feature = links[at].before;
    links[at].before = std::exchange(heads[feature], at + 1);
    if (links[at].before == 0) {
      met_.push_back(feature);
    }
  }
  runner_.poll();
  for (const std::uint32_t feature : met_) {
    elements_.clear();
    for (std::uint32_t at = std::exchange(heads[feature], 0); at > 0; at = links_[at - 1].before) {
      elements_.push_back(keyed(links_[at - 1].code, at - 1));
    }
    // The zeros stay together, so one side has only other cells.
    if (elements_.size() >= rules_.min_leaf) {
      try_cells(feature, shuffles ? scramble(feature, seed_ >> 32U) : feature, best);
    }
  }
}

/// Each code of the cells in elements_ gets a bin, and so does that of 0 if any row has it.
void SplitSearch::try_cells(std::uint32_t feature, std::size_t turn, Split& best) {
  const Coding& coding = features_.coding(feature);
  const WideNode& node = node_.wide();
  const std::size_t n_cells = elements_.size();
  if (n_cells < node_.samples().size) {
    elements_.push_back(keyed(coding.code_of_zero, UINT32_MAX));
  }
  std::reverse(elements_.begin(), elements_.end());
  if (!std::is_sorted(elements_.begin(), elements_.end())) {
    std::sort(elements_.begin(), elements_.end());
  }
  cell_rows_.clear();
  std::size_t n_bins = 0;
  std::optional<std::size_t> zeros;
  for (const Keyed element : elements_) {
    if (n_bins == 0 || key_of(element) != key_of(elements_[n_bins - 1])) {
      elements_[n_bins] = keyed(key_of(element), n_bins);
      ++n_bins;
    }
    if (index_of(element) == UINT32_MAX) {
      zeros = n_bins - 1;
    } else {
      codes_[cell_rows_.size()] = static_cast<std::uint32_t>(n_bins - 1);
      cell_rows_.push_back(links_[index_of(element)].sample);
    }
  }
  if (n_bins < 2) {
    return;
  }
  cell_bins_.assign(n_bins * node.width, 0);
  add_rows_to_bins(*node.targets, view_of(cell_rows_), codes_.data(), node.width,
                   cell_bins_.data());
  if (zeros) {
    double* rest = &cell_bins_[*zeros * node.width];
    std::copy_n(node.total, node.width, rest);
    for (std::size_t bin = 0; bin < n_bins; ++bin) {
      if (bin != *zeros) {
        std::transform(rest, rest + node.width, &cell_bins_[bin * node.width], rest,
                       std::minus<>());
      }
    }
  }
  elements_.resize(n_bins + kScanPadding);
  try_coded_bins(feature, turn, n_bins, best);
}

}  // namespace rankmedian::detail
