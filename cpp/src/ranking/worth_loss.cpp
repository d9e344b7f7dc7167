#include "ranking/worth_loss.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "platform/elementary.hpp"
#include "platform/simd.hpp"
#include "ranking/row_likelihood.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Entry = Stages::Entry;

/// Beside terms, the items' ridge is this much weaker. What the rows cannot tell from the worths is
/// then left in the worths.
constexpr double kItemsBesideTerms = 1e-3;
/// A term of the Hessian that is later taken back may be this many times the row's weight. Its
/// rounding then stays far below the least ridge.
constexpr double kMostCancelled = 1e4;

/// What a row takes from the Hessian of two items in different groups: the earlier one's factor
/// times the later one's worth. For a long row it is quicker to visit all pairs in the matrix's
/// own order than to follow the row. An item that is not in the row has only zeros.
class LongRow {
 public:
  static bool suits(std::int32_t n_ranked, Eigen::Index n_items) {
    return n_ranked >= kFewestItems && n_ranked > n_items / 3;
  }

  void clear(Eigen::Index n_items) { items_.setZero(n_items, kNColumns); }
  void set(std::int32_t item, std::int32_t group, double factor, double worth) {
    items_.row(item) << group, factor, worth;
  }
  void take_from(MatrixXd& hessian) const {
    const Eigen::Index n = items_.rows();
    for (Eigen::Index i = 0; i < n; ++i) {
      vectorised<take_column>(&items_(i, kGroup), &items_(i, kFactor), &items_(i, kWorth), n - i,
                              &hessian(i, i));
    }
  }

 private:
  static constexpr std::int32_t kFewestItems = 32;
  enum Column : std::uint8_t { kGroup, kFactor, kWorth, kNColumns };

  /// The pairs of the first item with each of the others.
  static RANKMEDIAN_INLINE void take_column(const double* __restrict groups,
                                            const double* __restrict factors,
                                            const double* __restrict worths, Eigen::Index size,
                                            double* __restrict column) {
    const double group = groups[0];
    const double factor = factors[0];
    const double worth = worths[0];
    for (Eigen::Index j = 1; j < size; ++j) {
      const double if_earlier = group < groups[j] ? factor : 0;
      const double if_later = groups[j] < group ? worth : 0;
      column[j] -= if_earlier * worths[j] + if_later * factors[j];
    }
  }

  MatrixXd items_;
};

/// The Hessian of one row in its items' scores, which multiplies a vector in linear time.
struct RowHessian {
  /// In the order of the stages, and then those at kLast.
  std::vector<RowLikelihood::Item> items;
  /// Where each one's group ends.
  std::vector<std::size_t> ends;

  void multiply(const double* values, std::vector<double>& product) const {
    product.resize(items.size());
    double earlier = 0;
    for (std::size_t start = 0; start < items.size(); start = ends[start]) {
      double worths = 0;
      double shared = 0;
      double factors = 0;
      for (std::size_t at = start; at < ends[start]; ++at) {
        worths += items[at].worth * values[at];
        shared += items[at].shared * values[at];
        factors += items[at].with_later * values[at];
      }
      for (std::size_t at = start; at < ends[start]; ++at) {
        const RowLikelihood::Item& own = items[at];
        product[at] = own.hessian * values[at] - own.worth * earlier -
                      own.bend * own.worth * (worths - own.worth * values[at]) -
                      own.shared * (shared - own.shared * values[at]);
      }
      earlier += factors;
    }
    double later = 0;
    double passed = 0;
    for (std::size_t at = items.size(); at-- > 0;) {
      later = ends[at] == at + 1 ? passed : later;
      product[at] -= items[at].with_later * later;
      passed += items[at].worth * values[at];
    }
  }
};

/// The values of the terms that some lines have.
class RowTerms {
 public:
  void gather(const Terms& terms, const std::size_t* lines, std::size_t size) {
    size_ = size;
    present.clear();
    values_.clear();
    for (std::size_t at = 0; at < size; ++at) {
      terms.for_each(lines[at], [&](std::size_t term, double value) {
        const auto found = static_cast<std::size_t>(
            std::find(present.begin(), present.end(), term) - present.begin());
        if (found == present.size()) {
          present.push_back(term);
          values_.resize(values_.size() + size);
        }
        values_[found * size + at] = value;
      });
    }
  }
  /// For each line, of present[which].
  const double* values(std::size_t which) const { return &values_[which * size_]; }

  std::vector<std::size_t> present;

 private:
  std::size_t size_ = 0;
  std::vector<double> values_;
};

}  // namespace

struct WorthLoss::Scratch {
  double greatest_worth = 0;
  /// Those of a row with terms, for the items that it has.
  VectorXd own_worths{};
  /// Times both worths, this is still to be taken from the Hessian of every pair.
  double of_all_pairs = 0;
  RowLikelihood likelihood{true};
  std::vector<std::int32_t> items{};
  std::vector<std::uint8_t> is_ranked{};
  LongRow long_row{};
  RowWorths row_worths{};
  RowTerms row_terms{};
  RowHessian row_hessian{};
  std::vector<double> product{};
};

template <class LineOf>
void WorthLoss::keep(const Row& row, double weight, const LineOf& line_of) {
  const Stages stages = sorter_.stages(row);
  const std::size_t start = entries_.size();
  const auto list = [&](std::size_t place, std::uint16_t end) {
    entries_.push_back({static_cast<std::uint16_t>(row.items[place]), end});
    if (terms_.size > 0) {
      lines_.push_back(line_of(place));
      terms_.for_each(lines_.back(), [&](std::size_t term, double /*value*/) {
        evidence_[static_cast<Index>(n_items_ + term)] += weight;
      });
    }
  };
  for (std::size_t at = 0; at < stages.n_ranked; ++at) {
    list(stages.entries[at].place, stages.entries[at].end);
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    evidence_[row.items[at]] += terms_.size > 0 ? kItemsBesideTerms * weight : weight;
    if (row.levels[at] == kLast && !implies_last(row.size)) {
      list(at, static_cast<std::uint16_t>(row.size));
    }
  }
  if (stages.n_ordered() < stages.n_ranked && terms_.size == 0) {
    const std::string key(reinterpret_cast<const char*>(&entries_[start]),
                          (entries_.size() - start) * sizeof(Entry));
    const auto [known, is_new] = unordered_rows_.emplace(std::pair(row.size, key), rows_.size());
    if (!is_new) {
      rows_[known->second].weight += weight;
      entries_.resize(start);
      return;
    }
  }
  rows_.push_back({start, static_cast<std::uint16_t>(stages.n_ranked),
                   static_cast<std::uint16_t>(row.size), row.draws, weight});
}

WorthLoss::WorthLoss(const RankingsView& rankings, const Terms& terms, const WorthPrior& prior,
                     const Runner& runner, std::size_t stride)
    : terms_(terms),
      runner_(runner),
      n_items_(rankings.n_items),
      evidence_(VectorXd::Zero(static_cast<Index>(n_items_ + terms.size))) {
  RowReader reader(rankings);
  double total = 0;
  for (std::size_t row = 0; row < rankings.n_rows; row += stride) {
    const double weight = rankings.weights != nullptr ? rankings.weights[row] : 1;
    if (weight > 0 && compares_items(rankings, row)) {
      runner.poll();
      total += weight;
      keep(for_worths(reader.read(row), rankings.ties), weight,
           [&](std::size_t place) { return terms.first_lines[row] + place; });
    }
  }
  for (const WorthPrior::Win& win : prior.wins) {
    const std::array<std::int32_t, 2> items{std::min(win.winner, win.loser),
                                            std::max(win.winner, win.loser)};
    const std::array<float, 2> levels{1, win.winner < win.loser ? 2.0F : 0.0F};
    keep({items.data(), levels.data(), 2, 2, false}, win.weight / static_cast<double>(stride),
         [&](std::size_t place) { return win.lines[place]; });
  }
  for (Kept& row : rows_) {
    row.weight /= total;
  }
  evidence_ = (evidence_.array() > 0).select(evidence_ / total, 1);
}

double WorthLoss::loss(const VectorXd& position, double ridge, VectorXd& gradient,
                       MatrixXd& hessian) const {
  const auto n = static_cast<Index>(n_items_);
  const VectorXd worths = position.head(n).unaryExpr(&portable::exp);
  gradient = ridge * evidence_.cwiseProduct(position);
  hessian = (ridge * evidence_).asDiagonal();
  double loss = gradient.dot(position) / 2;
  Scratch scratch{worths.maxCoeff(), worths};
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    if (index % 64 == 0) {
      runner_.poll();
    }
    list_items(rows_[index], scratch);
    loss += terms_.size > 0 ? add_row_with_terms(rows_[index], position, scratch, gradient, hessian)
                            : add_row(rows_[index], worths, scratch, gradient, hessian);
  }
  for (Index i = 0; i < n; ++i) {
    for (Index j = i + 1; j < n; ++j) {
      hessian(j, i) -= scratch.of_all_pairs * worths[i] * worths[j];
    }
  }
  return loss;
}

void WorthLoss::list_items(const Kept& row, Scratch& scratch) const {
  scratch.items.resize(implies_last(row.size) ? row.n_ranked : row.size);
  for (std::size_t at = 0; at < scratch.items.size(); ++at) {
    scratch.items[at] = entries_[row.start + at].place;
  }
  if (scratch.items.size() < row.size) {
    scratch.is_ranked.assign(n_items_, 0);
    for (const std::int32_t item : scratch.items) {
      scratch.is_ranked[item] = 1;
    }
    for (std::int32_t item = 0; item < row.size; ++item) {
      if (scratch.is_ranked[item] == 0) {
        scratch.items.push_back(item);
      }
    }
  }
}

double WorthLoss::add_row(const Kept& row, const VectorXd& worths, Scratch& scratch,
                          VectorXd& gradient, MatrixXd& hessian) const {
  const std::int32_t* items = scratch.items.data();
  const Entry* entries = &entries_[row.start];
  double last = 0;
  for (std::size_t at = row.n_ranked; at < row.size; ++at) {
    last += worths[items[at]];
  }
  RowLikelihood& found = scratch.likelihood;
  found.evaluate(
      {entries, row.n_ranked, row.size, row.draws},
      [&](std::uint16_t item) { return worths[item]; }, last);

  // Each pair at kLast loses `bend` times both worths. For a short list of all items it is
  // cheaper to take that from all pairs, once for all rows, and give it back to the others.
  const bool shares =
      implies_last(row.size) && row.n_ranked <= n_items_ / 4 &&
      found.bend * scratch.greatest_worth * scratch.greatest_worth <= kMostCancelled;
  const double given_back = shares ? found.bend : 0;
  scratch.of_all_pairs += row.weight * given_back;
  const bool is_long = LongRow::suits(row.n_ranked, worths.size());
  if (is_long) {
    scratch.long_row.clear(worths.size());
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    const bool is_ranked = at < row.n_ranked;
    const double worth = worths[items[at]];
    const auto own = is_ranked ? found.ranked[at] : found.at_last(worth);
    gradient[items[at]] -= row.weight * own.gradient;
    hessian(items[at], items[at]) += row.weight * own.hessian;
    const auto take = [&](std::size_t other, double amount) {
      const auto [column, line] = std::minmax(items[at], items[other]);
      hessian(line, column) -= row.weight * (amount - given_back * worth * worths[items[other]]);
    };
    const std::size_t end = is_ranked ? entries[at].end : row.size;
    for (std::size_t other = at + 1; other < end && (is_ranked || !shares); ++other) {
      take(other, own.bend * worth * worths[items[other]] +
                      (is_ranked ? own.shared * found.ranked[other].shared : 0));
    }
    if (is_long) {
      scratch.long_row.set(items[at], static_cast<std::int32_t>(end), row.weight * own.with_later,
                           worth);
    }
    for (std::size_t other = end; other < row.size && !is_long; ++other) {
      take(other, own.with_later * worths[items[other]]);
    }
  }
  if (is_long) {
    scratch.long_row.take_from(hessian);
  }
  return row.weight * found.loss();
}

double WorthLoss::add_row_with_terms(const Kept& row, const VectorXd& position, Scratch& scratch,
                                     VectorXd& gradient, MatrixXd& hessian) const {
  const std::int32_t* items = scratch.items.data();
  const std::size_t* lines = &lines_[row.start];
  RowWorths& worths = scratch.row_worths;
  worths.set(row.size, [&](std::size_t at) {
    return position[items[at]] + terms_.advantage(lines[at], position.data() + n_items_);
  });
  for (std::size_t at = 0; at < row.size; ++at) {
    scratch.own_worths[items[at]] = worths[at];
  }
  double loss = add_row(row, scratch.own_worths, scratch, gradient, hessian);

  RowHessian& own = scratch.row_hessian;
  own.items.clear();
  own.ends.clear();
  for (std::size_t at = 0; at < row.size; ++at) {
    const RowLikelihood& found = scratch.likelihood;
    own.items.push_back(at < row.n_ranked ? found.ranked[at] : found.at_last(worths[at]));
    own.ends.push_back(entries_[row.start + at].end);
    // Below the floor, the loss goes on in a straight line.
    loss += row.weight * own.items[at].gradient * worths.lift(at);
  }
  RowTerms& terms = scratch.row_terms;
  terms.gather(terms_, lines, row.size);
  for (std::size_t which = 0; which < terms.present.size(); ++which) {
    const auto term = static_cast<Index>(n_items_ + terms.present[which]);
    own.multiply(terms.values(which), scratch.product);
    for (std::size_t at = 0; at < row.size; ++at) {
      gradient[term] -= row.weight * own.items[at].gradient * terms.values(which)[at];
      hessian(term, items[at]) += row.weight * scratch.product[at];
    }
    for (std::size_t other = 0; other <= which; ++other) {
      const auto second = static_cast<Index>(n_items_ + terms.present[other]);
      hessian(std::max(term, second), std::min(term, second)) +=
          row.weight * std::inner_product(scratch.product.begin(), scratch.product.end(),
                                          terms.values(other), 0.0);
    }
  }
  return loss;
}

}  // namespace rankmedian::detail
