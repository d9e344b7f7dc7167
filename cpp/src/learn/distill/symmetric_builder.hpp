#pragma once

#include <cstdint>
#include <vector>

#include "learn/distill/answers.hpp"
#include "learn/distill/coded_points.hpp"
#include "model/record.hpp"
#include "rankmedian/distill.hpp"

namespace rankmedian::detail {

struct BoostedStudent {
  SymmetricTrees trees;
  /// For each feature, what its questions gained.
  std::vector<double> gains;
  Plan plan;
};

/// Boosts symmetric trees on the teacher's probabilities at whole blocks of points.
BoostedStudent boost_student(const Model& teacher, const Points& points,
                             const StudentOptions& options, const Runner& runner);

}  // namespace rankmedian::detail
