#include "learn/first/choice_loss.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

// The prior's other precisions: for a and c in a duel, for how far those among all items differ
// from them, and for a shift.
constexpr std::array<double, 2> kDuelPrecisions = {4, 0.5};
constexpr std::array<double, 2> kBreadthPrecisions = {4, 0.5};
constexpr double kShiftPrecision = 1;

using Entry = ChoiceLoss::Entry;
using Block = ChoiceLoss::Block;

/// 1 where an item is on offer, and 0 where not.
RANKMEDIAN_INLINE Lanes offered(const Entry& entry) {
  return entry.share.if_positive(Lanes::all(1), Lanes());
}

RANKMEDIAN_INLINE void take_logs(Entry* entries, std::size_t count) {
  for (Entry* entry = entries; entry != entries + count; ++entry) {
    entry->log = entry->share.if_positive(entry->share.map<log_of>(), Lanes());
  }
}

/// `count` choices, which are all duels or all broader.
Block block_of(const Choices& choices, const std::uint32_t* members, std::size_t count) {
  Block block;
  const bool are_duels = choices.offer(members[0]).size <= 2;
  if (!are_duels && choices.n_items <= kMostSubstituteItems) {
    block.items.resize(choices.n_items);
    std::iota(block.items.begin(), block.items.end(), 0);
  }
  for (std::size_t at = 0; !are_duels && at < count && block.items.size() < choices.n_items; ++at) {
    const Offer offer = choices.offer(members[at]);
    const auto added = block.items.insert(block.items.end(), offer.items, offer.items + offer.size);
    std::inplace_merge(block.items.begin(), added, block.items.end());
    block.items.erase(std::unique(block.items.begin(), block.items.end()), block.items.end());
  }
  block.entries.resize(are_duels ? 2 : block.items.size());
  const bool has_all = block.items.size() == choices.n_items;
  for (std::size_t lane = 0; lane < Lanes::kSize; ++lane) {
    // Spare lanes repeat a choice with no weight.
    const std::size_t choice = members[std::min(lane, count - 1)];
    const Offer offer = choices.offer(choice);
    block.weight.values[lane] = lane < count ? choices.weights[choice / Choices::kOfARow] : 0;
    block.breadth.values[lane] = breadth_of(offer.size, choices.n_items);
    for (std::size_t at = 0, place = 0; at < offer.size; ++at, ++place) {
      place = has_all ? offer.items[at] : place;
      while (!are_duels && block.items[place] < offer.items[at]) {
        ++place;
      }
      block.entries[place].share.values[lane] = choices.shares[choices.starts[choice] + at];
      block.entries[place].outcome.values[lane] = choices.outcomes[choices.starts[choice] + at];
    }
  }
  vectorised<take_logs>(block.entries.data(), block.entries.size());
  return block;
}

/// Writes each entry's probability of winning, and returns the choices' weighted losses.
RANKMEDIAN_INLINE Lanes predict(const Block& block, const Calibration& calibration,
                                Lanes* __restrict probabilities) {
  const std::vector<Entry>& entries = block.entries;
  const std::array<float, kSlopes>& slopes = calibration.slopes;
  const Lanes of_log = Lanes::all(slopes[0]) + block.breadth * Lanes::all(slopes[2] - slopes[0]);
  const Lanes of_share = Lanes::all(slopes[1]) + block.breadth * Lanes::all(slopes[3] - slopes[1]);
  Lanes* utilities = probabilities;
  for (std::size_t at = 0; at < entries.size(); ++at) {
    const float offset = block.items.empty() ? 0 : calibration.offsets[block.items[at]];
    utilities[at] = of_log * entries[at].log + of_share * entries[at].share +
                    block.breadth * Lanes::all(offset);
  }
  for (std::size_t at = 0; !block.items.empty() && at < calibration.substitutes.size(); ++at) {
    const auto [first, second, shift] = calibration.substitutes[at];
    const Lanes where_both = Lanes::all(shift) * offered(entries[first]) * offered(entries[second]);
    utilities[first] += where_both;
    utilities[second] += where_both;
  }
  Lanes greatest = Lanes::all(-std::numeric_limits<float>::max());
  for (std::size_t at = 0; at < entries.size(); ++at) {
    const Lanes own = entries[at].share.if_positive(utilities[at], greatest);
    greatest = (own - greatest).if_positive(own, greatest);
  }
  Lanes total{};
  Lanes winners_lag{};
  for (std::size_t at = 0; at < entries.size(); ++at) {
    const Lanes lag = greatest - utilities[at];
    probabilities[at] = entries[at].share.if_positive(lag.map<decay>(), Lanes());
    total += probabilities[at];
    winners_lag += entries[at].outcome * lag;
  }
  const Lanes scale = Lanes::all(1) / total;
  for (std::size_t at = 0; at < entries.size(); ++at) {
    probabilities[at] = probabilities[at] * scale;
  }
  return block.weight * (winners_lag + total.map<log_of>());
}

/// An item's part in the expansion of a block.
struct Terms {
  /// The weight with which it is predicted to win, and how far that is above what it won.
  Lanes expected;
  Lanes excess;
  /// What multiplies each slope and shift in its utility, less the mean of that under the
  /// prediction, times `expected`.
  std::array<Lanes, kSlopes + kMostShifts> values;
};

/// Also writes the terms, but for the values of the shifts.
RANKMEDIAN_INLINE void add_slopes(const Block& block, const Lanes* probabilities,
                                  Terms* __restrict terms, Partials<Lanes>* sums) {
  Lanes mean_log{};
  Lanes mean_share{};
  for (std::size_t at = 0; at < block.entries.size(); ++at) {
    mean_log += probabilities[at] * block.entries[at].log;
    mean_share += probabilities[at] * block.entries[at].share;
  }
  const std::array parts{Lanes::all(1) - block.breadth, block.breadth};
  std::array<Lanes, 2> gradient{};
  std::array<Lanes, 3> products{};
  for (std::size_t at = 0; at < block.entries.size(); ++at) {
    const Entry& entry = block.entries[at];
    Terms& own = terms[at];
    own.expected = block.weight * probabilities[at];
    own.excess = own.expected - block.weight * entry.outcome;
    const Lanes log = entry.log - mean_log;
    const Lanes share = entry.share - mean_share;
    const std::array weighted{own.expected * log, own.expected * share};
    gradient[0] += own.excess * log;
    gradient[1] += own.excess * share;
    products[0] += weighted[0] * log;
    products[1] += weighted[0] * share;
    products[2] += weighted[1] * share;
    for (std::size_t k = 0; k < kSlopes; ++k) {
      own.values[k] = parts[k / 2] * weighted[k % 2];
    }
  }
  for (std::size_t k = 0; k < kSlopes; ++k) {
    sums[k].gradient += parts[k / 2] * gradient[k % 2];
    for (std::size_t l = 0; l <= k; ++l) {
      sums[k].hessian[l] += parts[k / 2] * parts[l / 2] * products[k % 2 + l % 2];
    }
  }
}

/// A shift is in the utility of two items, so only those two add to its derivatives.
RANKMEDIAN_INLINE void add_shift(const Block& block, const Lanes* probabilities, Substitutes pair,
                                 std::size_t variable, Terms* __restrict terms,
                                 Partials<Lanes>& sums) {
  const Lanes both = offered(block.entries[pair.first]) * offered(block.entries[pair.second]);
  const Lanes less_mean = Lanes() - both * (probabilities[pair.first] + probabilities[pair.second]);
  for (std::size_t at = 0; at < block.entries.size(); ++at) {
    terms[at].values[variable] = terms[at].expected * less_mean;
  }
  Terms& first = terms[pair.first];
  Terms& second = terms[pair.second];
  first.values[variable] += first.expected * both;
  second.values[variable] += second.expected * both;
  sums.gradient += both * (first.excess + second.excess);
  Lanes* __restrict hessian = sums.hessian.data();
  for (std::size_t k = 0; k <= variable; ++k) {
    hessian[k] += both * (first.values[k] + second.values[k]);
  }
}

/// Returns the loss.
RANKMEDIAN_INLINE double add_block(const Block* of_choices, const Calibration* calibration,
                                   Lanes* probabilities, Terms* terms, Partials<Lanes>* sums) {
  const Block& block = *of_choices;
  const Lanes loss = predict(block, *calibration, probabilities);
  add_slopes(block, probabilities, terms, sums);
  const std::size_t n_terms = kSlopes + calibration->substitutes.size();
  for (std::size_t k = kSlopes; k < n_terms && !block.items.empty(); ++k) {
    add_shift(block, probabilities, calibration->substitutes[k - kSlopes], k, terms, sums[k]);
  }
  const Lanes breadth = block.breadth;
  const bool is_exact = calibration->offsets.size() <= kMostSubstituteItems;
  for (std::size_t at = 0; at < block.items.size(); ++at) {
    Partials<Lanes>& offset = sums[n_terms + block.items[at]];
    offset.gradient += breadth * terms[at].excess;
    Lanes* __restrict hessian = offset.hessian.data();
    for (std::size_t k = 0; k < n_terms; ++k) {
      hessian[k] += breadth * terms[at].values[k];
    }
    const Lanes bound = breadth * breadth * terms[at].expected;
    hessian[offset.hessian.size() - 1] += bound;
    for (std::size_t other = 0; other < (is_exact ? at + 1 : 0); ++other) {
      hessian[n_terms + other] -= bound * probabilities[other];
    }
  }
  return loss.sum();
}

/// Adds the derivatives by a further shift for each pair, of a block that has all items.
RANKMEDIAN_INLINE void add_candidates(const Block* of_choices, const Calibration* calibration,
                                      Lanes* probabilities, Lanes* __restrict gradients,
                                      Lanes* __restrict hessians) {
  const Block& block = *of_choices;
  predict(block, *calibration, probabilities);
  for (std::size_t i = 0; i < block.items.size(); ++i) {
    const Lanes of_first = block.weight * offered(block.entries[i]);
    for (std::size_t j = i + 1; j < block.items.size(); ++j) {
      const Lanes weight = of_first * offered(block.entries[j]);
      const Lanes either = probabilities[i] + probabilities[j];
      *gradients++ += weight * (either - block.entries[i].outcome - block.entries[j].outcome);
      *hessians++ += weight * either * (Lanes::all(1) - either);
    }
  }
}

void add_prior(const Calibration& at, Expansion& sums) {
  const auto hold = [&](std::size_t variable, double distance, double precision) {
    sums.loss += precision * distance * distance / 2;
    sums.variables[variable].gradient += precision * distance;
    sums.variables[variable].hessian.back() += precision;
  };
  for (std::size_t duel = 0; duel < 2; ++duel) {
    const std::size_t broad = duel + 2;
    const double gap = at.slopes[broad] - at.slopes[duel];
    const double shared = kBreadthPrecisions[duel];
    hold(duel, at.slopes[duel] - Calibration().slopes[duel], kDuelPrecisions[duel]);
    hold(broad, gap, shared);
    sums.variables[duel].gradient -= shared * gap;
    sums.variables[duel].hessian.back() += shared;
    sums.variables[broad].hessian[duel] -= shared;
  }
  std::size_t variable = kSlopes;
  for (const Substitutes& pair : at.substitutes) {
    hold(variable++, pair.shift, kShiftPrecision);
  }
  for (const double offset : at.offsets) {
    hold(variable++, offset, kOffsetPrecision);
  }
}

}  // namespace

ChoiceLoss::ChoiceLoss(const Choices& choices) : n_items_(choices.n_items) {
  std::array<std::vector<std::uint32_t>, 2> duels_and_others;
  for (std::uint32_t choice = 0; choice < Choices::kOfARow * choices.n_rows(); ++choice) {
    const std::size_t size = choices.offer(choice).size;
    if (size > 0 && choices.shares[choices.starts[choice]] > 0) {
      duels_and_others[size <= 2 ? 0 : 1].push_back(choice);
    }
  }
  for (const std::vector<std::uint32_t>& kind : duels_and_others) {
    for (std::size_t first = 0; first < kind.size(); first += Lanes::kSize) {
      blocks_.push_back(
          block_of(choices, &kind[first], std::min(Lanes::kSize, kind.size() - first)));
    }
  }
}

Expansion ChoiceLoss::expand(const Calibration& at) const {
  const std::size_t n_terms = kSlopes + at.substitutes.size();
  std::vector<Partials<Lanes>> sums(n_terms + n_items_);
  for (std::size_t k = 0; k < sums.size(); ++k) {
    sums[k].hessian.resize((n_items_ <= kMostSubstituteItems ? k : std::min(k, n_terms)) + 1);
  }
  Expansion expansion;
  std::vector<Lanes> probabilities(n_items_);
  std::vector<Terms> terms(n_items_);
  for (const Block& block : blocks_) {
    expansion.loss +=
        vectorised<add_block>(&block, &at, probabilities.data(), terms.data(), sums.data());
  }
  for (const auto& [gradient, hessian] : sums) {
    expansion.variables.push_back({gradient.sum(), std::vector<double>(hessian.size())});
    std::transform(hessian.begin(), hessian.end(), expansion.variables.back().hessian.begin(),
                   [](const Lanes& lanes) { return lanes.sum(); });
  }
  add_prior(at, expansion);
  return expansion;
}

ChoiceLoss::Candidate ChoiceLoss::likeliest_substitutes(const Calibration& at) const {
  std::vector<Lanes> probabilities(n_items_);
  std::vector<Lanes> gradients(n_pairs(n_items_));
  std::vector<Lanes> hessians(gradients.size());
  for (const Block& block : blocks_) {
    if (!block.items.empty()) {
      vectorised<add_candidates>(&block, &at, probabilities.data(), gradients.data(),
                                 hessians.data());
    }
  }
  Candidate best{};
  const auto n_items = static_cast<std::int32_t>(n_items_);
  for (std::int32_t i = 0, pair = 0; i < n_items; ++i) {
    for (std::int32_t j = i + 1; j < n_items; ++j, ++pair) {
      const double gradient = gradients[pair].sum();
      const double shift = -gradient / (hessians[pair].sum() + kShiftPrecision);
      if (-gradient * shift / 2 > best.promise) {
        best = {{i, j, static_cast<float>(shift)}, -gradient * shift / 2};
      }
    }
  }
  return best;
}

}  // namespace rankmedian::detail
