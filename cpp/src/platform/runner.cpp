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
    run_on_threads(count, task, stage, false);
  } else {
    for (std::size_t index = 0; index < count; ++index) {
      poll();
      report(stage, index, count);
      task(index, 0);
    }
  }
  report(stage, count, count);
}

void Runner::for_ranges(std::size_t count, std::size_t most, const RangeTask& task) const {
  const bool is_shared = threads_ > 1 && count > std::max<std::size_t>(most / 2, 1);
  const std::size_t step = is_shared ? threads_ : 1;
  const std::size_t n_ranges = std::min(count, (count + most * step - 1) / (most * step) * step);
  const auto run = [&](std::size_t index, int thread) {
    task(count * index / n_ranges, count * (index + 1) / n_ranges, thread);
  };
  if (is_shared) {
    run_on_threads(n_ranges, run, nullptr, true);
  }
  for (std::size_t index = 0; !is_shared && index < n_ranges; ++index) {
    poll();
    run(index, 0);
  }
}

void Runner::run_on_threads(std::size_t count, const Task& task, const char* stage,
                            bool in_shares) const {
  struct alignas(64) Share {
    std::atomic<std::size_t> n_taken{0};
  };
  std::vector<Share> shares(in_shares ? threads_ : 1);
  const auto start_of = [&](std::size_t share) {
    return (count * share + shares.size() - 1) / shares.size();
  };
  std::atomic<std::size_t> done{0};
  std::exception_ptr failure;
  const auto work = [&](int thread) {
    try {
      for (std::size_t turn = 0; turn < shares.size() && done < count; ++turn) {
        const std::size_t share = (thread + turn) % shares.size();
        const auto take = [&] { return start_of(share) + shares[share].n_taken++; };
        for (std::size_t index = take(); index < start_of(share + 1); index = take(), ++done) {
          poll();
          report(stage, done, count);
          task(index, thread);
        }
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
  // OpenMP ends the threads that a smaller team leaves out, which short passes cannot afford.
  run_team(in_shares ? threads_ : static_cast<int>(std::min<std::size_t>(threads_, count)), work);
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
