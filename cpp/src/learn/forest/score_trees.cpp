#include "learn/forest/score_trees.hpp"

#include <algorithm>
#include <cmath>

#include "learn/tree/criterion/estimates.hpp"
#include "learn/tree/importances.hpp"
#include "model/tree/ensemble.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {
namespace {

/// With incomplete rows, a root starts from 0 and takes this many steps. Other nodes take one step
/// from their parent.
constexpr int kRootSteps = 8;

RANKMEDIAN_INLINE double add_leads(const Leads* leads, Samples rows, double* __restrict sums) {
  const std::size_t n_items = leads->n_items();
  const std::int16_t* table = leads->row(0).leads;
  double total = 0;
  for (const Sample& sample : rows) {
    const std::int16_t* own = table + sample.row * n_items;
    const double weight = sample.weight;
    for (std::size_t item = 0; item < n_items; ++item) {
      sums[item] += weight * own[item];
    }
    total += weight;
  }
  return total;
}

RANKMEDIAN_INLINE void mean_leads(const Leads* leads, Samples rows, const float* parent,
                                  double pull, double* __restrict sums, float* __restrict scores) {
  const std::size_t n_items = leads->n_items();
  std::fill_n(sums, n_items, 0.0);
  const double scale = 1 / (add_leads(leads, rows, sums) + pull);
  const double own = scale / static_cast<double>(n_items);
  for (std::size_t item = 0; item < n_items; ++item) {
    const double above = parent == nullptr ? 0 : parent[item];
    scores[item] = static_cast<float>(sums[item] * own + above * (pull * scale));
  }
}

/// `offset` is where between two values a score is rounded up.
RANKMEDIAN_INLINE void round_scores(const float* scores, std::size_t n_items, float reach,
                                    float offset, std::uint8_t* __restrict bytes) {
  constexpr float kMost = Forest::kCertain;
  const float scale = kMost / 2 / reach;
  for (std::size_t item = 0; item < n_items; ++item) {
    float value = scores[item] * scale + (kMost / 2 + offset);
    value = value < kMost ? value : kMost;
    bytes[item] = static_cast<std::uint8_t>(static_cast<int>(value > 0 ? value : 0));
  }
}

template <class Value>
double sum_over(const LeadRow& row, const Value* of_items) {
  double sum = 0;
  for (std::size_t at = 0; at < row.size; ++at) {
    sum += of_items[row.items[at]];
  }
  return sum;
}

/// What the differences of `scores`, whose sum over the row is given, leave open of one lead.
double residual_of(const LeadRow& row, std::size_t at, const float* scores, double sum) {
  return row.leads[at] + sum - static_cast<double>(row.size) * scores[row.items[at]];
}

}  // namespace

ScoreData::ScoreData(const ForestData& forest, const Runner& runner)
    : forest(forest), leads(forest.data.rankings, runner), residuals(leads.size()) {
  for (const Sample& sample : forest.rows.samples) {
    const LeadRow row = leads.row(sample.row);
    row_curvature += sample.weight * row.pair_weight() *
                     static_cast<double>(2 * n_pairs(row.size)) / static_cast<double>(leads.size());
  }
  std::vector<float> scores(leads.n_items());
  const NodeRows root{forest.rows.samples, {{0, static_cast<std::uint32_t>(leads.n_rows())}}};
  ScoreEstimator(*this, root).estimate(0, nullptr, 0, scores.data());
  for (std::size_t index = 0; index < leads.n_rows(); ++index) {
    const LeadRow row = leads.row(index);
    const double sum = sum_over(row, scores.data());
    for (std::size_t at = 0; at < row.size; ++at) {
      residuals[row.first + at] =
          static_cast<float>(row.pair_weight() * residual_of(row, at, scores.data(), sum));
    }
  }
  // Scores fitted to a chain of comparisons can lie further apart than any in one ranking.
  for (std::size_t item = 0; item < scores.size() && !leads.full(); ++item) {
    reach = std::max(reach, std::abs(scores[item]) + 1.5F);
  }
}

ScoreEstimator::ScoreEstimator(const ScoreData& data, const NodeRows& rows)
    : data_(data), rows_(rows), slopes_(data.leads.n_items()), steps_(slopes_.size()) {
  if (!data.leads.full()) {
    in_order_ = std::make_unique<Leads>(data.leads, view_of(rows.samples));
  }
}

void ScoreEstimator::estimate(std::uint32_t node, const float* parent, double shrinkage,
                              float* scores) {
  const Leads& leads = data_.leads;
  const double n_rows = parent == nullptr ? 0 : shrinkage;
  if (leads.full()) {
    vectorised<mean_leads>(&leads, rows_.of(node), parent, n_rows * data_.forest.rows.mean_weight,
                           slopes_.data(), scores);
    return;
  }
  // An item borrows up to one row, as far as rows leave items out.
  const double pull = (n_rows + 1 - 1 / leads.sparsity()) * data_.row_curvature;
  if (parent != nullptr) {
    std::copy_n(parent, leads.n_items(), scores);
    improve(rows_.ranges[node], parent, pull, scores);
    return;
  }
  const std::vector<float> zeros(leads.n_items());
  std::copy(zeros.begin(), zeros.end(), scores);
  for (int step = 0; step < kRootSteps; ++step) {
    improve(rows_.ranges[node], zeros.data(), pull, scores);
  }
}

/// Moves each item by its slope over its curvature, times the one factor that is best for all.
/// Without that factor two items that only meet each other would both go the whole way.
void ScoreEstimator::improve(NodeRows::Range range, const float* prior, double pull,
                             float* scores) {
  const Leads& leads = *in_order_;
  for (std::size_t item = 0; item < slopes_.size(); ++item) {
    slopes_[item] = pull * (prior[item] - scores[item]);
    steps_[item] = pull;
  }
  for (std::size_t place = range.begin; place < range.end; ++place) {
    const LeadRow row = leads.row(place);
    const double weight = rows_.samples[place].weight * row.pair_weight();
    const double sum = sum_over(row, scores);
    for (std::size_t at = 0; at < row.size; ++at) {
      slopes_[row.items[at]] += weight * residual_of(row, at, scores, sum);
      steps_[row.items[at]] += weight * static_cast<double>(row.size - 1);
    }
  }
  double fall = 0;
  double curvature = 1e-300;
  for (std::size_t item = 0; item < slopes_.size(); ++item) {
    steps_[item] = slopes_[item] / steps_[item];
    fall += steps_[item] * slopes_[item];
    curvature += pull * steps_[item] * steps_[item];
  }
  for (std::size_t place = range.begin; place < range.end; ++place) {
    const LeadRow row = leads.row(place);
    const double sum = sum_over(row, steps_.data());
    double squares = 0;
    for (std::size_t at = 0; at < row.size; ++at) {
      squares += steps_[row.items[at]] * steps_[row.items[at]];
    }
    curvature += rows_.samples[place].weight * row.pair_weight() *
                 std::max(static_cast<double>(row.size) * squares - sum * sum, 0.0);
  }
  for (std::size_t item = 0; item < slopes_.size(); ++item) {
    scores[item] += static_cast<float>(steps_[item] * (fall / curvature));
  }
}

void ScoreEstimator::estimate_leaves(
    const Tree& tree, double shrinkage, const std::function<Step(std::uint32_t)>& step_at,
    const std::function<void(std::uint32_t, const float*)>& visit) {
  const bool inherits = shrinkage > 0 || !data_.leads.full();
  descend(tree, slopes_.size(), [&](std::uint32_t at, const float* parent, float* own) {
    const Step step = step_at(at);
    if (step == Step::stop || (step == Step::go_on && inherits)) {
      estimate(at, inherits ? parent : nullptr, shrinkage, own);
    }
    if (step == Step::stop) {
      visit(at, own);
    }
    return step == Step::go_on;
  });
}

ScoreGrower::ScoreGrower(const ScoreData& data, GrowthRules rules, const Runner& runner)
    : data_(data),
      runner_(runner),
      sketch_(data.leads),
      grower_(data.forest.features, sketch_.targets(), data.forest.training.resampler(), rules,
              runner) {}

GrownTree ScoreGrower::grow(std::vector<Sample> bag, std::uint64_t seed) {
  sketch_.draw(view_of(bag), data_.residuals.data(), RandomStream(seed, 0).next());
  sketch_.write(view_of(bag), data_.residuals.data(), runner_);
  return grower_.grow(std::move(bag), seed);
}

void ScoreGrower::add_importances(const GrownTree& grown, std::vector<Sample> held_out,
                                  std::vector<double>& importances) {
  sketch_.write(view_of(held_out), data_.residuals.data(), runner_);
  add_confirmed_decreases(grown, sketch_.targets(), data_.forest.data, std::move(held_out),
                          importances);
}

std::vector<std::uint8_t> ScoreGrower::fill_leaves(GrownTree& grown, const ForestPlan& plan,
                                                   double shrinkage, std::size_t tree) const {
  // The trees round at evenly spread places, so that their mean is finer than any one of them.
  constexpr std::uint32_t kGoldenStep = 0x9E3779B9U;
  const std::uint32_t turn = 0x80000000U + static_cast<std::uint32_t>(tree) * kGoldenStep;
  const float offset = static_cast<float>(turn >> 16U) * 0x1.0p-16F;
  std::vector<std::uint8_t> bytes(data_.leads.n_items());
  LeafTable<std::uint8_t> table(bytes.size(), n_leaves(grown.tree));
  std::vector<Node>& nodes = grown.tree.nodes;
  ScoreEstimator(data_, grown.rows)
      .estimate_leaves(
          grown.tree, shrinkage,
          [&](std::uint32_t at) { return nodes[at].is_leaf() ? Step::stop : Step::go_on; },
          [&](std::uint32_t at, const float* scores) {
            vectorised<round_scores>(scores, bytes.size(), plan.reach, offset, bytes.data());
            nodes[at].payload = table.add(bytes.data());
          });
  return table.values();
}

}  // namespace rankmedian::detail
