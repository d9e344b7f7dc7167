#include "learn/clusters/clusters.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <numeric>

#include "learn/first/folds.hpp"
#include "learn/rows.hpp"
#include "model/clusters.hpp"
#include "model/state.hpp"
#include "platform/require.hpp"
#include "platform/runner.hpp"
#include "ranking/plackett_luce.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/clusters.hpp"

namespace rankmedian {
namespace detail {
namespace {

LinearTerms cluster_terms(const Dataset& data, bool scale) {
  return {data.schema, fit_scaling(data, scale)};
}

/// Calls visit(term, value) for a row's dense terms and for its indicators that are 1.
class TermVisitor {
 public:
  explicit TermVisitor(const LinearTerms& terms)
      : terms_(terms), dense_(terms.n_dense()), ones_(terms.n_categorical()) {}

  template <class Visit>
  void operator()(const float* row, Visit visit) {
    terms_.expand(row, dense_.data(), ones_.data());
    for (std::size_t term = 0; term < dense_.size(); ++term) {
      visit(term, dense_[term]);
    }
    for (const std::uint32_t term : ones_) {
      visit(term, 1.0F);
    }
  }

 private:
  const LinearTerms& terms_;
  std::vector<float> dense_;
  std::vector<std::uint32_t> ones_;
};

/// The nearest mean m is the one with the largest m.x - |m|^2 / 2, which is linear in x.
std::vector<double> affinity_of(const Dataset& data, const RowList& rows,
                                const LinearTerms& terms) {
  std::vector<double> mean(terms.size());
  TermVisitor each_term(terms);
  for (const std::uint32_t row : rows) {
    const double weight = weight_of(data.rankings, row);
    each_term(features_of(data, row),
              [&](std::size_t term, float value) { mean[term] += weight * value; });
  }
  const double total = mean[0];
  mean[0] = 0;
  std::for_each(mean.begin(), mean.end(), [&](double& sum) { sum /= total; });
  mean[0] = -std::inner_product(mean.begin(), mean.end(), mean.begin(), 0.0) / 2;
  return mean;
}

/// An item that these rows happen not to compare gets a middling worth.
std::vector<double> worths_of(const RankingsView& all, const RowList& rows, const Runner& runner) {
  const GatheredRankings members(all, rows);
  return fit_worths(members.view(), nullptr, runner.serial()).worths();
}

std::vector<float> as_floats(const std::vector<double>& worths) {
  std::vector<float> rounded(worths.size());
  std::transform(worths.begin(), worths.end(), rounded.begin(), [](double worth) {
    return std::max(static_cast<float>(worth), std::numeric_limits<float>::min());
  });
  return rounded;
}

/// Every cluster's worths from only some of the rows; equal ones where it has none of those.
std::vector<double> worths_among(const RankingsView& all, const std::vector<RowList>& members,
                                 const std::vector<Sample>& samples, const Runner& runner) {
  std::vector<bool> taken(all.n_rows);
  for (const Sample& sample : samples) {
    taken[sample.row] = true;
  }
  std::vector<double> worths(members.size() * all.n_items, 1);
  runner.for_each(members.size(), [&](std::size_t cluster, int /*thread*/) {
    RowList rows;
    std::copy_if(members[cluster].begin(), members[cluster].end(), std::back_inserter(rows),
                 [&](std::uint32_t row) { return taken[row]; });
    if (!rows.empty()) {
      const std::vector<double> found = worths_of(all, rows, runner);
      std::copy(found.begin(), found.end(), &worths[cluster * all.n_items]);
    }
  });
  return worths;
}

}  // namespace

ClusterPoints cluster_points(const Dataset& data, bool scale) {
  require_plain(data, "the model of clusters");
  const TrainingRows training(data);
  const LinearTerms terms = cluster_terms(training.data(), scale);
  ClusterPoints points{terms.size(), {}, {}, {}, {}};
  TermVisitor each_term(terms);
  for (std::uint32_t row = 0; row < training.size(); ++row) {
    points.origins.push_back(training.origin(row));
    points.weights.push_back(weight_of(training.data().rankings, row));
    each_term(features_of(training.data(), row), [&](std::size_t term, float value) {
      points.values.push_back(value);
      points.columns.push_back(static_cast<std::int32_t>(term));
    });
  }
  return points;
}

}  // namespace detail

ClusterFit fit_cluster_plackett_luce(const Dataset& data, const std::vector<std::int32_t>& clusters,
                                     const ClusterOptions& options, const Execution& execution) {
  using namespace detail;
  require_plain(data, "the model of clusters");
  const TrainingRows training(data);
  require(clusters.size() == data.rankings.n_rows, "There are ", clusters.size(),
          " cluster labels for ", data.rankings.n_rows, " rows. Give one for each row.");
  std::map<std::int32_t, RowList> by_label;
  for (std::uint32_t row = 0; row < training.size(); ++row) {
    by_label[clusters[training.origin(row)]].push_back(row);
  }
  std::vector<RowList> members;
  members.reserve(by_label.size());
  for (auto& [label, rows] : by_label) {
    members.push_back(std::move(rows));
  }

  const Runner runner(execution);
  const std::size_t n_items = data.rankings.n_items;
  LinearTerms terms = cluster_terms(training.data(), options.scale);
  std::vector<float> affinities(terms.size() * members.size());
  std::vector<double> worths(members.size() * n_items);
  runner.for_each(
      members.size(),
      [&](std::size_t cluster, int /*thread*/) {
        const std::vector<double> affinity = affinity_of(training.data(), members[cluster], terms);
        for (std::size_t term = 0; term < affinity.size(); ++term) {
          affinities[term * members.size() + cluster] = static_cast<float>(affinity[term]);
        }
        const std::vector<double> found =
            worths_of(training.data().rankings, members[cluster], runner);
        std::copy(found.begin(), found.end(), &worths[cluster * n_items]);
      },
      "fitting clusters");

  // The clusters owe nothing to the rankings, so only the worths are refitted.
  const auto refit = [&](const std::vector<Sample>& rows) {
    return make_clusters(terms, n_items, affinities,
                         as_floats(worths_among(training.data().rankings, members, rows, runner)));
  };
  const Choices choices = predict_by_refits(training, training.size(), kFixedSeed, refit, runner);
  auto predictor =
      make_clusters(std::move(terms), n_items, std::move(affinities), as_floats(worths));
  return {
      make_model(data.schema, std::move(predictor), options.decoding, calibrate(choices, runner),
                 training.record({count_setting("n_clusters", members.size(),
                                                "so many of the given clusters have a ranking")})),
      std::move(worths)};
}

}  // namespace rankmedian
