#include "people/panel.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "learn/resampling/resampler.hpp"
#include "platform/elementary.hpp"
#include "platform/random.hpp"
#include "platform/require.hpp"
#include "ranking/plackett_luce.hpp"
#include "summary/respondents.hpp"

namespace rankmedian::detail::people {
namespace {

constexpr std::size_t kLeastRun = 32;
constexpr std::size_t kMostRuns = 64;
/// However long their answers, a sample has about this many people, and this many for each item.
constexpr double kFewestSampled = 500;
constexpr double kSampledPerItem = 5;

std::vector<Stages::Entry> entries_of(const Row& row, const Stages& stages) {
  std::vector<Stages::Entry> entries;
  entries.reserve(row.size);
  for (std::size_t at = 0; at < stages.n_ranked; ++at) {
    const Stages::Entry entry = stages.entries[at];
    entries.push_back({static_cast<std::uint16_t>(row.items[entry.place]), entry.end});
  }
  for (std::size_t at = 0; at < row.size; ++at) {
    if (row.levels[at] == kLast) {
      entries.push_back(
          {static_cast<std::uint16_t>(row.items[at]), static_cast<std::uint16_t>(row.size)});
    }
  }
  return entries;
}

}  // namespace

Alike total_of(const Crowd& crowd) {
  Alike total;
  for (const Alike& alike : crowd) {
    total.add(alike);
  }
  return total;
}

double work_of(const Crowd& crowd) {
  double work = 0;
  for (const Alike& alike : crowd) {
    work += static_cast<double>(alike.pattern->work());
  }
  return work;
}

Crowd as_evidence(Crowd crowd) {
  const Alike total = total_of(crowd);
  const double scale = total.weight / total.squares;
  for (Alike& alike : crowd) {
    alike.weight *= scale;
    alike.squares *= scale * scale;
  }
  return crowd;
}

Crowd affordable(const Crowd& crowd, std::size_t n_items, double most_work, std::uint64_t seed) {
  const double wanted = std::max({static_cast<double>(crowd.size()) * most_work / work_of(crowd),
                                  kFewestSampled, kSampledPerItem * static_cast<double>(n_items)});
  if (wanted >= static_cast<double>(crowd.size())) {
    return crowd;
  }
  // A pattern's chance follows its weight, so that the weights of the sample are even.
  const double unit = total_of(crowd).weight / wanted;
  RandomStream random(seed);
  Crowd sample;
  for (const Alike& alike : crowd) {
    if (const double chance = std::min(alike.weight / unit, 1.0); random.uniform() < chance) {
      sample.push_back(chance == 1 ? alike : Alike{alike.pattern, 1, unit, unit * unit});
    }
  }
  return as_evidence(std::move(sample));
}

Runs::Runs(std::size_t size)
    : size(size), count(std::clamp<std::size_t>(size / kLeastRun, 1, kMostRuns)) {}

Panel::Panel(const SummaryData& survey, const Runner& runner) : survey_(survey) {
  require(survey.attributes.empty(),
          "The worths of people and of classes take no attributes. Leave them out of the survey.");
  const Respondents respondents(survey);
  const RankingsView& rankings = survey.rankings;
  const Resampler numbers(survey.groups, rankings.n_rows);
  pattern_of_.assign(numbers.n_groups(), kNoPattern);
  RowReader reader(rankings);
  RowSorter sorter;
  double heaviest = 0;
  for (std::size_t at = 0; at < respondents.size(); ++at) {
    const Person person = respondents[at];
    double weight = 0;
    for (const std::uint32_t row : person) {
      weight = std::max(weight, weight_of(rankings, row));
    }
    for (const std::uint32_t row : person) {
      runner.poll();
      const Row read = for_worths(reader.read(row), rankings.ties);
      const Stages stages = sorter.stages(read);
      const std::int64_t repeats = respondents.count(row) / person.copies;
      patterns_.add_answer(entries_of(read, stages), stages.n_ranked, stages.draws,
                           static_cast<double>(repeats) * (weight_of(rankings, row) / weight));
    }
    members_.push_back({patterns_.end_person(), *person.first, weight});
    pattern_of_[numbers.group_of(*person.first)] = members_.back().pattern;
    heaviest = std::max(heaviest, weight);
  }
  crowd_.resize(patterns_.size());
  for (std::size_t at = 0; at < members_.size(); ++at) {
    Member& member = members_[at];
    // The floor keeps the square of a weight within a double.
    member.weight = std::max(member.weight / heaviest, 1e-100);
    crowd_[member.pattern].pattern = &patterns_[member.pattern];
    crowd_[member.pattern].add(static_cast<double>(respondents[at].copies), member.weight);
  }
  crowd_ = as_evidence(std::move(crowd_));

  common_ = fit_plackett_luce(respondents.pooled(), survey.counts, nested_execution(runner));
  for (const double worth : common_) {
    log_common_.push_back(portable::log(std::max(worth, 1e-300)));
  }
  const double mean =
      std::accumulate(log_common_.begin(), log_common_.end(), 0.0) / static_cast<double>(n_items());
  for (double& value : log_common_) {
    value = std::clamp(value - mean, -kMaxLogWorth, kMaxLogWorth);
  }
}

std::vector<Crowd> Panel::folds(std::size_t n_folds, std::uint64_t seed) const {
  const std::vector<std::int64_t> held_out =
      held_out_people(survey_.rankings, survey_.groups, survey_.counts, n_folds, seed);
  std::vector<Crowd> folds(n_folds);
  for (std::size_t fold = 0; fold < n_folds; ++fold) {
    for (const Alike& alike : crowd_) {
      folds[fold].push_back({alike.pattern});
    }
    for (const Member& member : members_) {
      const std::int64_t people = held_out[fold * survey_.rankings.n_rows + member.first_row];
      const std::int64_t most = survey_.groups != nullptr ? 1 : people;
      folds[fold][member.pattern].add(static_cast<double>(std::min(people, most)), member.weight);
    }
  }
  return folds;
}

void to_worths(double* values, std::size_t size) {
  const double greatest = *std::max_element(values, values + size);
  double total = 0;
  for (std::size_t at = 0; at < size; ++at) {
    values[at] = portable::exp(values[at] - greatest);
    total += values[at];
  }
  for (std::size_t at = 0; at < size; ++at) {
    values[at] /= total;
  }
}

}  // namespace rankmedian::detail::people
