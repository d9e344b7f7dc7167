#include "learn/linear/pair_loss.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include "platform/logistic_loss.hpp"
#include "ranking/levels.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kRows = PairLoss::kBlockRows;
constexpr std::size_t kLanes = 32;
/// This many terms of a block stay in the fastest cache while all outputs use them.
constexpr std::size_t kTermsAtOnce = 32;
/// With this many items, or terms, one block is long enough to listen for a cancellation.
constexpr std::size_t kPollAbove = 64;
/// A listed pair costs about as much as this many in a block.
constexpr std::size_t kCostOfListing = 16;

using Block = TermBlock;
using Lanes = std::array<float, kLanes>;

RANKMEDIAN_INLINE float total(const Lanes& lanes) {
  std::array<float, 8> folded;
  RANKMEDIAN_KEEP_LOOP
  for (std::size_t at = 0; at < 8; ++at) {
    folded[at] = (lanes[at] + lanes[at + 8]) + (lanes[at + 16] + lanes[at + 24]);
  }
  return ((folded[0] + folded[4]) + (folded[2] + folded[6])) +
         ((folded[1] + folded[5]) + (folded[3] + folded[7]));
}

/// Adds the block times (n_outputs, terms) coefficients to (n_outputs, rows) values.
RANKMEDIAN_INLINE void multiply(Block block, const float* coefficients, std::size_t n_outputs,
                                float* __restrict values) {
  for (std::size_t first = 0; first < block.n_dense; first += kTermsAtOnce) {
    const std::size_t end = std::min(first + kTermsAtOnce, block.n_dense);
    for (std::size_t at = 0; at < n_outputs * kRows; at += kLanes) {
      const float* line = coefficients + at / kRows * block.n_terms;
      Lanes sums{};
      for (std::size_t term = first; term < end; ++term) {
        const float* column = block.dense + term * kRows + at % kRows;
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          sums[lane] += line[term] * column[lane];
        }
      }
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        values[at + lane] += sums[lane];
      }
    }
  }
  for (std::size_t output = 0; output < n_outputs; ++output) {
    const float* line = coefficients + output * block.n_terms;
    for (std::size_t feature = 0; feature < block.n_ones; ++feature) {
      for (std::size_t row = 0; row < kRows; ++row) {
        values[output * kRows + row] += line[block.ones[feature * kRows + row]];
      }
    }
    for (std::size_t row = 0; block.starts != nullptr && row < kRows; ++row) {
      float sum = 0;
      block.for_each_change(row, [&](std::size_t term, float value) { sum += value * line[term]; });
      values[output * kRows + row] += sum;
    }
  }
}

/// Adds (n_outputs, rows) values times the block to (n_outputs, terms) sums.
RANKMEDIAN_INLINE void multiply_transposed(Block block, const float* values, std::size_t n_outputs,
                                           double* __restrict sums) {
  for (std::size_t first = 0; first < block.n_dense; first += kTermsAtOnce) {
    for (std::size_t output = 0; output < n_outputs; ++output) {
      const float* line = values + output * kRows;
      for (std::size_t term = first; term < std::min(first + kTermsAtOnce, block.n_dense); ++term) {
        const float* column = block.dense + term * kRows;
        Lanes products;
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          const auto at = [&](std::size_t part) {
            return line[part * kLanes + lane] * column[part * kLanes + lane];
          };
          products[lane] = (at(0) + at(1)) + (at(2) + at(3));
        }
        sums[output * block.n_terms + term] += total(products);
      }
    }
  }
  for (std::size_t output = 0; output < n_outputs && (block.n_ones > 0 || block.starts != nullptr);
       ++output) {
    for (std::size_t row = 0; row < kRows; ++row) {
      const double value = values[output * kRows + row];
      for (std::size_t feature = 0; feature < block.n_ones; ++feature) {
        sums[output * block.n_terms + block.ones[feature * kRows + row]] += value;
      }
      block.for_each_change(row, [=](std::size_t term, float change) {
        sums[output * block.n_terms + term] += value * change;
      });
    }
  }
}

/// One item's pairs with the `n_later` items after it. `scores`, `levels` and `item_gradients`
/// start at that item. `pair_values` brings the corrections and takes the gradients of the loss.
RANKMEDIAN_INLINE double add_pairs(const float* scores, const float* levels, const float* weights,
                                   std::size_t n_later, bool draws, float* __restrict pair_values,
                                   float* __restrict item_gradients, double* __restrict hessian) {
  double loss = 0;
  for (std::size_t later = 1; later <= n_later; ++later, pair_values += kRows) {
    Lanes losses{};
    Lanes bends{};
    for (std::size_t first = 0; first < kRows; first += kLanes) {
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        const std::size_t row = first + lane;
        const std::size_t other = later * kRows + row;
        const float log_odds = scores[row] - scores[other] + pair_values[row];
        const float of_row = weights[row];
        const float weight = is_known(levels[row], levels[other], draws) ? of_row : 0.0F;
        const LogisticLoss at = logistic_loss(log_odds, pair_win(levels[row], levels[other]));
        losses[lane] += weight * at.loss;
        bends[lane] += weight * at.hessian;
        pair_values[row] = weight * at.gradient;
      }
    }
    for (std::size_t row = 0; row < kRows; ++row) {
      item_gradients[row] += pair_values[row];
      item_gradients[later * kRows + row] -= pair_values[row];
    }
    loss += total(losses);
    hessian[later - 1] += total(bends);
  }
  return loss;
}

void add_to(std::vector<double>& sums, const std::vector<double>& more) {
  std::transform(sums.begin(), sums.end(), more.begin(), sums.begin(), std::plus<>());
}

}  // namespace

PairLoss::PairLoss(const Dataset& data, const RowList& rows, const LinearTerms& terms,
                   const Evidence& evidence, const Runner& runner)
    : terms_(terms),
      is_sparse_(is_mostly_zero(data)),
      n_items_(data.rankings.n_items),
      n_terms_(terms.size()),
      n_dense_(is_sparse_ ? 1 : terms.n_dense()),
      n_ones_(terms.n_categorical()),
      n_blocks_((rows.size() + kRows - 1) / kRows),
      n_comparisons_(static_cast<std::size_t>(
          std::llround(evidence.pairs * static_cast<double>(rows.size() * n_pairs(n_items_))))),
      draws_(has_draws(data.rankings.ties)),
      dense_(n_slots() * n_dense_),
      ones_(n_slots() * n_ones_) {
  if (evidence.suits_plackett_luce() ||
      n_comparisons_ * kCostOfListing < rows.size() * n_pairs(n_items_)) {
    listed_.emplace(GatheredRankings(data.rankings, rows).view(), evidence.suits_plackett_luce(),
                    runner);
  } else {
    levels_.resize(n_slots() * n_items_);
  }
  const FeatureTable table(data);
  starts_.resize(is_sparse_ ? n_slots() + 1 : 0);
  for (std::size_t at = 0; is_sparse_ && at < n_slots(); ++at) {
    if (at < rows.size()) {
      dense_[at] = 1;
      terms.for_each_change(table, rows[at], [&](std::uint32_t term, float value) {
        changes_.push_back({term, value});
      });
    }
    starts_[at + 1] = changes_.size();
  }
  std::vector<DenseRows> dense(runner.threads());
  runner.for_each(n_blocks_, [&](std::size_t index, int thread) {
    const std::size_t first = index * kRows;
    std::vector<float> levels(n_items_);
    RowReader reader(data.rankings);
    for (std::size_t at = 0; at < std::min(kRows, rows.size() - first); ++at) {
      std::uint32_t* ones = n_ones_ > 0 ? &ones_[first * n_ones_ + at] : nullptr;
      if (!is_sparse_) {
        terms.expand(dense[thread].load(table, rows[first + at], 1), &dense_[first * n_dense_ + at],
                     ones, kRows);
      }
      if (listed_) {
        continue;
      }
      write_levels(reader.read(rows[first + at]), n_items_, levels.data());
      for (std::size_t item = 0; item < n_items_; ++item) {
        levels_[first * n_items_ + item * kRows + at] = levels[item];
      }
    }
  });
}

Block PairLoss::block(std::size_t index) const {
  const std::size_t first = index * kRows;
  return {&dense_[first * n_dense_],
          n_dense_,
          ones_.data() + first * n_ones_,
          n_ones_,
          n_terms_,
          is_sparse_ ? &starts_[first] : nullptr,
          changes_.data()};
}

Coefficients PairLoss::for_model(Coefficients found) const {
  for (std::vector<float>* table : {&found.scores, &found.corrections}) {
    for (std::size_t at = 0; is_sparse_ && at < table->size(); at += n_terms_) {
      double constant = (*table)[at];
      terms_.for_each_of_base(
          [&](std::size_t term, double value) { constant -= value * (*table)[at + term]; });
      (*table)[at] = static_cast<float>(constant);
    }
  }
  return found;
}

std::size_t PairLoss::n_shards(std::size_t n_coefficients) const {
  constexpr std::size_t kMostShards = 16;
  constexpr std::size_t kOperationsInAShard = 2'000'000;
  constexpr std::size_t kMostSums = 8'000'000;
  if (listed_) {
    // A shard clears and adds up sums for all pairs, which must be a small part of its work.
    const std::size_t least = kOperationsInAShard + 100 * (n_coefficients + n_pairs(n_items_));
    const std::size_t work = n_comparisons_ * kCostOfListing * (20 + terms_in_a_row(1));
    const std::size_t wanted =
        std::min({work / least, n_blocks_, kMostSums / (n_coefficients + n_pairs(n_items_))});
    return std::clamp<std::size_t>(wanted, 1, kMostShards);
  }
  const std::size_t operations =
      n_slots() * (20 * n_pairs(n_items_) + n_items_ * terms_in_a_row(8));
  const std::size_t wanted = std::min({operations / kOperationsInAShard, n_blocks_,
                                       kMostSums / (n_coefficients + n_pairs(n_items_))});
  return std::clamp<std::size_t>(wanted, 1, kMostShards);
}

void PairLoss::add_block(std::size_t index, const float* weights, const Coefficients& coefficients,
                         std::vector<float>& scratch, LossValue& sum, const Runner& runner) const {
  const Block rows = block(index);
  const float* levels = &levels_[index * kRows * n_items_];
  const bool corrected = !coefficients.corrections.empty();
  scratch.assign(3 * n_items_ * kRows, 0.0F);
  float* scores = scratch.data();
  float* item_gradients = scores + n_items_ * kRows;
  float* pair_values = item_gradients + n_items_ * kRows;
  vectorised<multiply>(rows, coefficients.scores.data(), n_items_, scores);
  for (std::size_t item = 0; item + 1 < n_items_; ++item) {
    if (item == 0 || std::max(n_items_, n_dense_) > kPollAbove) {
      runner.poll();
    }
    const std::size_t n_later = n_items_ - 1 - item;
    const std::size_t pair = pair_index(item, item + 1, n_items_);
    std::fill_n(pair_values, n_later * kRows, 0.0F);
    if (corrected) {
      vectorised<multiply>(rows, &coefficients.corrections[pair * n_terms_], n_later, pair_values);
    }
    sum.loss += vectorised<add_pairs>(scores + item * kRows, levels + item * kRows, weights,
                                      n_later, draws_, pair_values, item_gradients + item * kRows,
                                      &sum.hessian[pair]);
    if (corrected) {
      vectorised<multiply_transposed>(rows, pair_values, n_later, &sum.gradient[pair * n_terms_]);
    }
  }
  if (!corrected) {
    vectorised<multiply_transposed>(rows, item_gradients, n_items_, sum.gradient.data());
  }
}

LossValue PairLoss::evaluate(const Coefficients& coefficients, bool by_pairs,
                             const std::vector<float>& weights, const Runner& runner) const {
  by_pairs = by_pairs || !are_choices();
  const std::size_t n_coefficients = coefficients.corrections.empty()
                                         ? coefficients.scores.size()
                                         : coefficients.corrections.size();
  std::vector<LossValue> shards(n_shards(n_coefficients));
  runner.for_each(shards.size(), [&](std::size_t shard, int /*thread*/) {
    LossValue sum{0, std::vector<double>(n_coefficients),
                  std::vector<double>(by_pairs ? n_pairs(n_items_) : n_items_)};
    std::vector<float> scratch;
    ListedPairs::Batch batch;
    for (std::size_t index = shard; index < n_blocks_; index += shards.size()) {
      const float* first = &weights[index * kRows];
      if (std::none_of(first, first + kRows, [](float weight) { return weight > 0; })) {
        continue;
      }
      if (listed_) {
        listed_->add_block(block(index), index * kRows, first, coefficients, by_pairs, batch, sum,
                           runner);
      } else {
        add_block(index, first, coefficients, scratch, sum, runner);
      }
    }
    shards[shard] = std::move(sum);
  });
  for (std::size_t shard = 1; shard < shards.size(); ++shard) {
    shards[0].loss += shards[shard].loss;
    add_to(shards[0].gradient, shards[shard].gradient);
    add_to(shards[0].hessian, shards[shard].hessian);
  }
  return std::move(shards[0]);
}

std::vector<double> PairLoss::products_with(std::size_t term,
                                            const std::vector<float>& weights) const {
  std::vector<float> pick(n_terms_);
  pick[term] = 1;
  std::vector<double> sums(n_terms_);
  for (std::size_t index = 0; index < n_blocks_; ++index) {
    std::array<float, kRows> values{};
    vectorised<multiply>(block(index), pick.data(), std::size_t{1}, values.data());
    std::transform(values.begin(), values.end(), &weights[index * kRows], values.begin(),
                   std::multiplies<>());
    vectorised<multiply_transposed>(block(index), values.data(), std::size_t{1}, sums.data());
  }
  return sums;
}

std::vector<double> PairLoss::squares(const std::vector<float>& weights) const {
  // An indicator is its own square.
  std::vector<double> sums = products_with(0, weights);
  std::fill_n(sums.begin(), is_sparse_ ? n_terms_ : n_dense_, 0.0);
  for (std::size_t index = 0; index < n_blocks_; ++index) {
    const float* values = block(index).dense;
    for (std::size_t at = 0; at < n_dense_ * kRows; ++at) {
      sums[at / kRows] += weights[index * kRows + at % kRows] * values[at] * values[at];
    }
    for (std::size_t row = 0; row < kRows; ++row) {
      block(index).for_each_change(row, [&](std::size_t term, float value) {
        sums[term] += weights[index * kRows + row] * value * value;
      });
    }
  }
  return sums;
}

}  // namespace rankmedian::detail
