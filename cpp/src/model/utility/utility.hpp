// A score for each item on offer, as a weighted sum of parts. Models with attributes are of this
// kind, and so are most models of costs.
//
// A *line* is one item on offer in one row. Only lines are scored, so the work follows the offers
// and not the catalogue.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "model/predictor.hpp"

namespace rankmedian::detail {

/// The lines of some rows.
struct Lines {
  std::size_t n_rows;
  /// Dense.
  const float* features;
  /// Where each row's lines start, and then their number.
  const std::size_t* starts;
  const std::int32_t* items;
  /// For each line, those that vary by row.
  const float* attributes;
};

/// One thread's scratch memory for a UtilityPart, which must outlive it.
class PartEngine {
 public:
  virtual ~PartEngine() = default;
  /// Adds `weight` times the part to the score of each line, with no allocation.
  virtual void add(const Lines& lines, float weight, float* scores) = 0;
};

class UtilityPart;
using PartPointer = std::shared_ptr<const UtilityPart>;

class UtilityPart {
 public:
  /// The numbers are part of the model file.
  enum Tag : std::uint8_t { kLinear, kLineTrees, kItemScores, kNTags };

  virtual ~UtilityPart() = default;
  virtual Tag tag() const = 0;
  virtual std::unique_ptr<PartEngine> engine(std::size_t max_rows) const = 0;
  /// For a schema with attributes, which has more items after the part's own.
  virtual PartPointer with_items(const Schema& schema) const = 0;
  virtual void write(ByteWriter& out) const = 0;
};

struct Addend {
  PartPointer part;
  float weight = 1;
};

/// The part that is the scores of a forest or of boosting, which know nothing of attributes. An
/// item that came later gets their mean.
PartPointer item_scores(PredictorPointer predictor);

class Utility final : public Predictor {
 public:
  static constexpr std::size_t kMostAddends = 64;

  Utility(Kind learner, Link link, std::vector<Addend> addends, const Schema& schema)
      : learner_(learner),
        link_(std::move(link)),
        addends_(std::move(addends)),
        n_features_(schema.features.size()) {}
  static PredictorPointer read(ByteReader& in, const Schema& schema);

  Kind kind() const override { return Kind::utility; }
  Kind learner() const override { return learner_; }
  std::unique_ptr<Engine> engine(std::size_t max_rows) const override {
    return linked_engine(*this, max_rows);
  }
  const Link* score_link() const override { return &link_; }
  std::unique_ptr<Engine> score_engine(std::size_t max_rows) const override;
  void write(ByteWriter& out) const override;

  /// As for a UtilityPart.
  PredictorPointer with_items(const Schema& schema) const;

 private:
  class Sums;

  Kind learner_;
  Link link_;
  std::vector<Addend> addends_;
  std::size_t n_features_;
};

}  // namespace rankmedian::detail
