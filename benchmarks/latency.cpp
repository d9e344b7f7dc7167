// Times Scorer::rank one row at a time, and prints JSON.
// Usage: rankmedian_latency MODEL ROWS [OFFERS], where ROWS holds raw float32 rows. With a number
// of OFFERS it times Scorer::offers, and a row goes on with their items and then their attributes.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <iterator>
#include <string>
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
std::vector<double> time_rows(const Model& model, const std::vector<float>& rows,
                              std::size_t n_offers) {
  constexpr int kPasses = 4;
  Scorer scorer(model);
  std::vector<std::int32_t> ranks(model.n_items());
  std::vector<std::int32_t> items(n_offers);
  std::vector<float> shares(n_offers);
  const std::size_t width = model.n_features() + n_offers * (1 + model.schema().attributes.size());
  std::vector<double> times;
  for (int pass = 0; pass < kPasses; ++pass) {
    for (std::size_t at = 0; at < rows.size(); at += width) {
      const float* offers = &rows[at] + model.n_features();
      std::copy_n(offers, n_offers, items.begin());
      const auto start = Clock::now();
      n_offers == 0 ? scorer.rank(&rows[at], ranks.data())
                    : scorer.offers(&rows[at], n_offers, items.data(), offers + n_offers,
                                    ranks.data(), shares.data());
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
  if (argc != 3 && argc != 4) {
    std::fprintf(stderr, "usage: rankmedian_latency MODEL FLOAT32_ROWS [OFFERS]\n");
    return 2;
  }
  const Model model = Model::load(argv[1]);
  const std::vector<float> rows = read_rows(argv[2]);
  const std::vector<double> times = time_rows(model, rows, argc == 4 ? std::stoul(argv[3]) : 0);
  std::printf("{\"median_ns\": %.1f, \"p99_ns\": %.1f}\n", times[times.size() / 2],
              times[times.size() * 99 / 100]);
}
