// Times Scorer::rank one row at a time.
// Usage: rankmedian_latency MODEL ROWS, where ROWS holds raw float32 rows. Prints JSON.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <iterator>
#include <vector>

#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;
using Clock = std::chrono::steady_clock;

double nanoseconds_since(Clock::time_point start) {
  return std::chrono::duration<double, std::nano>(Clock::now() - start).count();
}

std::vector<float> read_rows(const char* path) {
  std::ifstream file(path, std::ios::binary);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  std::vector<float> rows(bytes.size() / sizeof(float));
  std::memcpy(rows.data(), bytes.data(), rows.size() * sizeof(float));
  return rows;
}

/// Sorted nanoseconds of each call, after a first pass to warm up.
std::vector<double> time_rows(const Model& model, const std::vector<float>& rows) {
  constexpr int kPasses = 4;
  Scorer scorer(model);
  std::vector<std::int32_t> ranks(model.n_items());
  std::vector<double> times;
  for (int pass = 0; pass < kPasses; ++pass) {
    for (std::size_t at = 0; at < rows.size(); at += model.n_features()) {
      const auto start = Clock::now();
      scorer.rank(&rows[at], ranks.data());
      if (pass > 0) {
        times.push_back(nanoseconds_since(start));
      }
    }
  }
  std::sort(times.begin(), times.end());
  return times;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::fprintf(stderr, "usage: rankmedian_latency MODEL FLOAT32_ROWS\n");
    return 2;
  }
  const Model model = Model::load(argv[1]);
  const std::vector<float> rows = read_rows(argv[2]);
  const std::vector<double> times = time_rows(model, rows);
  std::printf("{\"median_ns\": %.1f, \"p99_ns\": %.1f}\n", times[times.size() / 2],
              times[times.size() * 99 / 100]);
}
