#include "model/utility/utility.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "consensus/gains.hpp"
#include "model/tree/score_ensemble.hpp"
#include "model/utility/line_trees.hpp"
#include "model/utility/linear_part.hpp"
#include "ranking/stored_rows.hpp"

namespace rankmedian::detail {
namespace {

class ItemScores final : public UtilityPart {
 public:
  explicit ItemScores(PredictorPointer predictor)
      : predictor_(std::move(predictor)), n_items_(predictor_->score_link()->spreads.size()) {}

  static PartPointer read(ByteReader& in, const Schema& schema) {
    Schema known{schema.features, schema.items};
    known.items.resize(in.index(schema.items.size() + 1, "the number of scored items"));
    const auto kind = static_cast<Kind>(in.byte());
    in.check(known.items.size() >= 2 && !known.features.empty() &&
                 (kind == Kind::score_forest || kind == Kind::score_boosting),
             "a part of a utility has no scores for its items");
    return item_scores(
        (kind == Kind::score_forest ? ScoreForest::read : BoostedScores::read)(in, known));
  }

  Tag tag() const override { return kItemScores; }
  std::unique_ptr<PartEngine> engine(std::size_t max_rows) const override {
    return std::make_unique<Picker>(*this, max_rows);
  }
  PartPointer with_items(const Schema& /*schema*/) const override {
    return item_scores(predictor_);
  }
  void write(ByteWriter& out) const override {
    out.varint(n_items_);
    write_predictor(out, *predictor_);
  }

 private:
  class Picker final : public PartEngine {
   public:
    Picker(const ItemScores& part, std::size_t max_rows)
        : engine_(part.predictor_->score_engine(max_rows)),
          n_items_(part.n_items_),
          of_all_(max_rows * n_items_) {}

    void add(const Lines& lines, float weight, float* scores) override {
      engine_->predict(lines.features, lines.n_rows, of_all_.data());
      for (std::size_t row = 0; row < lines.n_rows; ++row) {
        const float* own = &of_all_[row * n_items_];
        const float mean =
            std::accumulate(own, own + n_items_, 0.0F) / static_cast<float>(n_items_);
        for (std::size_t line = lines.starts[row]; line < lines.starts[row + 1]; ++line) {
          const auto item = static_cast<std::size_t>(lines.items[line]);
          scores[line] += weight * (item < n_items_ ? own[item] : mean);
        }
      }
    }

   private:
    std::unique_ptr<Engine> engine_;
    std::size_t n_items_;
    std::vector<float> of_all_;
  };

  PredictorPointer predictor_;
  std::size_t n_items_;
};

}  // namespace

PartPointer item_scores(PredictorPointer predictor) {
  return std::make_shared<ItemScores>(std::move(predictor));
}

class Utility::Sums final : public Engine {
 public:
  Sums(const Utility& model, std::size_t max_rows)
      : model_(model),
        n_items_(model.link_.spreads.size()),
        starts_(max_rows + 1),
        items_(max_rows * n_items_),
        sums_(max_rows * n_items_) {
    for (const Addend& addend : model.addends_) {
      engines_.push_back(addend.part->engine(max_rows));
    }
  }

  /// Only for a model that takes no attributes with its rows.
  void predict(const float* rows, std::size_t n_rows, float* scores) override {
    DenseRows unused;
    predict_from({{rows, model_.n_features_}, 0, n_rows}, unused, scores);
  }

  void predict_from(const RowBlock& block, DenseRows& dense, float* scores) override {
    std::size_t n_lines = 0;
    for (std::size_t row = 0; row < block.count; ++row) {
      for_each_available(block.available, block.first + row, n_items_,
                         [&](std::int32_t item) { items_[n_lines++] = item; });
      starts_[row + 1] = n_lines;
    }
    const Lines lines{block.count, dense.load(block.table, block.first, block.count),
                      starts_.data(), items_.data(), block.attributes};
    std::fill_n(sums_.data(), n_lines, 0.0F);
    for (std::size_t at = 0; at < engines_.size(); ++at) {
      engines_[at]->add(lines, model_.addends_[at].weight, sums_.data());
    }
    for (std::size_t row = 0; row < block.count; ++row) {
      for (std::size_t line = starts_[row]; line < starts_[row + 1]; ++line) {
        // Features far beyond those of the fit may overflow a sum.
        const float sum = std::isnan(sums_[line]) ? 0 : sums_[line];
        scores[row * n_items_ + items_[line]] = std::clamp(sum, -Link::kLargest, Link::kLargest);
      }
    }
  }

 private:
  const Utility& model_;
  std::size_t n_items_;
  std::vector<std::unique_ptr<PartEngine>> engines_;
  std::vector<std::size_t> starts_;
  Scratch<std::int32_t> items_;
  Scratch<float> sums_;
};

std::unique_ptr<Engine> Utility::score_engine(std::size_t max_rows) const {
  return std::make_unique<Sums>(*this, max_rows);
}

PredictorPointer Utility::with_items(const Schema& schema) const {
  Link link = link_;
  const double total = std::accumulate(link.spreads.begin(), link.spreads.end(), 0.0);
  link.spreads.resize(schema.items.size(),
                      static_cast<float>(total / static_cast<double>(link.spreads.size())));
  std::vector<Addend> addends = addends_;
  for (Addend& addend : addends) {
    addend.part = addend.part->with_items(schema);
  }
  return std::make_shared<Utility>(learner_, std::move(link), std::move(addends), schema);
}

void Utility::write(ByteWriter& out) const {
  out.varint(static_cast<std::uint64_t>(learner_));
  link_.write(out);
  out.varint(addends_.size());
  for (const Addend& addend : addends_) {
    out.f32(addend.weight);
    out.byte(addend.part->tag());
    addend.part->write(out);
  }
}

PredictorPointer Utility::read(ByteReader& in, const Schema& schema) {
  const auto learner = static_cast<Kind>(in.byte());
  in.check(learner == Kind::boosting || learner == Kind::linear || learner == Kind::blend,
           "a utility comes from an unknown learner");
  Link link = Link::read(in, schema.items.size());
  std::vector<Addend> addends(in.index(kMostAddends + 1, "the number of a utility's parts"));
  for (Addend& addend : addends) {
    addend.weight = in.f32();
    constexpr std::array kReaders = {read_linear_part, read_line_trees, ItemScores::read};
    addend.part = kReaders.at(in.index(UtilityPart::kNTags, "the kind of a part"))(in, schema);
  }
  return std::make_shared<Utility>(learner, std::move(link), std::move(addends), schema);
}

}  // namespace rankmedian::detail
