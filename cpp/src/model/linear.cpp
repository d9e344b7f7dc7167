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
        corrections_(std::move(corrections)),
        base_scores_(base_of(scores_)),
        base_corrections_(base_of(corrections_)) {}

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
  /// The outputs of the terms that sparse rows share.
  std::vector<float> base_of(const std::vector<float>& table) const {
    const std::size_t width = table.size() / terms_.size();
    std::vector<double> sums(table.begin(), table.begin() + width);
    terms_.for_each_of_base([&](std::size_t term, double value) {
      for (std::size_t at = 0; at < width; ++at) {
        sums[at] += value * table[term * width + at];
      }
    });
    return {sums.begin(), sums.end()};
  }

  class Products final : public Engine {
   public:
    explicit Products(const LinearPredictor& model)
        : model_(model), product_(model.terms_), scores_(model.n_items_) {}

    void predict(const float* rows, std::size_t n_rows, float* pairs) override {
      DenseRows unused;
      predict_from({{rows, model_.terms_.scaling().size()}, 0, n_rows}, unused, pairs);
    }

    /// The way of a row follows from its values, so that dense and sparse ones round alike.
    void predict_from(const RowBlock& block, DenseRows& dense, float* pairs) override {
      const FeatureTable& rows = block.table;
      const LinearTerms& terms = model_.terms_;
      const bool is_wide = terms.are_numbers() && rows.width >= kLeastSparseFeatures;
      float* log_odds = pairs;
      for (std::size_t row = block.first; row < block.first + block.count; ++row) {
        if (is_wide && rows.is_mostly_zero(row)) {
          log_odds = write_row(log_odds, [&](const auto& table, const auto& base, float* outputs) {
            std::transform(base.begin(), base.end(), outputs, outputs, std::plus<>());
            terms.for_each_change(rows, row, [&](std::size_t term, float change) {
              for (std::size_t at = 0; at < base.size(); ++at) {
                outputs[at] += change * table[term * base.size() + at];
              }
            });
          });
        } else {
          product_.set_row(rows.is_sparse() ? dense.load(rows, row, 1)
                                            : rows.values + row * rows.width);
          log_odds = write_row(log_odds, [&](const auto& table, const auto& base, float* outputs) {
            product_.add_to(outputs, base.size(), table.data());
          });
        }
      }
      vectorised<to_probabilities>(pairs, block.count * n_pairs(model_.n_items_));
    }

   private:
    /// `add` adds the row, times a table of coefficients, to some outputs. Returns the row's end.
    template <class Add>
    float* write_row(float* log_odds, const Add& add) {
      const std::size_t n_items = model_.n_items_;
      std::fill(scores_.begin(), scores_.end(), 0.0F);
      add(model_.scores_, model_.base_scores_, scores_.data());
      for (std::size_t i = 0; i < n_items; ++i) {
        for (std::size_t j = i + 1; j < n_items; ++j) {
          *log_odds++ = scores_[i] - scores_[j];
        }
      }
      if (!model_.corrections_.empty()) {
        add(model_.corrections_, model_.base_corrections_, log_odds - n_pairs(n_items));
      }
      return log_odds;
    }

    const LinearPredictor& model_;
    TermProduct product_;
    std::vector<float> scores_;
  };

  LinearTerms terms_;
  std::size_t n_items_;
  std::vector<float> scores_;
  std::vector<float> corrections_;
  std::vector<float> base_scores_;
  std::vector<float> base_corrections_;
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
