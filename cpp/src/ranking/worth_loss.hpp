#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "platform/eigen.hpp"
#include "ranking/stages.hpp"
#include "ranking/terms.hpp"
#include "ranking/worth_prior.hpp"

namespace rankmedian::detail {

/// The Plackett-Luce loss of all rows, and of the wins of their prior as duels. Its *position* is
/// the items' log-worths, and then the effects of the terms.
class WorthLoss {
 public:
  /// Reads one row in every `stride`. The terms and the runner must outlive it.
  WorthLoss(const RankingsView& rankings, const Terms& terms, const WorthPrior& prior,
            const Runner& runner, std::size_t stride = 1);

  /// What a ridge of 1 adds to the Hessian's diagonal.
  const Eigen::VectorXd& evidence() const { return evidence_; }

  /// The penalised mean loss. Writes its gradient and its Hessian's lower triangle.
  double loss(const Eigen::VectorXd& position, double ridge, Eigen::VectorXd& gradient,
              Eigen::MatrixXd& hessian) const;

 private:
  /// Its entries hold items in place of places. Those at kLast follow the ranked ones, unless they
  /// go without saying.
  struct Kept {
    std::size_t start;
    std::uint16_t n_ranked;
    std::uint16_t size;
    bool draws;
    double weight;
  };
  struct Scratch;

  /// Whether a row's items at kLast are just those that it does not rank, at their own worths.
  bool implies_last(std::size_t size) const { return size == n_items_ && terms_.size == 0; }
  /// `line_of` gives the line of a place.
  template <class LineOf>
  void keep(const Row& row, double weight, const LineOf& line_of);
  void list_items(const Kept& row, Scratch& scratch) const;
  double add_row(const Kept& row, const Eigen::VectorXd& worths, Scratch& scratch,
                 Eigen::VectorXd& gradient, Eigen::MatrixXd& hessian) const;
  double add_row_with_terms(const Kept& row, const Eigen::VectorXd& position, Scratch& scratch,
                            Eigen::VectorXd& gradient, Eigen::MatrixXd& hessian) const;

  const Terms& terms_;
  const Runner& runner_;
  std::size_t n_items_;
  /// Each item's and each term's share of the weight of the rows; 1 if it is in none.
  Eigen::VectorXd evidence_;
  RowSorter sorter_;
  std::vector<Stages::Entry> entries_;
  /// For each entry, if there are terms.
  std::vector<std::size_t> lines_;
  std::vector<Kept> rows_;
  /// An unknown order costs an integral, so equal rows that have one are merged.
  std::map<std::pair<std::size_t, std::string>, std::size_t> unordered_rows_;
};

}  // namespace rankmedian::detail
