#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "learn/tree/grown_tree.hpp"
#include "learn/tree/rules.hpp"

namespace rankmedian::detail {

/// Grows trees on the threads of its runner, and keeps its scratch memory between them.
/// Each node draws from its own random stream, so no order of work changes a tree.
class Grower {
 public:
  Grower(const CodedFeatures& features, const Targets& targets, const Resampler& resampler,
         const GrowthRules& rules, const Runner& runner);
  ~Grower();

  /// `number` is as for Split::write.
  GrownTree grow(std::vector<Sample> samples, std::uint64_t seed,
                 std::optional<std::size_t> number = {});

 private:
  struct Task;
  struct Gain;
  struct Worker;

  bool may_split(const Task& task) const;
  void grow_from(Task root, Worker& worker, GrownTree& out, std::vector<Task>* put_off);
  Gain find_split(const Task& task, Worker& worker, bool share);
  void try_first(std::size_t count, Worker& worker) const;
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
