#include "learn/boosting/booster.hpp"

#include <algorithm>
#include <numeric>

namespace rankmedian::detail {

Booster::Booster(const Objective& objective, TreeBuilder& builder, std::vector<Sample> training,
                 std::uint64_t seed, const Runner& runner)
    : objective_(objective),
      builder_(builder),
      training_(std::move(training)),
      seed_(seed),
      runner_(runner),
      outputs_(objective.size()),
      derivatives_(objective.size()) {
  fill_zeros(outputs_, objective.size(), runner);
  for (std::size_t step = 0; step < builder.n_start_steps(); ++step) {
    builder.move_start(view_of(training_), derive(RandomStream(~seed, step)), outputs());
  }
}

const Derivatives& Booster::derive(RandomStream random) {
  objective_.derive(view_of(training_), outputs(), random, derivatives_, runner_);
  return derivatives_;
}

void Booster::add_tree(std::size_t number) {
  Round round{number, RandomStream(seed_, number), training_};
  builder_.draw_rows(round);
  objective_.derive(view_of(round.bag), outputs(), round.random, derivatives_, runner_);
  objective_.derive(view_of(round.unseen), outputs(), round.random, derivatives_, runner_);
  builder_.add_tree(round, derivatives_, outputs());
}

std::vector<double> boost(const std::vector<Booster*>& boosters, std::size_t n_rounds,
                          const Stopping& stopping, const char* stage, const Runner& runner) {
  double weight = 1e-300;
  for (const Booster* booster : boosters) {
    weight += booster->held_out.weight;
  }
  std::vector<double> losses;
  std::vector<double> shares(boosters.size());
  for (std::size_t round = 0; round <= n_rounds; ++round) {
    const bool checks = stopping.is_done && round % stopping.interval == 0;
    const auto advance = [&](std::size_t at, int /*thread*/) {
      if (round > 0) {
        boosters[at]->add_tree(round - 1);
      }
      shares[at] = checks ? boosters[at]->held_out.sum(boosters[at]->outputs()) / weight : 0;
    };
    // Threads take a booster each where there are several, and otherwise share its work.
    (boosters.size() > 1 ? runner : runner.serial()).for_each(boosters.size(), advance);
    if (checks) {
      losses.push_back(std::accumulate(shares.begin(), shares.end(), 0.0));
      round = stopping.is_done(losses) ? n_rounds : round;
    }
    runner.report(stage, round, n_rounds);
  }
  return losses;
}

}  // namespace rankmedian::detail
