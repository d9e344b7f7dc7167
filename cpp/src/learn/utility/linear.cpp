#include <cmath>

#include "learn/utility/effects.hpp"
#include "learn/utility/learners.hpp"
#include "learn/utility/linear_path.hpp"
#include "platform/require.hpp"

namespace rankmedian::detail {
namespace {

ScoreFit scores_of(LinearPath& path) {
  return {{{path.whole().part()}}, path.plan(), path.held_out_scores()};
}

/// (items, terms), with what their fixed attributes add; in costs, if those were fitted.
std::vector<float> item_coefficients(const RidgeSetup& setup, const UtilityRidge& fit) {
  const Eigen::MatrixXd& fixed = setup.fixed_terms;
  std::vector<float> values = fit.coefficients(
      fit.position.leftCols(fixed.rows()) +
      product(fit.position.middleCols(fixed.rows(), fixed.cols()), fixed.transpose()));
  const std::optional<CostScale>& costs = setup.data.costs;
  for (std::size_t at = 0; costs && at < values.size(); ++at) {
    values[at] = static_cast<float>((at % fit.position.rows() == 0 ? costs->mean : 0) -
                                    costs->unit * values[at]);
  }
  return values;
}

}  // namespace

ScoreFit linear_scores(const LineData& data, const Runner& runner) {
  const RidgeSetup setup(data);
  LinearPath path(setup, {}, runner);
  path.fit(true, kPathTolerance);
  return scores_of(path);
}

LinearFit fit_linear_utility(const TrainingRows& training, const LinearOptions& options,
                             const Runner& runner) {
  require(options.pair_alpha.value_or(HUGE_VAL) == HUGE_VAL,
          "With attributes or costs there are no corrections of pairs. Leave pair_alpha unset.");
  const Dataset& given = training.data();
  // Without features there is little to choose, and one group alone is then no fault.
  const bool needs_folds = !options.alpha && !given.schema.features.empty();
  const bool may_use_folds = !options.alpha || given.rankings.target == Target::costs;
  const LineData data(training,
                      needs_folds || (may_use_folds && training.resampler().n_groups() > 1),
                      options.seed, runner);
  const RidgeSetup setup(data);
  LinearPath path(setup, options.alpha, runner);
  path.fit(true, kFinalTolerance);
  path.whole().polish(runner);
  return {finish_utility(training, Kind::linear, scores_of(path), {data.leads, data.judges()},
                         options.decoding, options.calibrates, runner),
          path.alpha(),
          HUGE_VAL,
          data.terms.person.names(given.schema),
          item_coefficients(setup, path.whole()),
          measure_effects(data, path.whole(), runner)};
}

}  // namespace rankmedian::detail
