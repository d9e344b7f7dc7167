#include <algorithm>
#include <cmath>

#include "people/class_choice.hpp"
#include "people/population.hpp"
#include "platform/require.hpp"
#include "rankmedian/people.hpp"

namespace rankmedian {
namespace {

using namespace detail::people;

/// Eight bytes each, in C++ and once more for a while in Python.
constexpr std::size_t kMostWorths = 100'000'000;
/// A person's fit goes on until no log-worth moves by more than this. A few more sets of draws then
/// average out the error of the first.
constexpr double kTolerance = 0.01;
constexpr int kMostRounds = 60;
constexpr int kSetsOfDraws = 5;

void settle(Posterior& posterior, const Population& population, const Pattern& pattern,
            const Draws& draws) {
  std::vector<Site> sites(pattern.items.size());
  const auto step = [&](int set, double length) {
    posterior.refine(pattern, draws.from(set), length, sites.data());
    return posterior.solve(population, pattern, sites.data());
  };
  posterior.solve(population, pattern, sites.data());
  step(0, 1);
  for (int round = 0; round < kMostRounds && step(0, kStep) > kTolerance; ++round) {
  }
  for (int set = 1; set < kSetsOfDraws; ++set) {
    step(set, 1.0 / (set + 1));
  }
}

std::vector<double> spread_of(const Population& population) {
  const auto n_items = static_cast<double>(population.mean.size());
  std::vector<double> spread;
  spread.reserve(population.loadings.size());
  for (const Batch& loadings : population.loadings) {
    spread.push_back(std::sqrt(sum(loadings * loadings) + population.variance * (1 - 1 / n_items)));
  }
  return spread;
}

/// Row-major (patterns, items).
std::vector<double> worths_of(const Crowd& crowd, const Population& population, const Draws& draws,
                              const detail::Runner& runner) {
  const std::size_t n_items = population.mean.size();
  std::vector<double> worths(crowd.size() * n_items);
  const Runs runs(crowd.size());
  const auto solve_run = [&](std::size_t run, int) {
    Posterior posterior(n_items);
    for (std::size_t at = runs.start(run); at < runs.start(run + 1); ++at) {
      runner.poll();
      const Pattern& pattern = *crowd[at].pattern;
      settle(posterior, population, pattern, draws);
      posterior.write_mean(population, pattern, &worths[at * n_items]);
      to_worths(&worths[at * n_items], n_items);
    }
  };
  runner.for_each(runs.count, solve_run, "finding people's worths");
  return worths;
}

}  // namespace

PersonWorths person_worths(const SummaryData& survey, std::uint64_t seed,
                           const Execution& execution) {
  const detail::Runner runner(execution);
  const Panel panel(survey, runner);
  const std::size_t n_items = panel.n_items();
  detail::require(panel.pattern_of().size() <= kMostWorths / n_items, "The worths of ",
                  panel.pattern_of().size(), " people for ", n_items,
                  " items are more than the limit of 100 million. If a person has several rows, "
                  "give groups; or take a sample of the people.");
  PersonWorths found;
  for (const Alike& alike : panel.crowd()) {
    const auto count = static_cast<std::int64_t>(alike.count);
    found.n_people += count;
    found.n_repeating += alike.pattern->repeats() ? count : 0;
  }
  const Draws draws(seed);
  // Within single answers, another law of ranking looks like factors. The test of classes allows
  // for that.
  const bool has_factors = 2 * found.n_repeating >= found.n_people ||
                           choose_classes(panel, {0, seed}, 2, runner).n_classes > 1;
  const Population population = learn_population(panel, has_factors, draws, seed, runner);
  found.n_factors = count_factors(population);
  found.spread = spread_of(population);
  found.population = panel.common();
  std::vector<double> of_patterns;
  if (found.n_factors > 0 || population.variance > 0) {
    found.population = population.mean;
    to_worths(found.population.data(), n_items);
    of_patterns = worths_of(panel.crowd(), population, draws, runner);
  }
  found.worths.reserve(panel.pattern_of().size() * n_items);
  for (const std::size_t pattern : panel.pattern_of()) {
    const bool is_common = pattern == Panel::kNoPattern || of_patterns.empty();
    const double* own = is_common ? found.population.data() : &of_patterns[pattern * n_items];
    found.worths.insert(found.worths.end(), own, own + n_items);
  }
  return found;
}

}  // namespace rankmedian
