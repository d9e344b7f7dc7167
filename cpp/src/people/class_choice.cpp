#include "people/class_choice.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "people/class_search.hpp"
#include "summary/normal.hpp"

namespace rankmedian::detail::people {
namespace {

static_assert(kMostClasses == kLanes);

constexpr const char* kStage = "trying numbers of classes";
/// A further class must gain this many standard errors.
constexpr double kErrors = 2;
/// It must also gain this much log-likelihood in all. A mere copy of a class gains next to nothing,
/// with next to no error.
constexpr double kLeastGain = 2;
/// It must gain this many times what misfit would, since real laws are not the few that are tried.
constexpr double kTimesMisfit = 1.5;
/// The search ends after this many numbers in a row have not gained.
constexpr std::size_t kPatience = 2;
/// In units of Pattern::work(), for one pass of each start. Only the best then sees everyone.
constexpr double kMostWork = 2e5;

}  // namespace

ClassChoice choose_classes(const Panel& panel, const ClassOptions& options, std::size_t enough,
                           const Runner& runner) {
  ClassChoice choice;
  const auto n_people = static_cast<std::size_t>(total_of(panel.crowd()).count);
  if (n_people == 1) {
    choice.mixtures = {Mixture::of_one(panel.log_common())};
    return choice;
  }
  ClassSearch search(panel, options.seed, runner);
  const Mean of_one = search.log_likelihood(0);
  choice.trials.push_back({of_one.value, of_one.error, NAN, NAN, NAN});

  const bool chooses = options.n_classes == 0;
  const std::size_t most = chooses ? std::min(kMostClasses, n_people) : options.n_classes;
  const double errors = student_of(kErrors, search.n_people() - 1);
  std::size_t best = 0;
  for (std::size_t step = 1; step < most && step <= best + kPatience && best + 1 < enough; ++step) {
    runner.report(kStage, step, most);
    search.add_class(runner);
    const Mean own = search.log_likelihood(step);
    const Mean gain = search.gain(step, best);
    choice.trials.push_back({own.value, own.error, gain.value, gain.error, NAN});
    if (!chooses) {
      best = step;
    } else if (gain.value > errors * gain.error && gain.value * search.n_people() > kLeastGain) {
      Mean misfit{-HUGE_VAL};
      for (const Law law : {Law::thurstone, Law::reversed, Law::mallows}) {
        const Mean of_law = search.misfit(law, step, best, runner);
        misfit = of_law.value > misfit.value ? of_law : misfit;
      }
      choice.trials.back().misfit = misfit.value;
      const double error = std::sqrt(gain.error * gain.error + misfit.error * misfit.error);
      best = gain.value - kTimesMisfit * misfit.value > errors * error ? step : best;
    }
  }
  runner.report(kStage, most, most);
  choice.n_classes = best + 1;
  choice.mixtures = search.mixtures(best);
  return choice;
}

Mixture fit_to_all(const Panel& panel, std::vector<Mixture> starts, std::uint64_t seed,
                   const Runner& runner) {
  const MixtureFit of_some(affordable(panel.crowd(), panel.n_items(), kMostWork, seed),
                           panel.log_common());
  Mixture mixture = of_some.best_of(std::move(starts), kRoughly, runner);
  MixtureFit(panel.crowd(), panel.log_common()).improve(mixture, kClosely, runner);
  return mixture;
}

}  // namespace rankmedian::detail::people
