#pragma once

// The one loop of boosting: each round derives an objective, and a builder fits a tree to that.

#include <functional>
#include <vector>

#include "learn/objective/objective.hpp"

namespace rankmedian::detail {

/// The random choices of one round.
struct Round {
  std::size_t number;
  RandomStream random;
  /// The rows that its tree is fitted to, and some others that confirm the tree's gains.
  Samples bag;
  Samples unseen{};
};

/// Makes the steps of one model, keeps them, and adds each to the outputs of all rows.
class TreeBuilder {
 public:
  virtual ~TreeBuilder() = default;
  /// How many steps of `move_start` find the outputs that all rows start from.
  virtual std::size_t n_start_steps() const = 0;
  virtual void move_start(Samples rows, const Derivatives& derivatives, float* outputs) = 0;
  /// Narrows the bag, which starts as all training rows.
  virtual void draw_rows(Round& /*round*/) {}
  virtual void add_tree(Round& round, const Derivatives& derivatives, float* outputs) = 0;
};

/// One sequence of trees. The objective and the builder must outlive it.
class Booster {
 public:
  /// Finds the start.
  Booster(const Objective& objective, TreeBuilder& builder, std::vector<Sample> training,
          std::uint64_t seed, const Runner& runner);

  void add_tree();
  /// Goes on from the first `n_trees`, which the builder has gone back to, with other rows.
  void resume(std::size_t n_trees, std::vector<Sample> training) {
    n_trees_ = n_trees;
    training_ = std::move(training);
  }
  /// Those of all training rows.
  const Derivatives& derive(std::uint64_t seed);
  float* outputs() { return &outputs_[0]; }
  double sum_held_out() { return held_out.sum(outputs(), runner_); }

  /// What boost() watches, if it is to stop early.
  HeldOutLoss held_out;

 private:
  const Objective& objective_;
  TreeBuilder& builder_;
  std::vector<Sample> training_;
  std::uint64_t seed_;
  std::size_t n_trees_ = 0;
  Runner runner_;
  PagedArray<float> outputs_;
  Derivatives derivatives_;
};

/// When boosting ends before its last round. By default it does not.
struct Stopping {
  /// Is given the held-out losses so far.
  std::function<bool(const std::vector<double>& losses)> is_done{};
  /// The rounds from one loss to the next.
  std::size_t interval = 1;
};

/// Whether the last rounds have made too little progress.
bool has_stalled(const std::vector<double>& losses, std::size_t patience);

/// Whether boosters that run in step do so. Otherwise the threads share the work of each in turn.
inline bool take_a_thread_each(std::size_t n_boosters, const Team& team) {
  return n_boosters > 1 && team.is_alone();
}

/// Adds up to `n_rounds` trees to each booster, all in step. Returns their joint mean held-out
/// losses, of which the first is that of the start.
std::vector<double> boost(const std::vector<Booster*>& boosters, std::size_t n_rounds,
                          const Stopping& stopping, const char* stage, const Runner& runner,
                          const Team& team = Team::of_one());

}  // namespace rankmedian::detail
