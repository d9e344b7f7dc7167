// Boosting by a team of threads that stand for machines, and on sparse features.
#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "check.hpp"
#include "learn/boosting/boosting.hpp"
#include "plain_path.hpp"
#include "platform/random.hpp"
#include "rankmedian/rankmedian.hpp"

namespace {

using namespace rankmedian;

struct Meeting {
  std::vector<std::string> parts;
  std::vector<std::string> outcome{};
  std::size_t n_waiting = 0;
  std::size_t number = 0;
  std::mutex mutex{};
  std::condition_variable ended{};
};

class Member final : public detail::Team {
 public:
  Member(Meeting& meeting, std::size_t place) : meeting_(meeting), place_(place) {}

  bool is_alone() const override { return false; }
  void sum(std::int32_t* values, std::size_t count) const override { add_up(values, count); }
  void sum(double* values, std::size_t count) const override { add_up(values, count); }
  std::vector<std::string> gather(std::string own) const override {
    std::unique_lock lock(meeting_.mutex);
    meeting_.parts[place_] = std::move(own);
    const std::size_t number = meeting_.number;
    if (++meeting_.n_waiting == meeting_.parts.size()) {
      meeting_.outcome = meeting_.parts;
      meeting_.n_waiting = 0;
      ++meeting_.number;
      meeting_.ended.notify_all();
    }
    meeting_.ended.wait(lock, [&] { return meeting_.number > number; });
    return meeting_.outcome;
  }

 private:
  template <class Value>
  void add_up(Value* values, std::size_t count) const {
    const std::vector<Value> all = join(std::vector<Value>(values, values + count));
    std::fill_n(values, count, 0);
    for (std::size_t at = 0; at < all.size(); ++at) {
      values[at % count] += all[at];
    }
  }

  Meeting& meeting_;
  std::size_t place_;
};

struct Design {
  std::size_t n_rows;
  std::size_t n_items;
  /// Features that are nearly always 0.
  std::size_t n_rare = 0;
  bool has_people = false;
  bool has_choices = false;
};

/// Some rows of one study, which has numbers, missing values, few and many categories.
struct Share {
  Share(const Design& design, std::vector<std::int64_t> rows) : places(std::move(rows)) {
    // Even a machine with no rows must say whether there are counts.
    counts.reserve(1);
    for (const std::int64_t row : places) {
      add_row(design, row);
    }
    for (std::size_t at = 0; at < 4 + design.n_rare; ++at) {
      Feature& feature = data.schema.features.emplace_back();
      feature.name = "x" + std::to_string(at);
      feature.categorical = at == 2 || at == 3;
      for (std::size_t kind = 0; feature.categorical && kind < (at == 2 ? 3U : 20U); ++kind) {
        feature.categories.push_back(std::to_string(kind));
      }
    }
    for (std::size_t item = 0; item < design.n_items; ++item) {
      data.schema.items.push_back(std::to_string(item));
    }
    data.features = features.data();
    data.rankings = {ranks.data(), places.size(), design.n_items};
    if (design.has_people) {
      data.rankings.weights = weights.data();
      data.groups = groups.data();
      data.counts = counts.data();
    }
    if (design.has_choices) {
      data.rankings.unranked = Unranked::last;
      data.rankings.available = {masks.data(), places.size()};
    }
  }

  void add_row(const Design& design, std::int64_t row) {
    detail::RandomStream random(7, row);
    const auto draw = [&](std::size_t count) { return static_cast<float>(random.next() % count); };
    const auto uniform = [&] { return static_cast<float>(random.uniform()); };
    std::vector<float> own{uniform(), uniform(), draw(3), draw(20)};
    for (std::size_t at = 0; at < design.n_rare; ++at) {
      own.push_back(draw(40) == 0 ? 2 * draw(3) - 1 : 0);
    }
    std::vector<float> places(design.n_items);
    for (std::size_t item = 0; item < design.n_items; ++item) {
      const std::size_t cause = item % 2 == 0 ? item / 2 % 4 : own.size() - 1 - item % 3;
      masks.push_back(item == 0 || draw(3) > 0 ? 1 : 0);
      places[item] = 3 + own[cause] / (cause == 3 ? 20.0F : 1.0F) + uniform();
      places[item] = design.has_choices && masks.back() == 0 ? HUGE_VALF : places[item];
    }
    const float first = *std::min_element(places.begin(), places.end());
    for (const float place : places) {
      ranks.push_back((design.has_choices && place > first) || row % 50 == 9 ? NAN : place);
    }
    own[1] = row % 13 == 0 ? NAN : own[1];
    features.insert(features.end(), own.begin(), own.end());
    weights.push_back(0.1 + uniform());
    groups.push_back(1000 - row % 150);
    counts.push_back(row % 4);
  }

  std::vector<std::int64_t> places;
  std::vector<float> features;
  std::vector<float> ranks;
  std::vector<std::uint8_t> masks;
  std::vector<double> weights;
  std::vector<std::int64_t> groups;
  std::vector<std::int64_t> counts;
  Dataset data;
};

/// Uneven stretches go to the machines in turn. A fourth machine gets none.
std::vector<std::int64_t> rows_of(const Design& design, std::size_t place, std::size_t size) {
  std::vector<std::int64_t> rows;
  for (std::size_t row = 0; row < design.n_rows; ++row) {
    if ((row / 37 + row / 101) % std::min<std::size_t>(size, 3) == place) {
      rows.push_back(static_cast<std::int64_t>(row));
    }
  }
  return rows;
}

bool team_agrees(const Design& design, const BoostingOptions& options, std::size_t size) {
  const BoostingFit alone = fit_boosting(Share(design, rows_of(design, 0, 1)).data, options);
  Meeting meeting{std::vector<std::string>(size)};
  std::vector<std::uint8_t> agrees(size);
  std::vector<std::thread> machines;
  machines.reserve(size);
  for (std::size_t place = 0; place < size; ++place) {
    machines.emplace_back([&, place] {
      const Share share(design, rows_of(design, place, size));
      const Member team(meeting, place);
      const BoostingFit fit = detail::fit_boosting(
          share.data, options, {place == 1 ? 2 : 1, {}, {}}, {team, share.places.data()});
      agrees[place] = fit.model.to_bytes() == alone.model.to_bytes() &&
                      fit.importances == alone.importances &&
                      fit.held_out_losses == alone.held_out_losses;
    });
  }
  for (std::thread& machine : machines) {
    machine.join();
  }
  return alone.n_rounds > 0 && std::count(agrees.begin(), agrees.end(), 0) == 0;
}

BoostingOptions few_trees(Leaves leaves = Leaves::automatic) {
  BoostingOptions options;
  options.n_rounds = 3;
  options.leaves = leaves;
  return options;
}

}  // namespace

TEST(a_team_boosts_the_model_of_one_machine) {
  CHECK(team_agrees({400, 4}, few_trees(), 2));
  CHECK(team_agrees({400, 4}, few_trees(Leaves::pairs), 4));
  CHECK(team_agrees({400, 20}, few_trees(), 4));
  CHECK(team_agrees({400, 4, 80}, few_trees(), 4));
}

TEST(a_team_reads_weights_groups_counts_and_offers_as_one_machine) {
  CHECK(team_agrees({400, 4, 0, true}, few_trees(), 4));
  CHECK(team_agrees({400, 5, 0, false, true}, few_trees(), 4));
  CHECK(team_agrees({400, 5, 0, true, true}, few_trees(), 3));
}

TEST(a_team_samples_many_rows_as_one_machine) { CHECK(team_agrees({55'000, 3}, few_trees(), 3)); }

TEST(a_team_follows_the_options_as_one_machine) {
  for (const Splitter splitter : {Splitter::exact, Splitter::random}) {
    BoostingOptions options = few_trees();
    options.growth.splitter = splitter;
    options.early_stopping = splitter == Splitter::exact;
    options.subsample = splitter == Splitter::exact ? 1 : 0.5;
    CHECK(team_agrees({400, 4}, options, 4));
  }
}

TEST(sparse_features_give_the_models_and_results_of_their_dense_twin) {
  const Design design{400, 4, 80};
  Share share(design, rows_of(design, 0, 1));
  const std::vector<Feature> with_categories = share.data.schema.features;
  for (Feature& feature : share.data.schema.features) {
    feature.categorical = false;
    feature.categories.clear();
  }
  const std::size_t width = share.data.schema.features.size();
  std::vector<float> values;
  std::vector<std::int32_t> columns;
  std::vector<std::int64_t> starts(design.n_rows + 1);
  for (std::size_t cell = 0; cell < share.features.size(); ++cell) {
    // A few zeros are stored too.
    if (share.features[cell] != 0 || cell % 97 == 0) {
      values.push_back(share.features[cell]);
      columns.push_back(static_cast<std::int32_t>(cell % width));
    }
    starts[cell / width + 1] = static_cast<std::int64_t>(values.size());
  }
  Dataset sparse = share.data;
  sparse.features = values.data();
  sparse.feature_starts = starts.data();
  sparse.feature_columns = columns.data();

  const auto check = [&](const auto& fit) {
    const Model model = fit(share.data);
    CHECK(fit(sparse).to_bytes() == model.to_bytes());
    CHECK(on_the_plain_path([&] { return fit(sparse).to_bytes(); }) == model.to_bytes());
    const auto pairwise = [&](FeatureRows rows) {
      std::vector<float> pairs(design.n_rows * n_pairs(design.n_items));
      model.predict({rows, design.n_rows}, {nullptr, nullptr, pairs.data()});
      return pairs;
    };
    CHECK(pairwise({values.data(), starts.data(), columns.data()}) ==
          pairwise(share.features.data()));
  };
  ForestOptions forest;
  forest.n_trees = 4;
  LinearOptions linear;
  linear.alpha = 1;
  check([](const Dataset& data) { return fit_boosting(data, few_trees()).model; });
  check([&](const Dataset& data) { return fit_forest(data, forest).model; });
  check([&](const Dataset& data) { return fit_linear(data, linear).model; });
  CHECK_REFUSED("boosting", fit_neighbors(sparse));
  CHECK_REFUSED("boosting", fit_tree(sparse));
  CHECK_REFUSED("boosting", fit_auto(sparse));
  std::swap(columns[0], columns[1]);
  CHECK_REFUSED("ascend", fit_boosting(sparse));
  std::swap(columns[0], columns[1]);
  sparse.schema.features = with_categories;
  CHECK_REFUSED("categorical", fit_boosting(sparse));
}
