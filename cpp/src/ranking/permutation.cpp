#include "rankmedian/permutation.hpp"

#include <cstddef>

#include "platform/require.hpp"

namespace rankmedian {
namespace {

using Values = std::vector<std::int32_t>;

/// The place of the first value that is repeated or not in first .. first + n - 1; else n.
std::size_t first_fault(const Values& values, std::int64_t first) {
  std::vector<bool> seen(values.size());
  for (std::size_t place = 0; place < values.size(); ++place) {
    const auto index = static_cast<std::size_t>(values[place] - first);
    if (index >= values.size() || seen[index]) {
      return place;
    }
    seen[index] = true;
  }
  return values.size();
}

void check(const char* name, const Values& values, std::int64_t first) {
  const std::size_t place = first_fault(values, first);
  if (place < values.size()) {
    detail::refuse(name, "[", place, "] is ", values[place], ", but ", name, " must hold each of ",
                   first, "..", first + values.size() - 1, " once.");
  }
}

/// The inverse of values that count from `first`, counting from `first_out`.
Values inverse(const char* name, const Values& values, std::int32_t first, std::int32_t first_out) {
  check(name, values, first);
  Values places(values.size());
  for (std::size_t place = 0; place < values.size(); ++place) {
    places[values[place] - first] = static_cast<std::int32_t>(place) + first_out;
  }
  return places;
}

}  // namespace

bool is_permutation(const Values& ranks) { return first_fault(ranks, 1) == ranks.size(); }

Values ranks_to_order(const Values& ranks) { return inverse("ranks", ranks, 1, 0); }

Values order_to_ranks(const Values& order) { return inverse("order", order, 0, 1); }

Values invert(const Values& ranks) { return inverse("ranks", ranks, 1, 1); }

Values compose(const Values& outer, const Values& inner) {
  detail::require(outer.size() == inner.size(), "outer has ", outer.size(),
                  " items, but inner has ", inner.size(), ".");
  check("outer", outer, 1);
  check("inner", inner, 1);
  Values composed(inner.size());
  for (std::size_t place = 0; place < inner.size(); ++place) {
    composed[place] = outer[inner[place] - 1];
  }
  return composed;
}

}  // namespace rankmedian
