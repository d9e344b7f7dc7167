#include <utility>

#include "people/class_choice.hpp"
#include "platform/require.hpp"
#include "rankmedian/people.hpp"

namespace rankmedian {
namespace {

using namespace detail::people;

void describe(const Panel& panel, const Mixture& mixture, const detail::Runner& runner,
              LatentClasses& found) {
  const std::vector<Verdict> verdicts = judge(mixture, panel.crowd(), runner);
  const double total = total_of(panel.crowd()).weight;
  Batch shares = all(0);
  for (std::size_t at = 0; at < verdicts.size(); ++at) {
    shares += (panel.crowd()[at].weight / total) * verdicts[at].membership;
  }
  const std::vector<std::size_t> lanes = greatest_first(shares, mixture.n_classes);
  for (const std::size_t lane : lanes) {
    found.shares.push_back(shares[lane]);
    for (std::size_t item = 0; item < panel.n_items(); ++item) {
      found.worths.push_back(mixture.values[item][lane]);
    }
    to_worths(&found.worths[found.worths.size() - panel.n_items()], panel.n_items());
  }
  for (const std::size_t pattern : panel.pattern_of()) {
    const Batch& chances = pattern == Panel::kNoPattern ? shares : verdicts[pattern].membership;
    for (const std::size_t lane : lanes) {
      found.membership.push_back(chances[lane]);
    }
  }
}

}  // namespace

LatentClasses latent_classes(const SummaryData& survey, const ClassOptions& options,
                             const Execution& execution) {
  detail::require(options.n_classes <= kMostClasses, "n_classes must be at most ", kMostClasses,
                  ", not ", options.n_classes, ".");
  const detail::Runner runner(execution);
  const Panel panel(survey, runner);
  const auto n_people = static_cast<std::size_t>(total_of(panel.crowd()).count);
  detail::require(options.n_classes <= n_people, options.n_classes,
                  " classes need as many people with a usable ranking, but there ",
                  n_people == 1 ? "is" : "are", " only ", n_people, ". Ask for fewer classes.");
  ClassChoice choice = choose_classes(panel, options, kMostClasses, runner);
  LatentClasses found;
  found.trials = std::move(choice.trials);
  if (choice.n_classes == 1) {
    found.shares = {1};
    found.worths = panel.common();
    found.membership.assign(panel.pattern_of().size(), 1);
  } else {
    const Mixture mixture = fit_to_all(panel, std::move(choice.mixtures), options.seed, runner);
    describe(panel, mixture, runner, found);
  }
  return found;
}

}  // namespace rankmedian
