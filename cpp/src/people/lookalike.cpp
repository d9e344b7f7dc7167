#include "people/lookalike.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "platform/elementary.hpp"
#include "summary/normal.hpp"

namespace rankmedian::detail::people {
namespace {

/// A lookalike has this many times the real people, so that it adds little noise of its own,
/// unless that is too much work.
constexpr double kTimesAsMany = 2;
constexpr double kFewestPeople = 100;
constexpr int kRounds = 2;
constexpr Effort kEffort{3, kRoughly.least_promise};
/// The standard deviation of the Gumbel noise behind Plackett and Luce's law.
constexpr double kNoise = 1.28;

/// Each with a chance in proportion to its weight.
std::vector<const Pattern*> sample_patterns(const Crowd& crowd, double most_work) {
  const double total = total_of(crowd).weight;
  double mean_work = 0;
  for (const Alike& alike : crowd) {
    mean_work += alike.weight / total * static_cast<double>(alike.pattern->work());
  }
  const double count =
      std::max(std::min(kTimesAsMany * total, most_work / mean_work), kFewestPeople);
  std::vector<const Pattern*> sample;
  double due = 0.5;
  for (const Alike& alike : crowd) {
    due += alike.weight / total * count;
    sample.resize(static_cast<std::size_t>(due), alike.pattern);
  }
  return sample;
}

std::size_t draw_class(const Batch& shares, std::size_t n_classes, RandomStream& random) {
  std::size_t lane = 0;
  for (double left = random.uniform() - shares[0]; left >= 0 && lane + 1 < n_classes;) {
    left -= shares[++lane];
  }
  return lane;
}

/// What is added to an item's dislike.
double draw_noise(Law law, RandomStream& random) {
  if (law == Law::reversed) {
    return -portable::log(-portable::log(random.uniform()));
  }
  return law == Law::thurstone ? kNoise * draw_normal(random) : 0;
}

/// Each entry in turn jumps over k of those before it, with the odds `odds` to the power of k.
void disturb(Stages::Entry* entries, std::size_t size, double odds, RandomStream& random) {
  double total = 1;
  for (std::size_t placed = 1; placed < size; ++placed) {
    total = 1 + odds * total;
    double left = random.uniform() * total - 1;
    double jump = 1;
    for (std::size_t at = placed; at > 0 && left >= 0; --at) {
      std::swap(entries[at].place, entries[at - 1].place);
      jump *= odds;
      left -= jump;
    }
  }
}

/// Each class's log-worths less their mean, over the items as often as they are met.
std::vector<Batch> centred(const Mixture& mixture, const std::vector<double>& met) {
  Batch mean = all(0);
  double total = 0;
  for (std::size_t item = 0; item < met.size(); ++item) {
    mean += met[item] * mixture.values[item];
    total += met[item];
  }
  std::vector<Batch> values(met.size());
  for (std::size_t item = 0; item < met.size(); ++item) {
    values[item] = mixture.values[item] - (1 / total) * mean;
  }
  return values;
}

Batch mean_product(const std::vector<Batch>& a, const std::vector<Batch>& b,
                   const std::vector<double>& met) {
  Batch products = all(1e-12);
  double total = 0;
  for (std::size_t item = 0; item < met.size(); ++item) {
    products += met[item] * (a[item] * b[item]);
    total += met[item];
  }
  return (1 / total) * products;
}

}  // namespace

Lookalike::Lookalike(const MixtureFit& real, const Mixture& mixture, Law law, double most_work,
                     std::uint64_t seed, const Runner& runner)
    : law_(law),
      seed_(seed),
      classes_(mixture),
      met_(mixture.n_items()),
      originals_(sample_patterns(real.crowd(), most_work)) {
  patterns_.reserve(originals_.size());
  double n_answers = 0;
  double n_entries = 0;
  for (const Pattern* original : originals_) {
    crowd_.push_back({&patterns_.emplace_back(*original), 1, 1, 1});
    n_answers += static_cast<double>(original->answers.size());
    n_entries += static_cast<double>(original->entries.size());
    for (const Stages::Entry entry : original->entries) {
      ++met_[original->items[entry.place]];
    }
  }
  // A weak penalty gives two of n items, on average, log-odds of (2 n + 5) / 9 times itself.
  const std::vector<Batch> values = centred(mixture, met_);
  penalties_ = 9 / (2 * n_entries / n_answers + 5) * root(mean_product(values, values, met_));
  for (int round = 0; round < kRounds; ++round) {
    answer(runner);
    Mixture found = mixture;
    MixtureFit(crowd_, real.common()).improve(found, kEffort, runner);
    tune(mixture, found);
  }
  answer(runner);
}

/// Puts the items of each answer into a new order. Its ties and its unranked places stay.
void Lookalike::answer(const Runner& runner) {
  const Batch shares = classes_.shares();
  const Batch odds = each_lane(portable::exp, -1 * penalties_);
  const Runs runs(patterns_.size());
  runner.for_each(runs.count, [&](std::size_t run, int) {
    std::vector<std::pair<double, std::uint16_t>> dislikes;
    for (std::size_t person = runs.start(run); person < runs.start(run + 1); ++person) {
      RandomStream random(seed_, person);
      const std::size_t lane = draw_class(shares, classes_.n_classes, random);
      const Pattern& original = *originals_[person];
      for (const Answer& answer : original.answers) {
        dislikes.clear();
        for (std::size_t at = 0; at < answer.size; ++at) {
          const std::uint16_t place = original.entries[answer.start + at].place;
          dislikes.emplace_back(
              draw_noise(law_, random) - classes_.values[original.items[place]][lane], place);
        }
        std::sort(dislikes.begin(), dislikes.end());
        Stages::Entry* entries = &patterns_[person].entries[answer.start];
        for (std::size_t at = 0; at < answer.size; ++at) {
          entries[at].place = dislikes[at].second;
        }
        if (law_ == Law::mallows) {
          disturb(entries, answer.size, odds[lane], random);
        }
      }
    }
  });
}

void Lookalike::tune(const Mixture& wanted, const Mixture& found) {
  classes_.values.back() += wanted.values.back() - found.values.back();
  if (law_ != Law::mallows) {
    for (std::size_t item = 0; item < met_.size(); ++item) {
      classes_.values[item] += wanted.values[item] - found.values[item];
    }
  } else {
    const std::vector<Batch> values = centred(wanted, met_);
    const Batch strength =
        mean_product(centred(found, met_), values, met_) / mean_product(values, values, met_);
    penalties_ = penalties_ / clamped(strength, 0.5, 2);
  }
}

}  // namespace rankmedian::detail::people
