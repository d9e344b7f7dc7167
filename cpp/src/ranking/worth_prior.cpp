#include "ranking/worth_prior.hpp"

#include <algorithm>
#include <bitset>

#include "platform/limits.hpp"
#include "ranking/stages.hpp"

namespace rankmedian::detail {
namespace {

/// For each item, those that it beats or draws with.
using Beats = std::vector<std::bitset<kMaxItems>>;

/// Calls visit(row, its number, its weight) for each row that counts, until that returns false.
template <class Visit>
void for_each_row(const RankingsView& rankings, const Runner& runner, const Visit& visit) {
  RowReader reader(rankings);
  for (std::size_t index = 0; index < rankings.n_rows; ++index) {
    runner.poll();
    const double weight = rankings.weights != nullptr ? rankings.weights[index] : 1;
    if (weight > 0 && !visit(for_worths(reader.read(index), rankings.ties), index, weight)) {
      return;
    }
  }
}

/// Extends `beats` along its chains, by Warshall's method.
std::vector<std::int32_t> tiers_of(Beats& beats, const Runner& runner) {
  const auto n = static_cast<std::int32_t>(beats.size());
  for (std::int32_t via = 0; via < n; ++via) {
    runner.poll();
    beats[via].set(via);
    for (auto& beaten : beats) {
      if (beaten[via]) {
        beaten |= beats[via];
      }
    }
  }
  std::vector<std::int32_t> tiers(n);
  for (std::int32_t item = 0; item < n; ++item) {
    while (!beats[item][tiers[item]] || !beats[tiers[item]][item]) {
      ++tiers[item];
    }
  }
  return tiers;
}

bool is_one_tier(const std::vector<std::int32_t>& tiers) {
  return std::all_of(tiers.begin(), tiers.end(), [](std::int32_t tier) { return tier == 0; });
}

std::vector<std::int32_t> find_tiers(const RankingsView& rankings, const Runner& runner) {
  Beats beats(rankings.n_items);
  // Most data is one tier after its first rows.
  std::size_t n_comparisons = 0;
  std::size_t next_check = rankings.n_items * rankings.n_items;
  for_each_row(rankings, runner, [&](const Row& row, std::size_t, double) {
    for_each_comparison(row, [&](std::size_t first, std::size_t second, float win) {
      beats[row.items[win > 0 ? first : second]].set(row.items[win > 0 ? second : first]);
      beats[row.items[win < 1 ? second : first]].set(row.items[win < 1 ? first : second]);
      ++n_comparisons;
    });
    if (n_comparisons < next_check) {
      return true;
    }
    next_check *= 4;
    return !is_one_tier(tiers_of(beats, runner));
  });
  return tiers_of(beats, runner);
}

}  // namespace

WorthPrior worth_prior(const RankingsView& rankings, const std::int64_t* counts, const Terms& terms,
                       const Runner& runner) {
  WorthPrior prior{{}, find_tiers(rankings, runner)};
  if (is_one_tier(prior.tiers)) {
    return prior;
  }
  const std::size_t n = rankings.n_items;
  // Without terms, all wins of a pair are alike.
  std::vector<double> wins(n * n);
  // For each tier, the people whose rows compare it with another, and 1 more than the last such
  // row.
  std::vector<double> people(n);
  std::vector<std::size_t> met(n);
  for_each_row(rankings, runner, [&](const Row& row, std::size_t index, double weight) {
    for_each_comparison(row, [&](std::size_t first, std::size_t second, float win) {
      const std::int32_t winner = row.items[win > 0 ? first : second];
      const std::int32_t loser = row.items[win > 0 ? second : first];
      if (prior.tiers[winner] == prior.tiers[loser]) {
        return;
      }
      // An item's pairs in one row share that row's weight.
      const double share = weight / static_cast<double>(row.size - 1);
      if (terms.size == 0) {
        wins[winner * n + loser] += share;
      } else {
        const std::size_t line = terms.first_lines[index];
        prior.wins.push_back({loser, winner, share, {line + first, line + second}});
      }
      for (const std::int32_t tier : {prior.tiers[winner], prior.tiers[loser]}) {
        const auto count = static_cast<double>(counts != nullptr ? counts[index] : 1);
        people[tier] += met[tier] <= index ? count : 0;
        met[tier] = index + 1;
      }
    });
    return true;
  });
  for (std::size_t cell = 0; cell < wins.size(); ++cell) {
    if (wins[cell] > 0) {
      prior.wins.push_back(
          {static_cast<std::int32_t>(cell % n), static_cast<std::int32_t>(cell / n), wins[cell]});
    }
  }
  for (WorthPrior::Win& win : prior.wins) {
    win.weight /= 2 * std::min(people[prior.tiers[win.winner]], people[prior.tiers[win.loser]]);
  }
  return prior;
}

}  // namespace rankmedian::detail
