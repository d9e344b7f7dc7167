#include "learn/objective/plackett_luce.hpp"

#include <algorithm>
#include <numeric>

#include "platform/logistic.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockLeads = std::size_t{1} << 14;
/// No worth is further below the greatest, in logarithms, so that none is 0.
constexpr float kWidestGap = 35;

RANKMEDIAN_INLINE void write_worths(const float* scores, std::size_t size,
                                    float* __restrict worths) {
  const float greatest = *std::max_element(scores, scores + size);
  for (std::size_t at = 0; at < size; ++at) {
    const float gap = greatest - scores[at];
    worths[at] = decay(gap < kWidestGap ? gap : kWidestGap);
  }
}

}  // namespace

PlackettLuce::PlackettLuce(const RankingsView& rankings, const Leads& leads, const Runner& runner)
    : leads_(leads) {
  RowReader reader(rankings);
  RowSorter sorter;
  for (std::size_t row = 0; row < rankings.n_rows; ++row) {
    runner.poll();
    const Stages own = sorter.stages(reader.read(row));
    entries_.insert(entries_.end(), own.entries, own.entries + own.n_ranked);
    starts_.push_back(entries_.size());
  }
}

void PlackettLuce::derive_row(Sample row, const float* scores, float* gradients, float* hessians,
                              Scratch& scratch) const {
  const Stages own = stages(row.row);
  const LeadRow leads = leads_.row(row.row);
  scratch.worths.resize(leads_.n_items());
  const float* worths = scratch.worths.data();
  vectorised<write_worths>(scores, own.size, scratch.worths.data());
  double last = 0;
  for (std::size_t at = 0; at < own.size; ++at) {
    last += leads.is_ranked(at) ? 0 : worths[at];
  }
  RowLikelihood& found = scratch.likelihood;
  found.evaluate(own, [=](std::size_t place) { return worths[place]; }, last);
  const auto write = [=](std::size_t place, const RowLikelihood::Item& item) {
    gradients[place] = static_cast<float>(row.weight * item.gradient);
    hessians[place] = static_cast<float>(row.weight * (item.hessian > 0 ? item.hessian : 0));
  };
  for (std::size_t at = 0; at < own.size; ++at) {
    write(at, found.at_last(worths[at]));
  }
  for (std::size_t at = 0; at < own.n_ranked; ++at) {
    write(own.entries[at].place, found.ranked[at]);
  }
}

void PlackettLuce::derive(Samples rows, const float* scores, std::uint64_t /*seed*/,
                          Derivatives& out, const Runner& runner) const {
  for_blocks(rows, leads_.rows_of(kBlockLeads), runner, [&](Samples block) {
    Scratch scratch;
    for (const Sample& row : block) {
      const std::size_t first = leads_.row(row.row).first;
      derive_row(row, scores + first, &out.gradients()[first], &out.hessians()[first], scratch);
    }
  });
}

double PlackettLuce::derive_and_sum(Samples rows, const float* scores, const HeldOutLoss& /*loss*/,
                                    Derivatives& out, const Runner& runner) const {
  return sum_ranges(
      rows.size, leads_.rows_of(kBlockLeads), runner, [&](std::size_t from, std::size_t end) {
        Scratch scratch;
        double loss = 0;
        for (const Sample& row : Samples{rows.data + from, end - from}) {
          const std::size_t first = leads_.row(row.row).first;
          derive_row(row, scores + first, &out.gradients()[first], &out.hessians()[first], scratch);
          loss += exact(static_cast<float>(row.weight * scratch.likelihood.loss()));
        }
        return loss;
      });
}

HeldOutLoss PlackettLuce::held_out(Samples rows, std::size_t /*n_rows*/,
                                   std::uint64_t /*seed*/) const {
  const auto sum = [this, rows](const float* scores, const Runner& runner) {
    return sum_ranges(rows.size, leads_.rows_of(kBlockLeads), runner,
                      [&](std::size_t first, std::size_t end) {
                        Scratch scratch;
                        std::vector<float> unused(2 * leads_.n_items());
                        double loss = 0;
                        for (const Sample& row : Samples{rows.data + first, end - first}) {
                          derive_row(row, scores + leads_.row(row.row).first, unused.data(),
                                     &unused[leads_.n_items()], scratch);
                          loss += exact(static_cast<float>(row.weight * scratch.likelihood.loss()));
                        }
                        return loss;
                      });
  };
  // The mean is over the ranked items, so that a list counts as that many choices.
  double weight = 0;
  for (const Sample& row : rows) {
    weight += exact(row.weight * static_cast<float>(stages(row.row).n_ranked));
  }
  return {sum, weight};
}

void PlackettLuce::add_rows(Samples rows, const float* scores, double* gradients, double* hessians,
                            Scratch& scratch) const {
  const std::size_t n_items = leads_.n_items();
  scratch.worths.resize(n_items);
  const float* worths = scratch.worths.data();
  vectorised<write_worths>(scores, n_items, scratch.worths.data());
  const double total = std::accumulate(worths, worths + n_items, 0.0);
  const double least = *std::min_element(worths, worths + n_items);
  RowLikelihood& found = scratch.likelihood;
  // Each row first counts as if it ranked none of its items. Rows of all items do so together.
  RowLikelihood shared;
  for (const Sample& sample : rows) {
    const Stages own = stages(sample.row);
    const LeadRow row = leads_.row(sample.row);
    const auto worth_of = [&](std::size_t place) { return worths[row.items[place]]; };
    const auto add = [&](std::size_t place, const RowLikelihood::Item& item, double weight) {
      gradients[row.items[place]] += weight * item.gradient;
      hessians[row.items[place]] += weight * item.hessian;
    };
    const std::size_t n_apart = own.size < n_items ? own.size : 0;
    double left = n_apart == 0 ? total : 0;
    for (std::size_t at = 0; at < n_apart; ++at) {
      left += worth_of(at);
    }
    if (own.n_ranked == 1) {
      // A single choice is a softmax, which is many times as quick.
      found.rate = 1 / left;
      found.bend = found.rate * found.rate;
      gradients[row.items[own.entries[0].place]] += sample.weight;
    } else {
      for (std::size_t at = 0; at < own.n_ranked; ++at) {
        left -= worth_of(own.entries[at].place);
      }
      found.evaluate(own, worth_of, own.n_ranked < own.size ? std::max(left, least) : 0);
      for (std::size_t at = 0; at < own.n_ranked; ++at) {
        add(own.entries[at].place, found.ranked[at], sample.weight);
        add(own.entries[at].place, found.at_last(found.ranked[at].worth), -sample.weight);
      }
    }
    shared.rate += n_apart == 0 ? sample.weight * found.rate : 0;
    shared.bend += n_apart == 0 ? sample.weight * found.bend : 0;
    for (std::size_t at = 0; at < n_apart; ++at) {
      add(at, found.at_last(worth_of(at)), sample.weight);
    }
  }
  for (std::size_t item = 0; item < n_items; ++item) {
    const RowLikelihood::Item own = shared.at_last(worths[item]);
    gradients[item] += own.gradient;
    hessians[item] = std::max(hessians[item] + own.hessian, 0.0);
  }
}

}  // namespace rankmedian::detail
