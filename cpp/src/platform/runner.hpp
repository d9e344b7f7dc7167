#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "rankmedian/execution.hpp"

namespace rankmedian::detail {

/// Carries out an Execution: the only place that starts threads. Make it on the calling thread.
class Runner {
 public:
  using Task = std::function<void(std::size_t index, int thread)>;
  using RangeTask = std::function<void(std::size_t first, std::size_t end, int thread)>;

  explicit Runner(const Execution& execution);

  static Runner one_thread() { return Runner(Execution{1, {}, {}}); }

  int threads() const { return threads_; }

  /// The same run on one thread and without progress, for work nested inside a task.
  Runner serial() const;

  /// Runs tasks 0 .. count - 1 in any order, each with a `thread` below threads(). The first
  /// exception stops the others and is rethrown here. A `stage` name turns progress reports on.
  void for_each(std::size_t count, const Task& task, const char* stage = nullptr) const;

  /// Cuts 0 .. count - 1 into ranges of at most `most`, in a way that depends on the threads. Each
  /// thread starts with its own share, so that many short passes find their data in its cache.
  void for_ranges(std::size_t count, std::size_t most, const RangeTask& task) const;

  /// Throws once the run is cancelled or another task has failed. Any thread may call it; do so
  /// every few milliseconds of a long task.
  void poll() const;

  /// Reports progress. Only calls from the calling thread have an effect.
  void report(const char* stage, std::size_t done, std::size_t total) const;

 private:
  struct State;
  void run_on_threads(std::size_t count, const Task& task, const char* stage, bool in_shares) const;

  std::shared_ptr<State> state_;
  int threads_;
  bool silent_ = false;
};

/// The Execution for a public call that is one part of a run: it has the runner's threads, ends
/// when the run is cancelled, and reports no progress.
Execution nested_execution(const Runner& runner);

}  // namespace rankmedian::detail
