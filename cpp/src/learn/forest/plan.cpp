// How a forest tunes itself: small pilot forests are scored on their out-of-bag rows, at every
// shrinkage at once.
#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

#include <cstdio>
#include "learn/forest/forest.hpp"
#include "learn/tree/estimates.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::array<double, 9> kShrinkages = {0, 1, 3, 8, 16, 32, 64, 128, 256};
/// The most rows that a pilot tree grows on, and that judge the pilot.
constexpr std::size_t kPilotRows = 10'000;
constexpr std::size_t kJudgeRows = 4'000;
constexpr std::size_t kJudgePairs = std::size_t{1} << 19;
/// A self-tuned forest keeps its leaves' values within about this many bytes.
constexpr double kLeafBytes = 256e6;

double env(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }

std::size_t default_features(Splitter splitter, std::size_t n_features) {
  const double share = splitter == Splitter::random ? env("MFR", 2.0 / 3) : env("MFB", 1.0 / 3);
  return static_cast<std::size_t>(std::ceil(share * static_cast<double>(n_features)));
}

ForestOptions with_splitter(ForestOptions options, Splitter splitter, std::size_t n_features) {
  options.growth.splitter = splitter;
  options.growth.max_features =
      options.growth.max_features.value_or(default_features(splitter, n_features));
  return options;
}

/// Only rankings of many items reach the budget.
std::size_t least_affordable_leaf(const ForestData& data, std::size_t n_trees) {
  constexpr double kRowsPerLeastLeaf = 2;
  const double bytes = static_cast<double>(data.rows.samples.size()) *
                       static_cast<double>(data.targets.n_pairs) * static_cast<double>(n_trees);
  return static_cast<std::size_t>(std::ceil(bytes / (kRowsPerLeastLeaf * kLeafBytes)));
}

struct Verdict {
  double loss = HUGE_VAL;
  double shrinkage = 0;
};

class Pilot {
 public:
  Pilot(const ForestData& data, const ForestOptions& options, const Runner& runner)
      : data_(data), width_(data.targets.n_pairs), seed_(~options.growth.seed), runner_(runner) {
    const std::size_t n_rows = data.rows.samples.size();
    judges_ = subsample(data.rows.samples,
                        std::clamp<std::size_t>(kJudgePairs / width_, 8, kJudgeRows), seed_);
    const auto trees = static_cast<std::size_t>(env("PT", 200'000)) / n_rows;
    n_trees_ = std::clamp<std::size_t>(trees, 16,
                                       std::max<std::size_t>(options.n_trees * env("PS", 0.5), 16));
  }

  Verdict judge(const ForestOptions& options) {
    const GrowthRules rules = forest_rules(data_.data, options);
    const Runner inner = runner_.serial();
    leads_.assign(judges_.size() * kShrinkages.size() * width_, 0);
    squares_.assign(judges_.size() * kShrinkages.size(), 0);
    votes_.assign(judges_.size(), 0);
    std::vector<std::optional<Grower>> growers(runner_.threads());
    const auto grow_tree = [&](std::size_t tree, int thread) {
      if (!growers[thread]) {
        growers[thread].emplace(data_.features, data_.targets, rules, inner);
      }
      RandomStream random(seed_, tree);
      auto bag = subsample(data_.rows.samples, kPilotRows, random.next());
      bag = bootstrap(bag, random.next());
      auto unseen = without(judges_, bag);
      const GrownTree grown = growers[thread]->grow(std::move(bag), random.next());
      vote(grown, route(grown.tree, data_.data, std::move(unseen)));
    };
    runner_.for_each(n_trees_, grow_tree, "tuning the forest");

    Verdict best;
    for (std::size_t level = 0; level < kShrinkages.size(); ++level) {
      const double loss = loss_at(level);
      if (loss < best.loss) {
        best = {loss, kShrinkages[level]};
      }
    }
    if (getenv("SHOW")) {
      std::printf("%d:", (int)options.growth.splitter);
      for (std::size_t l = 0; l < kShrinkages.size(); ++l) std::printf(" %.1f", loss_at(l));
      std::printf("\n");
    }
    return best;
  }

 private:
  /// Adds a tree's probabilities, less 1/2, to the judges that it has not seen.
  void vote(const GrownTree& grown, const NodeRows& unseen) {
    const std::size_t size = kShrinkages.size() * width_;
    const double row_weight = data_.rows.mean_weight;
    TargetSummer summer(data_.targets);
    std::vector<std::int32_t> lead(size);
    // The last float holds the node's weight.
    descend(grown.tree, size + 1, [&](std::uint32_t at, const float* parent, float* own) {
      if (unseen.of(at).size == 0) {
        return false;
      }
      const double* sums = summer.sum(grown.rows.of(at));
      own[size] = static_cast<float>(sums[kWeightLane] / row_weight);
      for (std::size_t level = 0; level < kShrinkages.size(); ++level) {
        const float* above = parent == nullptr ? nullptr : parent + level * width_;
        if (parent != nullptr && parent[size] < least_split_weight(kShrinkages[level])) {
          std::copy_n(above, width_, own + level * width_);
        } else {
          estimate_pairs(data_.targets, sums, above, kShrinkages[level], row_weight,
                         own + level * width_);
        }
      }
      if (grown.tree.nodes[at].is_leaf()) {
        std::transform(own, own + size, lead.begin(),
                       [](float p) { return static_cast<std::int32_t>((p - 0.5F) * 4096); });
        add_lead(lead, unseen.of(at));
      }
      return true;
    });
  }

  /// Integer sums do not depend on the order in which threads come here.
  void add_lead(const std::vector<std::int32_t>& lead, Samples samples) {
    for (const Sample& sample : samples) {
      const std::size_t judge =
          std::partition_point(judges_.begin(), judges_.end(),
                               [&](const Sample& other) { return other.row < sample.row; }) -
          judges_.begin();
      const std::lock_guard lock(locks_[judge % locks_.size()]);
      std::int32_t* sums = &leads_[judge * lead.size()];
      std::transform(lead.begin(), lead.end(), sums, sums, std::plus<>());
      ++votes_[judge];
      const std::int8_t* row = data_.targets.row(sample.row);
      for (std::size_t level = 0; level < kShrinkages.size(); ++level)
        for (std::size_t p = 0; p < width_; ++p)
          if (!data_.targets.partial() || !row[data_.targets.width + kFirstPair + p])
            squares_[judge * kShrinkages.size() + level] +=
                lead[level * width_ + p] * lead[level * width_ + p];
    }
  }

  /// The judges' Kendall distance from the majority on each pair, up to a constant and a factor.
  double loss_at(std::size_t level) const {
    double loss = 0;
    const bool brier = env("BRIER", 0) != 0;
    for (std::size_t judge = 0; judge < judges_.size(); ++judge) {
      const std::int32_t* leads = &leads_[(judge * kShrinkages.size() + level) * width_];
      const std::int8_t* signs = data_.targets.row(judges_[judge].row) + kFirstPair;
      if (brier) {
        const double b = votes_[judge];
        if (b < 2) continue;
        double sq = 0, cross = 0;
        for (std::size_t pair = 0; pair < width_; ++pair) {
          if (data_.targets.partial() && signs[data_.targets.width + pair]) continue;
          sq += double(leads[pair]) * leads[pair];
          cross += double(leads[pair]) * signs[pair];
        }
        loss += judges_[judge].weight *
                ((sq - squares_[judge * kShrinkages.size() + level]) / (b * (b - 1)) / 2048 / 2048 -
                 2 * cross / b / 2048);
        continue;
      }
      int agreement = 0;
      for (std::size_t pair = 0; pair < width_; ++pair) {
        agreement += signs[pair] * ((leads[pair] > 0) - (leads[pair] < 0));
      }
      loss -= agreement * double{judges_[judge].weight};
    }
    return loss;
  }

  const ForestData& data_;
  std::size_t width_;
  std::uint64_t seed_;
  const Runner& runner_;
  std::vector<Sample> judges_;
  std::size_t n_trees_;
  /// By judge, shrinkage and pair.
  std::vector<std::int32_t> leads_;
  std::vector<std::int64_t> squares_;
  std::vector<int> votes_;
  std::array<std::mutex, 64> locks_;
};

}  // namespace

ForestOptions plan_forest(const ForestData& data, ForestOptions options, const Runner& runner) {
  const bool tunes = !options.min_samples_leaf && !options.shrinkage && !options.growth.max_depth;
  if (tunes) {
    options.min_samples_leaf = least_affordable_leaf(data, options.n_trees);
  }
  const std::size_t n_features = data.features.size();
  ForestOptions plan =
      with_splitter(options, forest_rules(data.data, options).search.splitter, n_features);
  if (tunes) {
    Pilot pilot(data, options, runner);
    Verdict verdict = pilot.judge(plan);
    if (options.growth.splitter == Splitter::automatic) {
      const ForestOptions rival = with_splitter(options, Splitter::random, n_features);
      if (const Verdict other = pilot.judge(rival); other.loss < verdict.loss) {
        plan = rival;
        verdict = other;
      }
    }
    plan.shrinkage = verdict.shrinkage;
  }
  plan.min_samples_leaf = plan.min_samples_leaf.value_or(1);
  plan.shrinkage = plan.shrinkage.value_or(0);
  plan.bootstrap = plan.bootstrap.value_or(true);
  return plan;
}

}  // namespace rankmedian::detail
