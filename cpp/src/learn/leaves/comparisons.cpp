#include "learn/leaves/comparisons.hpp"

#include <algorithm>

#include "platform/random.hpp"

namespace rankmedian::detail {

std::vector<Comparison> draw_comparisons(const Leads& leads, Samples rows, std::size_t most,
                                         std::uint64_t seed) {
  std::vector<Comparison> drawn;
  std::vector<std::uint16_t> ranked;
  RandomStream random(seed);
  for (std::uint32_t place = 0; place < rows.size; ++place) {
    const LeadRow row = leads.row(rows.data[place].row);
    const std::size_t n_known = row.n_known_pairs();
    const float stands_for =
        n_known > most ? static_cast<float>(n_known) / static_cast<float>(most) : 1;
    // Each pair is met once, from its lower ranked item or from its only one.
    const auto add = [&](std::uint16_t own, std::uint16_t other) {
      if (other <= own && row.is_ranked(other)) {
        return;
      }
      const auto [first, second] = std::minmax(own, other);
      const int lead = row.leads[first] - row.leads[second];
      drawn.push_back({place, first, second, 0.5F * static_cast<float>((lead > 0) + (lead >= 0)),
                       rows.data[place].weight * stands_for});
    };
    ranked.clear();
    for (std::size_t at = 0; at < row.size; ++at) {
      if (row.is_ranked(at)) {
        ranked.push_back(static_cast<std::uint16_t>(at));
      }
    }
    if (n_known <= most) {
      for (const std::uint16_t own : ranked) {
        for (std::size_t other = 0; other < row.size; ++other) {
          add(own, static_cast<std::uint16_t>(other));
        }
      }
      continue;
    }
    for (const std::size_t end = drawn.size() + most; drawn.size() < end;) {
      const std::uint16_t own = ranked[random.below(static_cast<std::uint32_t>(ranked.size()))];
      add(own, static_cast<std::uint16_t>(random.below(static_cast<std::uint32_t>(row.size))));
    }
  }
  return drawn;
}

}  // namespace rankmedian::detail
