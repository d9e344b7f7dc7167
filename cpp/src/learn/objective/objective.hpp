#pragma once

// What boosting minimises. The loop and the builders of trees know nothing else of the rankings.
//
// A model's *outputs* for all rows lie in one table. Its layout goes with the kind of leaf: that of
// complete Targets for pairs, that of Leads for scores, and that of Answers for a student.

#include <functional>
#include <memory>
#include <vector>

#include "learn/leaves/leads.hpp"
#include "learn/tree/criterion/targets.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {

/// One of each for every output, times its row's weight. The gradients are negated, so that they
/// point downhill, and the Hessians are the diagonal alone.
struct Derivatives {
  explicit Derivatives(std::size_t size) : gradients(size), hessians(size) {}
  PagedArray<float> gradients;
  PagedArray<float> hessians;
};

/// The loss of some rows, given the outputs of all. Its mean is `sum` over `weight`.
struct HeldOutLoss {
  std::function<double(const float* outputs)> sum;
  double weight = 0;
};

class Objective {
 public:
  virtual ~Objective() = default;
  /// The length of the table of outputs.
  virtual std::size_t size() const = 0;
  /// Writes the derivatives of these rows, and leaves the others as they are.
  virtual void derive(Samples rows, const float* outputs, RandomStream& random, Derivatives& out,
                      const Runner& runner) const = 0;
  /// The rows must outlive the result.
  virtual HeldOutLoss held_out(Samples rows, std::uint64_t seed) const = 0;
};

// Each of these reads its arguments for as long as it lives.

/// The logistic loss of each known pair, whose log-odds are an output.
std::unique_ptr<Objective> pair_logistic(const Targets& signs);

/// The same, where the log-odds are the difference of two scores.
std::unique_ptr<Objective> score_logistic(const RankingsView& rankings, const Leads& leads);

}  // namespace rankmedian::detail
