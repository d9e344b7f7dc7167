#include "rankmedian/distill.hpp"

#include <algorithm>

#include "data/schema.hpp"
#include "learn/distill/fidelity.hpp"
#include "learn/distill/rankings.hpp"
#include "learn/distill/symmetric_builder.hpp"
#include "learn/first/calibrate.hpp"
#include "learn/rows.hpp"
#include "learn/tree/importances.hpp"
#include "model/state.hpp"
#include "platform/limits.hpp"
#include "platform/require.hpp"

namespace rankmedian {
namespace detail {
namespace {

static_assert(StudentOptions::kDeepest == SymmetricTree::kMostLevels);

constexpr std::size_t kPointsOfARow = 100;
constexpr std::size_t kLeastPoints = 1024;
constexpr std::size_t kMostPoints = 262'144;
/// A default keeps at most this many features and probabilities, and asks for this many.
constexpr std::size_t kKeptValues = std::size_t{1} << 24;
constexpr std::size_t kAskedValues = std::size_t{1} << 31;
/// Learners of rankings hold all pairs of several rows for each point, so they get fewer points.
constexpr std::size_t kMostRankedPoints = 50'000;
constexpr std::size_t kRankedValues = std::size_t{1} << 25;
constexpr std::size_t kFreshPoints = 8192;

std::size_t default_points(const Model& teacher, std::size_t n_rows) {
  const std::size_t n_items = teacher.n_items();
  return std::max(kLeastPoints,
                  std::min({kPointsOfARow * n_rows, kMostPoints, kAskedValues / n_pairs(n_items),
                            kKeptValues / (teacher.n_features() + Answers::pairs_kept(n_items))}));
}

void check_rows(const Model& teacher, const float* rows, std::size_t n_rows) {
  require(!teacher.schema().has_attributes(),
          "The teacher has attributes, and a student takes none. Serve the model itself, or fit "
          "boosting or the linear model, which are small.");
  require(n_rows > 0, "X has no rows. Give rows like those that the student will score.");
  require(n_rows <= kMaxRows, "X has ", n_rows, " rows; the limit is ", kMaxRows, ".");
  require(rows != nullptr, "X is null.");
  check_features(teacher.schema(), rows, n_rows);
}

/// The points of one distillation.
class Lesson {
 public:
  Lesson(const Model& teacher, const float* rows, std::size_t n_rows, std::size_t n_points,
         std::uint64_t seed, const Runner& runner)
      : teacher_(teacher),
        seed_(seed),
        runner_(runner),
        near_(teacher.schema(), rows, n_rows, n_points - n_points / 8, RandomStream(seed, 0).next(),
              runner),
        points_(near_.draw(n_points, near_.size(), RandomStream(seed, 1).next())) {}

  const Points& points() const { return points_; }

  /// Makes the model, calibrated to the teacher's first choices, and compares the two.
  StudentFit finish(PredictorPointer predictor, Plan plan, bool counts_votes) const {
    const std::size_t n_fresh = std::min(
        {kFreshPoints, points_.size(), kRankedValues / n_pairs(teacher_.n_items()) + kBlock});
    const Points fresh = near_.draw(n_fresh, 0, RandomStream(seed_, 2).next());
    const std::size_t n_choices = std::min(n_fresh, kMostChoiceRows);
    Choices choices =
        Choices::of_teacher(teacher_, fresh.features.data(), n_choices, seed_, runner_);
    choices.predict(*predictor, {fresh.features.data(), fresh.n_features}, all_rows(n_choices),
                    runner_);
    FitRecord record = ModelState::of(teacher_).record;
    record.plan = std::move(plan);
    Model student = make_model(teacher_.schema(), std::move(predictor), teacher_.decoding(),
                               calibrate(choices, runner_), std::move(record), teacher_.metadata(),
                               counts_votes || teacher_.counts_votes());
    return {student, measure_fidelity(teacher_, student, fresh, runner_)};
  }

 private:
  const Model& teacher_;
  std::uint64_t seed_;
  const Runner& runner_;
  Neighbourhoods near_;
  Points points_;
};

}  // namespace
}  // namespace detail

SymmetricFit distill(const Model& teacher, const float* rows, std::size_t n_rows,
                     const StudentOptions& options, const Execution& execution) {
  using namespace detail;
  check_rows(teacher, rows, n_rows);
  require(options.n_trees >= 1 && options.n_trees <= SymmetricTrees::kMostTrees,
          "A student takes from 1 to ", SymmetricTrees::kMostTrees, " trees, not ", options.n_trees,
          ".");
  require(options.max_depth >= 1 && options.max_depth <= SymmetricTree::kMostLevels,
          "A student's max_depth must be from 1 to ", SymmetricTree::kMostLevels, ", not ",
          options.max_depth, ".");
  const std::size_t n_points = options.n_points.value_or(default_points(teacher, n_rows));
  const std::size_t most =
      kMaxPointValues / (teacher.n_features() + Answers::pairs_kept(teacher.n_items()));
  require(n_points >= 1 && n_points <= std::max(most, kLeastPoints), "n_points must be from 1 to ",
          std::max(most, kLeastPoints), " for this many features and items, not ", n_points,
          ". The default is enough for most models.");
  const Runner runner(execution);
  const Lesson lesson(teacher, rows, n_rows, (n_points + kBlock - 1) / kBlock * kBlock,
                      options.seed, runner);
  BoostedStudent boosted = boost_student(teacher, lesson.points(), options, runner);
  boosted.plan.push_back(
      count_setting("n_points", n_points,
                    unless_given(options.n_points.has_value(),
                                 "it follows the numbers of rows, features and items")));
  const std::size_t n_trees = boosted.trees.trees.size();
  return {lesson.finish(make_symmetric(std::move(boosted.trees), teacher.schema()),
                        std::move(boosted.plan), false),
          as_shares(std::move(boosted.gains)), n_trees};
}

StudentFit distill_with(const Learn& learn, const Model& teacher, const float* rows,
                        std::size_t n_rows, std::uint64_t seed, const Execution& execution) {
  using namespace detail;
  check_rows(teacher, rows, n_rows);
  const std::size_t n_items = teacher.n_items();
  const std::size_t n_points =
      std::min({default_points(teacher, n_rows), kMostRankedPoints,
                kRankedValues / (teacher.n_features() + n_pairs(n_items)) + kBlock});
  const Runner runner(execution);
  const Lesson lesson(teacher, rows, n_rows, n_points, seed, runner);
  const RankedPoints ranked =
      rank_points(teacher, lesson.points(), RandomStream(seed, 3).next(), runner);
  const Dataset data{teacher.schema(),
                     ranked.features.data(),
                     {ranked.ranks.data(), ranked.groups.size(), n_items},
                     ranked.groups.data()};
  const Model fitted =
      learn(data, static_cast<double>(ranked.groups.size()) / static_cast<double>(n_rows));
  const auto is_alike = [](const Feature& a, const Feature& b) {
    return a.categorical == b.categorical && a.ordered == b.ordered && a.categories == b.categories;
  };
  const std::vector<Feature>& given = teacher.schema().features;
  const std::vector<Feature>& read = fitted.schema().features;
  require(fitted.n_items() == n_items &&
              std::equal(given.begin(), given.end(), read.begin(), read.end(), is_alike),
          "The student was not fitted to the data that it was given: its schema differs.");
  PredictorPointer predictor = ModelState::of(fitted).predictor;
  if (predictor->kind() == Kind::tree) {
    predictor = refill_leaves(fitted, teacher, lesson.points(), rows, n_rows, runner);
  }
  return lesson.finish(std::move(predictor), fitted.plan(), fitted.counts_votes());
}

}  // namespace rankmedian
