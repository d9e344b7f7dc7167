#include "learn/leaves/comparisons.hpp"

#include <algorithm>

#include "platform/random.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {

std::vector<Comparison> draw_comparisons(const RankingsView& rankings, Samples rows,
                                         std::size_t most, std::uint64_t seed, RowNumbers numbers) {
  std::vector<Comparison> drawn;
  drawn.reserve(rows.size * std::min(most, n_pairs(rankings.n_items)));
  RowReader reader(rankings);
  RowSorter sorter;
  for (std::uint32_t place = 0; place < rows.size; ++place) {
    const Row row = reader.read(rows.data[place].row);
    const Stages stages = sorter.stages(row);
    const std::size_t n_known = stages.n_known_pairs();
    const float unfair = stages.unordered_level(row);
    const float weight = rows.data[place].weight *
                         std::max(static_cast<float>(n_known) / static_cast<float>(most), 1.0F);
    const auto add = [&](std::size_t first, std::size_t second, float win) {
      const auto narrow = [](auto number) { return static_cast<std::uint16_t>(number); };
      drawn.push_back({place, narrow(first), narrow(second), narrow(row.items[first]),
                       narrow(row.items[second]), narrow(row.size),
                       std::min(row.levels[first], row.levels[second]) < unfair, win, weight});
    };
    if (n_known <= most) {
      for_each_comparison(row, add);
      continue;
    }
    RandomStream random(seed, numbers(rows.data[place].row));
    // Each pair is met once, from its lower ranked place or from its only one.
    for (const std::size_t end = drawn.size() + most; drawn.size() < end;) {
      const std::size_t own =
          stages.entries[random.below(static_cast<std::uint32_t>(row.n_ranked))].place;
      const std::size_t other = random.below(static_cast<std::uint32_t>(row.size));
      if ((other > own || row.levels[other] == kLast) &&
          is_known(row.levels[own], row.levels[other], row.draws)) {
        const auto [first, second] = std::minmax(own, other);
        add(first, second, pair_win(row.levels[first], row.levels[second]));
      }
    }
  }
  return drawn;
}

}  // namespace rankmedian::detail
