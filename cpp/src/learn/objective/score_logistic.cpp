// In a row of many items, a few random opponents stand for all, so that the cost is in step with
// the items.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "learn/leaves/comparisons.hpp"
#include "learn/objective/objective.hpp"
#include "learn/objective/rough_logistic.hpp"
#include "learn/tuning/thresholds.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kOpponents = 16;
constexpr std::size_t kBlockLeads = std::size_t{1} << 14;
/// The held-out loss is that of about this many pairs, and of this many more for each row.
/// Among few items it is that of all, so that a trial can set it beside that of pairs.
constexpr std::size_t kHeldOutPairs = std::size_t{1} << 16;
constexpr std::size_t kLeastPairsOfARow = 16;

struct Opponent {
  float strength;
  float level;
  /// How many it stands for, times the weight of a pair.
  float weight;
  /// The level against which its pair is unknown: its own, or NaN if that is a draw.
  float unknown;
};

/// One thread's copy of a row, padded to whole runs.
struct RowScratch {
  explicit RowScratch(std::size_t n_items)
      : strengths(n_items + kRun), levels(n_items + kRun), places(n_items) {}

  std::vector<float> strengths;
  std::vector<float> levels;
  std::vector<std::uint16_t> places;
  std::array<Opponent, 2 * kOpponents> opponents{};
};

/// Takes all `count` of the places, or kOpponents of them at even steps from a random start.
RANKMEDIAN_INLINE Opponent* add_opponents(const RowScratch& row, const std::uint16_t* places,
                                          std::size_t count, float weight, bool draws,
                                          std::uint32_t noise, Opponent* out) {
  const std::size_t n_taken = std::min(count, kOpponents);
  const std::size_t start = noise * count >> 32U;
  const float each = count > kOpponents ? weight * static_cast<float>(count) / kOpponents : weight;
  for (std::size_t turn = 0; turn < n_taken; ++turn) {
    const std::size_t at = count > kOpponents ? (start + turn * count) / kOpponents : turn;
    const std::size_t place = places == nullptr ? at : places[at];
    const float level = row.levels[place];
    *out++ = {row.strengths[place], level, each, is_known(level, level, draws) ? NAN : level};
  }
  return out;
}

RANKMEDIAN_INLINE void write_strengths(const float* scores, std::size_t size, float* strengths) {
  for (std::size_t first = 0; first < size; first += kRun) {
    RANKMEDIAN_INDEPENDENT
    for (std::size_t lane = 0; lane < kRun; ++lane) {
      strengths[first + lane] = rough_decay(-scores[first + lane]);
    }
  }
}

/// For a row that knows all pairs of a few items. An item's wins then follow from its lead, and
/// only its chances need adding up. Each is its own opponent too, at even odds.
RANKMEDIAN_INLINE void derive_whole_row(const LeadRow& row, const float* scores, float weight,
                                        float* __restrict gradients, float* __restrict hessians) {
  float strengths[kOpponents];
  write_strengths(scores, row.size, strengths);
  const auto size = static_cast<float>(static_cast<int>(row.size));
  for (std::size_t first = 0; first < row.size; first += kRun) {
    float chances[kRun];
    float bends[kRun];
    RANKMEDIAN_INDEPENDENT
    for (std::size_t lane = 0; lane < kRun; ++lane) {
      chances[lane] = -size / 2;
      bends[lane] = -0.25F;
    }
    for (std::size_t other = 0; other < row.size; ++other) {
      const float opponent = strengths[other];
      RANKMEDIAN_INDEPENDENT
      for (std::size_t lane = 0; lane < kRun; ++lane) {
        const float p = strengths[first + lane] / (strengths[first + lane] + opponent);
        chances[lane] += p;
        bends[lane] += p * (1 - p);
      }
    }
    const auto write = [&](std::size_t lane) {
      gradients[first + lane] = weight * (row.leads[first + lane] * 0.5F - chances[lane]);
      hessians[first + lane] = weight * (bends[lane] > 0 ? bends[lane] : 0);
    };
    for_each_of_run(row.size - first, write);
  }
}

RANKMEDIAN_INLINE void derive_row(const LeadRow& row, const float* scores, float weight, bool draws,
                                  std::uint32_t noise, RowScratch& scratch, float* gradients,
                                  float* hessians) {
  float* strengths = scratch.strengths.data();
  float* levels = scratch.levels.data();
  write_strengths(scores, row.size, strengths);
  for (std::size_t at = 0; at < row.size; ++at) {
    levels[at] = row.level(at);
  }
  const auto n_ranked = static_cast<std::size_t>(row.n_ranked);
  Opponent* end = scratch.opponents.data();
  if (n_ranked == row.size) {
    end = add_opponents(scratch, nullptr, row.size, weight, draws, noise, end);
  } else {
    std::uint16_t* places = scratch.places.data();
    for (std::size_t at = 0, ranked = 0, other = n_ranked; at < row.size; ++at) {
      places[row.is_ranked(at) ? ranked++ : other++] = static_cast<std::uint16_t>(at);
    }
    end = add_opponents(scratch, places, n_ranked, weight, draws, noise, end);
    end = add_opponents(scratch, places + n_ranked, row.size - n_ranked, weight, draws, noise, end);
  }
  for (std::size_t first = 0; first < row.size; first += kRun) {
    float gradient[kRun] = {};
    float hessian[kRun] = {};
    for (const Opponent* at = scratch.opponents.data(); at != end; ++at) {
      const Opponent opponent = *at;
      RANKMEDIAN_KEEP_LOOP
      for (std::size_t lane = 0; lane < kRun; ++lane) {
        const float own = strengths[first + lane];
        const float level = levels[first + lane];
        const float p = own / (own + opponent.strength);
        const float win =
            (level < opponent.level ? 0.5F : 0) + (level <= opponent.level ? 0.5F : 0);
        // An item is its own opponent too, and would add a quarter to its Hessian.
        const bool is_self = (own == opponent.strength) & (level == opponent.level);
        const float counts = ((level != opponent.unknown) & !is_self) ? opponent.weight : 0;
        gradient[lane] += counts * (win - p);
        hessian[lane] += counts * (p * (1 - p));
      }
    }
    for_each_of_run(row.size - first, [&](std::size_t lane) {
      gradients[first + lane] = gradient[lane];
      hessians[first + lane] = hessian[lane];
    });
  }
}

RANKMEDIAN_INLINE void derive_rows(const Leads* leads, RowNumbers numbers, Samples rows,
                                   const float* scores, std::uint64_t seed, Derivatives* out) {
  RowScratch scratch(leads->n_items());
  for (const Sample& sample : rows) {
    const LeadRow row = leads->row(sample.row);
    const float weight = sample.weight * row.pair_weight();
    if (row.size <= kOpponents && row.n_ranked == static_cast<int>(row.size) && leads->draws()) {
      derive_whole_row(row, scores + row.first, weight, out->gradients() + row.first,
                       out->hessians() + row.first);
      continue;
    }
    derive_row(row, scores + row.first, weight, leads->draws(),
               scramble(numbers(sample.row), static_cast<std::uint32_t>(seed)), scratch,
               &out->gradients()[row.first], &out->hessians()[row.first]);
  }
}

/// For each pair: where its two scores lie, its weight, and that of the first's wins.
struct JudgedPairs {
  std::vector<std::size_t> firsts;
  std::vector<std::int16_t> gaps;
  std::vector<float> weights;
  std::vector<float> wins;
};

RANKMEDIAN_INLINE double sum_losses(const JudgedPairs* pairs, std::size_t first, std::size_t end,
                                    const float* scores) {
  constexpr std::size_t kBlock = 256;
  std::array<double, kBlock> sums{};
  for (; first < end; first += kBlock) {
    const std::size_t size = std::min(kBlock, end - first);
    float log_odds[kBlock];
    for (std::size_t at = 0; at < size; ++at) {
      const float* own = scores + pairs->firsts[first + at];
      log_odds[at] = own[0] - own[pairs->gaps[first + at]];
    }
    // The loss is linear in the outcome.
    for (std::size_t at = 0; at < size; ++at) {
      sums[at] += exact(pairs->weights[first + at] * rough_loss(log_odds[at]) -
                        pairs->wins[first + at] * log_odds[at]);
    }
  }
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

class ScoreLogistic final : public Objective {
 public:
  ScoreLogistic(const RankingsView& rankings, const Leads& leads, RowNumbers numbers)
      : rankings_(rankings), leads_(leads), numbers_(numbers) {}

  std::size_t size() const override { return leads_.size(); }

  void derive(Samples rows, const float* scores, std::uint64_t seed, Derivatives& out,
              const Runner& runner) const override {
    for_blocks(rows, leads_.rows_of(kBlockLeads), runner, [&](Samples block) {
      vectorised<derive_rows>(&leads_, numbers_, block, scores, seed, &out);
    });
  }

  HeldOutLoss held_out(Samples rows, std::size_t n_rows, std::uint64_t seed) const override {
    const std::size_t most = leads_.n_items() <= kFewItems
                                 ? n_pairs(kFewItems)
                                 : kLeastPairsOfARow + kHeldOutPairs / (n_rows + 1);
    HeldOutLoss loss;
    JudgedPairs pairs;
    for (const Comparison& pair : draw_comparisons(rankings_, rows, most, seed, numbers_)) {
      loss.weight += exact(pair.weight);
      pairs.firsts.push_back(leads_.row(rows.data[pair.place].row).first + pair.first);
      pairs.gaps.push_back(static_cast<std::int16_t>(pair.second - pair.first));
      pairs.weights.push_back(pair.weight);
      pairs.wins.push_back(pair.weight * pair.outcome);
    }
    loss.sum = [pairs = std::move(pairs)](const float* scores, const Runner& runner) {
      return sum_ranges(pairs.firsts.size(), kBlockLeads, runner,
                        [&](std::size_t first, std::size_t end) {
                          return vectorised<sum_losses>(&pairs, first, end, scores);
                        });
    };
    return loss;
  }

 private:
  const RankingsView& rankings_;
  const Leads& leads_;
  RowNumbers numbers_;
};

}  // namespace

std::unique_ptr<Objective> score_logistic(const RankingsView& rankings, const Leads& leads,
                                          RowNumbers numbers) {
  return std::make_unique<ScoreLogistic>(rankings, leads, numbers);
}

}  // namespace rankmedian::detail
