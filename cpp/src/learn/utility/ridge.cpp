#include "learn/utility/ridge.hpp"

#include <algorithm>
#include <numeric>

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

constexpr std::size_t kBlockLines = std::size_t{1} << 14;
/// The gradient is added up in at most this many parts, whatever the threads.
constexpr std::size_t kMostParts = 8;
/// The Hessian times a direction is a difference of two gradients, which lie this far to each side
/// in the score that changes most.
constexpr double kProbe = 0.03;
constexpr double kDivisionTolerance = 1e-7;
constexpr int kMostDivisionSteps = 200;

RANKMEDIAN_INLINE void score_rows(const LineData* data, const UtilityTable* table, Samples rows,
                                  float* scores) {
  std::vector<float> slopes(padded(data->terms.varying.size()));
  for (const Sample& sample : rows) {
    const LeadRow row = data->leads.row(sample.row);
    const TermRow person = data->person[sample.row];
    table->find_slopes(person, slopes.data());
    for (std::size_t at = 0, line = row.first; at < row.size; ++at, ++line) {
      scores[line] = table->score(person, slopes.data(), row.items[at], data->varying[line]);
    }
  }
}

/// `sums` has a padded column for each item and then for each varying term.
RANKMEDIAN_INLINE void add_rows(const LineData* data, const Derivatives* derivatives, Samples rows,
                                double* sums, double* hessians) {
  const std::size_t stride = data->terms.stride();
  const std::size_t n_varying = data->terms.varying.size();
  std::vector<float> of_terms(padded(n_varying));
  for (const Sample& sample : rows) {
    const LeadRow row = data->leads.row(sample.row);
    const TermRow person = data->person[sample.row];
    for (std::size_t at = 0, line = row.first; at < row.size; ++at, ++line) {
      const float gradient = derivatives->gradients()[line];
      person.add_to(sums + row.items[at] * stride, double{-gradient});
      data->varying[line].add_to(of_terms.data(), -gradient);
      hessians[row.items[at]] += derivatives->hessians()[line];
    }
    for (std::size_t term = 1; term < n_varying; ++term) {
      person.add_to(sums + (data->terms.n_items + term) * stride,
                    double{std::exchange(of_terms[term], 0.0F)});
    }
  }
}

}  // namespace

RidgeSetup::RidgeSetup(const LineData& data, const std::vector<std::int8_t>& of_attributes)
    : data(data), curvature(data), signs(data.terms.n_items) {
  using Source = LinearTerms::Source;
  MatrixXd by_item = MatrixXd::Zero(static_cast<Index>(padded(data.terms.fixed.size())),
                                    static_cast<Index>(data.terms.n_items));
  for (Index item = 0; item < by_item.cols(); ++item) {
    data.fixed[item].add_to(by_item.col(item).data(), 1.0);
  }
  fixed_terms = by_item.topRows(static_cast<Index>(data.terms.fixed.size())).transpose();
  std::size_t first = 0;
  for (const bool are_fixed : {true, false}) {
    const std::vector<Feature>& attributes =
        are_fixed ? data.schema().fixed_attributes : data.schema().attributes;
    signs.push_back(0);
    for (const Source& source : (are_fixed ? data.terms.fixed : data.terms.varying).sources()) {
      if (is_crowded(attributes[source.feature])) {
        crowded.push_back(static_cast<Index>(signs.size()));
      }
      const bool is_bound = !of_attributes.empty() && source.role != Source::kMissing;
      signs.push_back(is_bound ? of_attributes[first + source.feature] : std::int8_t{0});
    }
    first += attributes.size();
  }
}

UtilityRidge::UtilityRidge(const RidgeSetup& setup, Samples rows)
    : position(MatrixXd::Zero(static_cast<Index>(setup.data.terms.person.size()),
                              static_cast<Index>(setup.data.terms.n_outputs()))),
      setup_(setup),
      rows_(rows),
      loss_(setup.data.objective->held_out(rows, rows.size, 0)),
      scores_(setup.data.leads.size() + kMargin),
      derivatives_(setup.data.leads.size(), Runner::one_thread()) {}

std::vector<float> UtilityRidge::coefficients(const MatrixXd& at) const {
  std::vector<float> values(at.size());
  Eigen::Map<Eigen::MatrixXf> table(values.data(), at.rows(), at.cols());
  table = at.cast<float>();
  table.row(0) = (at.row(0) - setup_.curvature.means().transpose().lazyProduct(at)).cast<float>();
  return values;
}

PartPointer UtilityRidge::part() const {
  return linear_part(setup_.data.terms, coefficients(position), setup_.data.schema());
}

void UtilityRidge::write_scores(const MatrixXd& at, Samples of_rows, float* scores,
                                const Runner& runner) const {
  const LineData& data = setup_.data;
  const UtilityTable table(data.terms, data.fixed, coefficients(at).data());
  for_blocks(of_rows, data.leads.rows_of(kBlockLines), runner,
             [&](Samples block) { vectorised<score_rows>(&data, &table, block, scores); });
}

const float* UtilityRidge::scores(Samples of_rows, const Runner& runner) {
  write_scores(position, of_rows, scores_.data(), runner);
  for (const Sample& sample : offsets.empty() ? Samples() : of_rows) {
    const LeadRow row = setup_.data.leads.row(sample.row);
    float* own = &scores_[row.first];
    std::transform(own, own + row.size, &offsets[row.first], own, std::plus<>());
  }
  return scores_.data();
}

const Derivatives& UtilityRidge::derive(const Runner& runner) {
  setup_.data.objective->derive(rows_, scores(rows_, runner), 0, derivatives_, runner);
  return derivatives_;
}

MatrixXd UtilityRidge::gradient(const Runner& runner) {
  const LineData& data = setup_.data;
  const auto n_terms = position.rows();
  const auto n_items = static_cast<Index>(data.terms.n_items);
  const auto n_varying = static_cast<Index>(data.terms.varying.size());
  const std::size_t n_parts = std::clamp<std::size_t>(
      rows_.size / data.leads.rows_of(kBlockLines + 16 * data.terms.n_items), 1, kMostParts);
  std::vector<MatrixXd> sums(n_parts);
  std::vector<std::vector<double>> hessians(n_parts);
  runner.for_each(n_parts, [&](std::size_t part, int) {
    const std::size_t first = rows_.size * part / n_parts;
    sums[part].setZero(static_cast<Index>(data.terms.stride()), n_items + n_varying);
    hessians[part].resize(n_items);
    vectorised<add_rows>(&data, &derivatives_,
                         Samples{rows_.data + first, rows_.size * (part + 1) / n_parts - first},
                         sums[part].data(), hessians[part].data());
  });
  hessians_ = std::move(hessians[0]);
  for (std::size_t part = 1; part < n_parts; ++part) {
    sums[0] += sums[part];
    std::transform(hessians_.begin(), hessians_.end(), hessians[part].begin(), hessians_.begin(),
                   std::plus<>());
  }
  MatrixXd table(n_terms, position.cols());
  const MatrixXd of_items = sums[0].topLeftCorner(n_terms, n_items);
  table << of_items, product(of_items, setup_.fixed_terms),
      sums[0].topRightCorner(n_terms, n_varying);
  return table - setup_.curvature.means().lazyProduct(table.row(0));
}

Point UtilityRidge::evaluate(MatrixXd at, const Runner& runner) {
  position = std::move(at);
  const double loss = setup_.data.objective->derive_and_sum(rows_, scores(rows_, runner), loss_,
                                                            derivatives_, runner);
  const MatrixXd pull = finite_penalties_.cwiseProduct(position);
  MatrixXd slopes =
      (gradient(runner) + pull).array() * penalties_.array().isFinite().cast<double>();
  return {position, loss + dot(pull, position) / 2, std::move(slopes), hessians_};
}

void UtilityRidge::solve(const Penalties& penalties, double tolerance, const Runner& runner) {
  const UtilityTerms& terms = setup_.data.terms;
  const auto n_items = static_cast<Index>(terms.n_items);
  const auto n_fixed = static_cast<Index>(terms.fixed.size());
  penalties_.setConstant(position.rows(), position.cols(), penalties.attribute_slopes);
  penalties_.leftCols(n_items).setConstant(penalties.item_slopes);
  penalties_.row(0).setConstant(penalties.effects);
  penalties_.row(0).head(n_items).setConstant(penalties.constants);
  // The fixed attributes together may do as much as one other does, since few items inform them.
  penalties_.row(0).segment(n_items, n_fixed) *= static_cast<double>(n_fixed);
  for (const Index output : setup_.crowded) {
    penalties_(0, output) = penalties.categories;
  }
  penalties_.col(n_items + n_fixed).setConstant(HUGE_VAL);
  for (Index output = n_items; output < position.cols(); ++output) {
    if (setup_.signs[output] != 0) {
      penalties_.col(output).tail(position.rows() - 1).setConstant(HUGE_VAL);
    }
  }
  // An effect that comes out against its constraint is left out, and the others are fitted again.
  for (bool is_done = false; !is_done;) {
    finite_penalties_ = penalties_.array().isFinite().select(penalties_, 0);
    Point found = minimise(
        penalties_.array().isFinite().select(position, 0),
        [&](MatrixXd at) { return evaluate(std::move(at), runner); },
        [&](const Point& here) { return setup_.curvature.guess(here.hessian, penalties_); },
        tolerance);
    position = std::move(found.position);
    hessians_ = std::move(found.hessian);
    is_done = true;
    for (Index output = n_items; output < position.cols(); ++output) {
      if (position(0, output) * setup_.signs[output] < 0) {
        penalties_(0, output) = HUGE_VAL;
        is_done = false;
      }
    }
  }
}

/// By conjugate gradients.
MatrixXd UtilityRidge::divide(const MatrixXd& table, const Runner& runner) {
  const float* now = scores(rows_, runner);
  const std::vector<float> centre(now, now + scores_.size());
  const Precondition precondition = setup_.curvature.guess(hessians_, penalties_);
  std::vector<float> change(centre.size());
  const auto times_hessian = [&](const MatrixXd& direction) {
    const double length = direction.cwiseAbs().maxCoeff();
    write_scores(direction / length, rows_, change.data(), runner);
    const auto [least, most] = std::minmax_element(change.begin(), change.end());
    const double probe = kProbe / std::max({double{*most}, double{-*least}, 1e-6});
    MatrixXd sum = finite_penalties_.cwiseProduct(direction);
    for (const double side : {probe, -probe}) {
      std::transform(
          centre.begin(), centre.end(), change.begin(), scores_.begin(),
          [=](float score, float own) { return static_cast<float>(score + side * own); });
      setup_.data.objective->derive(rows_, scores_.data(), 0, derivatives_, runner);
      sum += gradient(runner) * (length / (2 * side));
    }
    return sum;
  };
  MatrixXd result = MatrixXd::Zero(table.rows(), table.cols());
  MatrixXd residual = table;
  MatrixXd direction = precondition(residual);
  double size = dot(residual, direction);
  double total = 0;
  for (int step = 0; step < kMostDivisionSteps && size > 0; ++step) {
    const MatrixXd bent = times_hessian(direction);
    const double length = size / dot(direction, bent);
    if (!(length > 0 && length < HUGE_VAL)) {
      break;
    }
    result += length * direction;
    total += length * size;
    if (length * size < kDivisionTolerance * total) {
      break;
    }
    residual -= length * bent;
    const MatrixXd next = precondition(residual);
    const double before = std::exchange(size, dot(residual, next));
    direction = next + size / before * direction;
  }
  return result;
}

void UtilityRidge::polish(const Runner& runner) {
  const Point here = evaluate(position, runner);
  const Point there = evaluate(here.position - divide(here.gradient, runner), runner);
  if (!(there.objective <= here.objective * (1 + kPathTolerance))) {
    position = here.position;
  }
}

}  // namespace rankmedian::detail
