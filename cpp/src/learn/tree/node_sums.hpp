#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "learn/tree/narrow_kernels.hpp"
#include "learn/tree/wide_kernels.hpp"

namespace rankmedian::detail {

/// The targets of one node, summed in the narrowest arithmetic that holds them exactly.
/// Pointers that it returns last until its next call of the same method.
class NodeSums {
 public:
  /// Writes the slots of a block of samples in histogram number `histogram`.
  using SlotWriter =
      std::function<void(std::size_t histogram, Samples block, std::uint32_t* slots)>;

  explicit NodeSums(const Targets& targets);

  void open(Samples samples);

  Samples samples() const { return samples_; }
  double weight() const { return wide_.total[kWeightLane]; }
  /// Targets::explained of the whole node.
  double explained() const { return explained_; }
  /// True where every row agrees on every pair that it knows.
  bool pure() const { return pure_; }
  /// True where the node's rows lie gathered in 16-bit lanes, so that a pass over them is cheap.
  bool narrow() const { return narrow_; }
  const WideNode& wide() const { return wide_; }

  /// The best cut of a sequence of the node's rows.
  Cut scan_samples(const Sequence& sequence);

  /// For a narrow node: sums each row i into bin slots[i].
  const std::int16_t* narrow_bins(const std::uint32_t* slots, std::size_t n_bins);
  /// The same for any node.
  const double* wide_bins(const std::uint32_t* slots, std::size_t n_bins);
  /// Several histograms of `n_bins` bins each, from one pass over the rows.
  const double* wide_histograms(std::size_t count, std::size_t n_bins, const SlotWriter& write);

  Cut scan(const std::int16_t* bins, const Sequence& sequence);
  Cut scan(const double* bins, const Sequence& sequence) const {
    return scan_bins(wide_, bins, sequence);
  }

 private:
  NarrowEntries entries() const { return {entries_.data(), targets_.stride, wide_.width}; }
  Cut scan_entries(NarrowEntries entries, const Sequence& sequence);

  const Targets& targets_;
  /// The most weight and rows that a narrow node may have.
  int narrow_weight_;
  std::size_t narrow_rows_;

  Samples samples_;
  bool narrow_ = false;
  bool pure_ = false;
  double explained_ = 0;
  WideNode wide_;

  TargetSummer summer_;
  std::vector<std::int16_t> entries_;
  std::vector<std::int16_t> narrow_total_;
  std::vector<std::int16_t> narrow_bins_;
  std::vector<double> total_;
  std::vector<double> left_;
  std::vector<double> wide_bins_;
  std::vector<double> squares_;
  std::vector<std::uint32_t> slots_;
};

}  // namespace rankmedian::detail
