#include "model/neighbors.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "platform/limits.hpp"

namespace rankmedian::detail {

NeighborSpace::NeighborSpace(const Schema& schema, Scaling scaling, double p)
    : scaling_(std::move(scaling)), layout_(schema, scaling_) {
  metric_.p = p;
  for (const auto& column : layout_.numbers) {
    metric_.factors.push_back(scaling_[column.feature].factor);
  }
  metric_.factors.insert(metric_.factors.end(), layout_.marked.size(), 1.0F);
  metric_.n_codes = layout_.categoricals.size();
}

void NeighborSpace::locate(const float* row, float* point) const {
  // Numbers stay as given, and only their differences are scaled, so equal gaps stay equal.
  for (const auto& column : layout_.numbers) {
    const float value = column.number(row);
    *point++ = std::isnan(value) ? scaling_[column.feature].mean : value;
  }
  for (const auto& column : layout_.marked) {
    *point++ = std::isnan(column.number(row)) ? 1.0F : 0.0F;
  }
  for (const auto& column : layout_.categoricals) {
    *point++ = static_cast<float>(category_of(row[column.feature], column.n_categories));
  }
}

void add_vote(const Voters& voters, const Metric& metric, Neighbor neighbor, Neighbor nearest,
              PairTally& tally) {
  const std::size_t row = row_of(neighbor);
  float weight = voters.weights.empty() ? 1.0F : voters.weights[row];
  if (voters.weighting == NeighborWeights::distance &&
      distance_of(neighbor) > distance_of(nearest)) {
    const float ratio = distance_of(nearest) / distance_of(neighbor);
    weight *= metric.p == 2 ? std::sqrt(ratio) : ratio;
  }
  tally.add(&voters.levels[row * voters.n_items], weight);
}

class NeighborsPredictor::Searches final : public Engine {
 public:
  Searches(const NeighborsPredictor& model, std::size_t batch)
      : model_(model),
        points_(batch * model.space_.metric().n_coordinates()),
        nearest_(batch, Nearest(model.n_neighbors_)),
        tally_(model.voters_->n_items, model.voters_->draws) {}

  void predict(const float* rows, std::size_t n_rows, float* pairs) override {
    const Metric& metric = model_.space_.metric();
    const Voters& voters = *model_.voters_;
    // Sums of halves are exact, so their order cannot show in the result.
    const bool equal_votes = voters.weights.empty() && voters.weighting == NeighborWeights::uniform;
    for (std::size_t first = 0; first < n_rows; first += nearest_.size()) {
      const std::size_t count = std::min(nearest_.size(), n_rows - first);
      for (std::size_t at = 0; at < count; ++at) {
        model_.space_.locate(rows + (first + at) * model_.space_.scaling().size(),
                             points_.data() + at * metric.n_coordinates());
      }
      model_.index_->search(points_.data(), count, nearest_.data());
      for (std::size_t at = 0; at < count; ++at, pairs += voters.overall.size()) {
        const Neighbor* found = equal_votes ? nearest_[at].unsorted() : nearest_[at].sorted();
        tally_.clear();
        for (std::size_t k = 0; k < model_.n_neighbors_; ++k) {
          add_vote(voters, metric, found[k], found[0], tally_);
        }
        tally_.shares(voters.overall.data(), pairs);
      }
    }
  }

 private:
  const NeighborsPredictor& model_;
  std::vector<float> points_;
  std::vector<Nearest> nearest_;
  PairTally tally_;
};

NeighborsPredictor::NeighborsPredictor(NeighborSpace space, NeighborSearch search,
                                       std::shared_ptr<const NeighborIndex> index,
                                       std::shared_ptr<const Voters> voters,
                                       std::size_t n_neighbors)
    : space_(std::move(space)),
      search_(search),
      index_(std::move(index)),
      voters_(std::move(voters)),
      n_neighbors_(n_neighbors) {}

std::size_t NeighborsPredictor::block_rows() const {
  constexpr std::size_t kOperationsInABlock = std::size_t{1} << 28;
  const std::size_t operations = index_->size() * (space_.metric().n_coordinates() + 1) +
                                 n_neighbors_ * voters_->overall.size();
  return std::clamp<std::size_t>(kOperationsInABlock / operations, 1, 4 * kBatch);
}

std::unique_ptr<Engine> NeighborsPredictor::engine(std::size_t max_rows) const {
  return std::make_unique<Searches>(*this, std::min(max_rows, kBatch));
}

void NeighborsPredictor::write(ByteWriter& out) const {
  const double p = space_.metric().p;
  write_scaling(out, space_.scaling());
  out.f64(std::isinf(p) ? 0 : p);
  out.varint(static_cast<std::uint64_t>(search_));
  out.byte(voters_->weighting == NeighborWeights::distance ? 1 : 0);
  out.byte(voters_->draws ? 0 : 1);
  out.varint(index_->size());
  out.varint(n_neighbors_);
  out.floats(index_->points());
  for (std::size_t at = 0; at < index_->size() * voters_->n_items; ++at) {
    const float level = voters_->levels[at];
    out.varint(level == kLast ? voters_->n_items + 1
                              : static_cast<std::size_t>(std::isnan(level) ? 0 : level));
  }
  out.byte(voters_->weights.empty() ? 0 : 1);
  out.floats(voters_->weights);
  out.floats(voters_->overall);
}

PredictorPointer read_neighbors(ByteReader& in, const Schema& schema) {
  Scaling scaling = read_scaling(in, schema);
  const double p = in.f64();
  in.check(p == 0 || p >= 1, "the norm is below 1");
  NeighborSpace space(schema, std::move(scaling),
                      p == 0 ? std::numeric_limits<double>::infinity() : p);
  const auto search = static_cast<NeighborSearch>(
      in.index(static_cast<int>(NeighborSearch::brute) + 1, "the kind of search"));
  auto voters = std::make_shared<Voters>();
  voters->n_items = schema.items.size();
  voters->weighting = in.flag() ? NeighborWeights::distance : NeighborWeights::uniform;
  // Before format 3, ties were draws, and this flag said that every unranked item comes last.
  const bool is_old = in.version() < 3;
  const bool flag = in.flag();
  voters->draws = is_old || !flag;
  const std::size_t last = is_old && flag ? 0 : voters->n_items + 1;

  const std::size_t width = space.metric().n_coordinates();
  const std::size_t n_rows = in.count(4 * width + voters->n_items, "the number of training rows");
  in.check(n_rows <= kMaxRows, "the number of training rows is past its limit");
  const std::size_t n_neighbors = in.index(n_rows + 1, "the number of neighbours");
  in.check(n_neighbors > 0, "the number of neighbours is 0");
  const std::vector<float> points = in.floats(n_rows * width);
  voters->levels.resize(n_rows * voters->n_items + PairTally::kOverread);
  std::generate_n(voters->levels.begin(), n_rows * voters->n_items, [&] {
    const std::size_t level = in.index(voters->n_items + (is_old ? 1 : 2), "a rank");
    return level == last ? kLast : (level == 0 ? NAN : static_cast<float>(level));
  });
  voters->weights = read_probabilities(in, in.flag() ? n_rows : 0);
  voters->overall = read_probabilities(in, n_pairs(voters->n_items));
  auto index = std::make_shared<NeighborIndex>(space.metric(), points, n_rows, search, nullptr);
  return std::make_shared<NeighborsPredictor>(std::move(space), search, std::move(index),
                                              std::move(voters), n_neighbors);
}

}  // namespace rankmedian::detail
