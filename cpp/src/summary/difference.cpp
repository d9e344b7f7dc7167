// The permutation test of parts of a survey.
//
// A row gives each item a residual against the whole survey: its rank less its mean rank, or with
// incomplete rankings its surprise, which allows for the rivals that it met. A cell sums the rows
// of one person in one part. An item's statistic is Welch's, of the parts' mean residuals, so it
// also holds where parts differ in their weights or spread. The test's is the sum over items.
#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "platform/require.hpp"
#include "platform/simd.hpp"
#include "ranking/plackett_luce.hpp"
#include "rankmedian/summary.hpp"
#include "summary/normal.hpp"
#include "summary/places.hpp"
#include "summary/surprises.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr int kShuffles = 999;
/// A crowd of more than its share of this many people is dealt at random into that many teams,
/// which then move as people do. So a shuffle costs the same for any size of survey.
constexpr std::size_t kAllTeams = 4000;
constexpr std::size_t kFewestTeams = 200;

/// For each item, a weighted sum of residuals, and then for each the weight behind it.
using Cell = std::vector<double>;

class Residuals {
 public:
  Residuals(const Respondents& people, const Runner& runner)
      : people_(people), reader_(people.pooled()), sums_(people.n_items() + 1) {
    if (people.complete()) {
      places_.emplace(people, runner);
    } else {
      surprises_.emplace(people, fit_worths(people.pooled(), people.counts(), runner).log_worths);
    }
  }

  /// Reads a row for add_to().
  void read(std::uint32_t row) {
    sums_.clear();
    weight_ = people_.weight(row);
    const Row own = reader_.read(row);
    if (surprises_) {
      surprises_->add(own, weight_, sums_);
    } else if (places_) {
      const Places& places = *places_;
      for_each_place(own, sorter_, [&](auto item, auto start, auto end) {
        sums_.at(item) = weight_ * (places.mean_rank(item) - middle_rank(start, end));
      });
    }
  }

  void add_to(Cell& cell, double times) const {
    const std::size_t n = people_.n_items();
    const auto add = [&](std::size_t item, double residual) {
      cell[item] += times * residual;
      cell[n + item] += times * weight_;
    };
    if (surprises_ && sums_[n] != 0) {
      const double* worths = surprises_->worths().data();
      for (std::size_t item = 0; item < n; ++item) {
        add(item, sums_[item] + sums_[n] * worths[item]);
      }
      return;
    }
    for (const std::uint32_t item : sums_.touched()) {
      add(item, sums_[item]);
    }
  }

 private:
  const Respondents& people_;
  RowReader reader_;
  RowSorter sorter_;
  std::optional<Places> places_;
  std::optional<Surprises> surprises_;
  SparseSums<double> sums_;
  double weight_ = 0;
};

/// Cells, and the runs of them within which parts are exchanged.
struct Layout {
  std::vector<Cell> cells;
  std::vector<std::int32_t> parts;
  std::vector<std::size_t> run_ends;
};

/// Sums people into cells. A crowd is the people of one part, or all those with several parts.
class Dealer {
 public:
  Dealer(const Respondents& people, const std::int32_t* parts, std::size_t n_parts)
      : people_(people),
        parts_(parts),
        n_parts_(n_parts),
        n_teams_(std::max(kAllTeams / n_parts, kFewestTeams)),
        crowd_sizes_(n_parts + 1),
        seats_(n_parts + 1),
        teams_(n_parts + 1, std::vector<Team>(n_teams_)) {
    for (std::size_t at = 0; at < people.size(); ++at) {
      crowd_sizes_[crowd_of(people[at])] += static_cast<std::size_t>(people[at].copies);
    }
  }

  Layout deal(RandomStream& random, const Runner& runner) {
    Residuals residuals(people_, runner);
    for (std::size_t at = 0; at < people_.size(); ++at) {
      const Person person = people_[at];
      const std::size_t crowd = crowd_of(person);
      seat(crowd, static_cast<std::size_t>(person.copies), random);
      for (const std::uint32_t row : person) {
        runner.poll();
        residuals.read(row);
        for (const auto& [team, times] : seated_) {
          Cell& cell = teams_[crowd][team][parts_[row]];
          cell.resize(2 * people_.n_items());
          residuals.add_to(cell, times);
        }
      }
    }
    return lay_out();
  }

 private:
  /// A cell for each of its parts.
  using Team = std::map<std::int32_t, Cell>;

  std::size_t crowd_of(Person person) const {
    const std::int32_t part = parts_[*person.first];
    const auto is_same = [&](std::uint32_t row) { return parts_[row] == part; };
    return std::all_of(person.first, person.last, is_same) ? static_cast<std::size_t>(part)
                                                           : n_parts_;
  }

  /// Finds how many of a person's copies join each team.
  void seat(std::size_t crowd, std::size_t copies, RandomStream& random) {
    seated_.clear();
    if (copies < 4 * n_teams_) {
      const bool is_large = crowd_sizes_[crowd] > n_teams_;
      for (std::size_t copy = 0; copy < copies; ++copy) {
        seated_.emplace_back(
            is_large ? random.below(static_cast<std::uint32_t>(n_teams_)) : seats_[crowd]++, 1.0);
      }
      return;
    }
    // So many are dealt by the normal form of the multinomial.
    const double mean = static_cast<double>(copies) / static_cast<double>(n_teams_);
    double excess = 0;
    for (std::size_t team = 0; team < n_teams_; ++team) {
      const double extra = std::sqrt(mean) * draw_normal(random);
      seated_.emplace_back(team, mean + extra);
      excess += extra / static_cast<double>(n_teams_);
    }
    for (auto& seat : seated_) {
      seat.second -= excess;
    }
  }

  Layout lay_out() {
    Layout layout;
    for (std::size_t crowd = 0; crowd <= n_parts_; ++crowd) {
      // A team is scaled to vary as much as one person.
      const double members =
          static_cast<double>(crowd_sizes_[crowd]) / static_cast<double>(n_teams_);
      const double scale = 1 / std::sqrt(std::max(members, 1.0));
      for (Team& team : teams_[crowd]) {
        if (crowd == n_parts_) {
          layout.run_ends.push_back(layout.cells.size());
        }
        for (auto& [part, cell] : team) {
          for (double& value : cell) {
            value *= scale;
          }
          layout.cells.push_back(std::move(cell));
          layout.parts.push_back(part);
        }
      }
    }
    layout.run_ends.push_back(layout.cells.size());
    return layout;
  }

  const Respondents& people_;
  const std::int32_t* parts_;
  std::size_t n_parts_;
  std::size_t n_teams_;
  std::vector<std::size_t> crowd_sizes_;
  /// The next empty team of each small crowd.
  std::vector<std::size_t> seats_;
  std::vector<std::vector<Team>> teams_;
  std::vector<std::pair<std::size_t, double>> seated_;
};

RANKMEDIAN_INLINE void add_cell(const double* __restrict cell, std::size_t n,
                                double* __restrict sums) {
  for (std::size_t item = 0; item < n; ++item) {
    sums[item] += cell[item];
    sums[n + item] += cell[n + item];
    sums[2 * n + item] += cell[item] * cell[item];
  }
}

/// Each item's statistic, and then their sum.
std::vector<double> statistics_of(const Layout& layout, std::size_t n_parts, std::size_t n) {
  std::vector<double> sums(n_parts * 3 * n);
  for (std::size_t at = 0; at < layout.cells.size(); ++at) {
    double* of_part = &sums[static_cast<std::size_t>(layout.parts[at]) * 3 * n];
    vectorised<add_cell>(layout.cells[at].data(), n, of_part);
  }
  std::vector<double> statistics(n + 1);
  for (std::size_t item = 0; item < n; ++item) {
    double squares = 0;
    double total = 0;
    double precision = 0;
    for (std::size_t part = 0; part < n_parts; ++part) {
      const double* of_item = &sums[part * 3 * n + item];
      const double residual = of_item[0];
      const double weight = of_item[n];
      // Residuals that are only rounding, where all agree, must not count.
      if (const double spread = of_item[2 * n] + 1e-14 * weight * weight; spread > 0) {
        squares += residual * residual / spread;
        total += residual * weight / spread;
        precision += weight * weight / spread;
      }
    }
    statistics[item] = precision > 0 ? squares - total * total / precision : 0;
    statistics[n] += statistics[item];
  }
  return statistics;
}

}  // namespace
}  // namespace detail

Difference test_difference(const SummaryData& survey, const std::int32_t* parts, std::uint64_t seed,
                           const Execution& execution) {
  detail::require(parts != nullptr, "parts must hold a number for each row.");
  const detail::Runner runner(execution);
  const detail::Respondents people(survey, parts);
  const std::size_t n = people.n_items();
  const auto n_parts =
      static_cast<std::size_t>(*std::max_element(parts, parts + survey.rankings.n_rows)) + 1;
  detail::require(n_parts <= kMostParts, "At most ", kMostParts, " parts can be compared.");
  detail::RandomStream random(seed);
  detail::Layout layout = detail::Dealer(people, parts, n_parts).deal(random, runner);
  const std::vector<double> seen = detail::statistics_of(layout, n_parts, n);
  std::vector<double> as_large(n + 1, 1);
  for (int shuffle = 0; shuffle < detail::kShuffles; ++shuffle) {
    runner.poll();
    std::size_t start = 0;
    for (const std::size_t end : layout.run_ends) {
      random.sample(layout.parts.data() + start, end - start, end - start);
      start = end;
    }
    const std::vector<double> drawn = detail::statistics_of(layout, n_parts, n);
    const double largest = *std::max_element(drawn.begin(), drawn.end() - 1);
    for (std::size_t at = 0; at <= n; ++at) {
      // The margin counts a shuffle that differs from the survey by rounding alone.
      as_large[at] += (at < n ? largest : drawn[n]) >= seen[at] - 1e-6 ? 1 : 0;
    }
  }
  for (double& count : as_large) {
    count /= detail::kShuffles + 1;
  }
  return {as_large[n], {as_large.begin(), as_large.end() - 1}};
}

}  // namespace rankmedian
