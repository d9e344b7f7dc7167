#include "people/class_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rankmedian::detail::people {
namespace {

constexpr std::size_t kStarts = 3;
/// In units of Pattern::work(), for one pass over the fitted people of all splits.
constexpr double kMostWork = 6e5;

Crowd without_empty(Crowd crowd) {
  const auto is_empty = [](const Alike& alike) { return alike.count == 0; };
  crowd.erase(std::remove_if(crowd.begin(), crowd.end(), is_empty), crowd.end());
  return crowd;
}

}  // namespace

ClassSearch::ClassSearch(std::vector<Split> splits, const std::vector<double>& common,
                         std::uint64_t seed)
    : seed_(seed) {
  for (Split& split : splits) {
    fits_.emplace_back(std::move(split.fitted), common);
    held_out_.insert(held_out_.end(), split.held_out.begin(), split.held_out.end());
    starts_.push_back(held_out_.size());
  }
}

template <class FitSplit>
void ClassSearch::add_step(const FitSplit& fit_split, const Runner& runner) {
  Step step{std::vector<Mixture>(fits_.size()), std::vector<double>(held_out_.size())};
  runner.for_each(fits_.size(), [&](std::size_t split, int) {
    const Runner nested = fits_.size() == 1 ? runner : runner.serial();
    step.mixtures[split] = fit_split(split, nested);
    const Crowd people(held_out_.data() + starts_[split], held_out_.data() + starts_[split + 1]);
    std::size_t at = starts_[split];
    for (const Verdict& verdict : judge(step.mixtures[split], people, nested)) {
      step.values[at++] = verdict.log_likelihood;
    }
  });
  steps_.push_back(std::move(step));
}

void ClassSearch::start_from(const Mixture& start, const Runner& runner) {
  add_step(
      [&](std::size_t split, const Runner& nested) {
        Mixture mixture = start;
        fits_[split].improve(mixture, MixtureFit::kMostSteps, nested);
        return mixture;
      },
      runner);
}

void ClassSearch::add_class(const Runner& runner) {
  add_step(
      [&](std::size_t split, const Runner& nested) {
        RandomStream random(seed_, steps_.size() * fits_.size() + split);
        const MixtureFit& fit = fits_[split];
        return fit.best_of(fit.starts_after(steps_.back().mixtures[split], kStarts, random, nested),
                           nested);
      },
      runner);
}

double ClassSearch::n_people() const {
  const Alike total = total_of(held_out_);
  return total.weight * total.weight / total.squares;
}

HeldOutMean ClassSearch::mean_of(const std::vector<double>& values) const {
  const Alike total = total_of(held_out_);
  double mean = 0;
  for (std::size_t at = 0; at < values.size(); ++at) {
    mean += held_out_[at].weight / total.weight * values[at];
  }
  double squares = 0;
  for (std::size_t at = 0; at < values.size(); ++at) {
    squares += held_out_[at].squares * (values[at] - mean) * (values[at] - mean);
  }
  return {mean, std::sqrt(squares * total.count / (total.count - 1)) / total.weight};
}

HeldOutMean ClassSearch::log_likelihood(std::size_t step) const {
  return mean_of(steps_[step].values);
}

HeldOutMean ClassSearch::gain(std::size_t step, std::size_t over) const {
  std::vector<double> gains = steps_[step].values;
  for (std::size_t at = 0; at < gains.size(); ++at) {
    gains[at] -= steps_[over].values[at];
  }
  return mean_of(gains);
}

std::vector<Split> splits_of(const std::vector<Crowd>& folds, std::uint64_t seed) {
  std::vector<Split> splits;
  for (const Crowd& held_out : folds) {
    Crowd others(held_out.size());
    for (const Crowd& fold : folds) {
      for (std::size_t at = 0; at < fold.size() && &fold != &held_out; ++at) {
        others[at] = {fold[at].pattern, others[at].count + fold[at].count,
                      others[at].weight + fold[at].weight, others[at].squares + fold[at].squares};
      }
    }
    splits.push_back(
        {affordable(as_evidence(without_empty(std::move(others))),
                    kMostWork / static_cast<double>(folds.size()), seed + splits.size()),
         without_empty(held_out)});
  }
  return splits;
}

}  // namespace rankmedian::detail::people
