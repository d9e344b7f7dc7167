#pragma once

// Every number by which a fit chooses among models, with its reason.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace rankmedian::detail {

/// Whatever holds rows out takes fifths: fewer folds would tune for much less data than there is.
constexpr std::size_t kFolds = 5;

// Pairs or scores: see choose_leaves.

/// What pairs cost one learner.
struct PairCosts {
  /// Nearly complete rankings of up to this many items get pairs with no trial.
  std::size_t untried_items;
  std::size_t most_items;
  /// Rows times pairs.
  double most_values;
  /// What pairs must gain in a trial: for up to kFewItems, and for more.
  double gain_for_few;
  double gain_for_many;
};
/// A forest's trial is a sixth of its fit and seldom changes its choice for few items. Its limit is
/// about 1 GB.
constexpr PairCosts kForestPairs{16, 200, 1 << 29, 0, 0.002};
/// For two items the kinds are the same. The gain is a share of the held-out loss: where that is
/// close, scores make the better rankings. Its limit is about 2 GB.
constexpr PairCosts kBoostingPairs{2, 200, 1 << 27, 0.0075, 0.01};
/// A student is there to be small, so its pairs must be few and gain something.
constexpr PairCosts kStudentPairs{0, 12, 1e18, 0.001, 0};
/// Up to this many items pairs cost little more than scores, and so get the benefit of the doubt:
/// one standard error. With more they must win by this many.
constexpr std::size_t kFewItems = 16;
constexpr double kErrorsForManyPairs = 1.5;
/// Shares of all pairs that a row knows. Below the second, a leaf would hold mostly guesses.
constexpr double kNearlyComplete = 0.75;
constexpr double kSparse = 0.02;
/// A pair that is compared this much more rarely than the mean one is known only through other
/// items. Scores see that and pairs do not, and no held-out row can show it.
constexpr double kRarePair = 0.05;
/// From this share on, rows of one kind of evidence decide the loss and the leaves. Below it, what
/// they gain from their own loss does not make up for the others.
constexpr double kDecidingShare = 0.25;

// Forests: see plan_forest.

/// In rows. Each doubles the last, since the loss is flat in between.
constexpr std::array<double, 9> kShrinkages = {0, 1, 2, 4, 8, 16, 32, 64, 256};
/// The numbers of rows that a node may need to be split.
constexpr std::array<std::size_t, 5> kMinSplits = {8, 12, 16, 24, 40};
constexpr std::array<float, 4> kTieBands = {0.25F, 0.2F, 0.15F, 0.1F};
/// Up to this many rows, the exact search of splits costs little more than any short cut.
inline std::size_t exact_forest_rows(std::size_t n_features) {
  return std::min<std::size_t>(5'000, 320'000 / n_features);
}
/// A tuned forest first takes its share of this many features, in step with their root. It then
/// tries so many times more, for as long as that pays.
inline std::size_t features_at_first(std::size_t n_features) {
  return std::max<std::size_t>(36, static_cast<std::size_t>(4 * std::sqrt(n_features)));
}
constexpr std::size_t kMoreFeatures = 2;
/// A last small step would not be worth a pilot.
inline std::size_t features_to_try(std::size_t count, std::size_t n_features) {
  return 3 * count >= 2 * n_features ? n_features : count;
}
/// How much a forest gives up to be small and quick: nothing for a small one, whose file is small
/// anyway, and from there ever more, up to 1. Ten ranks weigh on a file as one row does.
inline double thrift_of(std::size_t n_rows, std::size_t n_ranks) {
  return std::clamp((static_cast<double>(std::max(n_rows, n_ranks / 10)) - 2'000) / 4'000, 0.0,
                    1.0);
}
/// At full thrift, a loss within this share of the least is as good, and the cheaper forest wins.
constexpr double kSlack = 0.002;
/// At full thrift, smaller leaves of pairs double the size of a forest and add nothing to it.
constexpr double kLeastUsefulLeaf = 3;
/// A self-tuned forest keeps its leaves' values within about this many bytes.
constexpr double kLeafBytes = 256e6;

/// A pilot's trees grow on at most this many people who rank every item, and are judged by at most
/// so many. Sparse rows tell less, and get up to kMostSparsity times as many.
constexpr std::size_t kPilotTreeRows = 8'000;
constexpr std::size_t kPilotJudges = 12'000;
constexpr double kMostSparsity = 16;
/// The judges hold about this many pairs, or half as many scores, and are at least this many rows.
constexpr std::size_t kJudgedValues = std::size_t{1} << 18;
constexpr std::size_t kLeastJudges = 128;
/// A pilot that only tunes has this many trees. Small data gets more, up to half of the forest, for
/// about kPilotRows in all.
constexpr std::size_t kLeastPilotTrees = 12;
constexpr std::size_t kPilotRows = 80'000;
/// One that also fits a link needs this many votes on a row, or the link would be too flat. A third
/// of the bags lack any row; with this many people and ranks, all can lack the same fold instead.
constexpr std::size_t kLinkVotes = 16;
constexpr std::size_t kPeopleForAFold = 1'500;
constexpr std::size_t kRanksForAFold = 20'000;
/// A pilot's loss is cleared of the noise of its few votes, but for this share over the root of
/// their number. That is about the error of the clearing, by which too little smoothing could win
/// by luck.
constexpr double kNoiseDoubt = 4;
/// Pairs are tried on this many items, which is enough to show cycles.
constexpr std::size_t kTrialItems = 20;

// Boosting

/// Folds are held out until they cover this many people for each item. No more than the second
/// number judge, since the loss is steady by then.
constexpr std::size_t kBoostingJudges = 500;
constexpr std::size_t kMostBoostingJudges = 16'384;
/// Where one row in so many gives this many judges, the fit without them is the final one. It then
/// adds trees on all rows: half as many again as the judges' share of those that it has.
constexpr std::size_t kRowsForAJudge = 10;
constexpr std::size_t kJudgesOfAFinalFit = 750;
inline std::size_t trees_for_judges(std::size_t n_trees, std::size_t n_judges, std::size_t n_rows) {
  return (3 * n_trees * n_judges + 2 * n_rows - 1) / (2 * n_rows);
}
/// Pairs and scores are tried on this many people for each item, unless there are few more.
constexpr std::size_t kTrialPeople = 16'384;
/// It stops after this many trees that together lower the mean loss by less than this. A split of a
/// sparse feature moves few judges, and a tree over lines moves few items, so progress then comes
/// by fits and starts.
constexpr std::size_t kBoostingPatience = 10;
constexpr std::size_t kSparsePatience = 20;
constexpr double kLeastProgress = 2e-4;
/// The dense features that a node tries: half of up to 64, and from there in step with their root.
/// What one node misses, a later tree finds.
inline std::size_t boosting_features(std::size_t n_features) {
  return std::min((n_features + 1) / 2, static_cast<std::size_t>(4 * std::sqrt(n_features)));
}
/// Noisy data stops early, while the steps are small; clean data goes on, in ever longer ones.
inline double automatic_rate(std::size_t round) {
  return std::min(0.05 + 0.0025 * static_cast<double>(round), 0.4);
}
/// A student is checked this often, and ends once the later half of its trees gains less tau.
constexpr std::size_t kTreesBetweenChecks = 16;
constexpr double kLeastStudentGain = 0.0015;

// The linear model

/// Folds are held out until they hold this many people, or this many ranks.
constexpr std::size_t kLinearJudges = 4000;
constexpr std::size_t kLinearJudgedRanks = 40'000;
/// Penalties, in rows of mean weight, fall by this ratio, at most to the least.
constexpr double kAlphaRatio = 3;
constexpr double kLeastAlpha = 1e-4;
/// The search ends after this many penalties that lower the loss by less than this share.
constexpr int kAlphaPatience = 2;
constexpr double kLeastAlphaGain = 1e-4;
/// Corrections that nobody asked for must not make the model large.
constexpr std::size_t kMostDefaultCorrections = 1'000'000;

// Attributes and costs

/// Folds are held out until they hold this many people, or this many lines.
constexpr std::size_t kUtilityJudges = 3000;
constexpr std::size_t kJudgedLines = 24'000;
/// In rows: the penalty of an attribute's own effect, and the least one of an item's constant. It
/// only keeps a sure winner finite.
constexpr double kWeakPenalty = 0.1;
/// An attribute with more categories has some that are seen too seldom to go without a penalty.
/// Their effects get no standard errors, each of which would cost as much as a fit.
constexpr std::size_t kMostFreeCategories = 32;
/// A forest splits on the costs themselves, and not on their order, if its picks are then cheaper
/// by this many standard errors.
constexpr double kErrorsForCostSplits = 2;
/// Trees that know items only by their attributes learn the items' quirks along with the rule. They
/// count for this share, and the items' own terms take up the rest.
constexpr double kShareOfAttributeTrees = 0.75;
/// Trees with a score for each item are added where the rows rank over this share of all items.
/// With less they have too little to learn from, and their cost would follow the catalogue.
constexpr double kRankedForItemTrees = 0.5;
/// Trees tell apart this many items, the most often offered, so that a split costs no more in a
/// larger catalogue. The others still have their own linear terms.
constexpr std::size_t kMostNamedItems = 100;

// Neighbours: more than this many average away all that is local. Groups may take four times as
// many.
constexpr std::size_t kMostNeighbors = 1024;

// Blends

/// A handful of weights needs no more people than this for each item.
constexpr std::size_t kBlendJudges = 3000;
/// Members are first tried on this many people for each item, or on one row in the second number if
/// that is more. With fewer than the third times as many, that would cost more than it saves.
constexpr std::size_t kScreenedPeople = 1000;
constexpr std::size_t kRowsForAScreenedOne = 8;
constexpr std::size_t kRowsWorthAScreen = 5;
/// That trial has this many judges for each item, and forests of this many trees.
constexpr std::size_t kScreenJudges = 400;
constexpr std::size_t kScreenTrees = 24;
/// It drops a member whose own loss is this share above that of the blend, unless the blend would
/// lose the second share without it. Closer results could turn with more rows.
constexpr double kClearLoss = 0.05;
constexpr double kLittleGain = 0.005;
/// A member is dropped unless the loss would rise by more than this share without it. On much
/// data one more forest doubles a large file, so it must do more for that.
inline double least_contribution(double thrift) { return 1e-4 + 4e-4 * thrift; }

// First choices

/// A pair of substitutes must gain this much log-likelihood beyond the logarithm of the number of
/// pairs, which is about what the luckiest pair gains by chance.
constexpr double kSubstituteGain = 2;

}  // namespace rankmedian::detail
