#pragma once

#include <cstdint>
#include <vector>

#include "model/bytes.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

using Plan = std::vector<Setting>;

inline Setting count_setting(std::string name, std::size_t count, std::string reason) {
  return {std::move(name), static_cast<std::int64_t>(count), std::move(reason)};
}

/// The reason of a setting that the fit was free to choose, unless the caller gave it.
inline const char* unless_given(bool is_given, const char* reason) {
  return is_given ? "it was given" : reason;
}

/// What a model remembers of its fit.
struct FitRecord {
  Unranked unranked = Unranked::unknown;
  Ties ties = Ties::unset;
  /// Ascending, and never all items.
  std::vector<std::int32_t> uncompared{};
  Plan plan{};
  /// A model file keeps it among its traits.
  Target target = Target::ranks;

  /// Puts the uncompared items after all others, in one row of pairs or of scores.
  void put_last_in_pairs(float* pairs, std::size_t n_items) const;
  void put_last_in_scores(float* scores) const;

  void write(ByteWriter& out) const;
  static FitRecord read(ByteReader& in, std::size_t n_items);
};

}  // namespace rankmedian::detail
