#include <cmath>
#include <optional>
#include <utility>

#include "people/class_choice.hpp"
#include "people/population.hpp"
#include "platform/require.hpp"
#include "rankmedian/people.hpp"

namespace rankmedian {
namespace {

using namespace detail::people;
using detail::Runner;

/// Eight bytes each, in C++ and once more for a while in Python.
constexpr std::size_t kMostWorths = 100'000'000;
/// Classes have no independent tastes. Where those are more of the variance than this, classes
/// would lose, so the time of trying them is saved.
constexpr double kMostTastes = 0.2;

/// One account of how people differ.
struct Account {
  /// Row-major (patterns, items).
  std::vector<double> log_worths;
  std::vector<double> mean;
  std::vector<double> spread;
  /// The log-likelihood less the number of parameters, which estimates that of new people (Akaike).
  double merit = 0;
};

Account by_population(const Crowd& crowd, const Population& population, const Draws& draws,
                      const Runner& runner) {
  const std::size_t n_items = population.mean.size();
  Account account{std::vector<double>(crowd.size() * n_items), population.mean, {}};
  std::vector<double> evidence(crowd.size());
  const Runs runs(crowd.size());
  const auto solve_run = [&](std::size_t run, int) {
    Posterior posterior(n_items);
    for (std::size_t at = runs.start(run); at < runs.start(run + 1); ++at) {
      runner.poll();
      evidence[at] = posterior.settle(population, *crowd[at].pattern, draws);
      posterior.write_mean(population, *crowd[at].pattern, &account.log_worths[at * n_items]);
    }
  };
  runner.for_each(runs.count, solve_run, "finding people's worths");
  const auto n_free = static_cast<double>(n_items - 1);
  for (const Batch& loadings : population.loadings) {
    const double of_tastes = population.variance * n_free / (n_free + 1);
    const double of_factors = sum(population.score_squares * loadings * loadings);
    account.spread.push_back(std::sqrt(of_factors + of_tastes));
  }
  const auto n_factors = static_cast<double>(count_factors(population));
  account.merit = n_factors * (n_factors - 1) / 2 - (n_factors + 1) * n_free - 1;
  for (std::size_t at = 0; at < crowd.size(); ++at) {
    account.merit += crowd[at].weight * evidence[at];
  }
  return account;
}

Account by_classes(const Crowd& crowd, Mixture mixture, const Runner& runner) {
  const std::size_t n_items = mixture.n_items();
  const std::vector<Verdict> verdicts = judge(mixture, crowd, runner);
  const Batch shares = mixture.shares();
  Batch level = all(0);
  for (std::size_t item = 0; item < n_items; ++item) {
    level += (1 / static_cast<double>(n_items)) * mixture.values[item];
  }
  Account account;
  for (std::size_t item = 0; item < n_items; ++item) {
    const Batch& values = mixture.values[item] = mixture.values[item] - level;
    account.mean.push_back(sum(shares * values));
    const Batch apart = values - all(account.mean.back());
    account.spread.push_back(std::sqrt(sum(shares * apart * apart)));
  }
  account.merit = 1 - static_cast<double>(mixture.n_classes * n_items);
  account.log_worths.reserve(crowd.size() * n_items);
  for (std::size_t at = 0; at < crowd.size(); ++at) {
    account.merit += crowd[at].weight * verdicts[at].log_likelihood;
    for (std::size_t item = 0; item < n_items; ++item) {
      account.log_worths.push_back(sum(verdicts[at].membership * mixture.values[item]));
    }
  }
  return account;
}

bool may_be_classes(const Population& population) {
  double of_factors = 0;
  for (const Batch& loadings : population.loadings) {
    of_factors += sum(loadings * loadings);
  }
  const double of_tastes = population.variance * static_cast<double>(population.mean.size() - 1);
  return of_tastes < kMostTastes * (of_tastes + of_factors);
}

/// Nothing if people do not differ. Sets the numbers of factors and classes.
std::optional<Account> best_account(const Panel& panel, std::uint64_t seed, const Runner& runner,
                                    PersonWorths& found) {
  // Within single answers, another law of ranking looks like factors. The test of classes allows
  // for that.
  const bool most_repeat = 2 * found.n_repeating >= found.n_people;
  const bool has_factors = most_repeat || choose_classes(panel, {0, seed}, 2, runner).n_classes > 1;
  const Draws draws(seed);
  const Population population = learn_population(panel, has_factors, draws, seed, runner);
  found.n_factors = count_factors(population);
  if (found.n_factors == 0 && population.variance == 0) {
    return std::nullopt;
  }
  Account normal = by_population(panel.crowd(), population, draws, runner);
  if (most_repeat && may_be_classes(population)) {
    // Classes show as one factor fewer than their number, and the weakest may have been missed.
    ClassChoice choice = choose_classes(panel, {0, seed}, found.n_factors + 2, runner);
    const Mixture mixture = fit_to_all(panel, std::move(choice.mixtures), seed, runner);
    Account classes = by_classes(panel.crowd(), mixture, runner);
    if (mixture.n_classes > 1 && classes.merit > normal.merit) {
      found.n_factors = 0;
      found.n_classes = mixture.n_classes;
      return classes;
    }
  }
  return normal;
}

}  // namespace

PersonWorths person_worths(const SummaryData& survey, std::uint64_t seed,
                           const Execution& execution) {
  const Runner runner(execution);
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
  std::optional<Account> account = best_account(panel, seed, runner, found);
  found.population = account ? account->mean : panel.common();
  found.spread = account ? account->spread : std::vector<double>(n_items);
  if (account) {
    to_worths(found.population.data(), n_items);
    for (std::size_t start = 0; start < account->log_worths.size(); start += n_items) {
      to_worths(&account->log_worths[start], n_items);
    }
  }
  found.worths.reserve(panel.pattern_of().size() * n_items);
  for (const std::size_t pattern : panel.pattern_of()) {
    const double* own = account && pattern != Panel::kNoPattern
                            ? &account->log_worths[pattern * n_items]
                            : found.population.data();
    found.worths.insert(found.worths.end(), own, own + n_items);
  }
  return found;
}

}  // namespace rankmedian
