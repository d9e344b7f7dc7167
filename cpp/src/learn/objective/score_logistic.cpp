// In a row of many items, a few random opponents stand for all, so that the cost is in step with
// the items.

#include <algorithm>
#include <array>
#include <cmath>

#include "learn/leaves/comparisons.hpp"
#include "learn/objective/objective.hpp"
#include "learn/tuning/thresholds.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kOpponents = 16;
/// Items are taken a vector at a time.
constexpr std::size_t kRun = 8;
constexpr std::size_t kBlockLeads = std::size_t{1} << 14;
/// The sum of two strengths stays finite, and their ratio is not subnormal.
constexpr float kLargestScore = 40;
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

RANKMEDIAN_INLINE void derive_row(const LeadRow& row, const float* scores, float weight, bool draws,
                                  std::uint32_t noise, RowScratch& scratch, float* gradients,
                                  float* hessians) {
  float* strengths = scratch.strengths.data();
  float* levels = scratch.levels.data();
  for (std::size_t at = 0; at < row.size; ++at) {
    const float score = scores[at] < kLargestScore ? scores[at] : kLargestScore;
    strengths[at] = decay(score > -kLargestScore ? -score : kLargestScore);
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
    for (std::size_t lane = 0; lane < std::min(kRun, row.size - first); ++lane) {
      gradients[first + lane] = gradient[lane];
      hessians[first + lane] = hessian[lane];
    }
  }
}

RANKMEDIAN_INLINE void derive_rows(const Leads* leads, Samples rows, const float* scores,
                                   std::uint64_t seed, Derivatives* out) {
  RowScratch scratch(leads->n_items());
  RandomStream random(seed);
  for (const Sample& sample : rows) {
    const LeadRow row = leads->row(sample.row);
    derive_row(row, scores + row.first, sample.weight * row.pair_weight(), leads->draws(),
               static_cast<std::uint32_t>(random.next()), scratch, &out->gradients[row.first],
               &out->hessians[row.first]);
  }
}

/// Turns log-odds into the losses of defeats.
RANKMEDIAN_INLINE void to_losses(float* values, std::size_t count) {
  for (std::size_t at = 0; at < count; ++at) {
    values[at] = logistic_loss(values[at], 0).loss;
  }
}

class ScoreLogistic final : public Objective {
 public:
  ScoreLogistic(const RankingsView& rankings, const Leads& leads)
      : rankings_(rankings), leads_(leads) {}

  std::size_t size() const override { return leads_.size(); }

  void derive(Samples rows, const float* scores, RandomStream& random, Derivatives& out,
              const Runner& runner) const override {
    const std::uint64_t seed = random.next();
    for_blocks(rows, leads_.rows_of(kBlockLeads), runner, [&](Samples block, std::size_t index) {
      vectorised<derive_rows>(&leads_, block, scores, RandomStream(seed, index).next(), &out);
    });
  }

  HeldOutLoss held_out(Samples rows, std::uint64_t seed) const override {
    const std::size_t most = leads_.n_items() <= kFewItems
                                 ? n_pairs(kFewItems)
                                 : kLeastPairsOfARow + kHeldOutPairs / (rows.size + 1);
    std::vector<Comparison> pairs = draw_comparisons(rankings_, rows, most, seed);
    HeldOutLoss loss;
    for (const Comparison& pair : pairs) {
      loss.weight += pair.weight;
    }
    loss.sum = [this, rows, pairs = std::move(pairs)](const float* scores) {
      std::vector<float> values(pairs.size());
      // The loss is linear in the outcome.
      double sum = 0;
      for (std::size_t at = 0; at < pairs.size(); ++at) {
        const Comparison& pair = pairs[at];
        const float* own = scores + leads_.row(rows.data[pair.place].row).first;
        values[at] = own[pair.first] - own[pair.second];
        sum -= double{pair.weight} * pair.outcome * values[at];
      }
      vectorised<to_losses>(values.data(), values.size());
      for (std::size_t at = 0; at < pairs.size(); ++at) {
        sum += double{pairs[at].weight} * values[at];
      }
      return sum;
    };
    return loss;
  }

 private:
  const RankingsView& rankings_;
  const Leads& leads_;
};

}  // namespace

std::unique_ptr<Objective> score_logistic(const RankingsView& rankings, const Leads& leads) {
  return std::make_unique<ScoreLogistic>(rankings, leads);
}

}  // namespace rankmedian::detail
