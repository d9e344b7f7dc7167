#include "model/tree/score_ensemble.hpp"

#include <cmath>

#include "model/tree/tree_file.hpp"
#include "platform/limits.hpp"
#include "platform/simd.hpp"

namespace rankmedian::detail {
namespace {

RANKMEDIAN_INLINE void mean_scores(const std::int32_t* sums, std::size_t n_trees,
                                   std::size_t n_items, float* scores) {
  for (std::size_t item = 0; item < n_items; ++item) {
    scores[item] = Forest::mean(sums[item], n_trees);
  }
}

RANKMEDIAN_INLINE void summed_scores(const float* start, const std::int32_t* sums,
                                     std::size_t n_items, float* scores) {
  for (std::size_t item = 0; item < n_items; ++item) {
    scores[item] = start[item] + static_cast<float>(sums[item]) * BoostedTrees::kUnit;
  }
}

}  // namespace

template <class Value>
std::unique_ptr<Engine> ScoreEnsemble<Value>::engine(std::size_t max_rows) const {
  return linked_engine(*this, max_rows);
}

template class ScoreEnsemble<std::uint8_t>;
template class ScoreEnsemble<std::int16_t>;

PredictorPointer ScoreForest::read(ByteReader& in, const Schema& schema) {
  Link link = Link::read(in, schema.items.size());
  auto trees = read_trees<std::uint8_t>(in, schema, schema.items.size(), kMaxTrees);
  in.check(trees.size() > 0, "a forest has no trees");
  return std::make_shared<ScoreForest>(std::move(link), std::move(trees), schema);
}

void ScoreForest::write(ByteWriter& out) const {
  score_link()->write(out);
  write_trees(out, trees(), n_values());
}

void ScoreForest::finish(const std::int32_t* sums, float* scores) const {
  vectorised<mean_scores>(sums, trees().size(), n_values(), scores);
}

PredictorPointer BoostedScores::read(ByteReader& in, const Schema& schema) {
  std::vector<float> start = in.floats(schema.items.size());
  for (const float score : start) {
    in.check(std::abs(score) <= Link::kLargest, "a starting score is out of range");
  }
  auto trees = read_trees<std::int16_t>(in, schema, start.size(), BoostedTrees::kMaxRounds);
  return std::make_shared<BoostedScores>(std::move(start), std::move(trees), schema);
}

PredictorPointer BoostedScores::mean_of(const std::vector<PredictorPointer>& parts,
                                        const Schema& schema, const Runner& runner) {
  const auto count = static_cast<float>(parts.size());
  std::vector<float> start(schema.items.size());
  std::vector<ValueTree<std::int16_t>> trees;
  for (const PredictorPointer& part : parts) {
    const auto& boosted = static_cast<const BoostedScores&>(*part);
    for (std::size_t item = 0; item < start.size(); ++item) {
      start[item] += boosted.start_[item] / count;
    }
    for (auto& tree : boosted.trees().unpack()) {
      for (std::int16_t& value : trees.emplace_back(std::move(tree)).values) {
        value = static_cast<std::int16_t>(std::lrint(static_cast<float>(value) / count));
      }
    }
  }
  return std::make_shared<BoostedScores>(std::move(start),
                                         pack_trees(std::move(trees), schema, runner), schema);
}

void BoostedScores::write(ByteWriter& out) const {
  out.floats(start_);
  write_trees(out, trees(), n_values());
}

void BoostedScores::finish(const std::int32_t* sums, float* scores) const {
  vectorised<summed_scores>(start_.data(), sums, n_values(), scores);
}

}  // namespace rankmedian::detail
