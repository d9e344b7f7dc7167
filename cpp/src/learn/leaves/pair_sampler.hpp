#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/tree/criterion/targets.hpp"
#include "learn/tree/search/coded_features.hpp"

namespace rankmedian::detail {

/// For rankings of many items: draws the pairs on which one tree's splits are searched.
///
/// A pair's chance grows with the part of its variance that the best single feature explains, and
/// a little with its variance itself, so that what only several features explain gets its turns.
class PairSampler {
 public:
  /// Whether there are enough pairs for a sample to save time.
  static bool pays(std::size_t n_items);

  PairSampler(const Targets& targets, const CodedFeatures& features,
              const std::vector<Sample>& samples, std::size_t n_items, std::uint64_t seed,
              const Runner& runner);

  std::size_t sample_size() const { return sample_size_; }
  /// In ascending order.
  std::vector<std::uint32_t> draw(std::uint64_t seed) const;

 private:
  std::size_t sample_size_;
  std::vector<double> priorities_;
};

}  // namespace rankmedian::detail
