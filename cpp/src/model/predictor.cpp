#include "model/predictor.hpp"

#include "model/blend.hpp"
#include "model/clusters.hpp"
#include "model/linear.hpp"
#include "model/neighbors.hpp"
#include "model/symmetric/trees.hpp"
#include "model/tree/ensemble.hpp"
#include "model/tree/score_ensemble.hpp"
#include "model/tree/single_tree.hpp"
#include "model/utility/utility.hpp"
#include "platform/require.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {
namespace {

class LinkEngine final : public Engine {
 public:
  LinkEngine(const Predictor& predictor, std::size_t max_rows)
      : engine_(predictor.score_engine(max_rows)),
        link_(*predictor.score_link()),
        n_items_(link_.spreads.size()),
        scores_(max_rows * n_items_) {}

  void predict(const float* rows, std::size_t n_rows, float* pairs) override {
    engine_->predict(rows, n_rows, scores_.data());
    to_pairs(n_rows, pairs);
  }

  void predict_from(const RowBlock& block, DenseRows& dense, float* pairs) override {
    engine_->predict_from(block, dense, scores_.data());
    to_pairs(block.count, pairs);
  }

 private:
  void to_pairs(std::size_t n_rows, float* pairs) const {
    for (std::size_t row = 0; row < n_rows; ++row) {
      link_.to_pairs(&scores_[row * n_items_], pairs + row * n_pairs(n_items_));
    }
  }

  std::unique_ptr<Engine> engine_;
  const Link& link_;
  std::size_t n_items_;
  std::vector<float> scores_;
};

}  // namespace

std::unique_ptr<Engine> linked_engine(const Predictor& predictor, std::size_t max_rows) {
  return std::make_unique<LinkEngine>(predictor, max_rows);
}

void write_predictor(ByteWriter& out, const Predictor& predictor) {
  out.varint(static_cast<std::uint64_t>(predictor.kind()));
  predictor.write(out);
}

PredictorPointer read_predictor(ByteReader& in, const Schema& schema, bool inside_blend) {
  const auto kind = static_cast<Kind>(in.byte());
  in.check(!(inside_blend && kind == Kind::blend), "a blend holds another blend");
  in.check(kind == Kind::utility ? !inside_blend : !schema.has_attributes(),
           "a predictor does not go with its attributes, or with its blend");
  switch (kind) {
    case Kind::neighbors:
      return read_neighbors(in, schema);
    case Kind::linear:
      return read_linear(in, schema);
    case Kind::kmeans_plackett_luce:
      return read_clusters(in, schema);
    case Kind::tree:
      return SingleTree::read(in, schema);
    case Kind::forest:
      return Forest::read(in, schema);
    case Kind::boosting:
      return BoostedTrees::read(in, schema);
    case Kind::blend:
      return read_blend(in, schema);
    case Kind::score_forest:
      return ScoreForest::read(in, schema);
    case Kind::score_boosting:
      return BoostedScores::read(in, schema);
    case Kind::student:
      return make_symmetric(SymmetricTrees::read(in, schema), schema);
    case Kind::utility:
      return Utility::read(in, schema);
    default:
      refuse<FormatError>("the model is of an unknown kind (", static_cast<int>(kind),
                          "). A newer rankmedian may open it.");
  }
}

}  // namespace rankmedian::detail
