#include <algorithm>
#include <cmath>
#include <numeric>

#include "people/class_search.hpp"
#include "platform/require.hpp"
#include "rankmedian/people.hpp"
#include "summary/normal.hpp"

namespace rankmedian {
namespace {

using namespace detail::people;

static_assert(kMostClasses == kLanes);

constexpr const char* kStage = "trying numbers of classes";
constexpr std::size_t kFolds = 5;
/// A further class must gain this many standard errors.
constexpr double kErrors = 2;
/// The search ends after this many numbers in a row have not gained.
constexpr std::size_t kPatience = 2;

/// Tries ever more classes, and returns the starts for the number that is asked for or chosen.
std::vector<Mixture> try_classes(const Panel& panel, const ClassOptions& options,
                                 std::size_t n_people, std::vector<ClassTrial>& trials,
                                 const detail::Runner& runner) {
  const std::vector<Crowd> folds = panel.folds(std::min(kFolds, n_people), options.seed);
  ClassSearch search(splits_of(folds, options.seed), panel.log_common(), options.seed);
  search.start_from(Mixture::of_one(panel.log_common()), runner);
  const HeldOutMean of_one = search.log_likelihood(0);
  trials.push_back({of_one.value, of_one.error, NAN, NAN, NAN});

  const bool chooses = options.n_classes == 0;
  const std::size_t most = chooses ? std::min(kMostClasses, n_people) : options.n_classes;
  const double errors = detail::student_of(kErrors, search.n_people() - 1);
  std::size_t best = 0;
  for (std::size_t step = 1; step < most && step <= best + kPatience; ++step) {
    runner.report(kStage, step, most);
    search.add_class(runner);
    const HeldOutMean own = search.log_likelihood(step);
    const HeldOutMean gain = search.gain(step, best);
    trials.push_back({own.value, own.error, gain.value, gain.error, NAN});
    if (!chooses || gain.value > errors * gain.error) {
      best = step;
    }
  }
  runner.report(kStage, most, most);
  return search.mixtures(best);
}

}  // namespace

LatentClasses latent_classes(const SummaryData& survey, const ClassOptions& options,
                             const Execution& execution) {
  detail::require(options.n_classes <= kMostClasses, "n_classes must be at most ", kMostClasses,
                  ", not ", options.n_classes, ".");
  const detail::Runner runner(execution);
  const Panel panel(survey, runner);
  const Alike everyone = total_of(panel.crowd());
  const auto n_people = static_cast<std::size_t>(everyone.count);
  detail::require(options.n_classes <= n_people, options.n_classes,
                  " classes need as many people with a usable ranking, but there ",
                  n_people == 1 ? "is" : "are", " only ", n_people, ". Ask for fewer classes.");
  LatentClasses found;
  std::vector<Mixture> starts;
  if (n_people > 1) {
    starts = try_classes(panel, options, n_people, found.trials, runner);
  }
  if (starts.empty() || starts[0].n_classes == 1) {
    found.shares = {1};
    found.worths = panel.common();
    found.membership.assign(panel.pattern_of().size(), 1);
    return found;
  }

  const Mixture mixture = MixtureFit(panel.crowd(), panel.log_common()).best_of(starts, runner);
  const std::vector<Verdict> verdicts = judge(mixture, panel.crowd(), runner);
  Batch shares = all(0);
  for (std::size_t at = 0; at < verdicts.size(); ++at) {
    shares += (panel.crowd()[at].weight / everyone.weight) * verdicts[at].membership;
  }
  std::vector<std::size_t> lanes(mixture.n_classes);
  std::iota(lanes.begin(), lanes.end(), 0);
  std::stable_sort(lanes.begin(), lanes.end(),
                   [&](std::size_t a, std::size_t b) { return shares[a] > shares[b]; });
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
  return found;
}

}  // namespace rankmedian
