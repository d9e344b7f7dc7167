#include <algorithm>

#include "learn/first/calibrate.hpp"
#include "learn/held_out_pairs.hpp"
#include "learn/rows.hpp"
#include "learn/utility/learners.hpp"
#include "model/state.hpp"

namespace rankmedian::detail {
namespace {

/// A link's few numbers need no more of a row's pairs.
constexpr std::size_t kPairsOfARow = 32;

}  // namespace

Model finish_utility(const TrainingRows& training, Kind learner, ScoreFit fit, const Judged& judges,
                     Decoding decoding, bool calibrates, const Runner& runner) {
  const Dataset& data = training.data();
  Link link = Link::plain(data.rankings.n_items);
  Calibration calibration;
  if (data.rankings.target == Target::costs && !judges.rows.empty()) {
    const std::vector<Sample> rows = thin(judges.rows, kMostChoiceRows, 0);
    const std::vector<Comparison> pairs =
        draw_comparisons(data.rankings, view_of(rows), kPairsOfARow, 0);
    std::vector<float> differences;
    for (const Comparison& pair : pairs) {
      const float* scores = &fit.held_out[judges.leads.row(rows[pair.place].row).first];
      differences.push_back(scores[pair.first] - scores[pair.second]);
    }
    fit_pieces(HeldOutPairs(view_of(rows), pairs), differences, 1, link, runner);
    if (calibrates && !data.schema.has_attributes()) {
      Choices choices = Choices::of_rows(training, rows_of(rows), 0);
      std::vector<float> scores(data.rankings.n_items);
      for (std::size_t at = 0; at < rows.size(); ++at) {
        const LeadRow row = judges.leads.row(rows[at].row);
        for (std::size_t place = 0; place < row.size; ++place) {
          scores[row.items[place]] = fit.held_out[row.first + place];
        }
        choices.predict(at, scores.data(), &link);
      }
      calibration = calibrate(choices, runner);
    }
  }
  auto utility =
      std::make_shared<Utility>(learner, std::move(link), std::move(fit.addends), data.schema);
  return make_model(data.schema, std::move(utility), decoding, std::move(calibration),
                    training.record(std::move(fit.plan)));
}

}  // namespace rankmedian::detail
