#pragma once

// What boosting minimises. The loop and the builders of trees know nothing else of the rankings.
//
// A model's *outputs* for all rows lie in one table. Its layout goes with the kind of leaf: whole
// runs for the pairs of each row, that of Leads for scores, and that of Answers for a student.

#include <functional>
#include <memory>
#include <numeric>
#include <vector>

#include "learn/leaves/leads.hpp"
#include "platform/pages.hpp"
#include "platform/random.hpp"
#include "platform/team.hpp"

namespace rankmedian::detail {

/// Outputs are taken a vector at a time. Every table of them has a margin of two runs, for loads
/// that reach past it.
constexpr std::size_t kRun = 8;
constexpr std::size_t kMargin = 2 * kRun;
constexpr std::size_t whole_runs(std::size_t count) { return (count + kRun - 1) / kRun * kRun; }

/// Calls visit(lane) for a whole run, or for the `count` lanes that are left of a row. No call may
/// read what another writes.
template <class Visit>
RANKMEDIAN_INLINE void for_each_of_run(std::size_t count, const Visit& visit) {
  std::size_t done = 0;
  if (count >= kRun) {
    RANKMEDIAN_INDEPENDENT
    for (std::size_t lane = 0; lane < kRun; ++lane) {
      visit(lane);
    }
    return;
  }
  if (count >= kRun / 2) {
    RANKMEDIAN_INDEPENDENT
    for (std::size_t lane = 0; lane < kRun / 2; ++lane) {
      visit(lane);
    }
    done = kRun / 2;
  }
  for (std::size_t lane = 0; lane < kRun / 2 - 1 && done + lane < count; ++lane) {
    visit(done + lane);
  }
}

/// One of each for every output, times its row's weight. The gradients are negated, so that they
/// point downhill, and the Hessians are the diagonal alone.
class Derivatives {
 public:
  Derivatives(std::size_t size, const Runner& runner)
      : size_(size), values_(2 * size + 3 * kMargin) {
    fill_zeros(values_, 2 * size + 3 * kMargin, runner);
  }

  float* gradients() { return &values_[kMargin]; }
  float* hessians() { return &values_[size_ + 2 * kMargin]; }
  const float* gradients() const { return &values_[kMargin]; }
  const float* hessians() const { return &values_[size_ + 2 * kMargin]; }

 private:
  std::size_t size_;
  PagedArray<float> values_;
};

/// The loss of some rows, given the outputs of all. Its mean is `sum` over `weight`. For a team to
/// add them up, both must be sums of `exact` terms.
struct HeldOutLoss {
  std::function<double(const float* outputs, const Runner& runner)> sum;
  double weight = 0;
};

/// Adds up sum(first, end) over ranges, as for Runner::for_ranges. The terms must be `exact`.
template <class Sum>
double sum_ranges(std::size_t count, std::size_t most, const Runner& runner, const Sum& sum) {
  std::vector<double> sums(runner.threads());
  runner.for_ranges(count, most, [&](std::size_t first, std::size_t end, int thread) {
    sums[thread] += sum(first, end);
  });
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

class Objective {
 public:
  virtual ~Objective() = default;
  /// The length of the table of outputs.
  virtual std::size_t size() const = 0;
  /// Writes the derivatives of these rows, and leaves the others as they are. What is random in a
  /// row must depend only on its number in the team and the `seed`, here and below.
  virtual void derive(Samples rows, const float* outputs, std::uint64_t seed, Derivatives& out,
                      const Runner& runner) const = 0;
  /// The rows must outlive the result. The whole team holds out `n_rows`.
  virtual HeldOutLoss held_out(Samples rows, std::size_t n_rows, std::uint64_t seed) const = 0;
  /// `derive`, and then the sum of `loss`, which is the held_out loss of the same rows.
  virtual double derive_and_sum(Samples rows, const float* outputs, const HeldOutLoss& loss,
                                Derivatives& out, const Runner& runner) const {
    derive(rows, outputs, 0, out, runner);
    return loss.sum(outputs, runner);
  }
};

/// The logistic loss of each known pair, whose log-odds are an output.
std::unique_ptr<Objective> pair_logistic(const RankingsView& rankings, const Runner& runner);

/// The same, where the log-odds are the difference of two scores. It keeps reading its arguments.
std::unique_ptr<Objective> score_logistic(const RankingsView& rankings, const Leads& leads,
                                          RowNumbers numbers = {});

}  // namespace rankmedian::detail
