#include "summary/ground.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "platform/require.hpp"
#include "ranking/duels.hpp"

namespace rankmedian::detail {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

/// For each term, Kish's effective number of the people in whose rows it differs.
std::vector<double> people_behind(const Respondents& people) {
  const Terms& terms = people.terms();
  std::vector<double> sums(terms.size);
  std::vector<double> squares(terms.size);
  RowReader reader(people.pooled());
  SparseSums<double> weights(terms.size);
  for (std::size_t at = 0; at < people.size(); ++at) {
    const Person person = people[at];
    for (const std::uint32_t row : person) {
      for (std::size_t place = reader.read(row).size; place-- > 0;) {
        terms.for_each(terms.first_lines[row] + place, [&](std::size_t term, double /*value*/) {
          weights.at(term) += people.weight(row);
        });
      }
    }
    for (const std::uint32_t term : weights.touched()) {
      sums[term] += static_cast<double>(person.copies) * weights[term];
      squares[term] += static_cast<double>(person.copies) * weights[term] * weights[term];
    }
    weights.clear();
  }
  std::transform(sums.begin(), sums.end(), squares.begin(), sums.begin(),
                 [](double sum, double square) { return sum > 0 ? sum * sum / square : 0; });
  return sums;
}

/// Worths that are fitted to few rows each take up some of their noise, which inflates an effect.
/// The share of it that is due to that is about the number of estimates for each choice made.
double inflation_of(const Respondents& people) {
  RowReader reader(people.pooled());
  std::vector<bool> is_met(people.n_items());
  double choices = 0;
  for (std::size_t index = 0; index < people.pooled().n_rows; ++index) {
    if (const double weight = people.pooled().weights[index]; weight > 0) {
      const Row row = reader.read(index);
      std::for_each(row.items, row.items + row.size,
                    [&](std::int32_t item) { is_met[item] = true; });
      choices += weight * static_cast<double>(std::min(row.n_ranked, row.size - 1));
    }
  }
  const auto n_met = static_cast<std::size_t>(std::count(is_met.begin(), is_met.end(), true));
  const auto estimates = static_cast<double>(n_met - 1 + people.terms().size);
  return std::min(estimates / (choices * people.effective_rows()), 1.0);
}

std::vector<AttributeEffect> effects_of(const Respondents& people, const Worths& worths, double z) {
  const std::vector<double> behind = people_behind(people);
  const double inflation = inflation_of(people);
  std::vector<AttributeEffect> effects;
  for (std::size_t term = 0; term < behind.size(); ++term) {
    const auto& [name, beside, unit] = people.terms().labels[term];
    const Worths::Effect& own = worths.effects()[term];
    AttributeEffect& effect =
        effects.emplace_back(AttributeEffect{name, beside, {kNaN, kNaN, kNaN}, kNaN});
    if (!own.is_known) {
      continue;
    }
    const double n_people = behind[term];
    const double sandwich = std::max(own.sandwich, 0.0);
    const double reach = reach_of(own.model, sandwich, n_people, z);
    const double deflated = own.value * (1 - inflation);
    effect.log_odds = {own.value / unit, (std::min(own.value, deflated) - reach) / unit,
                       (std::max(own.value, deflated) + reach) / unit};
    if (std::isfinite(reach)) {
      effect.se = std::sqrt(std::max(own.model, sandwich * n_people / (n_people - 1))) / unit;
    }
  }
  return effects;
}

/// These are the weights of Mantel and Haenszel. Under them, the odds of a pair's wins are those of
/// its worths, wherever it met; and a pair that met on equal terms counts as it did.
PairCounts neutral_pairs(const SummaryData& survey, const Respondents& people, const Worths& worths,
                         const Runner& runner) {
  const Terms& terms = people.terms();
  std::vector<double> effects(terms.size);
  std::transform(worths.effects().begin(), worths.effects().end(), effects.begin(),
                 [](const Worths::Effect& own) { return own.value; });
  const std::size_t n = people.n_items();
  std::vector<double> wins(n * n);
  std::vector<double> draws(n * n);
  RowReader reader(people.pooled());
  RowWorths odds;
  for (std::size_t index = 0; index < survey.rankings.n_rows; ++index) {
    if (people.pooled().weights[index] == 0) {
      continue;
    }
    runner.poll();
    const Row row = reader.read(index);
    const double weight =
        weight_of(survey.rankings, index) * static_cast<double>(people.count(index));
    odds.set(row.size, [&](std::size_t at) {
      return terms.advantage(terms.first_lines[index] + at, effects.data());
    });
    for_each_comparison(row, [&](std::size_t first, std::size_t second, float win) {
      const double scale = 2 * weight / (odds[first] + odds[second]);
      const double won = win * odds[second] * scale;
      const double lost = (1 - win) * odds[first] * scale;
      const double drawn = std::min(won, lost);
      wins[row.items[first] * n + row.items[second]] += won - drawn;
      wins[row.items[second] * n + row.items[first]] += lost - drawn;
      draws[row.items[first] * n + row.items[second]] += 2 * drawn;
    });
  }
  Duels duels;
  for (std::size_t cell = 0; cell < n * n; ++cell) {
    for (const bool is_drawn : {false, true}) {
      if (const double weight = (is_drawn ? draws : wins)[cell]; weight > 0) {
        duels.add(static_cast<std::int32_t>(cell / n), static_cast<std::int32_t>(cell % n), weight,
                  is_drawn);
      }
    }
  }
  return PairCounts(duels.view(n), nested_execution(runner));
}

}  // namespace

NeutralGround ground_of(const SummaryData& survey, const Respondents& people, const Worths& worths,
                        double z, const Runner& runner) {
  require(!survey.attributes.empty(),
          "The survey has no attributes to allow for. Use PairCounts of its rankings.");
  return {effects_of(people, worths, z), neutral_pairs(survey, people, worths, runner)};
}

}  // namespace rankmedian::detail
