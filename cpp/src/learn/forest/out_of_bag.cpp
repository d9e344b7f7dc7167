#include "learn/forest/out_of_bag.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "consensus/decoder.hpp"
#include "consensus/score_sort.hpp"
#include "learn/forest/forest.hpp"
#include "learn/rows.hpp"
#include "model/state.hpp"
#include "model/tree/ensemble.hpp"
#include "model/tree/walker.hpp"
#include "ranking/distance.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockRows = 1024;
constexpr std::size_t kBlockValues = std::size_t{1} << 17;

using Visit = std::function<void(std::size_t place, const float* values, int thread)>;

const Ensemble<std::uint8_t>& ensemble_of(const ForestFit& fit) {
  return static_cast<const Ensemble<std::uint8_t>&>(*ModelState::of(fit.model).predictor);
}

RANKMEDIAN_INLINE void add_votes(const std::uint8_t* values, const std::uint32_t* leaves,
                                 const std::uint32_t* counts, std::size_t n_rows, std::size_t width,
                                 double* __restrict sums) {
  for (std::size_t row = 0; row < n_rows; ++row) {
    const std::uint8_t* vote = values + leaves[row] * width;
    for (std::size_t at = 0; at < (counts[row] > 0 ? width : 0); ++at) {
      sums[row * width + at] += static_cast<std::int32_t>(counts[row] * vote[at]);
    }
  }
}

/// A row's probabilities from the mean values of its leaves.
std::vector<float> pairs_of(const ForestFit& fit, const float* values) {
  std::vector<float> pairs(n_pairs(fit.model.n_items()));
  if (const Link* link = ensemble_of(fit).score_link()) {
    link->to_pairs(values, pairs.data());
  } else {
    std::copy_n(values, pairs.size(), pairs.data());
  }
  return pairs;
}

}  // namespace

void predict_out_of_bag(const Ensemble<std::uint8_t>& forest, const FeatureTable& features,
                        const RowList& rows,
                        const std::function<std::uint32_t(std::size_t, std::size_t)>& votes,
                        const Runner& runner, const Visit& visit) {
  const auto& trees = forest.trees();
  const std::size_t width = forest.n_values();
  const std::size_t n_features = trees.shapes.n_features();
  const std::size_t block =
      std::clamp<std::size_t>(kBlockValues / (width + n_features), 1, kBlockRows);
  std::vector<DenseRows> dense(runner.threads());
  runner.for_each((rows.size() + block - 1) / block, [&](std::size_t index, int thread) {
    const std::uint32_t* own = &rows[index * block];
    const std::size_t size = std::min(block, rows.size() - index * block);
    const GatheredFeatures gathered(features, {own, own + size});
    Walker walker(trees.shapes, size);
    walker.load(dense[thread].load(gathered.table(), 0, size), size);
    std::vector<double> sums(size * width);
    std::vector<double> totals(size);
    std::vector<std::uint32_t> counts(size);
    for (std::size_t tree = 0; tree < trees.size(); ++tree) {
      runner.poll();
      for (std::size_t at = 0; at < size; ++at) {
        totals[at] += Forest::kCertain * (counts[at] = votes(tree, own[at]));
      }
      vectorised<add_votes>(trees.values[tree].data(), walker.walk_rows(tree), counts.data(), size,
                            width, sums.data());
    }
    std::vector<float> means(width);
    for (std::size_t at = 0; at < size; ++at) {
      if (totals[at] > 0) {
        std::transform(
            &sums[at * width], &sums[at * width] + width, means.begin(),
            [&](double sum) { return static_cast<float>(sum) / static_cast<float>(totals[at]); });
        visit(index * block + at, means.data(), thread);
      }
    }
  });
}

void visit_values(const Dataset& data, const ForestFit& fit, const RowList& rows,
                  const Runner& runner, const Visit& visit) {
  const TrainingRows training(data);
  const WeightedRows samples = sample_rows(training.data().rankings);
  const auto& trees = ensemble_of(fit).trees();
  // A tree votes on a counted row once for each copy that it lacks, and always on an unused row.
  std::vector<std::uint32_t> first_copy(data.rankings.n_rows + 1);
  for (std::uint32_t copy = 0; copy < training.size(); ++copy) {
    ++first_copy[training.origin(copy) + 1];
  }
  std::partial_sum(first_copy.begin(), first_copy.end(), first_copy.begin());
  std::vector<std::vector<bool>> in_bag(trees.size());
  runner.for_each(trees.size(), [&](std::size_t tree, int) {
    in_bag[tree].resize(training.size());
    for (const Sample& sample : bag_of(training, samples.samples, fit.options, tree)) {
      in_bag[tree][sample.row] = true;
    }
  });
  const auto votes = [&](std::size_t tree, std::size_t row) {
    const auto copies = in_bag[tree].begin() + first_copy[row];
    const auto end = in_bag[tree].begin() + first_copy[row + 1];
    return static_cast<std::uint32_t>(copies == end ? 1 : std::count(copies, end, false));
  };
  predict_out_of_bag(ensemble_of(fit), FeatureTable(data), rows, votes, runner, visit);
}

void visit_out_of_bag(const Dataset& data, const ForestFit& fit, const RowList& rows,
                      const Runner& runner,
                      const std::function<void(std::size_t, const float*)>& visit) {
  visit_values(data, fit, rows, runner, [&](std::size_t place, const float* values, int) {
    visit(place, pairs_of(fit, values).data());
  });
}

std::vector<double> out_of_bag_taus(const Dataset& data, const ForestFit& fit,
                                    const Runner& runner) {
  const std::size_t n_items = data.rankings.n_items;
  std::vector<std::optional<Decoder>> decoders(runner.threads());
  std::vector<RowComparer> comparers(runner.threads(), RowComparer(data.rankings));
  std::vector<double> taus(data.rankings.n_rows, HUGE_VAL);
  const auto judge = [&](std::size_t row, const float* values, int thread) {
    std::vector<std::int32_t> ranks(n_items);
    if (ensemble_of(fit).has_scores() && is_a_sort(fit.options.decoding)) {
      ScoreSorter(n_items).rank(values, ranks.data());
    } else {
      runner.poll();
      auto& own = decoders[thread];
      (own ? *own : own.emplace(n_items, fit.options.decoding))
          .decode(pairs_of(fit, values).data(), ranks.data());
    }
    const std::vector<float> predicted(ranks.begin(), ranks.end());
    taus[row] = comparers[thread](row, {predicted.data(), nullptr, n_items}).kendall_tau();
  };
  visit_values(data, fit, all_rows(taus.size()), runner, judge);
  return taus;
}

}  // namespace rankmedian::detail
