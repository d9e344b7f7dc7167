#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "learn/linear/loss_parts.hpp"
#include "learn/objective/plackett_luce.hpp"
#include "learn/rows.hpp"

namespace rankmedian::detail {

/// The loss of rows that compare few of all pairs, or that are choices. It visits only what they
/// compare.
class ListedPairs {
 public:
  /// One thread's working memory: the items and the comparisons of a few rows.
  struct Batch {
    struct Member {
      std::uint32_t row;
      std::uint32_t item;
      float score = 0;
      float gradient = 0;
    };
    /// Two members, the lower item first, and their pair's index.
    struct Comparison {
      std::uint32_t first;
      std::uint32_t second;
      std::uint32_t pair;
      float outcome;
    };
    /// The block's dense terms, row by row.
    std::vector<float> terms;
    std::vector<Member> members;
    std::vector<Comparison> comparisons;
    /// Five values for each comparison, in an array for each kind.
    std::vector<float> values;
    PlackettLuce::Scratch scratch;
  };

  /// With `are_choices` it also has the Plackett-Luce loss.
  ListedPairs(const RankingsView& rankings, bool are_choices, const Runner& runner);
  ListedPairs(const ListedPairs&) = delete;
  ListedPairs& operator=(const ListedPairs&) = delete;

  /// The mean number of items that a row compares, rounded up.
  std::size_t ranks_per_row() const;

  bool are_choices() const { return choices_ != nullptr; }
  /// Adds the block whose first row is `first`. `weights` start at that row.
  void add_block(const TermBlock& block, std::size_t first, const float* weights,
                 const Coefficients& coefficients, bool by_pairs, Batch& batch, LossValue& sum,
                 const Runner& runner) const;

 private:
  Leads leads_;
  std::unique_ptr<PlackettLuce> choices_;
};

}  // namespace rankmedian::detail
