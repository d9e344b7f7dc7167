#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "rankmedian/dataset.hpp"
#include "rankmedian/execution.hpp"
#include "rankmedian/ranking.hpp"

namespace rankmedian {

/// Rankings and who gave them, in memory that the caller owns. Only the ratios of weights count.
struct SummaryData {
  RankingsView rankings;
  /// Null, or one per row: rows with the same label are one person's.
  const std::int64_t* groups = nullptr;
  /// Null, or one per row: it counts as if it were repeated that often.
  const std::int64_t* counts = nullptr;
  /// What is known of an item anew in each row, such as playing at home, with values as in a
  /// Dataset. Worths and tests then allow for it.
  std::vector<Feature> attributes{};
  const float* attribute_values = nullptr;
};

/// A number and its confidence interval. All are NaN for an item that is never compared.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

/// Tied items share their places. Where unranked items are unknown, an item's places are those
/// within the rows that rank it. Items in an unknown order share their places in `mean_rank` alone:
/// `first` and `top_three` count what a row states, and are NaN if no row states it.
struct ItemSummary {
  /// 1 more than the number of better items. The bounds hold for all items at once.
  std::int32_t rank = 0;
  std::int32_t rank_low = 0;
  std::int32_t rank_high = 0;
  Estimate mean_rank;
  Estimate first;
  Estimate top_three;
  /// As from fit_plackett_luce().
  Estimate worth;
  /// The standard error of the worth. It is NaN where the data cannot give one.
  double worth_se = 0;
  /// How many rankings give the item a rank.
  std::int64_t answered = 0;
};

/// What one unit of an attribute, or one of its categories, adds to an item's log-worth.
struct AttributeEffect {
  /// Such as "home", "pitch=wet" or "rest missing".
  std::string name;
  /// For a category, the one that it is set beside.
  std::string beside;
  /// All are NaN where the rows cannot tell it from the worths or from other effects, or where it
  /// decides every row in which it differs.
  Estimate log_odds;
  double se = 0;
};

/// Where all items have the same attributes.
struct NeutralGround {
  std::vector<AttributeEffect> effects;
  /// For consensus(). A win counts twice the chance that the attributes alone gave the loser.
  PairCounts pairs;
};

struct Summary {
  std::vector<ItemSummary> items;
  /// Whether some ranking is incomplete or there are attributes, so that `rank` is by worth and not
  /// by mean rank.
  bool by_worth = false;
  std::int64_t n_rankings = 0;
  std::int64_t n_people = 0;
  /// Kish's: how many people of equal weight would tell as much.
  double effective_people = 0;
  /// With attributes. Worths and ranks are then those on it, while the other figures stay counts.
  std::optional<NeutralGround> ground{};
};

struct SummaryOptions {
  /// The confidence of every interval, from 0.5 to 0.999.
  double level = 0.95;
  /// Of the draws that set the width of the intervals of ranks.
  std::uint64_t seed = 0;
};

/// Numbers for each item, with intervals that take people for the independent units.
Summary summarize(const SummaryData& survey, const SummaryOptions& options = {},
                  const Execution& execution = {});

/// That part of a summary alone, for a survey with attributes.
NeutralGround neutral_ground(const SummaryData& survey, double level = 0.95,
                             const Execution& execution = {});

constexpr std::size_t kMostParts = 200;

struct Difference {
  /// That all parts rank alike. It is a multiple of 1/1000.
  double p_value = 1;
  /// That they place one item alike, adjusted for looking at every item.
  std::vector<double> item_p_values;
};

/// A resampling test of whether parts of a survey differ. `parts` numbers each row's part from 0,
/// and a row of a negative one is left out. People change parts whole; one who has rows in
/// several parts exchanges those parts' rows.
Difference test_difference(const SummaryData& survey, const std::int32_t* parts,
                           std::uint64_t seed = 0, const Execution& execution = {});

}  // namespace rankmedian
