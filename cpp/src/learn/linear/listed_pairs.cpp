#include "learn/linear/listed_pairs.hpp"

#include <algorithm>
#include <array>

#include "platform/logistic_loss.hpp"
#include "ranking/levels.hpp"
#include "ranking/row_reader.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kRows = TermBlock::kRows;
constexpr std::size_t kLanes = 8;
/// Rows join a batch until it has this many comparisons, so that it stays in the cache.
constexpr std::size_t kBatchComparisons = 1024;

using Batch = ListedPairs::Batch;

/// One row's terms times a line of coefficients.
RANKMEDIAN_INLINE float product(const TermBlock& block, const Batch& batch, std::size_t row,
                                const float* line) {
  const float* terms = &batch.terms[row * block.n_dense];
  std::array<float, kLanes> lanes{};
  std::size_t term = 0;
  for (; term + kLanes <= block.n_dense; term += kLanes) {
    RANKMEDIAN_KEEP_LOOP
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      lanes[lane] += terms[term + lane] * line[term + lane];
    }
  }
  float rest = 0;
  for (; term < block.n_dense; ++term) {
    rest += terms[term] * line[term];
  }
  for (std::size_t feature = 0; feature < block.n_ones; ++feature) {
    rest += line[block.ones[feature * kRows + row]];
  }
  block.for_each_change(row, [&](std::size_t own, float value) { rest += value * line[own]; });
  return rest + (((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
                 ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7])));
}

/// Adds one row's terms, times a gradient, to a line of the gradient.
RANKMEDIAN_INLINE void add_terms(const TermBlock& block, const Batch& batch, std::size_t row,
                                 float gradient, double* __restrict line) {
  const float* terms = &batch.terms[row * block.n_dense];
  for (std::size_t term = 0; term < block.n_dense; ++term) {
    line[term] += gradient * terms[term];
  }
  for (std::size_t feature = 0; feature < block.n_ones; ++feature) {
    line[block.ones[feature * kRows + row]] += gradient;
  }
  block.for_each_change(row,
                        [=](std::size_t term, float value) { line[term] += gradient * value; });
}

RANKMEDIAN_INLINE void write_losses(const float* log_odds, const float* outcomes, std::size_t count,
                                    float* __restrict losses, float* __restrict gradients,
                                    float* __restrict hessians) {
  for (std::size_t at = 0; at < count; ++at) {
    const LogisticLoss value = logistic_loss(log_odds[at], outcomes[at]);
    losses[at] = value.loss;
    gradients[at] = value.gradient;
    hessians[at] = value.hessian;
  }
}

RANKMEDIAN_INLINE void add_batch(TermBlock block, const float* weights,
                                 const Coefficients* coefficients, Batch* listed, LossValue* sum) {
  Batch& batch = *listed;
  const bool corrected = !coefficients->corrections.empty();
  const std::size_t count = batch.comparisons.size();
  float* log_odds = batch.values.data();
  float* outcomes = log_odds + count;
  float* losses = outcomes + count;
  float* gradients = losses + count;
  float* hessians = gradients + count;
  for (Batch::Member& member : batch.members) {
    member.score =
        product(block, batch, member.row, &coefficients->scores[member.item * block.n_terms]);
  }
  for (std::size_t at = 0; at < count; ++at) {
    const Batch::Comparison& comparison = batch.comparisons[at];
    const Batch::Member& first = batch.members[comparison.first];
    const Batch::Member& second = batch.members[comparison.second];
    outcomes[at] = comparison.outcome;
    log_odds[at] = first.score - second.score;
    if (corrected) {
      log_odds[at] += product(block, batch, first.row,
                              &coefficients->corrections[comparison.pair * block.n_terms]);
    }
  }
  write_losses(log_odds, outcomes, count, losses, gradients, hessians);
  double loss = 0;
  for (std::size_t at = 0; at < count; ++at) {
    const Batch::Comparison& comparison = batch.comparisons[at];
    const std::uint32_t row = batch.members[comparison.first].row;
    const float gradient = weights[row] * gradients[at];
    loss += weights[row] * losses[at];
    sum->hessian[comparison.pair] += weights[row] * hessians[at];
    if (corrected) {
      add_terms(block, batch, row, gradient, &sum->gradient[comparison.pair * block.n_terms]);
    } else {
      batch.members[comparison.first].gradient += gradient;
      batch.members[comparison.second].gradient -= gradient;
    }
  }
  sum->loss += loss;
  if (!corrected) {
    for (const Batch::Member& member : batch.members) {
      add_terms(block, batch, member.row, member.gradient,
                &sum->gradient[member.item * block.n_terms]);
    }
  }
}

RANKMEDIAN_INLINE void add_choice(TermBlock block, const PlackettLuce* choices, LeadRow own,
                                  Sample sample, std::size_t row, const Coefficients* coefficients,
                                  Batch* batch, LossValue* sum) {
  batch->values.resize(3 * own.size);
  float* scores = batch->values.data();
  float* gradients = scores + own.size;
  float* hessians = gradients + own.size;
  for (std::size_t at = 0; at < own.size; ++at) {
    scores[at] = product(block, *batch, row, &coefficients->scores[own.items[at] * block.n_terms]);
  }
  choices->derive_row(sample, scores, gradients, hessians, batch->scratch);
  sum->loss += sample.weight * batch->scratch.likelihood.loss();
  for (std::size_t at = 0; at < own.size; ++at) {
    add_terms(block, *batch, row, -gradients[at], &sum->gradient[own.items[at] * block.n_terms]);
    sum->hessian[own.items[at]] += hessians[at];
  }
}

/// Fields are set one by one, since a copy of a whole struct would wait for them to be stored.
RANKMEDIAN_INLINE void list_row(const Leads& leads, const LeadRow& own, std::uint32_t row,
                                Batch& batch) {
  const std::size_t start = batch.members.size();
  for (std::size_t at = 0; at < own.size; ++at) {
    Batch::Member& member = batch.members.emplace_back();
    member.row = row;
    member.item = own.items[at];
  }
  const auto add = [&](std::size_t first, std::size_t second, float win) {
    Batch::Comparison& comparison = batch.comparisons.emplace_back();
    comparison.first = static_cast<std::uint32_t>(start + first);
    comparison.second = static_cast<std::uint32_t>(start + second);
    comparison.pair = static_cast<std::uint32_t>(
        pair_index(own.items[first], own.items[second], leads.n_items()));
    comparison.outcome = win;
  };
  if (own.size == 2) {
    // Every row compares something, so a duel is known. Its first lead is -1, 0 or 1.
    add(0, 1, static_cast<float>(1 + own.leads[0]) / 2);
  } else {
    for_each_comparison(
        own.size, [&](std::size_t at) { return own.level(at); }, leads.draws(), add);
  }
}

}  // namespace

ListedPairs::ListedPairs(const RankingsView& rankings, bool are_choices, const Runner& runner)
    : leads_(rankings, runner) {
  if (are_choices) {
    choices_ = std::make_unique<PlackettLuce>(rankings, leads_, runner);
  }
}

std::size_t ListedPairs::ranks_per_row() const {
  return (leads_.size() + leads_.n_rows() - 1) / leads_.n_rows();
}

void ListedPairs::add_block(const TermBlock& block, std::size_t first, const float* weights,
                            const Coefficients& coefficients, bool by_pairs, Batch& batch,
                            LossValue& sum, const Runner& runner) const {
  batch.terms.resize(kRows * block.n_dense);
  for (std::size_t term = 0; term < block.n_dense; ++term) {
    for (std::size_t row = 0; row < kRows; ++row) {
      batch.terms[row * block.n_dense + term] = block.dense[term * kRows + row];
    }
  }
  for (std::size_t row = 0; !by_pairs && row < kRows; ++row) {
    runner.poll();
    if (weights[row] > 0) {
      const Sample sample{static_cast<std::uint32_t>(first + row), weights[row]};
      vectorised<add_choice>(block, choices_.get(), leads_.row(sample.row), sample, row,
                             &coefficients, &batch, &sum);
    }
  }
  for (std::uint32_t row = 0; by_pairs && row < kRows;) {
    runner.poll();
    batch.members.clear();
    batch.comparisons.clear();
    for (; row < kRows && batch.comparisons.size() < kBatchComparisons; ++row) {
      if (weights[row] > 0) {
        list_row(leads_, leads_.row(first + row), row, batch);
      }
    }
    batch.values.resize(5 * batch.comparisons.size());
    vectorised<add_batch>(block, weights, &coefficients, &batch, &sum);
  }
}

}  // namespace rankmedian::detail
