// What a calibration minimises: the log-loss of a multinomial logit, and a Gaussian prior.
//
// Its *variables* are the slopes, then the shift of each pair of substitutes, then the offsets.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "learn/first/choices.hpp"
#include "platform/pack.hpp"

namespace rankmedian::detail {

constexpr std::size_t kSlopes = 4;
constexpr std::size_t kMostShifts = 8;
constexpr double kOffsetPrecision = 25;

/// The derivatives by one variable.
template <class Number>
struct Partials {
  Number gradient{};
  /// With the first few variables before it, and last with itself. The others count as 0.
  std::vector<Number> hessian;
};

/// The objective near a calibration. Among more than kMostSubstituteItems, the Hessian among the
/// offsets is bounded by a diagonal, so that it costs no more than a pass over the choices.
struct Expansion {
  double loss = 0;
  std::vector<Partials<double>> variables;
};

class ChoiceLoss {
 public:
  /// Leaves out the choices that have no prediction.
  explicit ChoiceLoss(const Choices& choices);

  bool empty() const { return blocks_.empty(); }
  Expansion expand(const Calibration& at) const;

  struct Candidate {
    /// With the shift of one Newton step.
    Substitutes pair;
    double promise;
  };
  /// The pair whose shift promises most log-likelihood while all else stays as it is.
  Candidate likeliest_substitutes(const Calibration& at) const;

  /// One item in a block. All three are 0 for a choice that does not offer it.
  struct Entry {
    Lanes share;
    Lanes log;
    Lanes outcome;
  };
  /// A few choices side by side, so that each step on them is one vector instruction.
  struct Block {
    Lanes weight{};
    Lanes breadth{};
    /// In ascending order: all items if they are few, and else those that any of the choices offer.
    /// Duels have none, since offsets and shifts change nothing in them.
    std::vector<std::int32_t> items;
    /// One for each item, or for each side of the duels.
    std::vector<Entry> entries;
  };

 private:
  std::size_t n_items_;
  std::vector<Block> blocks_;
};

}  // namespace rankmedian::detail
