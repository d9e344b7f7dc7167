#pragma once

#include <cstddef>
#include <limits>
#include <memory>

#include "data/feature_table.hpp"
#include "model/bytes.hpp"
#include "model/link.hpp"
#include "rankmedian/dataset.hpp"

namespace rankmedian::detail {

/// The numbers are part of the model file.
enum class Kind {
  tree = 0,
  forest = 1,
  boosting = 2,
  neighbors = 3,
  linear = 4,
  kmeans_plackett_luce = 5,
  blend = 6,
  score_forest = 7,
  score_boosting = 8,
  student = 9,
  utility = 10,
};

/// The `count` rows of a table from row `first`.
struct RowBlock {
  FeatureTable table;
  std::size_t first;
  std::size_t count;
  /// That of the whole table. An engine need not write scores of the items that it leaves out.
  Available available{};
  /// Those of the block's own offers.
  const float* attributes = nullptr;
};

/// One thread's scratch memory for a Predictor, which must outlive it.
class Engine {
 public:
  virtual ~Engine() = default;
  /// Writes (n_rows, n_pairs) probabilities in [0, 1], with no allocation. No feature is infinite;
  /// a categorical one may hold any other number, so read it through category_of.
  virtual void predict(const float* rows, std::size_t n_rows, float* pairs) = 0;
  /// The same for a block, which allocates only if it is sparse.
  virtual void predict_from(const RowBlock& block, DenseRows& dense, float* pairs) {
    predict(dense.load(block.table, block.first, block.count), block.count, pairs);
  }
};

/// The learned, immutable part of a model: it estimates pairwise probabilities.
class Predictor {
 public:
  virtual ~Predictor() = default;
  virtual Kind kind() const = 0;
  /// The kind whose name it goes by.
  virtual Kind learner() const { return kind(); }
  /// How many rows at a time make a good task: many for trees, which then stay in cache; few where
  /// a row is slow, so that threads share the work and hear a cancellation.
  virtual std::size_t block_rows() const { return 256; }
  /// An engine for up to `max_rows` rows a call.
  virtual std::unique_ptr<Engine> engine(std::size_t max_rows) const = 0;
  /// What turns a score for each item into the probabilities; null unless they follow from scores.
  virtual const Link* score_link() const { return nullptr; }
  bool has_scores() const { return score_link() != nullptr; }
  /// If so, an engine that writes (n_rows, n_items) scores in their place.
  virtual std::unique_ptr<Engine> score_engine(std::size_t /*max_rows*/) const { return nullptr; }
  /// Writes what its case in read_predictor reads.
  virtual void write(ByteWriter& out) const = 0;
};

using PredictorPointer = std::shared_ptr<const Predictor>;

/// The engine of pairs of a predictor that has scores.
std::unique_ptr<Engine> linked_engine(const Predictor& predictor, std::size_t max_rows);

/// A predictor's kind, then its contents.
void write_predictor(ByteWriter& out, const Predictor& predictor);
PredictorPointer read_predictor(ByteReader& in, const Schema& schema, bool inside_blend = false);

/// The category that a value stands for, or `n_categories` for a missing or unseen one.
inline std::size_t category_of(float value, std::size_t n_categories) {
  if (!(value >= 0 && value < static_cast<float>(n_categories))) {
    return n_categories;
  }
  const auto index = static_cast<int>(value);
  return static_cast<float>(index) == value ? static_cast<std::size_t>(index) : n_categories;
}

/// Whether learners read a feature's category indices as numbers.
inline bool has_order(const Feature& feature) {
  return feature.ordered && !feature.categories.empty();
}

/// A value as a number. For an ordered feature, which gives its `n_categories`, anything but a
/// category's index is missing; a numeric feature gives 0.
inline float number_of(float value, std::size_t n_categories) {
  return n_categories > 0 && category_of(value, n_categories) == n_categories
             ? std::numeric_limits<float>::quiet_NaN()
             : value;
}

}  // namespace rankmedian::detail
