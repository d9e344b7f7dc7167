#include "model/utility/linear_part.hpp"

#include <algorithm>

namespace rankmedian::detail {
namespace {

class LinearPart final : public UtilityPart {
 public:
  LinearPart(UtilityTerms terms, std::vector<float> coefficients, const Schema& schema)
      : terms_(std::move(terms)),
        coefficients_(std::move(coefficients)),
        table_(terms_,
               {terms_.fixed,
                {schema.fixed_values.data(), schema.fixed_attributes.size()},
                terms_.n_items},
               coefficients_.data()) {}

  Tag tag() const override { return kLinear; }

  std::unique_ptr<PartEngine> engine(std::size_t /*max_rows*/) const override {
    return std::make_unique<Products>(*this);
  }

  /// A new item has no coefficients of its own.
  PartPointer with_items(const Schema& schema) const override {
    UtilityTerms terms = terms_;
    terms.n_items = schema.items.size();
    const std::size_t width = terms.person.size();
    std::vector<float> coefficients = coefficients_;
    coefficients.insert(coefficients.begin() + terms_.n_items * width,
                        (terms.n_items - terms_.n_items) * width, 0.0F);
    return linear_part(std::move(terms), std::move(coefficients), schema);
  }

  void write(ByteWriter& out) const override {
    for (const LinearTerms* own : {&terms_.person, &terms_.fixed, &terms_.varying}) {
      write_scaling(out, own->scaling());
    }
    out.floats(coefficients_);
  }

 private:
  class Products final : public PartEngine {
   public:
    explicit Products(const LinearPart& part)
        : part_(part),
          person_(part.terms_.person, 1),
          line_(part.terms_.varying, 1),
          slopes_(padded(part.terms_.varying.size())) {}

    void add(const Lines& lines, float weight, float* scores) override {
      vectorised<&Products::add_rows>(this, &lines, weight, scores);
    }

   private:
    static RANKMEDIAN_INLINE void add_rows(Products* self, const Lines* lines, float weight,
                                           float* scores) {
      const UtilityTerms& terms = self->part_.terms_;
      const UtilityTable& table = self->part_.table_;
      for (std::size_t row = 0; row < lines->n_rows; ++row) {
        self->person_.set(0, lines->features + row * terms.person.scaling().size());
        const TermRow person = self->person_[0];
        table.find_slopes(person, self->slopes_.data());
        for (std::size_t line = lines->starts[row]; line < lines->starts[row + 1]; ++line) {
          self->line_.set(0, lines->attributes + line * terms.varying.scaling().size());
          scores[line] += weight * table.score(person, self->slopes_.data(), lines->items[line],
                                               self->line_[0]);
        }
      }
    }

    const LinearPart& part_;
    TermRows person_;
    TermRows line_;
    std::vector<float> slopes_;
  };

  UtilityTerms terms_;
  std::vector<float> coefficients_;
  UtilityTable table_;
};

LinearTerms read_terms(ByteReader& in, const Schema& schema) {
  return {schema, read_scaling(in, schema)};
}

RANKMEDIAN_INLINE void add_outputs(TermRow terms, std::size_t n_dense, const float* outputs,
                                   std::size_t width, float* __restrict sums) {
  const auto add = [=](std::size_t term, float value) {
    for (std::size_t at = 0; at < width; ++at) {
      sums[at] += value * outputs[term * width + at];
    }
  };
  for (std::size_t term = 0; term < n_dense; ++term) {
    add(term, terms.dense[term]);
  }
  std::for_each(terms.first, terms.last, [&](TermRow::Listed own) { add(own.term, own.value); });
}

}  // namespace

UtilityTable::UtilityTable(const UtilityTerms& terms, const TermRows& items,
                           const float* coefficients)
    : n_items_(terms.n_items),
      n_varying_(terms.varying.size()),
      stride_(terms.stride()),
      table_((n_items_ + n_varying_) * stride_) {
  const std::size_t width = terms.person.size();
  for (std::size_t at = 0; at < n_items_ + n_varying_; ++at) {
    const std::size_t output = at < n_items_ ? at : at + terms.fixed.size();
    std::copy_n(coefficients + output * width, width, &table_[at * stride_]);
  }
  for (std::size_t item = 0; item < n_items_; ++item) {
    vectorised<add_outputs>(items[item], terms.fixed.n_dense(), coefficients + n_items_ * width,
                            width, &table_[item * stride_]);
  }
}

PartPointer linear_part(UtilityTerms terms, std::vector<float> coefficients, const Schema& schema) {
  return std::make_shared<LinearPart>(std::move(terms), std::move(coefficients), schema);
}

PartPointer read_linear_part(ByteReader& in, const Schema& schema) {
  UtilityTerms terms{schema.items.size(), read_terms(in, schema),
                     read_terms(in, as_features(schema.fixed_attributes)),
                     read_terms(in, as_features(schema.attributes))};
  std::vector<float> coefficients = in.floats(terms.n_outputs() * terms.person.size());
  return linear_part(std::move(terms), std::move(coefficients), schema);
}

}  // namespace rankmedian::detail
