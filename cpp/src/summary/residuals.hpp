// How much better or worse each item does in a row than in the whole survey.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "platform/runner.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail {

/// A residual is the item's mean rank less its rank; or where worths are needed its surprise,
/// which allows for the rivals that it met and for its attributes.
class Residuals {
 public:
  /// With `first_places`, an item has a second kind: whether it came first, less the chance of
  /// that. Choices and duels get none, since there it would be the same.
  Residuals(const Respondents& people, bool first_places, const Runner& runner);

  /// The items times their kinds.
  std::size_t width() const { return n_kinds_ * worths_.size(); }
  /// Adds to width() sums of residuals, and after them to each item's sum of weights.
  void add(std::size_t row, double weight, double* sums) const;

 private:
  struct Entry {
    std::uint32_t item;
    float place;
    float first;
  };
  /// A short list of many items has entries for few. Each item then also gets these, times its
  /// worth.
  struct Shared {
    double place = 0;
    double first = 0;
  };

  std::size_t n_kinds_ = 1;
  /// All are 1 for complete rankings, where centring takes off an item's share of first places.
  std::vector<double> worths_;
  std::vector<Entry> entries_;
  std::vector<std::size_t> starts_;
  std::vector<Shared> shared_;
};

}  // namespace rankmedian::detail
