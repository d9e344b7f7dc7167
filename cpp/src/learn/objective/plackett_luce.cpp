#include "learn/objective/plackett_luce.hpp"

#include <algorithm>
#include <numeric>

#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

constexpr std::size_t kBlockLeads = std::size_t{1} << 12;
/// No worth is further below the greatest, in logarithms, so that none is 0.
constexpr float kWidestGap = 35;

/// How far each score lies below the greatest.
RANKMEDIAN_INLINE void write_gaps(const float* scores, std::size_t size, float* __restrict gaps) {
  float greatest = scores[0];
  for (std::size_t at = 1; at < size; ++at) {
    greatest = scores[at] > greatest ? scores[at] : greatest;
  }
  for (std::size_t at = 0; at < size; ++at) {
    gaps[at] = greatest - scores[at] < kWidestGap ? greatest - scores[at] : kWidestGap;
  }
}

RANKMEDIAN_INLINE void write_worths(const float* scores, std::size_t size,
                                    float* __restrict worths) {
  write_gaps(scores, size, worths);
  std::transform(worths, worths + size, worths, [](float gap) { return decay(gap); });
}

/// A single choice is a softmax. Returns the sum of the worths.
RANKMEDIAN_INLINE float derive_choice(const float* worths, std::size_t size, std::size_t chosen,
                                      float weight, float* __restrict gradients,
                                      float* __restrict hessians) {
  const float total = std::accumulate(worths, worths + size, 0.0F);
  const float inverse = 1 / total;
  for (std::size_t at = 0; at < size; ++at) {
    const float share = worths[at] * inverse;
    gradients[at] = -weight * share;
    hessians[at] = weight * share * (share < 1 ? 1 - share : 0);
  }
  gradients[chosen] += weight;
  return total;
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
  scratch.worths.resize(leads_.n_items());
  vectorised<write_worths>(scores, leads_.row(row.row).size, scratch.worths.data());
  derive_stages(row, scratch.worths.data(), gradients, hessians, scratch.likelihood);
}

void PlackettLuce::derive_stages(Sample row, const float* worths, float* gradients, float* hessians,
                                 RowLikelihood& found) const {
  const Stages own = stages(row.row);
  const LeadRow leads = leads_.row(row.row);
  double last = 0;
  for (std::size_t at = 0; at < own.size; ++at) {
    last += leads.is_ranked(at) ? 0 : worths[at];
  }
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

/// Rows are short, so the exponentials and logarithms of many are taken together.
RANKMEDIAN_INLINE double PlackettLuce::sum_block(const PlackettLuce* self, Samples rows,
                                                 const float* scores, Derivatives* out,
                                                 bool wants_loss) {
  const Leads& leads = self->leads_;
  std::size_t n_leads = 0;
  for (const Sample& sample : rows) {
    n_leads += leads.row(sample.row).size;
  }
  // Worths, the rows' losses in two parts, and room for derivatives that nobody wants.
  std::vector<float> room(n_leads + 2 * rows.size + (out == nullptr ? 2 * leads.n_items() : 0));
  float* worths = room.data();
  float* losses = worths + n_leads;
  float* totals = losses + rows.size;
  for (std::size_t index = 0; index < rows.size; ++index) {
    const LeadRow row = leads.row(rows.data[index].row);
    write_gaps(scores + row.first, row.size, worths);
    losses[index] = worths[self->stages(rows.data[index].row).entries[0].place];
    worths += row.size;
  }
  worths = room.data();
  std::transform(worths, worths + n_leads, worths, [](float gap) { return decay(gap); });
  RowLikelihood likelihood;
  for (std::size_t index = 0; index < rows.size; ++index) {
    const Sample sample = rows.data[index];
    const Stages own = self->stages(sample.row);
    const std::size_t first = leads.row(sample.row).first;
    float* gradients = out != nullptr ? out->gradients() + first : totals + rows.size;
    float* hessians = out != nullptr ? out->hessians() + first : gradients + leads.n_items();
    if (own.n_ranked == 1) {
      totals[index] =
          derive_choice(worths, own.size, own.entries[0].place, sample.weight, gradients, hessians);
    } else {
      self->derive_stages(sample, worths, gradients, hessians, likelihood);
      losses[index] = wants_loss ? static_cast<float>(likelihood.loss()) : 0;
      totals[index] = 1;
    }
    worths += own.size;
  }
  for (std::size_t index = 0; wants_loss && index < rows.size; ++index) {
    losses[index] += log_of(totals[index]);
  }
  double loss = 0;
  for (std::size_t index = 0; wants_loss && index < rows.size; ++index) {
    loss += exact(rows.data[index].weight * losses[index]);
  }
  return loss;
}

double PlackettLuce::sum_rows(Samples rows, const float* scores, Derivatives* out, bool wants_loss,
                              const Runner& runner) const {
  return sum_ranges(rows.size, leads_.rows_of(kBlockLeads), runner,
                    [&](std::size_t first, std::size_t end) {
                      return vectorised<&PlackettLuce::sum_block>(
                          this, Samples{rows.data + first, end - first}, scores, out, wants_loss);
                    });
}

void PlackettLuce::derive(Samples rows, const float* scores, std::uint64_t /*seed*/,
                          Derivatives& out, const Runner& runner) const {
  sum_rows(rows, scores, &out, false, runner);
}

double PlackettLuce::derive_and_sum(Samples rows, const float* scores, const HeldOutLoss& /*loss*/,
                                    Derivatives& out, const Runner& runner) const {
  return sum_rows(rows, scores, &out, true, runner);
}

HeldOutLoss PlackettLuce::held_out(Samples rows, std::size_t /*n_rows*/,
                                   std::uint64_t /*seed*/) const {
  // The mean is over the ranked items, so that a list counts as that many choices.
  double weight = 0;
  for (const Sample& row : rows) {
    weight += exact(row.weight * static_cast<float>(stages(row.row).n_ranked));
  }
  return {[this, rows](const float* scores, const Runner& runner) {
            return sum_rows(rows, scores, nullptr, true, runner);
          },
          weight};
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
