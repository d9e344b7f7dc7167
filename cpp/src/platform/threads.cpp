#include "platform/threads.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <fstream>

#include "rankmedian/execution.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <pthread.h>
#endif
#endif

namespace rankmedian {
namespace detail {
namespace {

constexpr int kMaxThreads = 1024;

#ifdef _OPENMP
// A forked child inherits OpenMP's record of a thread pool but not its threads, and would wait
// for them for ever.
std::atomic<bool> forked{false};
#ifndef _WIN32
const int fork_hook = pthread_atfork(nullptr, nullptr, [] { forked = true; });
#endif

std::string own_cgroup() {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (line.rfind("0::", 0) == 0) {
      return line.substr(3);
    }
  }
  return "";
}
#endif

int quota_in(const std::string& folder) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu/cpu.cfs_period_us") >> period;
  }
  const bool limited = quota > 0 && period > 0;
  return limited ? static_cast<int>(std::min<double>(std::ceil(quota / period), kMaxThreads)) : 0;
}

}  // namespace

int cgroup_cpu_quota(const std::string& root, std::string group) {
  int least = 0;
  for (;;) {
    const int quota = quota_in(root + group);
    if (quota > 0 && (least == 0 || quota < least)) {
      least = quota;
    }
    const std::size_t slash = group.rfind('/');
    if (slash == std::string::npos) {
      return least;
    }
    group.resize(slash);
  }
}

int usable_threads([[maybe_unused]] int wanted) {
#ifdef _OPENMP
  return forked ? 1 : std::clamp(wanted, 1, kMaxThreads);
#else
  return 1;
#endif
}

}  // namespace detail

int default_threads() {
#ifdef _OPENMP
  static const int quota = detail::cgroup_cpu_quota("/sys/fs/cgroup", detail::own_cgroup());
  const int processors = std::min(omp_get_max_threads(), omp_get_num_procs());
  return detail::usable_threads(quota > 0 ? std::min(processors, quota) : processors);
#else
  return 1;
#endif
}

}  // namespace rankmedian
