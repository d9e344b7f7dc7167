#include "consensus/local_search.hpp"

#include <algorithm>
#include <numeric>

#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// Descents end long before this; it makes the bound on their work a fact.
constexpr std::size_t kMaxSweeps = 64;

/// Moves the item at `place` to wherever it gains most. Returns whether it moved.
bool reinsert(const Gains& margins, std::size_t place, std::int32_t* order) {
  const std::int32_t item = order[place];
  const double* row = margins.row(item);
  double greatest = margins.tolerance;
  std::size_t target = place;
  double gain = 0;
  for (std::size_t earlier = place; earlier-- > 0;) {
    gain += row[order[earlier]];
    if (gain > greatest) {
      greatest = gain;
      target = earlier;
    }
  }
  gain = 0;
  for (std::size_t later = place + 1; later < margins.n; ++later) {
    gain -= row[order[later]];
    if (gain > greatest) {
      greatest = gain;
      target = later;
    }
  }
  if (target < place) {
    std::copy_backward(order + target, order + place, order + place + 1);
  } else {
    std::copy(order + place + 1, order + target + 1, order + place);
  }
  order[target] = item;
  return target != place;
}

/// Returns the gain of the order at which no move of one item helps.
double descend(const Gains& margins, const Stop& stop, std::int32_t* order) {
  const std::size_t n = margins.n;
  std::size_t unmoved = 0;
  for (std::size_t sweep = 0; sweep < kMaxSweeps && unmoved < n && !(stop && stop()); ++sweep) {
    for (std::size_t place = 0; place < n && unmoved < n; ++place) {
      unmoved = reinsert(margins, place, order) ? 0 : unmoved + 1;
    }
  }
  return gain_of_order(margins, order);
}

/// Shuffles a stretch of the order.
void kick(std::size_t n, RandomStream& random, std::int32_t* order) {
  const std::size_t length = std::min<std::size_t>(n, 8 + random.below(32));
  const std::size_t start = random.below(static_cast<std::uint32_t>(n - length + 1));
  random.sample(order + start, length, length);
}

}  // namespace

void LocalSearch::run(const Gains& margins, std::size_t kicks, const Stop& stop,
                      std::int32_t* order) {
  const std::size_t n = margins.n;
  std::int32_t* trial = trial_.data();
  std::iota(order, order + n, 0);
  std::iota(trial, trial + n, 0);
  sort_by_copeland(margins, scores_.data(), trial);
  double greatest = descend(margins, stop, order);
  RandomStream random(n);
  for (std::size_t round = 0; round <= kicks && !(stop && stop()); ++round) {
    if (round > 0) {
      std::copy_n(order, n, trial);
      kick(n, random, trial);
    }
    // Taking equal orders too lets the search cross the plateaus of profiles with few voters.
    const double gain = descend(margins, stop, trial);
    if (gain >= greatest - margins.tolerance) {
      greatest = std::max(greatest, gain);
      std::copy_n(trial, n, order);
    }
  }
}

}  // namespace rankmedian::detail
