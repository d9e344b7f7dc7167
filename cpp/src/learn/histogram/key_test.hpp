#pragma once

#include <cstdint>
#include <vector>

#include "learn/histogram/binned_features.hpp"
#include "learn/tree/search/split.hpp"

namespace rankmedian::detail {

/// A node's split in terms of keys. It sends each row the way that the finished tree does.
class KeyTest {
 public:
  KeyTest() = default;
  KeyTest(const BinnedFeatures& features, std::size_t column, const Split& split,
          bool missing_left);

  /// One thread's working memory.
  struct Scratch {
    std::vector<std::uint32_t> right;
    /// The keys of a sparse column, which are 0 between calls.
    std::vector<std::uint16_t> keys;
  };

  /// Moves those of some ascending rows that go left to the front, in order, and counts them.
  std::size_t part(std::uint32_t* rows, std::size_t size, Scratch& scratch) const;

 private:
  const BinnedFeatures* features_ = nullptr;
  std::size_t column_ = 0;
  /// A dense number goes left if its key, less the first, is at most the second in 16 bits.
  std::uint16_t bias_ = 0;
  std::uint16_t limit_ = 0;
  /// For other columns, 1 for each key that goes left.
  std::vector<std::uint8_t> sides_;
};

}  // namespace rankmedian::detail
