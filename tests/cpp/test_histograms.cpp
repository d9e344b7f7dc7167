// The kernels of boosting's histograms beside brute force, on the vector path and the plain one.
#include <array>
#include <vector>

#include "check.hpp"
#include "learn/histogram/kernels.hpp"
#include "plain_path.hpp"
#include "platform/random.hpp"

namespace {

using namespace rankmedian::detail;

using Sums = std::array<std::int32_t, kLaneGroup>;

/// The first target is always the largest, so that a sum of many rows overflows 16 bits.
struct Rows {
  explicit Rows(std::size_t size) : targets(size * kLaneGroup) {
    RandomStream random(size);
    for (std::uint32_t row = 0; row < size; ++row) {
      std::int16_t* own = &targets[row * kLaneGroup];
      std::fill_n(own, kFirstPair, 1);
      own[kFirstPair] = kAmplitude;
      for (std::size_t lane = kFirstPair + 1; lane < kLaneGroup; ++lane) {
        own[lane] = static_cast<std::int16_t>(static_cast<int>(random.next() % 31) - kAmplitude);
      }
      if (row % 7 != 3) {
        chosen.push_back(row);
      }
    }
  }
  TargetRows view() const { return {targets.data(), chosen.data(), chosen.size()}; }
  void add(std::uint32_t row, Sums& sum) const {
    for (std::size_t lane = 0; lane < kLaneGroup; ++lane) {
      sum[lane] += targets[row * kLaneGroup + lane];
    }
  }

  std::vector<std::int16_t> targets;
  std::vector<std::uint32_t> chosen;
};

double explained(const Bin& bin) {
  double squares = 0;
  for (const double sum : bin.lanes) {
    squares += sum * sum;
  }
  return squares / bin.count();
}

}  // namespace

TEST(histograms_hold_the_sums_of_their_rows) {
  constexpr std::uint32_t kJitter = 5;
  for (const std::size_t size : {1, 50, 20'000}) {
    const Rows rows(size);
    std::vector<std::vector<std::uint16_t>> keys(HistogramFiller::kColumns);
    std::vector<Binning> binnings;
    std::vector<Sums> expected;
    HistogramFiller filler;
    for (std::uint32_t shift = 0; shift < HistogramFiller::kColumns; ++shift) {
      const std::uint32_t n_codes = 2 + 30 * shift;
      for (std::size_t row = 0; row < size; ++row) {
        keys[shift].push_back(row % 11 == 0 ? 0 : BinnedColumn::kFirstKey + row * 17 % n_codes);
      }
      const std::uint32_t first = (BinnedColumn::kFirstKey + kJitter) >> shift;
      const std::uint32_t n_bins = (n_codes >> shift) + 2;
      binnings.push_back({keys[shift].data(), shift, first, n_bins});
      expected.resize(expected.size() + n_bins + 1);
      Sums* own = &expected[expected.size() - n_bins - 1];
      for (const std::uint32_t row : rows.chosen) {
        const std::uint32_t key = keys[shift][row];
        rows.add(row, own[key == 0 ? n_bins : ((key + kJitter) >> shift) - first]);
      }
      const auto fill = [&] {
        std::vector<Bin> bins(expected.size());
        filler.fill(rows.view(), kJitter, binnings.data(), binnings.size(), bins.data());
        std::vector<Sums> sums;
        sums.reserve(bins.size());
        for (const Bin& bin : bins) {
          sums.push_back(bin.lanes);
        }
        return sums;
      };
      CHECK(fill() == expected);
      CHECK(on_the_plain_path(fill) == expected);
    }
    Sums total{};
    for (const std::uint32_t row : rows.chosen) {
      rows.add(row, total);
    }
    CHECK(sum_of(rows.view()).lanes == total);
    CHECK(on_the_plain_path([&] { return sum_of(rows.view()).lanes; }) == total);
  }
}

TEST(a_scan_of_bins_finds_the_cut_that_explains_most) {
  for (const std::size_t count : {2, 9, 80, 81, 300}) {
    const Rows rows(5 * count + 3);
    // The last one is on the left from the start, as missing values may be.
    std::vector<Bin> bins(count + 1);
    Bin total;
    for (const std::uint32_t row : rows.chosen) {
      rows.add(row, bins[row % bins.size()].lanes);
      rows.add(row, total.lanes);
    }
    for (const std::int32_t min_leaf : {1, total.count() / 3, total.count()}) {
      BinCut expected;
      Bin left = bins.back();
      for (std::size_t at = 0; at < count; ++at) {
        left.add(bins[at]);
        Bin right = total;
        right.subtract(left);
        if (left.count() >= min_leaf && right.count() >= min_leaf) {
          const auto gain =
              static_cast<float>(explained(left) + explained(right) - explained(total));
          expected = gain > expected.gain ? BinCut{gain, at} : expected;
        }
      }
      const auto scan = [&] { return scan_cuts(bins.data(), count, bins.back(), total, min_leaf); };
      CHECK(scan().last_left == expected.last_left);
      CHECK_NEAR(scan().gain / expected.gain, 1, 1e-4);
      CHECK(scan().gain == on_the_plain_path(scan).gain);
    }
  }
}
