#include "model/linear.hpp"

#include <algorithm>
#include <utility>

#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

class LinearPredictor final : public Predictor {
 public:
  LinearPredictor(LinearTerms terms, std::size_t n_items, std::vector<float> scores,
                  std::vector<float> corrections)
      : terms_(std::move(terms)),
        n_items_(n_items),
        scores_(std::move(scores)),
        corrections_(std::move(corrections)) {}

  Kind kind() const override { return Kind::linear; }

  std::unique_ptr<Engine> engine(std::size_t /*max_rows*/) const override {
    return std::make_unique<Products>(*this);
  }

  void write(ByteWriter& out) const override {
    write_scaling(out, terms_.scaling());
    out.floats(scores_);
    out.byte(corrections_.empty() ? 0 : 1);
    out.floats(corrections_);
  }

 private:
  class Products final : public Engine {
   public:
    explicit Products(const LinearPredictor& model)
        : model_(model), product_(model.terms_), scores_(model.n_items_) {}

    void predict(const float* rows, std::size_t n_rows, float* pairs) override {
      const std::size_t n_items = model_.n_items_;
      float* log_odds = pairs;
      for (std::size_t row = 0; row < n_rows; ++row) {
        product_.set_row(rows + row * model_.terms_.scaling().size());
        std::fill(scores_.begin(), scores_.end(), 0.0F);
        product_.add_to(scores_.data(), n_items, model_.scores_.data());
        for (std::size_t i = 0; i < n_items; ++i) {
          for (std::size_t j = i + 1; j < n_items; ++j) {
            *log_odds++ = scores_[i] - scores_[j];
          }
        }
        if (!model_.corrections_.empty()) {
          product_.add_to(log_odds - n_pairs(n_items), n_pairs(n_items),
                          model_.corrections_.data());
        }
      }
      vectorised<to_probabilities>(pairs, n_rows * n_pairs(n_items));
    }

   private:
    const LinearPredictor& model_;
    TermProduct product_;
    std::vector<float> scores_;
  };

  LinearTerms terms_;
  std::size_t n_items_;
  std::vector<float> scores_;
  std::vector<float> corrections_;
};

}  // namespace

PredictorPointer make_linear(LinearTerms terms, std::size_t n_items, std::vector<float> scores,
                             std::vector<float> corrections) {
  return std::make_shared<LinearPredictor>(std::move(terms), n_items, std::move(scores),
                                           std::move(corrections));
}

PredictorPointer read_linear(ByteReader& in, const Schema& schema) {
  LinearTerms terms(schema, read_scaling(in, schema));
  const std::size_t n_items = schema.items.size();
  std::vector<float> scores = in.floats(terms.size() * n_items);
  std::vector<float> corrections = in.floats(in.flag() ? terms.size() * n_pairs(n_items) : 0);
  return make_linear(std::move(terms), n_items, std::move(scores), std::move(corrections));
}

}  // namespace rankmedian::detail
