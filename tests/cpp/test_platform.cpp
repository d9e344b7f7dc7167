#include <atomic>
#include <filesystem>
#include <fstream>
#include <limits>
#include <random>
#include <sstream>
#include <thread>

#include "check.hpp"
#include "platform/elementary.hpp"
#include "platform/random.hpp"
#include "platform/runner.hpp"
#include "platform/threads.hpp"

namespace {

using namespace rankmedian;
namespace fs = std::filesystem;

/// A stand-in for /sys/fs/cgroup.
class Groups {
 public:
  Groups() = default;
  Groups(const Groups&) = delete;
  Groups& operator=(const Groups&) = delete;
  ~Groups() {
    std::error_code ignored;
    fs::remove_all(root_, ignored);
  }

  void write(const std::string& name, const std::string& text) const {
    fs::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text << '\n';
  }
  void limit(const std::string& folder, const std::string& quota) const {
    write(folder + "/cpu.cfs_quota_us", quota);
    write(folder + "/cpu.cfs_period_us", "100000");
  }
  int quota(const std::string& group) const {
    return detail::cgroup_cpu_quota(root_.string(), group);
  }

 private:
  fs::path root_ =
      fs::temp_directory_path() / ("rankmedian-" + std::to_string(std::random_device()()));
};

std::string cpu_cgroup_in(const std::string& text) {
  std::istringstream lines(text);
  return detail::cpu_cgroup(lines);
}

bool agree(double found, double expected) {
  using Limits = std::numeric_limits<double>;
  if (!std::isfinite(expected)) {
    return std::isnan(expected) ? std::isnan(found) : found == expected;
  }
  return std::abs(found - expected) <=
         4 * Limits::epsilon() * std::abs(expected) + Limits::denorm_min();
}

}  // namespace

TEST(portable_exponentials_and_logarithms_match_the_standard_ones) {
  std::vector<double> sizes{0, 1, 709.7, 709.8, 745, 746, HUGE_VAL, std::nan("")};
  detail::RandomStream random(1);
  for (int exponent = -1074; exponent < 1024; ++exponent) {
    for (int draw = 0; draw < (std::abs(exponent) < 10 ? 1000 : 2); ++draw) {
      sizes.push_back(std::ldexp(1 + random.uniform(), exponent));
    }
  }
  for (const double size : sizes) {
    for (const double x : {size, -size}) {
      CHECK(agree(detail::portable::exp(x), std::exp(x)));
      CHECK(agree(detail::portable::expm1(x), std::expm1(x)));
      CHECK(agree(detail::portable::log(x), std::log(x)));
      CHECK(agree(detail::portable::log1p(x), std::log1p(x)));
    }
  }
}

TEST(the_least_quota_of_nested_version_1_groups_counts) {
  for (const std::string controllers : {"cpu", "cpu,cpuacct"}) {
    const Groups groups;
    groups.limit(controllers, "-1");
    groups.limit(controllers + "/pod", "250000");
    groups.limit(controllers + "/pod/wide", "800000");
    groups.limit(controllers + "/pod/narrow", "50000");
    CHECK(groups.quota("/") == 0);
    CHECK(groups.quota("/pod/wide") == 3);
    CHECK(groups.quota("/pod/narrow") == 1);
  }
}

TEST(a_container_that_mounts_its_own_group_as_the_root_is_limited_too) {
  const Groups groups;
  groups.limit("cpu", "200000");
  CHECK(groups.quota("/docker/4f2a") == 2);
}

TEST(the_least_quota_of_nested_version_2_groups_counts) {
  const Groups groups;
  groups.write("pod/cpu.max", "400000 100000");
  groups.write("pod/job/cpu.max", "max 100000");
  CHECK(groups.quota("/pod/job") == 4);
  CHECK(groups.quota("/other") == 0);
}

TEST(the_group_of_the_cpu_controller_wins_over_the_unified_one) {
  CHECK(cpu_cgroup_in("0::/all\n3:cpuset:/set\n2:cpuacct,cpu:/pod/a:b\n") == "/pod/a:b");
  CHECK(cpu_cgroup_in("3:cpuset:/set\n0::/all\n") == "/all");
  CHECK(cpu_cgroup_in("").empty());
}

TEST(a_runner_has_all_its_threads_at_work_at_once) {
  const detail::Runner runner(Execution{3, {}, {}});
  std::atomic<int> arrived{0};
  runner.for_each(runner.threads(), [&](std::size_t /*index*/, int /*thread*/) {
    ++arrived;
    while (arrived < runner.threads()) {
      std::this_thread::yield();
    }
  });
  CHECK(arrived == detail::usable_threads(3));
#ifdef RANKMEDIAN_SANITIZE_THREADS
  CHECK(arrived == 3);  // On one thread, no race could be found.
#endif
}

TEST(ranges_cover_every_index_once) {
  for (const int threads : {1, 3}) {
    const detail::Runner runner(Execution{threads, {}, {}});
    for (const std::size_t most : {1, 7, 100}) {
      for (const std::size_t count : {0, 1, 2, 51, 1000}) {
        std::vector<int> visits(count);
        runner.for_ranges(count, most, [&](std::size_t first, std::size_t end, int) {
          for (std::size_t at = first; at < end && end - first <= most; ++at) {
            ++visits[at];
          }
        });
        CHECK(visits == std::vector<int>(count, 1));
      }
    }
  }
}
