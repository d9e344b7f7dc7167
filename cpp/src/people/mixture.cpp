// EM, accelerated: its step is the first guess of a quasi-Newton method (L-BFGS), which needs tens
// of passes where classes overlap and plain EM needs thousands.
#include "people/mixture.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

#include "people/pattern_likelihood.hpp"
#include "platform/elementary.hpp"

namespace rankmedian::detail::people {
namespace {

using Vector = std::vector<Batch>;

constexpr const char* kStage = "fitting the classes";
/// Of a class's log-worths around the common ones: a standard deviation of 2.
constexpr double kPriorPrecision = 0.25;
/// Each class's share is as if it had this many people more.
constexpr double kPriorPeople = 1;
/// For each of several starts.
constexpr Effort kBriefly{6, kRoughly.least_promise};
constexpr std::size_t kRemembered = 8;
constexpr double kLongestStep = 2;
constexpr int kMostHalvings = 10;
/// How far a new class starts from its parent, as the root mean square over the items.
constexpr double kSplit = 0.5;
constexpr std::size_t kPowerSteps = 4;

double dot(const Vector& a, const Vector& b) {
  Batch total = all(0);
  for (std::size_t at = 0; at < a.size(); ++at) {
    total += a[at] * b[at];
  }
  return sum(total);
}

void add(Vector& to, double scale, const Vector& values) {
  for (std::size_t at = 0; at < to.size(); ++at) {
    to[at] += scale * values[at];
  }
}

Batch lanes_of(std::size_t n_classes) {
  Batch used = all(0);
  std::fill_n(used.begin(), n_classes, 1.0);
  return used;
}

/// A mixture, ready to be applied to patterns. Use one per thread.
class Judge {
 public:
  explicit Judge(const Mixture& mixture)
      : likelihood(mixture.n_items()), n_classes_(mixture.n_classes), shares_(mixture.shares()) {
    for (std::size_t item = 0; item < mixture.n_items(); ++item) {
      worths_.push_back(
          each_lane(portable::exp, clamped(mixture.values[item], -kMaxLogWorth, kMaxLogWorth)));
    }
  }

  RANKMEDIAN_LANES Verdict operator()(const Pattern& pattern) {
    for (std::size_t at = 0; at < pattern.items.size(); ++at) {
      likelihood.worths[at] = worths_[pattern.items[at]];
    }
    likelihood.evaluate(pattern);
    const Chances& chances = likelihood.chances;
    const double top =
        *std::max_element(chances.exponent.begin(), chances.exponent.begin() + n_classes_);
    const Batch below_top = clamped(chances.exponent - all(top), -500, 0);
    const Batch joint = shares_ * chances.fraction * powers_of_two(below_top);
    const double total = sum(joint);
    return {portable::log(total) + top * kLog2, (1 / total) * joint};
  }

  PatternLikelihood likelihood;

 private:
  std::size_t n_classes_;
  Batch shares_;
  Vector worths_;
};

/// Adds the log-likelihood's gradient, with the people of each class last, and returns its value.
RANKMEDIAN_LANES double add_people(Judge* judge, const Alike* first, const Alike* last,
                                   Vector* gradient) {
  double value = 0;
  for (const Alike* alike = first; alike != last; ++alike) {
    const Pattern& pattern = *alike->pattern;
    const Verdict verdict = (*judge)(pattern);
    const Batch people = alike->weight * verdict.membership;
    for (std::size_t at = 0; at < pattern.items.size(); ++at) {
      (*gradient)[pattern.items[at]] += people * judge->likelihood.gradients[at];
    }
    gradient->back() += people;
    value += alike->weight * verdict.log_likelihood;
  }
  return value;
}

/// The last steps of a climb, and by how much each lowered the gradient.
class Memory {
 public:
  void remember(Vector step, Vector fall) {
    if (const double bend = dot(step, fall); bend > 1e-12) {
      pairs_.push_back({std::move(step), std::move(fall), bend});
    }
    if (pairs_.size() > kRemembered) {
      pairs_.pop_front();
    }
  }

  template <class Guess>
  Vector step(Vector gradient, const Guess& guess) const {
    std::vector<double> parts(pairs_.size());
    for (std::size_t at = pairs_.size(); at-- > 0;) {
      parts[at] = dot(pairs_[at].step, gradient) / pairs_[at].bend;
      add(gradient, -parts[at], pairs_[at].fall);
    }
    Vector step = guess(std::move(gradient));
    if (!pairs_.empty()) {
      const Pair& last = pairs_.back();
      add(step, last.bend / dot(last.fall, guess(last.fall)) - 1, step);
    }
    for (std::size_t at = 0; at < pairs_.size(); ++at) {
      add(step, parts[at] - dot(pairs_[at].fall, step) / pairs_[at].bend, pairs_[at].step);
    }
    return step;
  }

 private:
  struct Pair {
    Vector step;
    Vector fall;
    double bend;
  };
  std::deque<Pair> pairs_;
};

}  // namespace

Mixture Mixture::of_one(const std::vector<double>& log_worths) {
  Mixture mixture;
  for (const double value : log_worths) {
    mixture.values.push_back(all(value));
  }
  mixture.values.push_back(all(0));
  return mixture;
}

Batch Mixture::shares() const {
  Batch shares = values.back();
  to_worths(shares.begin(), n_classes);
  return shares * lanes_of(n_classes);
}

std::vector<std::size_t> greatest_first(const Batch& values, std::size_t n_lanes) {
  std::vector<std::size_t> lanes(n_lanes);
  std::iota(lanes.begin(), lanes.end(), 0);
  std::stable_sort(lanes.begin(), lanes.end(),
                   [&](std::size_t a, std::size_t b) { return values[a] > values[b]; });
  return lanes;
}

std::vector<Verdict> judge(const Mixture& mixture, const Crowd& crowd, const Runner& runner) {
  std::vector<Verdict> verdicts(crowd.size());
  std::vector<Judge> judges(runner.threads(), Judge(mixture));
  const Runs runs(crowd.size());
  runner.for_each(runs.count, [&](std::size_t run, int thread) {
    for (std::size_t at = runs.start(run); at < runs.start(run + 1); ++at) {
      verdicts[at] = judges[thread](*crowd[at].pattern);
    }
  });
  return verdicts;
}

struct MixtureFit::Point {
  Mixture mixture;
  double value = 0;
  Vector gradient{};
};

MixtureFit::MixtureFit(Crowd crowd, const std::vector<double>& common)
    : crowd_(std::move(crowd)),
      common_(common),
      n_people_(total_of(crowd_).weight),
      information_(common.size()) {
  Judge judge(Mixture::of_one(common));
  for (const Alike& alike : crowd_) {
    judge(*alike.pattern);
    for (std::size_t at = 0; at < alike.pattern->items.size(); ++at) {
      information_[alike.pattern->items[at]] +=
          alike.weight * std::max(judge.likelihood.hessians[at][0], 0.0);
    }
  }
}

MixtureFit::Point MixtureFit::evaluate(Mixture mixture, const Runner& runner) const {
  const Runs runs(crowd_.size());
  std::vector<Judge> judges(runner.threads(), Judge(mixture));
  std::vector<Vector> gradients(runs.count, Vector(mixture.values.size(), all(0)));
  std::vector<double> values(runs.count);
  runner.for_each(runs.count, [&](std::size_t run, int thread) {
    values[run] = vectorised<add_people>(&judges[thread], crowd_.data() + runs.start(run),
                                         crowd_.data() + runs.start(run + 1), &gradients[run]);
  });
  Point point{std::move(mixture), values[0], std::move(gradients[0])};
  for (std::size_t run = 1; run < runs.count; ++run) {
    point.value += values[run];
    add(point.gradient, 1, gradients[run]);
  }
  const std::size_t n_classes = point.mixture.n_classes;
  const Batch used = lanes_of(n_classes);
  for (std::size_t item = 0; item < common_.size(); ++item) {
    const Batch apart = used * (point.mixture.values[item] - all(common_[item]));
    point.value -= kPriorPrecision / 2 * sum(apart * apart);
    point.gradient[item] -= kPriorPrecision * apart;
  }
  const Batch shares = point.mixture.shares();
  point.value += kPriorPeople * sum(each_lane(portable::log, shares + (all(1) - used)));
  point.gradient.back() += kPriorPeople * used;
  point.gradient.back() -= sum(point.gradient.back()) * shares;
  return point;
}

/// The gradient over the curvature that it would have if everyone's class were known.
Vector MixtureFit::em_step(const Mixture& mixture, Vector gradient) const {
  const Batch shares = mixture.shares();
  for (std::size_t item = 0; item < common_.size(); ++item) {
    gradient[item] = gradient[item] / (information_[item] * shares + all(kPriorPrecision));
  }
  gradient.back() = gradient.back() / (n_people_ * shares + all(kPriorPeople));
  return gradient;
}

double MixtureFit::improve(Mixture& mixture, Effort effort, const Runner& runner) const {
  Point point = evaluate(mixture, runner);
  Memory memory;
  for (std::size_t round = 0; round < effort.n_steps; ++round) {
    runner.report(kStage, round, effort.n_steps);
    const Vector step = memory.step(point.gradient, [&](Vector gradient) {
      return em_step(point.mixture, std::move(gradient));
    });
    const double promise = dot(step, point.gradient);
    if (!(promise > effort.least_promise)) {
      break;
    }
    double length = 1;
    for (const Batch& values : step) {
      for (const double value : values) {
        length = std::abs(value) * length > kLongestStep ? kLongestStep / std::abs(value) : length;
      }
    }
    Point next;
    for (int halvings = 0; halvings < kMostHalvings; ++halvings, length /= 2) {
      Mixture trial = point.mixture;
      add(trial.values, length, step);
      next = evaluate(std::move(trial), runner);
      if (next.value > point.value) {
        break;
      }
    }
    if (!(next.value > point.value)) {
      break;
    }
    Vector taken = next.mixture.values;
    add(taken, -1, point.mixture.values);
    add(point.gradient, -1, next.gradient);
    memory.remember(std::move(taken), std::move(point.gradient));
    point = std::move(next);
  }
  runner.report(kStage, effort.n_steps, effort.n_steps);
  mixture = std::move(point.mixture);
  return point.value;
}

Mixture MixtureFit::best_of(std::vector<Mixture> starts, Effort effort,
                            const Runner& runner) const {
  std::vector<double> values(starts.size());
  runner.for_each(starts.size(), [&](std::size_t start, int) {
    values[start] = improve(starts[start], kBriefly, runner.serial());
  });
  Mixture& best = starts[std::max_element(values.begin(), values.end()) - values.begin()];
  improve(best, effort, runner);
  return best;
}

std::vector<Mixture> MixtureFit::starts_after(const Mixture& fewer, std::size_t count,
                                              RandomStream& random, const Runner& runner) const {
  // For each class, a direction in which its people's gradients vary much: a few steps of the
  // power method, from a random one, so that starts differ.
  const std::size_t n_items = common_.size();
  const std::size_t n_classes = fewer.n_classes;
  const std::size_t n_rounds = (count + n_classes - 1) / n_classes;
  std::vector<Vector> directions(n_rounds, Vector(n_items));
  for (Vector& direction : directions) {
    for (Batch& values : direction) {
      for (double& value : values) {
        value = random.uniform() - 0.5;
      }
    }
  }
  Judge judge(fewer);
  Batch stretch = all(0);
  for (std::size_t step = 0; step < kPowerSteps; ++step) {
    std::vector<Vector> next(n_rounds, Vector(n_items, all(0)));
    for (const Alike& alike : crowd_) {
      runner.poll();
      const std::vector<std::uint16_t>& items = alike.pattern->items;
      const Batch people = alike.weight * judge(*alike.pattern).membership;
      for (std::size_t round = 0; round < n_rounds; ++round) {
        Batch along = all(0);
        for (std::size_t at = 0; at < items.size(); ++at) {
          along += judge.likelihood.gradients[at] * directions[round][items[at]];
        }
        for (std::size_t at = 0; at < items.size(); ++at) {
          next[round][items[at]] += people * along * judge.likelihood.gradients[at];
        }
      }
    }
    for (std::size_t round = 0; round < n_rounds; ++round) {
      Batch squares = all(1e-200);
      for (std::size_t item = 0; item < n_items; ++item) {
        next[round][item] = (1 / (information_[item] + kPriorPrecision)) * next[round][item];
        squares += next[round][item] * next[round][item];
      }
      stretch = root((1 / static_cast<double>(n_items)) * squares);
      for (std::size_t item = 0; item < n_items; ++item) {
        directions[round][item] = next[round][item] / stretch;
      }
    }
  }
  // The classes whose people vary most are split first.
  const std::vector<std::size_t> parents = greatest_first(stretch, n_classes);
  std::vector<Mixture> starts(count, fewer);
  for (std::size_t start = 0; start < count; ++start) {
    const std::size_t parent = parents[start % n_classes];
    Vector& values = starts[start].values;
    for (std::size_t item = 0; item < n_items; ++item) {
      const double apart = kSplit * directions[start / n_classes][item][parent];
      values[item][n_classes] = values[item][parent] + apart;
      values[item][parent] -= apart;
    }
    values.back()[n_classes] = values.back()[parent] -= kLog2;
    ++starts[start].n_classes;
  }
  return starts;
}

}  // namespace rankmedian::detail::people
