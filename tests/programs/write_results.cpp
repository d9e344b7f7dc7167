// Fits every kind of learner to seeded studies, and writes the models, their predictions and other
// results into a folder. Builds for different platforms must write the same bytes.
#include <algorithm>
#include <cmath>
#include <fstream>
#include <iostream>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

constexpr float kNaN = std::numeric_limits<float>::quiet_NaN();
constexpr std::size_t kNumbers = 6;
constexpr std::uint32_t kRegions = 5;

enum class Kind {
  clean,   ///< Whole rankings and numeric features.
  messy,   ///< Ties, unranked items, missing values, a category, weights and groups.
  sparse,  ///< Top lists, with counts.
  tasks,   ///< The better ones of some items on offer, in groups of unknown order.
};

class Study {
 public:
  Study(Kind kind, std::size_t n_rows, std::size_t n_items) : kind_(kind), random_(n_items) {
    for (std::size_t feature = 0; feature < kNumbers; ++feature) {
      data.schema.features.emplace_back().name = "x" + std::to_string(feature);
    }
    if (kind != Kind::clean) {
      data.schema.features.push_back({"région", true, {"n", "e", "s", "w", "île"}});
    }
    for (std::size_t item = 0; item < n_items; ++item) {
      data.schema.items.push_back(std::to_string(item));
    }
    for (std::size_t row = 0; row < n_rows; ++row) {
      add_row(n_items);
    }
    data.features = features_.data();
    data.rankings = {ranks_.data(), n_rows, n_items};
    if (kind == Kind::messy) {
      data.rankings.weights = weights_.data();
      data.groups = groups_.data();
    } else if (kind == Kind::sparse) {
      data.rankings = {ranks_.data(), n_rows,         n_items,      Unranked::last,
                       nullptr,       starts_.data(), items_.data()};
      data.counts = counts_.data();
    } else if (kind == Kind::tasks) {
      data.rankings.unranked = Unranked::last;
      data.rankings.ties = Ties::unknown;
      data.rankings.available = {offers_.data(), n_rows};
    }
  }

  Dataset data;
  std::vector<std::int32_t> regions;

 private:
  void add_row(std::size_t n_items) {
    float x[kNumbers];
    for (float& value : x) {
      value = static_cast<float>(2 * random_.uniform() - 1);
      features_.push_back(kind_ == Kind::messy && random_.below(12) == 0 ? kNaN : value);
    }
    const std::uint32_t region = random_.below(kRegions);
    if (kind_ != Kind::clean) {
      features_.push_back(static_cast<float>(region));
    }
    for (std::size_t item = 0; item < n_items; ++item) {
      const double taste = x[item % kNumbers] + x[item % 3] * x[3] + (item % kRegions == region);
      const auto rank = static_cast<float>(4 + taste + random_.uniform());
      if (kind_ == Kind::clean) {
        ranks_.push_back(rank);
      } else if (kind_ == Kind::messy) {
        ranks_.push_back(random_.below(8) == 0 ? kNaN : std::floor(2 * rank));
      } else if (kind_ == Kind::tasks) {
        offers_.push_back(random_.below(3) > 0 ? 1 : 0);
        ranks_.push_back(offers_.back() != 0 && rank < 5 ? std::floor(rank) : kNaN);
      } else if (rank < 3.6F) {
        ranks_.push_back(rank);
        items_.push_back(static_cast<std::int32_t>(item));
      }
    }
    starts_.push_back(static_cast<std::int64_t>(items_.size()));
    groups_.push_back(static_cast<std::int64_t>(regions.size() / 2));
    counts_.push_back(1 + random_.below(2));
    weights_.push_back(0.5 + random_.uniform());
    regions.push_back(static_cast<std::int32_t>(region));
  }

  Kind kind_;
  detail::RandomStream random_;
  std::vector<float> features_;
  std::vector<float> ranks_;
  std::vector<std::int32_t> items_;
  std::vector<std::uint8_t> offers_;
  std::vector<std::int64_t> starts_{0};
  std::vector<std::int64_t> groups_;
  std::vector<std::int64_t> counts_;
  std::vector<double> weights_;
};

/// Writes the files of one study, whose paths start with `prefix`.
struct Writer {
  std::string prefix;
  const Dataset& data;

  template <class Value>
  void values(const std::string& name, const std::vector<Value>& values) const {
    std::ofstream file;
    file.exceptions(std::ios::failbit | std::ios::badbit);
    file.open(prefix + name, std::ios::binary);
    file.write(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value));
    file.close();
  }

  void model(const std::string& name, const Model& fitted) const {
    fitted.save(prefix + name + ".rkm");
    const Model loaded = Model::load(prefix + name + ".rkm");
    const std::size_t n_rows = std::min<std::size_t>(data.rankings.n_rows, 100);
    std::vector<float> pairs(n_rows * n_pairs(loaded.n_items()));
    loaded.pairwise(data.features, n_rows, pairs.data());
    Scorer(loaded).pairwise(data.features, pairs.data());
    values(name + ".pairs", pairs);
    std::vector<std::int32_t> ranks(n_rows * loaded.n_items());
    loaded.rank(data.features, n_rows, ranks.data());
    values(name + ".ranks", ranks);
    std::vector<float> first(ranks.size());
    loaded.first(data.features, n_rows, {}, first.data());
    values(name + ".first", first);
    std::vector<std::uint8_t> mask(loaded.n_items(), 1);
    mask[1] = 0;
    loaded.first(data.features, n_rows, {mask.data()}, first.data());
    values(name + ".first-among", first);
    loaded.rank_among(data.features, n_rows, {mask.data()}, ranks.data());
    values(name + ".ranks-among", ranks);
  }
};

void write_trees(const Writer& write) {
  const Dataset& data = write.data;
  write.model("tree", fit_tree(data).model);
  ForestOptions forest;
  forest.n_trees = 12;
  BoostingOptions boosting;
  boosting.n_rounds = 15;
  for (const auto& [name, leaves] :
       {std::pair("pairs", Leaves::pairs), {"scores", Leaves::scores}}) {
    forest.leaves = boosting.leaves = leaves;
    const ForestFit fit = fit_forest(data, forest);
    write.model(std::string("forest-of-") + name, fit.model);
    write.values(std::string("forest-of-") + name + ".importances", fit.importances);
    write.model(std::string("boosting-of-") + name, fit_boosting(data, boosting).model);
  }
  forest.leaves = Leaves::pairs;
  forest.min_samples_leaf = 2;
  forest.n_trees = 3;
  forest.decoding.allow_ties = true;
  for (const auto& [name, splitter] : {std::pair("exact", Splitter::exact),
                                       {"histogram", Splitter::histogram},
                                       {"random", Splitter::random}}) {
    forest.growth.splitter = splitter;
    write.model(std::string("forest-") + name, fit_forest(data, forest).model);
  }
  forest.growth.max_depth = 2;
  forest.voting = Voting::hard;
  write.model("merged", merge_forest(fit_forest(data, forest).model));
}

void write_other_learners(const Writer& write, const Study& study) {
  write.model("linear", fit_linear(study.data).model);
  const ClusterFit clusters = fit_cluster_plackett_luce(study.data, study.regions);
  write.model("clusters", clusters.model);
  write.values("clusters.worths", clusters.worths);
  NeighborsOptions neighbors;
  write.model("neighbors", fit_neighbors(study.data, neighbors).model);
  neighbors.p = 2.5;
  neighbors.weights = NeighborWeights::distance;
  write.model("neighbors-minkowski", fit_neighbors(study.data, neighbors).model);
}

void write_summaries(const Writer& write) {
  const PairCounts counts(write.data.rankings);
  std::vector<std::int32_t> ranks;
  for (int method = 1; method <= static_cast<int>(ConsensusMethod::least_squares); ++method) {
    const Consensus found = consensus(counts, {static_cast<ConsensusMethod>(method), false, {}});
    ranks.insert(ranks.end(), found.ranks.begin(), found.ranks.end());
  }
  write.values("consensus", ranks);
  ranks.resize(counts.n_items());
  write.values("mallows", sample_mallows(ranks, 0.3, 100, 1));
  const std::vector<double> worths = fit_plackett_luce(write.data.rankings);
  write.values("worths", worths);
  write.values("plackett-luce", sample_plackett_luce(worths, 100, 1));
}

void write_intervals(const Writer& write, const Study& study) {
  const SummaryData survey{study.data.rankings, study.data.groups, study.data.counts};
  std::vector<double> numbers = test_difference(survey, study.regions.data()).item_p_values;
  for (const ItemSummary& item : summarize(survey).items) {
    numbers.insert(numbers.end(), {1.0 * item.rank_low, 1.0 * item.rank_high});
    for (const Estimate& estimate : {item.mean_rank, item.first, item.worth}) {
      // The bits of a NaN differ between processors.
      for (const double number : {estimate.value, estimate.low, estimate.high}) {
        numbers.push_back(std::isnan(number) ? -1 : number);
      }
    }
  }
  write.values("intervals", numbers);
}

/// The regions stand for people, since they differ in taste.
void write_people(const std::string& prefix, const Study& study) {
  const Writer write{prefix, study.data};
  const std::vector<std::int64_t> groups(study.regions.begin(), study.regions.end());
  const SummaryData survey{study.data.rankings, groups.data()};
  write.values("person-worths", person_worths(survey).worths);
  write.values("membership", latent_classes(survey, {2, 0}).membership);
}

/// The ranks serve as costs too. A feature stands in for each attribute.
void write_utilities(const std::string& prefix, const Study& study) {
  Dataset data = study.data;
  const Writer write{prefix, data};
  data.rankings.target = Target::costs;
  write.model("blend-of-costs", fit_auto(data).model);
  data.rankings.target = Target::ranks;
  const std::size_t n_items = data.rankings.n_items;
  data.schema.fixed_attributes = {{"size", false, {}}};
  data.schema.fixed_values.assign(data.features, data.features + n_items);
  write.model("blend-of-attributes", fit_auto(data).model);
  data.schema.attributes = {{"price", false, {}}};
  data.attributes = data.features;
  std::vector<double> numbers;
  for (const Effect& effect : fit_linear(data).effects) {
    numbers.insert(numbers.end(), {effect.value, effect.error});
  }
  write.values("effects", numbers);
  fit_boosting(data).model.save(prefix + "boosting-with-prices.rkm");
}

void write_study(const std::string& prefix, const Study& study) {
  const Writer write{prefix, study.data};
  write_trees(write);
  write_other_learners(write, study);
  write_summaries(write);
  write_intervals(write, study);
  if (study.data.rankings.n_rows <= 300) {
    const Model blend = fit_auto(study.data).model;
    write.model("blend", blend);
    StudentOptions student;
    student.n_trees = 12;
    student.n_points = 3001;
    write.model("student",
                distill(blend, study.data.features, study.data.rankings.n_rows, student).model);
  }
}

/// Past 5,000 rows, a forest takes short cuts in its search.
void write_large_forest(const std::string& prefix, const Study& study) {
  ForestOptions forest;
  forest.n_trees = 3;
  Writer{prefix, study.data}.model("forest", fit_forest(study.data, forest).model);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "Usage: rankmedian_write_results FOLDER\n";
    return 2;
  }
  try {
    const std::string folder = argv[1];
    write_study(folder + "/clean-4-", Study(Kind::clean, 3000, 4));
    write_study(folder + "/clean-14-", Study(Kind::clean, 400, 14));
    write_study(folder + "/messy-6-", Study(Kind::messy, 300, 6));
    write_study(folder + "/sparse-40-", Study(Kind::sparse, 100, 40));
    write_study(folder + "/tasks-9-", Study(Kind::tasks, 300, 9));
    write_utilities(folder + "/messy-5-", Study(Kind::messy, 120, 5));
    write_people(folder + "/messy-5-", Study(Kind::messy, 80, 5));
    write_large_forest(folder + "/clean-7-", Study(Kind::clean, 6003, 7));
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
