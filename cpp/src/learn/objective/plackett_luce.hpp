#pragma once

#include "learn/objective/objective.hpp"
#include "ranking/row_likelihood.hpp"

namespace rankmedian::detail {

/// The Plackett-Luce loss of scores, which are log-worths. For a choice it is the softmax over the
/// items on offer. Unlike a loss of pairs, it holds where a row leaves some of its own pairs
/// unknown.
class PlackettLuce final : public Objective {
 public:
  /// One thread's working memory.
  struct Scratch {
    RowLikelihood likelihood;
    std::vector<float> worths;
  };

  /// The leads are those of the rankings, and must outlive it.
  PlackettLuce(const RankingsView& rankings, const Leads& leads, const Runner& runner);

  std::size_t size() const override { return leads_.size(); }
  void derive(Samples rows, const float* scores, std::uint64_t seed, Derivatives& out,
              const Runner& runner) const override;
  HeldOutLoss held_out(Samples rows, std::size_t n_rows, std::uint64_t seed) const override;
  double derive_and_sum(Samples rows, const float* scores, const HeldOutLoss& loss,
                        Derivatives& out, const Runner& runner) const override;

  /// The arrays hold one row alone.
  void derive_row(Sample row, const float* scores, float* gradients, float* hessians,
                  Scratch& scratch) const;
  /// Adds up the derivatives by item, where all rows have the same score for an item. A list of a
  /// few among all items then costs no more than those few.
  void add_rows(Samples rows, const float* scores, double* gradients, double* hessians,
                Scratch& scratch) const;

 private:
  void derive_stages(Sample row, const float* worths, float* gradients, float* hessians,
                     RowLikelihood& found) const;
  /// Writes the derivatives unless `out` is null, and returns the loss if it is wanted.
  double sum_rows(Samples rows, const float* scores, Derivatives* out, bool wants_loss,
                  const Runner& runner) const;
  static double sum_block(const PlackettLuce* self, Samples rows, const float* scores,
                          Derivatives* out, bool wants_loss);

  Stages stages(std::size_t row) const {
    return {&entries_[starts_[row]], starts_[row + 1] - starts_[row], leads_.row(row).size,
            leads_.draws()};
  }

  const Leads& leads_;
  std::vector<std::size_t> starts_{0};
  std::vector<Stages::Entry> entries_;
};

}  // namespace rankmedian::detail
