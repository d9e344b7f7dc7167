#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

namespace rankmedian {

/// How a long call runs. Nothing here changes its result.
/// Both callbacks run on the calling thread only, and either may throw to end the call.
struct Execution {
  /// 0 stands for default_threads().
  int threads = 0;
  std::function<void(const char* stage, std::size_t done, std::size_t total)> progress;
  /// Asked about twenty times a second; true ends the call with Cancelled.
  std::function<bool()> cancelled;
};

class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

/// The processors that this process may use: the least of its affinity mask, its container's
/// CPU quota and OMP_NUM_THREADS. It is 1 without OpenMP, and in a forked child.
int default_threads();

}  // namespace rankmedian
