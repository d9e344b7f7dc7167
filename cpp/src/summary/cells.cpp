#include "summary/cells.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "summary/normal.hpp"

namespace rankmedian::detail {
namespace {

/// A crowd of more than its share of the teams is dealt into them at random, and they then move as
/// people do. So a shuffle costs the same for any size of survey, and little more for many items.
constexpr std::size_t kMostTeams = 4000;
constexpr std::size_t kTeamsTimesResiduals = 12000;
constexpr std::size_t kFewestTeamsOfPart = 100;

/// Weighted sums of residuals, then for each item the weight behind them, and last the sum of the
/// people's squared weights.
using Cell = std::vector<double>;

/// Sums people into cells. A crowd is the people of one part, or all those with several parts.
class Dealer {
 public:
  Dealer(const Respondents& people, const Residuals& residuals, const std::int32_t* parts)
      : people_(people),
        residuals_(residuals),
        parts_(parts),
        width_(residuals.width()),
        n_parts_(count_parts(parts, people.pooled().n_rows)),
        n_teams_(std::max(std::min(kMostTeams, kTeamsTimesResiduals / width_) / n_parts_,
                          kFewestTeamsOfPart)),
        crowd_sizes_(n_parts_ + 1),
        seats_(n_parts_ + 1),
        teams_(n_parts_ + 1, std::vector<Team>(n_teams_)),
        total_(width_ + people.n_items() + 1),
        weights_(n_parts_) {
    for (std::size_t at = 0; at < people.size(); ++at) {
      crowd_sizes_[crowd_of(people[at])] += static_cast<std::size_t>(people[at].copies);
    }
  }

  Cells deal(RandomStream& random, const Runner& runner) {
    for (std::size_t at = 0; at < people_.size(); ++at) {
      if (at % 256 == 0) {
        runner.poll();
      }
      const Person person = people_[at];
      const std::size_t crowd = crowd_of(person);
      seat(crowd, static_cast<std::size_t>(person.copies), random);
      for (const std::uint32_t row : person) {
        const double weight = people_.weight(row);
        residuals_.add(row, weight * static_cast<double>(person.copies), total_.data());
        weights_.at(parts_[row]) += weight;
        for (const auto& [team, times] : seated_) {
          Cell& cell = teams_[crowd][team][parts_[row]];
          cell.resize(total_.size());
          residuals_.add(row, weight * times, cell.data());
        }
      }
      for (const std::uint32_t part : weights_.touched()) {
        for (const auto& [team, times] : seated_) {
          Cell& cell = teams_[crowd][team][static_cast<std::int32_t>(part)];
          cell.back() += times * weights_[part] * weights_[part];
        }
      }
      weights_.clear();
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

  Cells lay_out() const {
    Cells cells{width_, people_.n_items(), n_parts_, {}, {}, {}, {}};
    std::uint32_t owner = 0;
    for (std::size_t crowd = 0; crowd <= n_parts_; ++crowd) {
      // A team is scaled to vary as much as one person.
      const double members =
          static_cast<double>(crowd_sizes_[crowd]) / static_cast<double>(n_teams_);
      const double scale = 1 / std::sqrt(std::max(members, 1.0));
      for (const Team& team : teams_[crowd]) {
        if (crowd == n_parts_ && !team.empty()) {
          cells.run_ends.push_back(cells.parts.size());
        }
        for (const auto& [part, cell] : team) {
          append(cell, scale, cells.values);
          cells.parts.push_back(part);
          cells.owners.push_back(owner);
        }
        owner += team.empty() ? 0 : 1;
      }
    }
    cells.run_ends.push_back(cells.parts.size());
    return cells;
  }

  /// Centres the residuals, whose sum is not 0 where worths fit the rankings badly.
  void append(const Cell& cell, double scale, std::vector<double>& values) const {
    const std::size_t n = people_.n_items();
    const std::size_t start = values.size();
    values.resize(start + 2 * width_ + n);
    values.push_back(scale * scale * std::max(cell.back(), 0.0));
    for (std::size_t at = 0; at < width_; ++at) {
      const std::size_t weight = width_ + at % n;
      const double mean = total_[weight] > 0 ? total_[at] / total_[weight] : 0;
      const double residual = scale * (cell[at] - mean * cell[weight]);
      values[start + at] = residual;
      values[start + width_ + at] = residual * residual;
      values[start + width_ + weight] = scale * cell[weight];
    }
  }

  const Respondents& people_;
  const Residuals& residuals_;
  const std::int32_t* parts_;
  std::size_t width_;
  std::size_t n_parts_;
  std::size_t n_teams_;
  std::vector<std::size_t> crowd_sizes_;
  /// The next empty team of each small crowd.
  std::vector<std::size_t> seats_;
  std::vector<std::vector<Team>> teams_;
  Cell total_;
  /// The present person's in each part.
  SparseSums<double> weights_;
  std::vector<std::pair<std::size_t, double>> seated_;
};

}  // namespace

Cells deal_cells(const Respondents& people, const Residuals& residuals, const std::int32_t* parts,
                 RandomStream& random, const Runner& runner) {
  return Dealer(people, residuals, parts).deal(random, runner);
}

}  // namespace rankmedian::detail
