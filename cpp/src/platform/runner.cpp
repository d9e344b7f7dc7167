#include "platform/runner.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <thread>
#include <vector>

#include "platform/require.hpp"
#include "platform/threads.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace rankmedian::detail {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kPollInterval{50};

namespace {

/// Calls work(0) here, and work(1) to work(size - 1) on as many threads as can be had.
/// `work` must not throw.
template <class Work>
void run_team(int size, const Work& work) {
#ifdef _OPENMP
  if (openmp_is_safe()) {
#pragma omp parallel num_threads(size)
    work(omp_get_thread_num());
    return;
  }
#endif
  std::vector<std::thread> helpers;
  for (int thread = 1; thread < size; ++thread) {
    try {
      helpers.emplace_back(work, thread);
    } catch (const std::exception&) {
      break;
    }
  }
  work(0);
  for (std::thread& helper : helpers) {
    helper.join();
  }
}

}  // namespace

struct Runner::State {
  Execution execution;
  std::thread::id caller = std::this_thread::get_id();
  Clock::time_point next_poll = Clock::now() + kPollInterval;
  std::atomic<bool> stopped{false};
};

Runner::Runner(const Execution& execution) : state_(std::make_shared<State>()) {
  require(execution.threads >= 0, "threads must be 0 (the default) or more, not ",
          execution.threads, ".");
  state_->execution = execution;
  threads_ = execution.threads == 0 ? default_threads() : usable_threads(execution.threads);
}

Runner Runner::serial() const {
  Runner nested = *this;
  nested.threads_ = 1;
  nested.silent_ = true;
  return nested;
}

void Runner::poll() const {
  State& state = *state_;
  if (state.stopped.load(std::memory_order_relaxed)) {
    throw Cancelled();
  }
  if (state.execution.cancelled && std::this_thread::get_id() == state.caller &&
      Clock::now() >= state.next_poll) {
    if (state.execution.cancelled()) {
      throw Cancelled();
    }
    state.next_poll = Clock::now() + kPollInterval;
  }
}

void Runner::report(const char* stage, std::size_t done, std::size_t total) const {
  if (stage != nullptr && !silent_ && state_->execution.progress &&
      std::this_thread::get_id() == state_->caller) {
    state_->execution.progress(stage, done, total);
  }
}

void Runner::for_each(std::size_t count, const Task& task, const char* stage) const {
  if (threads_ > 1 && count > 1) {
    run_on_threads(count, task, stage);
  } else {
    for (std::size_t index = 0; index < count; ++index) {
      poll();
      report(stage, index, count);
      task(index, 0);
    }
  }
  report(stage, count, count);
}

void Runner::run_on_threads(std::size_t count, const Task& task, const char* stage) const {
  std::atomic<std::size_t> next{0};
  std::atomic<std::size_t> done{0};
  std::exception_ptr failure;
  const auto work = [&](int thread) {
    try {
      for (std::size_t index = next++; index < count; index = next++, ++done) {
        poll();
        report(stage, done, count);
        task(index, thread);
      }
      // Only the caller can hear a cancellation, so it must not sleep at OpenMP's barrier.
      for (int spins = 0; thread == 0 && done < count; ++spins) {
        poll();
        if (spins < 1000) {
          std::this_thread::yield();
        } else {
          std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
      }
    } catch (...) {
      if (!state_->stopped.exchange(true)) {
        failure = std::current_exception();
      }
    }
  };
  run_team(static_cast<int>(std::min<std::size_t>(threads_, count)), work);
  if (failure) {
    std::rethrow_exception(failure);
  }
}

Execution nested_execution(const Runner& runner) {
  Execution execution;
  execution.threads = runner.threads();
  execution.cancelled = [runner] {
    runner.poll();
    return false;
  };
  return execution;
}

}  // namespace rankmedian::detail
