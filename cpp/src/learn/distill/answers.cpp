#include "learn/distill/answers.hpp"

#include <algorithm>

#include "learn/rows.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kValuesAtOnce = std::size_t{1} << 22;
constexpr std::size_t kBlocksAtOnce = 512;
/// Up to this many items, all pairs are kept.
constexpr std::size_t kAllPairsUpTo = 16;
/// Otherwise the items stand in a random circle, and each meets this many on either side.
constexpr std::size_t kReach = 4;

void choose_pairs(std::size_t n_items, RandomStream random, ItemPair* pairs) {
  RowList items = all_rows(n_items);
  const bool all = n_items <= kAllPairsUpTo;
  if (!all) {
    random.sample(items.data(), n_items, n_items);
  }
  for (std::size_t i = 0; i < n_items; ++i) {
    for (std::size_t j = i + 1; j < (all ? n_items : i + 1 + kReach); ++j) {
      const auto [first, second] = std::minmax(items[i], items[j % n_items]);
      *pairs++ = {static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(second)};
    }
  }
}

}  // namespace

void ask(const Model& teacher, const Points& points, const Runner& runner,
         const std::function<void(std::size_t, std::size_t, const float*)>& visit) {
  const std::size_t width = n_pairs(teacher.n_items());
  const std::size_t most =
      kBlock * std::clamp<std::size_t>(kValuesAtOnce / width / kBlock, 1, kBlocksAtOnce);
  std::vector<float> pairs(std::min(most, points.size()) * width);
  for (std::size_t first = 0; first < points.size(); first += most) {
    const std::size_t count = std::min(most, points.size() - first);
    teacher.pairwise(&points.features[first * teacher.n_features()], count, pairs.data(),
                     nested_execution(runner));
    visit(first, count, pairs.data());
    runner.report("asking the teacher", first + count, points.size());
  }
}

std::size_t Answers::pairs_kept(std::size_t n_items) {
  return n_items <= kAllPairsUpTo ? n_pairs(n_items) : kReach * n_items;
}

Answers::Answers(const Model& teacher, const Points& points, std::uint64_t seed,
                 const Runner& runner)
    : n_items(teacher.n_items()),
      n_blocks(points.size() / kBlock),
      n_kept(pairs_kept(n_items)),
      pairs(n_blocks * n_kept),
      probabilities(pairs.size() * kBlock) {
  const std::size_t width = n_pairs(n_items);
  ask(teacher, points, runner, [&](std::size_t first, std::size_t count, const float* all) {
    for (std::size_t block = first / kBlock; block < (first + count) / kBlock; ++block) {
      choose_pairs(n_items, RandomStream(seed, block), &pairs[block * n_kept]);
      for (std::size_t at = block * n_kept; at < (block + 1) * n_kept; ++at) {
        const float* own = all + pair_index(pairs[at].first, pairs[at].second, n_items);
        for (std::size_t point = 0; point < kBlock; ++point) {
          probabilities[at * kBlock + point] = own[point * width];
        }
      }
      all += kBlock * width;
    }
  });
}

}  // namespace rankmedian::detail
