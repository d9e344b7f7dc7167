#include "learn/utility/effects.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Source = LinearTerms::Source;

/// Whether some row has two lines whose values differ. `value_of` takes a row and a place in it.
template <class ValueOf>
bool ever_differs(const Leads& leads, const ValueOf& value_of) {
  for (std::size_t index = 0; index < leads.n_rows(); ++index) {
    const LeadRow row = leads.row(index);
    const float first = value_of(row, 0);
    for (std::size_t at = 1; at < row.size; ++at) {
      if (const float own = value_of(row, at);
          own != first && !(std::isnan(own) && std::isnan(first))) {
        return true;
      }
    }
  }
  return false;
}

/// The Hessian tells the variance only where the loss is a likelihood of independent, equal rows.
bool trusts_hessian(const LineData& data) {
  const std::vector<Sample>& rows = data.rows.samples;
  return !data.costs && !data.training.resampler().grouped() &&
         std::all_of(rows.begin(), rows.end(), [&](Sample sample) {
           const auto people = static_cast<double>(data.training.people(sample.row));
           return std::abs(sample.weight - people * data.unit()) <= 1e-5 * sample.weight;
         });
}

/// Of the sum of the coefficients times a `contrast`. The robust one adds up how far each person
/// pulls it, and what the penalties leave open.
double variance_of(const MatrixXd& contrast, const LineData& data, UtilityRidge& fit,
                   const Runner& runner) {
  const MatrixXd response = fit.divide(contrast, runner);
  if (trusts_hessian(data)) {
    return data.unit() * dot(contrast, response);
  }
  const Resampler& resampler = data.training.resampler();
  std::vector<float> changes(data.leads.size());
  fit.write_scores(response, view_of(data.rows.samples), changes.data(), runner);
  const float* gradients = fit.derive(runner).gradients();
  std::vector<double> pulls(resampler.n_groups());
  for (std::uint32_t index = 0; index < data.training.size(); ++index) {
    const LeadRow row = data.leads.row(index);
    // A row that stands for several people is as many draws, unless they share a group.
    const double share =
        resampler.grouped() ? 1 : 1 / std::sqrt(static_cast<double>(data.training.people(index)));
    for (std::size_t line = row.first; line < row.first + row.size; ++line) {
      pulls[resampler.group_of(index)] += share * gradients[line] * changes[line];
    }
  }
  const auto n_people = static_cast<double>(pulls.size());
  const MatrixXd penalties = fit.penalties().array().isFinite().select(fit.penalties(), 0);
  return n_people < 2 ? NAN
                      : std::inner_product(pulls.begin(), pulls.end(), pulls.begin(), 0.0) *
                                n_people / (n_people - 1) +
                            data.unit() * dot(penalties.cwiseProduct(response), response);
}

}  // namespace

std::vector<Effect> measure_effects(const LineData& data, UtilityRidge& fit, const Runner& runner) {
  const Schema& schema = data.schema();
  const double unit = data.costs ? -data.costs->unit : 1;
  std::vector<Effect> effects;
  auto output = static_cast<Index>(data.terms.n_items);
  for (const bool are_fixed : {true, false}) {
    const LinearTerms& terms = are_fixed ? data.terms.fixed : data.terms.varying;
    const std::vector<Feature>& attributes =
        are_fixed ? schema.fixed_attributes : schema.attributes;
    const std::vector<std::string> names = terms.names(as_features(attributes));
    const std::vector<Source> sources = terms.sources();
    for (std::size_t term = 1; term < names.size(); ++term) {
      runner.report("measuring effects", effects.size(),
                    data.terms.n_outputs() - data.terms.n_items);
      const Source& source = sources[term - 1];
      const Feature& attribute = attributes[source.feature];
      const bool is_listed = attribute.categorical && !has_order(attribute);
      if (is_listed && (source.role == Source::kMissing || source.category == 0)) {
        continue;
      }
      MatrixXd contrast = MatrixXd::Zero(fit.position.rows(), fit.position.cols());
      contrast(0, output + static_cast<Index>(term)) = 1;
      if (is_listed) {
        contrast(0, output + static_cast<Index>(term - source.category)) = -1;
      }
      const double factor =
          unit * (source.role == Source::kNumber ? terms.scaling()[source.feature].factor : 1);
      const auto value_of = [&](const LeadRow& row, std::size_t at) {
        return are_fixed ? schema.fixed_values[row.items[at] * attributes.size() + source.feature]
                         : data.attributes[(row.first + at) * attributes.size() + source.feature];
      };
      Effect& effect = effects.emplace_back(Effect{names[term], NAN, NAN});
      if (data.costs || ever_differs(data.leads, value_of)) {
        effect.value = factor * dot(contrast, fit.position);
        effect.error = is_crowded(attribute)
                           ? NAN
                           : std::abs(factor) * std::sqrt(variance_of(contrast, data, fit, runner));
      }
    }
    output += static_cast<Index>(terms.size());
  }
  return effects;
}

}  // namespace rankmedian::detail
