#pragma once

#include <vector>

#include "learn/histogram/kernels.hpp"
#include "learn/leaves/leads.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail {

/// The targets of one boosted tree: each row's gradients, folded with random signs into one group
/// of lanes and rounded at random to small integers. So the search for splits costs the same for
/// any number of outputs. Leaves use the gradients themselves.
class GradientSketch {
 public:
  /// The outputs of a row are its `leads`, or without those `width` lanes, of which the first
  /// `count` are in use.
  GradientSketch(const Leads* leads, std::size_t n_rows, RowNumbers numbers, std::size_t width,
                 std::size_t count);

  /// Takes sums over `n_rows` rows: for each output, of its Hessians and of its squared gradients.
  void draw(const double* hessians, const double* squares, double n_rows, RandomStream& random);
  /// A row's rounding depends only on its number and the `seed`.
  void write(Samples rows, const float* gradients, std::uint32_t seed, const Runner& runner);

  /// For a search that heeds the direction of the first output.
  bool keeps_first_sign = false;

  const std::int16_t* targets() const { return &targets_[0]; }

 private:
  static void write_rows(GradientSketch* self, Samples rows, const float* gradients,
                         std::uint32_t seed);

  const Leads* leads_;
  RowNumbers numbers_;
  std::size_t width_;
  std::size_t count_;
  PagedArray<std::int16_t> targets_;
  /// What multiplies each output, in groups of lanes as they are added up.
  LineVector<float> factors_;
  std::vector<float> dithers_;
};

}  // namespace rankmedian::detail
