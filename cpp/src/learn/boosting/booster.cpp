#include "learn/boosting/booster.hpp"

#include <algorithm>
#include <numeric>

#include "learn/tuning/thresholds.hpp"

namespace rankmedian::detail {

Booster::Booster(const Objective& objective, TreeBuilder& builder, std::vector<Sample> training,
                 std::uint64_t seed, const Runner& runner)
    : objective_(objective),
      builder_(builder),
      training_(std::move(training)),
      seed_(seed),
      runner_(runner),
      outputs_(objective.size() + kMargin),
      derivatives_(objective.size(), runner) {
  fill_zeros(outputs_, objective.size() + kMargin, runner);
  for (std::size_t step = 0; step < builder.n_start_steps(); ++step) {
    builder.move_start(view_of(training_), derive(RandomStream(~seed, step).next()), outputs());
  }
}

const Derivatives& Booster::derive(std::uint64_t seed) {
  objective_.derive(view_of(training_), outputs(), seed, derivatives_, runner_);
  return derivatives_;
}

void Booster::add_tree() {
  const std::size_t number = n_trees_++;
  Round round{number, RandomStream(seed_, number), view_of(training_)};
  builder_.draw_rows(round);
  const std::uint64_t seed = RandomStream(seed_ + 1, number).next();
  objective_.derive(round.bag, outputs(), seed, derivatives_, runner_);
  objective_.derive(round.unseen, outputs(), seed, derivatives_, runner_);
  builder_.add_tree(round, derivatives_, outputs());
}

bool has_stalled(const std::vector<double>& losses, std::size_t patience) {
  std::size_t last_progress = 0;
  for (std::size_t round = 0; round < losses.size(); ++round) {
    last_progress = losses[round] < losses[last_progress] - kLeastProgress ? round : last_progress;
  }
  return losses.size() > last_progress + patience;
}

std::vector<double> boost(const std::vector<Booster*>& boosters, std::size_t n_rounds,
                          const Stopping& stopping, const char* stage, const Runner& runner,
                          const Team& team) {
  double weight = 0;
  for (const Booster* booster : boosters) {
    weight += booster->held_out.weight;
  }
  team.sum(&weight, 1);
  std::vector<double> losses;
  std::vector<double> shares(boosters.size());
  for (std::size_t round = 0; round <= n_rounds; ++round) {
    const bool checks = stopping.is_done && round % stopping.interval == 0;
    const auto advance = [&](std::size_t at, int /*thread*/) {
      if (round > 0) {
        boosters[at]->add_tree();
      }
      shares[at] = checks ? boosters[at]->sum_held_out() : 0;
    };
    (take_a_thread_each(boosters.size(), team) ? runner : runner.serial())
        .for_each(boosters.size(), advance);
    if (checks) {
      double loss = std::accumulate(shares.begin(), shares.end(), 0.0);
      team.sum(&loss, 1);
      losses.push_back(loss / (weight + 1e-300));
      round = stopping.is_done(losses) ? n_rounds : round;
    }
    runner.report(stage, round, n_rounds);
  }
  return losses;
}

}  // namespace rankmedian::detail
