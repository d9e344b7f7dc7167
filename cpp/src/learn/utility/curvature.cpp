#include "learn/utility/curvature.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rankmedian::detail {
namespace {

using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Every so many rows stand for all, so that a covariance takes about this many operations.
constexpr double kOperations = 5e7;
/// In choosing the basis, what lies between items counts for this little, and so only settles what
/// the rest leaves open.
constexpr double kBetweenShare = 1e-3;

/// The summed products of some vectors' entries, or only their squares where the vectors are long.
class Scatter {
 public:
  explicit Scatter(Index size) : sums(MatrixXd::Zero(size, size > kMostDecomposed ? 1 : size)) {}

  bool is_whole() const { return sums.rows() == sums.cols(); }
  /// The step from one measured vector to the next, among `count`.
  std::size_t stride(std::size_t count) const {
    return 1 + static_cast<std::size_t>(static_cast<double>(count * sums.size()) / kOperations);
  }
  void add(const VectorXd& vector, double weight) {
    if (is_whole()) {
      sums.noalias() += (weight * vector).lazyProduct(vector.transpose());
    } else {
      sums += weight * vector.cwiseAbs2();
    }
  }
  VectorXd along(const MatrixXd& basis) const {
    return is_whole() ? product(sums, basis).cwiseProduct(basis).colwise().sum().transpose().eval()
                      : VectorXd(sums);
  }

  MatrixXd sums;
};

VectorXd padded_zeros(std::size_t size) { return VectorXd::Zero(static_cast<Index>(padded(size))); }

}  // namespace

Curvature::Curvature(const LineData& data) {
  measure_people(data);
  measure_attributes(data);
}

void Curvature::measure_people(const LineData& data) {
  const std::vector<Sample>& rows = data.rows.samples;
  const auto size = static_cast<Index>(data.terms.person.size());
  const double total = total_weight(view_of(rows));
  VectorXd sums = padded_zeros(size);
  VectorXd squares = sums;
  for (const Sample& sample : rows) {
    const TermRow terms = data.person[sample.row];
    const double weight = sample.weight / total;
    terms.add_to(sums.data(), weight);
    for (std::size_t term = 0; term < terms.n_dense; ++term) {
      squares[static_cast<Index>(term)] += weight * terms.dense[term] * terms.dense[term];
    }
    std::for_each(terms.first, terms.last, [&](TermRow::Listed own) {
      squares[own.term] += weight * own.value * own.value;
    });
  }
  means_ = sums.head(size);
  means_[0] = 0;
  people_.values = (squares.head(size) - means_.cwiseAbs2()).cwiseMax(0);
  Scatter scatter(size - 1);
  if (size == 1 || !scatter.is_whole()) {
    return;
  }
  const std::size_t stride = scatter.stride(rows.size());
  for (std::size_t row = 0; row < rows.size(); row += stride) {
    sums.setZero();
    data.person[row].add_to(sums.data(), 1.0);
    scatter.add((sums.head(size) - means_).tail(size - 1),
                rows[row].weight * static_cast<double>(stride) / total);
  }
  // A rare category may be missing from those rows.
  scatter.sums.diagonal() = scatter.sums.diagonal().cwiseMax(people_.values.tail(size - 1));
  const Spectrum found = decompose(scatter.sums);
  people_.values.tail(size - 1) = found.values;
  people_.vectors = MatrixXd::Identity(size, size);
  people_.vectors.bottomRightCorner(size - 1, size - 1) = found.vectors;
}

void Curvature::measure_attributes(const LineData& data) {
  const Leads& leads = data.leads;
  const auto n_items = static_cast<Index>(leads.n_items());
  const auto n_fixed = static_cast<Index>(data.terms.fixed.size());
  const auto n_varying = static_cast<Index>(data.terms.varying.size());
  const auto n_lines = static_cast<double>(leads.size());
  MatrixXd of_varying = MatrixXd::Zero(static_cast<Index>(padded(n_varying)), n_items);
  for (std::size_t index = 0; index < leads.n_rows(); ++index) {
    const LeadRow row = leads.row(index);
    for (std::size_t at = 0; at < row.size; ++at) {
      data.varying[row.first + at].add_to(of_varying.col(row.items[at]).data(), 1.0);
    }
  }
  item_means_.resize(n_items, n_fixed + n_varying);
  Scatter between(n_fixed + n_varying);
  for (Index item = 0; item < n_items; ++item) {
    // The constant has counted the item's lines. It has no coefficients, as the fixed one has.
    const double count = std::exchange(of_varying(0, item), 0);
    of_varying.col(item) /= std::max(count, 1.0);
    VectorXd of_fixed = padded_zeros(n_fixed);
    data.fixed[item].add_to(of_fixed.data(), 1.0);
    item_means_.row(item) << of_fixed.head(n_fixed).transpose(),
        of_varying.col(item).head(n_varying).transpose();
    between.add(item_means_.row(item).transpose(), count / n_lines);
  }

  Scatter within(n_fixed + n_varying);
  const std::size_t stride = within.stride(n_varying > 1 ? 8 * leads.size() : 0);
  VectorXd line = VectorXd::Zero(n_fixed + n_varying);
  for (std::size_t index = 0; n_varying > 1 && index < leads.n_rows(); index += stride) {
    const LeadRow row = leads.row(index);
    MatrixXd rest(of_varying.rows(), static_cast<Index>(row.size));
    for (Index at = 0; at < rest.cols(); ++at) {
      rest.col(at) = -of_varying.col(row.items[at]);
      data.varying[row.first + at].add_to(rest.col(at).data(), 1.0);
    }
    rest.row(0).setZero();
    const VectorXd level = rest.rowwise().mean() * (data.costs ? data.costs->shared(row.size) : 1);
    for (Index at = 0; at < rest.cols(); ++at) {
      line.tail(n_varying) = (rest.col(at) - level).head(n_varying);
      within.add(line, static_cast<double>(stride) / n_lines);
    }
  }
  if (within.is_whole()) {
    basis_ = decompose(within.sums + kBetweenShare * between.sums).vectors;
    item_means_ = product(item_means_, basis_);
  }
  between_ = between.along(basis_).cwiseMax(0);
  within_ = within.along(basis_).cwiseMax(0);
}

Precondition Curvature::guess(const std::vector<double>& hessians,
                              const MatrixXd& penalties) const {
  const Index n_items = item_means_.rows();
  const Index n_attributes = item_means_.cols();
  const Eigen::Map<const VectorXd> of_items(hessians.data(), n_items);
  const double total = of_items.sum();
  const ArrayXXd is_free = penalties.array().isFinite().cast<double>();
  // What the loss and the penalty make of each item's output, and the loss's share of that.
  const ArrayXXd bends = people_.values.lazyProduct(of_items.transpose()).array();
  const ArrayXXd inverses = 1 / (bends + penalties.leftCols(n_items).array());
  const ArrayXXd shares = bends * inverses;
  ArrayXXd of_attributes(penalties.rows(), n_attributes);
  for (Index term = 0; term < penalties.rows(); ++term) {
    const double left = total - shares.row(term).matrix().dot(of_items);
    // One that stays at 0 is masked, and must not hold back those that it is mixed with.
    const auto own = penalties.row(term).tail(n_attributes).transpose().array();
    VectorXd penalty = own.isFinite().select(own, own.minCoeff());
    if (basis_.size() > 0 && penalty.allFinite()) {
      penalty = basis_.cwiseAbs2().transpose().lazyProduct(penalty).eval();
    }
    of_attributes.row(term) =
        1 / (people_.values[term] * (total * within_ + std::max(left, 0.0) * between_).array() +
             penalty.array());
  }
  const auto turn = [](const MatrixXd& left, const MatrixXd& right) {
    return left.size() == 0 ? right : (right.size() == 0 ? left : product(left, right));
  };
  return [=, terms_back = MatrixXd(people_.vectors.transpose()),
          basis_back = MatrixXd(basis_.transpose()),
          means_back = MatrixXd(item_means_.transpose())](const MatrixXd& gradient) {
    MatrixXd step = turn(terms_back, gradient.array() * is_free);
    auto items = step.leftCols(n_items).array();
    MatrixXd attributes = turn(step.rightCols(n_attributes), basis_);
    attributes = (attributes - product(items * shares, item_means_)).array() * of_attributes;
    items = items * inverses - shares * product(attributes, means_back).array();
    step.rightCols(n_attributes) = turn(attributes, basis_back);
    return MatrixXd(turn(people_.vectors, step).array() * is_free);
  };
}

}  // namespace rankmedian::detail
