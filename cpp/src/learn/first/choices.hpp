// What a model's first choices are calibrated on.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/resampling/training_rows.hpp"
#include "model/first_choice.hpp"
#include "model/predictor.hpp"
#include "platform/runner.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// A calibration has few numbers, and takes no more rows than this.
constexpr std::size_t kMostChoiceRows = 4096;
/// It takes this many, if there are so many, even where they are dear.
constexpr std::size_t kLeastChoiceRows = 400;

/// Substitutes are sought among up to this many items.
constexpr std::size_t kMostSubstituteItems = 32;

/// Who came first in some rows, and what was predicted for them. Each row holds kOfARow choices:
/// among all the items that it compares, between a random two of those, and among a random part of
/// them in between. A choice is empty where it would repeat another, or where its winner is
/// unknown.
struct Choices {
  static constexpr std::size_t kOfARow = 3;

  /// Some of the training rows. Items that draw for the first place share it. Those that another
  /// machine of the team holds get empty choices.
  static Choices of_rows(const TrainingRows& training, const RowList& rows, std::uint64_t seed);
  /// Rows of features, for which the teacher's probabilities stand in for outcomes.
  static Choices of_teacher(const Model& teacher, const float* rows, std::size_t n_rows,
                            std::uint64_t seed, const Runner& runner);

  std::size_t n_rows() const { return weights.size(); }
  Offer offer(std::size_t choice) const {
    return {items.data() + starts[choice], starts[choice + 1] - starts[choice]};
  }

  /// Takes the prediction for one row: its scores if there is a link, and otherwise its pairs.
  /// Threads may predict different rows at once.
  void predict(std::size_t row, const float* values, const Link* link = nullptr);
  /// Asks a predictor about some rows, whose features are those of the table, one after another.
  void predict(const Predictor& predictor, const FeatureTable& features, const RowList& rows,
               const Runner& runner);
  /// Takes the choices that the other machines hold.
  void unite(const Team& team);

  /// For another machine that runs the same version.
  void write(ByteWriter& out) const;
  static Choices read(ByteReader& in, std::size_t n_items);

  std::size_t n_items = 0;
  /// For each row. They sum to the number of independent people that the rows are worth.
  std::vector<float> weights{};
  /// Where each choice starts in the three lists below, and where the last ends.
  std::vector<std::uint32_t> starts{0};
  std::vector<std::int32_t> items{};
  /// Those of a choice sum to 1.
  std::vector<float> outcomes{};
  /// From coupling; 0 in a row that has no prediction.
  std::vector<float> shares{};
};

/// At most `count` of the samples' rows, at random and in row order.
RowList some_rows(const std::vector<Sample>& samples, std::size_t count, std::uint64_t seed);

}  // namespace rankmedian::detail
