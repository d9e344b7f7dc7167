#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "learn/resampling/training_rows.hpp"
#include "learn/tree/search/split_search.hpp"
#include "model/tree/tree.hpp"

namespace rankmedian::detail {

struct GrowthRules {
  SearchRules search;
  std::size_t max_depth = SIZE_MAX;
  std::size_t min_split = 2;
  /// Nodes lighter than this are not split.
  double min_split_weight = 0;
  std::size_t max_features = SIZE_MAX;
  /// Whether features are tried in a random order, which also settles ties between them.
  bool shuffle = true;
  double min_impurity_decrease = 0;
  /// Whether a large node takes its split from a sample of its rows, where that leaves no doubt.
  bool previews = false;
};

/// Checks the options and turns them into rules. Unless told otherwise, data of more than
/// `exact_rows` rows gets the histogram splitter.
GrowthRules growth_rules(const GrowthOptions& options, std::size_t min_leaf,
                         const TrainingRows& rows, std::size_t exact_rows);

/// For a plan, where no trial chose the splitter.
Setting splitter_setting(Splitter given, Splitter used);

/// Refuses a limit that leaves of scores cannot obey.
void check_leaves(Leaves leaves, const GrowthOptions& options);

/// Samples ordered so that those of each node of a tree lie together.
struct NodeRows {
  struct Range {
    std::uint32_t begin;
    std::uint32_t end;
  };
  std::vector<Sample> samples;
  std::vector<Range> ranges;

  Samples of(std::size_t node) const {
    return {samples.data() + ranges[node].begin, ranges[node].end - ranges[node].begin};
  }
};

/// Sends samples that a tree was not grown on down it.
NodeRows route(const Tree& tree, const Dataset& data, std::vector<Sample> samples);

struct GrownTree {
  Tree tree;
  NodeRows rows;
  /// For each split, the fall in the tree's dispersion; 0 at a leaf.
  std::vector<double> decreases;

  /// Turns the marked nodes into leaves.
  void prune(const std::vector<bool>& cut);
};

/// Grows trees on the threads of its runner, and keeps its scratch memory between them.
/// Each node draws from its own random stream, so no order of work changes a tree.
class Grower {
 public:
  Grower(const CodedFeatures& features, const Targets& targets, const Resampler& resampler,
         const GrowthRules& rules, const Runner& runner);
  ~Grower();

  /// A tree of an ensemble gives its `number`. Where a node has no missing value to learn from, it
  /// then sends one the way of a stand-in: a value that the trees take in turn, each as often as
  /// the rows have it. So together they answer for the rows as a whole, and not for the majority
  /// alone.
  GrownTree grow(std::vector<Sample> samples, std::uint64_t seed,
                 std::optional<std::size_t> number = {});

 private:
  struct Task;
  struct Gain;
  struct Worker;

  bool may_split(const Task& task) const;
  void grow_from(Task root, Worker& worker, GrownTree& out, std::vector<Task>* put_off);
  Gain find_split(const Task& task, Worker& worker, bool share);
  void try_on_all_threads(const Task& task, const std::uint32_t* features, std::size_t n_features);
  Gain preview(const Task& task, Worker& worker, std::size_t n_features) const;
  std::uint32_t apply_split(const Task& task, Worker& worker, Tree& tree);

  const CodedFeatures& features_;
  GrowthRules rules_;
  Runner runner_;
  std::vector<std::unique_ptr<Worker>> workers_;
  Sample* samples_ = nullptr;
  double root_weight_ = 0;
  std::optional<std::size_t> number_;
};

}  // namespace rankmedian::detail
