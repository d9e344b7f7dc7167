#include "model/clusters.hpp"

#include <algorithm>
#include <utility>

namespace rankmedian::detail {
namespace {

class ClusterPredictor final : public Predictor {
 public:
  ClusterPredictor(LinearTerms terms, std::size_t n_items, std::vector<float> affinities,
                   std::vector<float> worths)
      : terms_(std::move(terms)),
        n_items_(n_items),
        affinities_(std::move(affinities)),
        worths_(std::move(worths)) {}

  Kind kind() const override { return Kind::kmeans_plackett_luce; }

  std::unique_ptr<Engine> engine(std::size_t /*max_rows*/) const override {
    return std::make_unique<Assignments>(*this);
  }

  void write(ByteWriter& out) const override {
    write_scaling(out, terms_.scaling());
    out.varint(n_clusters());
    out.floats(affinities_);
    out.floats(worths_);
  }

 private:
  class Assignments final : public Engine {
   public:
    explicit Assignments(const ClusterPredictor& model)
        : model_(model), product_(model.terms_), affinity_(model.n_clusters()) {}

    void predict(const float* rows, std::size_t n_rows, float* pairs) override {
      for (std::size_t row = 0; row < n_rows; ++row) {
        product_.set_row(rows + row * model_.terms_.scaling().size());
        std::fill(affinity_.begin(), affinity_.end(), 0.0F);
        product_.add_to(affinity_.data(), affinity_.size(), model_.affinities_.data());
        const auto cluster =
            std::max_element(affinity_.begin(), affinity_.end()) - affinity_.begin();
        const float* worths = &model_.worths_[cluster * model_.n_items_];
        for (std::size_t i = 0; i < model_.n_items_; ++i) {
          for (std::size_t j = i + 1; j < model_.n_items_; ++j) {
            *pairs++ = worths[i] / (worths[i] + worths[j]);
          }
        }
      }
    }

   private:
    const ClusterPredictor& model_;
    TermProduct product_;
    std::vector<float> affinity_;
  };

  std::size_t n_clusters() const { return worths_.size() / n_items_; }

  LinearTerms terms_;
  std::size_t n_items_;
  std::vector<float> affinities_;
  std::vector<float> worths_;
};

}  // namespace

PredictorPointer make_clusters(LinearTerms terms, std::size_t n_items,
                               std::vector<float> affinities, std::vector<float> worths) {
  return std::make_shared<ClusterPredictor>(std::move(terms), n_items, std::move(affinities),
                                            std::move(worths));
}

PredictorPointer read_clusters(ByteReader& in, const Schema& schema) {
  LinearTerms terms(schema, read_scaling(in, schema));
  const std::size_t n_items = schema.items.size();
  const std::size_t n_clusters = in.count(4 * (terms.size() + n_items), "the number of clusters");
  in.check(n_clusters > 0, "there are no clusters");
  std::vector<float> affinities = in.floats(terms.size() * n_clusters);
  std::vector<float> worths = read_probabilities(in, n_clusters * n_items);
  in.check(*std::min_element(worths.begin(), worths.end()) > 0, "an item has no worth");
  return make_clusters(std::move(terms), n_items, std::move(affinities), std::move(worths));
}

}  // namespace rankmedian::detail
