#include "summary/overview.hpp"

#include "platform/require.hpp"
#include "summary/normal.hpp"
#include "summary/worths.hpp"

namespace rankmedian::detail {
namespace {

std::vector<double> place_shares(const Respondents& people, std::size_t longest,
                                 const Runner& runner) {
  const std::size_t width = longest + 1;
  std::vector<double> shares(people.n_items() * width);
  std::vector<double> totals(people.n_items());
  RowReader reader(people.pooled());
  RowSorter sorter;
  for (std::size_t row = 0; row < people.pooled().n_rows; ++row) {
    const double weight = people.pooled().weights[row];
    if (weight == 0) {
      continue;
    }
    runner.poll();
    for_each_place(reader.read(row), sorter, [&](std::size_t item, const Span& span) {
      totals[item] += weight;
      double* own = &shares[item * width];
      own[longest] += span.is_open ? weight : 0;
      for (std::int32_t place = span.start; !span.is_open && place < span.end; ++place) {
        own[place] += weight / (span.end - span.start);
      }
    });
  }
  for (std::size_t at = 0; at < shares.size(); ++at) {
    shares[at] /= totals[at / width];
  }
  return shares;
}

}  // namespace

Overview overview(const SummaryData& survey, const Runner& runner) {
  const Respondents people(survey);
  const Places places(people, runner);
  const Question& question = places.question();
  Overview found{question, {}, place_shares(people, question.longest, runner)};
  for (std::size_t item = 0; item < people.n_items(); ++item) {
    found.counted.push_back(places.counted(item));
  }
  return found;
}

std::vector<Estimate> chances_against(const SummaryData& survey, std::size_t reference,
                                      double level, const Runner& runner) {
  const Respondents people(survey);
  require(reference < people.n_items(), "There is no item ", reference, ".");
  const Places places(people, runner);
  const Worths worths(people, places, runner);
  const double z = normal_bound(level);
  std::vector<Estimate> chances(people.n_items());
  for (std::size_t item = 0; item < chances.size(); ++item) {
    chances[item] =
        worths.chance(static_cast<Eigen::Index>(item), static_cast<Eigen::Index>(reference), z);
  }
  return chances;
}

}  // namespace rankmedian::detail
