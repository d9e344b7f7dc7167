// What the trees of a forest predict for the rows that their bags lack.

#include <functional>
#include <vector>

#include "data/feature_table.hpp"
#include "learn/resampling/people.hpp"
#include "model/tree/ensemble.hpp"
#include "platform/runner.hpp"
#include "rankmedian/forest.hpp"

namespace rankmedian::detail {

/// Visits those of some rows of `features` that get any vote, from any thread, with their place in
/// the list and the mean values of their leaves. `votes` says how often a tree counts for a row.
void predict_out_of_bag(
    const Ensemble<std::uint8_t>& forest, const FeatureTable& features, const RowList& rows,
    const std::function<std::uint32_t(std::size_t tree, std::size_t row)>& votes,
    const Runner& runner,
    const std::function<void(std::size_t place, const float* values, int thread)>& visit);

// The functions below take the data of the fit.

/// Visits those of `rows` that some tree did not see, from any thread, with their place in the
/// list and their probabilities.
void visit_out_of_bag(const Dataset& data, const ForestFit& fit, const RowList& rows,
                      const Runner& runner,
                      const std::function<void(std::size_t place, const float* pairs)>& visit);

/// The same with the mean values of their leaves, which may be scores.
void visit_values(
    const Dataset& data, const ForestFit& fit, const RowList& rows, const Runner& runner,
    const std::function<void(std::size_t place, const float* values, int thread)>& visit);

/// Each row's Agreement::kendall_tau, or infinity if every tree saw it.
std::vector<double> out_of_bag_taus(const Dataset& data, const ForestFit& fit,
                                    const Runner& runner);

}  // namespace rankmedian::detail
