#include "learn/tree/search/split_search.hpp"

#include <algorithm>

#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// Nodes up to this size are sorted even by the histogram splitter.
constexpr std::size_t kSortedRows = 48;
/// The histogram splitter tries every threshold of a feature of up to this many values.
constexpr std::size_t kMostBins = 256;
/// Bins that merge codes span only the node's own range, so they sharpen as the tree deepens and
/// can be few enough to stay in the first-level cache.
constexpr std::size_t kCoarseBins = 128;
constexpr std::size_t kRowsPerBin = 4;
/// The most bins for a feature whose every code can have its own.
constexpr std::size_t kExactBins = 512;
/// Rows from which the range of a feature in a large node is estimated.
constexpr std::size_t kRangeRows = 512;
constexpr std::size_t kCachedRows = 128;
/// Lanes in the histograms of one pass, which should stay in cache, and the most in one histogram.
constexpr std::size_t kPassLanes = std::size_t{1} << 18;
constexpr std::size_t kHistogramLanes = std::size_t{1} << 21;

RANKMEDIAN_INLINE void bin_codes(std::uint32_t* codes, std::size_t count, std::uint32_t low,
                                 std::uint32_t shift, std::uint32_t n_bins, std::uint32_t missing) {
  for (std::size_t i = 0; i < whole_blocks(count); ++i) {
    const std::uint32_t code = codes[i];
    const std::uint32_t above = code > low ? code - low : 0;
    const std::uint32_t bin = (above >> shift) < n_bins ? above >> shift : n_bins - 1;
    codes[i] = code == missing ? n_bins : bin;
  }
}

/// A code from range.low to range.high - 1, drawn uniformly by value.
std::uint32_t random_code(const Coding& coding, CodeRange range, RandomStream random) {
  const float* first = &coding.lows[range.low];
  const double value = *first + random.uniform() * (double{coding.lows[range.high]} - *first);
  for (std::size_t size = range.high - range.low; size > 1; size -= size / 2) {
    first += first[size / 2] <= value ? size / 2 : 0;
  }
  return static_cast<std::uint32_t>(first - coding.lows.data());
}

}  // namespace

SplitSearch::SplitSearch(const CodedFeatures& features, const Targets& targets,
                         const Resampler& resampler, SearchRules rules, const Runner& runner)
    : features_(features),
      rules_(rules),
      max_bins_(std::clamp<std::size_t>(kHistogramLanes / targets.stride, 2, kMostBins)),
      runner_(runner),
      node_(targets, features.memory()),
      halves_(resampler) {}

NodeSums& SplitSearch::open(Samples samples, std::uint64_t seed, bool small_sums) {
  seed_ = seed;
  located_ = false;
  node_.open(samples, small_sums);
  room(codes_, whole_blocks(samples.size));
  return node_;
}

const std::uint32_t* SplitSearch::codes_of(std::uint32_t feature, Samples samples) {
  if (samples.size == node_.samples().size) {
    read_codes(feature);
  } else {
    features_.gather(feature, samples, room(codes_, samples.size));
  }
  return codes_.data();
}

CodeRange SplitSearch::read_codes(std::uint32_t feature) {
  const Samples samples = node_.samples();
  if (features_.has_columns() && !node_.small_sums() && samples.size > kRangeRows) {
    features_.gather(feature, samples, codes_.data());
    return range_of(codes_.data(), samples.size);
  }
  if (!located_) {
    features_.locate(samples, room(places_, whole_blocks(samples.size)));
    located_ = true;
  }
  return features_.gather(feature, places_.data(), samples.size, codes_.data());
}

void SplitSearch::try_features(const std::uint32_t* features, std::size_t first, std::size_t last,
                               Split& best) {
  const bool slow = node_.samples().size * node_.width() > kPassLanes;
  for (std::size_t turn = first; turn < last; ++turn) {
    if (slow) {
      runner_.poll();
    }
    try_feature(features[turn], turn, best);
    if (waiting_.size() * max_bins_ * node_.width() >= kPassLanes) {
      try_waiting(best);
    }
  }
  try_waiting(best);
}

void SplitSearch::try_feature(std::uint32_t feature, std::size_t turn, Split& best) {
  const Coding& coding = features_.coding(feature);
  const Samples samples = node_.samples();
  if (coding.categorical && coding.missing > kFewCategories) {
    try_many_categories(feature, turn, best);
    return;
  }
  if (!node_.narrow() && samples.size > kRangeRows) {
    // Reading each feature of a large node on its own would miss the cache on every row.
    CodeRange range{0, std::max(coding.missing, 1U) - 1};
    const bool is_random = rules_.splitter == Splitter::random;
    if (!coding.categorical &&
        (is_random || (rules_.splitter == Splitter::histogram && range.high >= max_bins_))) {
      Sample spread[kRangeRows];
      for (std::size_t i = 0; i < kRangeRows; ++i) {
        spread[i] = samples.data[i * (samples.size - 1) / (kRangeRows - 1)];
      }
      features_.locate({spread, kRangeRows}, room(block_places_, kRangeRows));
      range = features_.gather(feature, block_places_.data(), kRangeRows, codes_.data());
      range = present_range(coding, range, kRangeRows);
    }
    // An estimate that finds one value may have missed rare others.
    const auto binning = range.low < range.high ? choose_bins(feature, turn, range) : std::nullopt;
    if (binning) {
      waiting_.push_back(*binning);
      return;
    }
  }

  const CodeRange range = read_codes(feature);
  if (range.low == range.high) {
    return;
  }
  const auto binning = choose_bins(feature, turn, present_range(coding, range, samples.size));
  if (!binning) {
    try_sorted(feature, turn, range, best);
    return;
  }
  to_bins(*binning, codes_.data(), samples.size);
  if (coding.categorical) {
    try_few_categories(*binning, node_.wide_bins(codes_.data(), binning->n_bins + 1), best);
  } else if (node_.narrow()) {
    try_bins(*binning, node_.narrow_bins(codes_.data(), binning->n_bins + 1), best);
  } else {
    try_bins(*binning, node_.wide_bins(codes_.data(), binning->n_bins + 1), best);
  }
}

CodeRange SplitSearch::present_range(const Coding& coding, CodeRange range,
                                     std::size_t count) const {
  if (range.high == coding.missing) {
    range.high = range.low;
    for (std::size_t i = 0; i < count; ++i) {
      range.high = std::max(range.high, codes_[i] == coding.missing ? 0 : codes_[i]);
    }
  }
  return range;
}

std::optional<SplitSearch::Binning> SplitSearch::choose_bins(std::uint32_t feature,
                                                             std::size_t turn,
                                                             CodeRange range) const {
  const Coding& coding = features_.coding(feature);
  const std::size_t size = node_.samples().size;
  const std::uint32_t span = range.high - range.low;
  Binning binning{turn, feature, range.low, 0, span + 1};
  if (coding.categorical || span == 0) {
    return binning;
  }
  if (rules_.splitter == Splitter::random) {
    return Binning{turn, feature, random_code(coding, range, RandomStream(seed_, feature)), 0, 2};
  }
  const bool exact = rules_.splitter == Splitter::exact || coding.missing <= max_bins_;
  if (span < std::min({size, exact ? kExactBins : kCoarseBins, kHistogramLanes / node_.width()})) {
    return binning;
  }
  if (exact || size <= kSortedRows) {
    return std::nullopt;
  }
  const std::size_t most =
      std::min({max_bins_, kCoarseBins, std::max(size / kRowsPerBin, kSortedRows)});
  while ((span >> binning.shift) >= most) {
    ++binning.shift;
  }
  binning.n_bins = (span >> binning.shift) + 1;
  return binning;
}

void SplitSearch::to_bins(const Binning& binning, std::uint32_t* codes, std::size_t count) const {
  vectorised<bin_codes>(codes, count, binning.low, binning.shift, binning.n_bins,
                        features_.coding(binning.feature).missing);
}

void SplitSearch::try_waiting(Split& best) {
  if (waiting_.empty()) {
    return;
  }
  std::size_t n_bins = 0;
  for (const Binning& binning : waiting_) {
    n_bins = std::max<std::size_t>(n_bins, binning.n_bins + 1);
  }
  const double* bins =
      node_.wide_histograms(waiting_.size(), n_bins, [&](Samples block, std::uint32_t* bin_of) {
        runner_.poll();
        const std::size_t stride = whole_blocks(block.size);
        features_.locate(block, room(block_places_, stride));
        // A few rows at a time stay in the first-level cache while each feature reads them.
        for (std::size_t first = 0; first < block.size; first += kCachedRows) {
          for (std::size_t i = 0; i < waiting_.size(); ++i) {
            features_.gather(waiting_[i].feature, &block_places_[first],
                             std::min(kCachedRows, block.size - first),
                             bin_of + i * stride + first);
          }
        }
        for (std::size_t i = 0; i < waiting_.size(); ++i) {
          to_bins(waiting_[i], bin_of + i * stride, block.size);
        }
      });
  for (const Binning& binning : waiting_) {
    if (features_.coding(binning.feature).categorical) {
      try_few_categories(binning, bins, best);
    } else {
      try_bins(binning, bins, best);
    }
    bins += n_bins * node_.width();
  }
  waiting_.clear();
}

template <class Sum>
void SplitSearch::try_bins(const Binning& binning, const Sum* bins, Split& best) {
  const std::size_t width = node_.width();
  Keyed* elements = room(elements_, binning.n_bins + 1 + kScanPadding);
  std::size_t size = 0;
  for (std::uint32_t bin = 0, last = binning.n_bins; bin <= last; ++bin) {
    const bool filled = bins[bin * width + kCountLane] > 0;
    elements[size] = keyed(bin, bin);
    size += filled;
  }
  if (size > 1) {
    const std::size_t n_missing = bins[binning.n_bins * width + kCountLane] > 0 ? 1 : 0;
    try_sequence(
        binning, elements, size, n_missing,
        [&](const Sequence& sequence) { return node_.scan(bins, sequence); }, best);
  }
}

void SplitSearch::try_sorted(std::uint32_t feature, std::size_t turn, CodeRange range,
                             Split& best) {
  const std::size_t size = node_.samples().size;
  const std::uint32_t missing = features_.coding(feature).missing;
  Keyed* elements = sorter_.sort(codes_.data(), size, range.low, range.high);
  const std::size_t n_missing =
      range.high == missing
          ? elements + size - std::lower_bound(elements, elements + size, keyed(missing, 0))
          : 0;
  try_sequence(
      {turn, feature, 0, 0, missing}, elements, size, n_missing,
      [&](const Sequence& sequence) { return node_.scan_samples(sequence); }, best);
}

/// The elements' keys are codes, and they index cell_bins_.
void SplitSearch::try_coded_bins(std::uint32_t feature, std::size_t turn, std::size_t n_bins,
                                 Split& best) {
  const Coding& coding = features_.coding(feature);
  Keyed* elements = elements_.data();
  const std::size_t n_missing = key_of(elements[n_bins - 1]) == coding.missing ? 1 : 0;
  Binning binning{turn, feature, 0, 0, coding.missing};
  if (rules_.splitter == Splitter::random && n_bins - n_missing > 1) {
    const CodeRange range{key_of(elements[0]), key_of(elements[n_bins - n_missing - 1])};
    binning = {turn, feature, random_code(coding, range, RandomStream(seed_, feature)), 0, 2};
    for (std::size_t at = 0; at < n_bins; ++at) {
      elements[at] = keyed(at + n_missing < n_bins ? key_of(elements[at]) > binning.low : 2, at);
    }
  }
  try_sequence(
      binning, elements, n_bins, n_missing,
      [&](const Sequence& sequence) { return node_.scan(cell_bins_.data(), sequence); }, best);
}

/// The elements' keys are bins of `binning`, and the last `n_missing` hold missing values.
template <class Scan>
void SplitSearch::try_sequence(const Binning& binning, Keyed* elements, std::size_t size,
                               std::size_t n_missing, const Scan& scan, Split& best) {
  const auto try_side = [&](std::optional<bool> missing_left) {
    std::fill_n(elements + size, kScanPadding, elements[size - 1]);
    const Cut cut = scan(Sequence{elements, size, rules_.min_leaf});
    const std::uint32_t left_bin = key_of(elements[cut.last_left]);
    // Missing values alone on the left mirror a split that the first scan has tried.
    if (cut.explained < 0 || left_bin == binning.n_bins ||
        !best.loses_to(cut.explained, binning.turn)) {
      return;
    }
    const std::uint32_t right_bin = key_of(elements[cut.last_left + 1]);
    const std::uint32_t missing = features_.coding(binning.feature).missing;
    const bool only_missing = right_bin == binning.n_bins;
    best.explained = cut.explained;
    best.turn = binning.turn;
    best.feature = binning.feature;
    best.last_left =
        only_missing ? missing - 1 : binning.low + ((left_bin + 1) << binning.shift) - 1;
    best.first_right = only_missing ? missing : binning.low + (right_bin << binning.shift);
    best.missing_left = missing_left;
  };
  if (n_missing == 0) {
    try_side(std::nullopt);
    return;
  }
  try_side(false);
  std::rotate(elements, elements + size - n_missing, elements + size);
  try_side(true);
}

void SplitSearch::try_few_categories(const Binning& binning, const double* bins, Split& best) {
  const WideNode& node = node_.wide();
  const double explained = category_search_.search(node, bins, binning.n_bins + 1, rules_.min_leaf);
  category_bins_.clear();
  for (std::uint32_t bin = 0; bin <= binning.n_bins; ++bin) {
    if (bins[bin * node.width + kCountLane] > 0) {
      const std::uint32_t missing = features_.coding(binning.feature).missing;
      category_bins_.push_back(keyed(bin == binning.n_bins ? missing : binning.low + bin, bin));
    }
  }
  keep_categories(explained, binning.feature, binning.turn, best);
}

void SplitSearch::try_many_categories(std::uint32_t feature, std::size_t turn, Split& best) {
  const std::size_t size = node_.samples().size;
  const CodeRange range = read_codes(feature);
  if (range.low == range.high) {
    return;
  }
  const Keyed* sorted = sorter_.sort(codes_.data(), size, range.low, range.high);
  category_bins_.clear();
  for (std::size_t i = 0; i < size; ++i) {
    if (i == 0 || key_of(sorted[i]) != key_of(sorted[i - 1])) {
      category_bins_.push_back(keyed(key_of(sorted[i]), category_bins_.size()));
    }
  }
  const std::size_t n_bins = category_bins_.size();
  if (n_bins == size) {
    return;
  }
  // The people of each category alternate between the two halves.
  halves_.restart();
  for (std::size_t i = 0, bin = 0; i < size; ++i) {
    bin += key_of(sorted[i]) != key_of(category_bins_[bin]);
    const std::uint32_t half = halves_.half_of(node_.samples().data[index_of(sorted[i])].row);
    codes_[index_of(sorted[i])] = static_cast<std::uint32_t>(bin + half * n_bins);
  }
  const double* halves = node_.wide_bins(codes_.data(), 2 * n_bins);
  keep_categories(category_search_.search_honestly(node_.wide(), halves, n_bins, rules_.min_leaf),
                  feature, turn, best);
}

void SplitSearch::keep_categories(double explained, std::uint32_t feature, std::size_t turn,
                                  Split& best) {
  if (explained < 0 || !best.loses_to(explained, turn)) {
    return;
  }
  best.explained = explained;
  best.turn = turn;
  best.feature = feature;
  best.missing_left.reset();
  best.left_categories.clear();
  best.right_categories.clear();
  for (const Keyed entry : category_bins_) {
    const bool left = category_search_.goes_left(index_of(entry));
    if (key_of(entry) == features_.coding(feature).missing) {
      best.missing_left = left;
    } else {
      (left ? best.left_categories : best.right_categories).push_back(key_of(entry));
    }
  }
}

}  // namespace rankmedian::detail
