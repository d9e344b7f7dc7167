// What a student minimises. Each pair has the logistic loss of the teacher's likelier order,
// weighted by the teacher's margin, which is what the wrong order would cost. A little of the loss
// against the probability itself keeps that recoverable.
#pragma once

#include "learn/distill/answers.hpp"
#include "learn/objective/objective.hpp"

namespace rankmedian::detail {

/// Its rows are blocks of points, each with a table of (outputs, kBlock). A point's outputs are a
/// margin for each pair, or a score for each item.
class TeacherLoss final : public Objective {
 public:
  TeacherLoss(const Answers& answers, bool on_pairs, Decoding decoding);

  std::size_t n_outputs() const { return on_pairs ? answers.n_kept : answers.n_items; }
  std::size_t size() const override { return answers.n_blocks * n_outputs() * kBlock; }
  void derive(Samples blocks, const float* outputs, std::uint64_t seed, Derivatives& out,
              const Runner& runner) const override;
  /// The tau that the student loses against the teacher's majorities, in the first so many blocks.
  /// Points are plenty, so it may have been fitted to them.
  HeldOutLoss held_out(Samples blocks, std::size_t n_rows, std::uint64_t seed) const override;
  /// The student's margins for up to `most` of the first answers.
  std::vector<float> margins(const float* outputs, std::size_t most) const;

  const Answers& answers;
  bool on_pairs;
  /// The weight of the probability, beside that of a certain order.
  float softness;
};

/// The tau that Borda's order of the teacher's scores loses against its majorities.
double loss_of_borda(const Answers& answers);

}  // namespace rankmedian::detail
