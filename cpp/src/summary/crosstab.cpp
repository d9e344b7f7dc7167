#include "summary/crosstab.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <optional>

#include "summary/normal.hpp"
#include "summary/worths.hpp"

namespace rankmedian::detail {
namespace {

/// The rows of one part, and their sums.
class Part {
 public:
  Part(const Respondents& people, bool with_worths, const Runner& runner)
      : base(base_of(people)), places(people, runner), n_items_(people.n_items()) {
    if (with_worths) {
      worths_.emplace(people, places, runner);
    }
  }

  /// Appends (kNTabulated, items).
  void write(double z, std::vector<Estimate>& out) const {
    for (std::size_t at = 0; at < kNFigures * n_items_; ++at) {
      out.push_back(places.estimate(at % n_items_, static_cast<Figure>(at / n_items_), z));
    }
    constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
    std::vector<ItemSummary> items(n_items_);
    if (worths_) {
      worths_->write(z, items);
    }
    for (const ItemSummary& item : items) {
      out.push_back(worths_ ? item.worth : Estimate{kNaN, kNaN, kNaN});
    }
  }

  const Base base;
  const Places places;

 private:
  std::size_t n_items_;
  std::optional<Worths> worths_;
};

using Parts = std::vector<std::unique_ptr<Part>>;

/// How the errors of two parts' figures go together, because people answered in both.
class Correlations {
 public:
  Correlations(const SummaryData& survey, const std::int32_t* numbers, const Parts& parts,
               const Runner& runner)
      : parts_(parts), n_items_(survey.rankings.n_items) {
    if (survey.groups == nullptr) {
      return;
    }
    products_.resize(parts.size() * parts.size() * n_items_);
    const Respondents people(survey, numbers);
    RowReader reader(people.pooled());
    RowSorter sorter;
    SparseSums<Share> residuals(parts.size() * n_items_);
    for (std::size_t at = 0; at < people.size(); ++at) {
      runner.poll();
      for (const std::uint32_t row : people[at]) {
        const auto part = static_cast<std::size_t>(numbers[row]);
        for_each_place(reader.read(row), sorter, [&](std::size_t item, const Span& span) {
          Figures figures = span.figures();
          for (std::size_t figure = 0; figure < kNFigures; ++figure) {
            figures[figure] -= parts[part]->places.mean(item, static_cast<Figure>(figure));
          }
          residuals.at(part * n_items_ + item).add(figures, people.weight(row));
        });
      }
      add_person(residuals);
      residuals.clear();
    }
  }

  /// It is drawn toward 0, so that a panel in which nobody changed still leaves doubt. That of
  /// worths is taken as 0, which widens their intervals.
  double of(std::size_t first, std::size_t second, std::size_t cell, double z) const {
    const std::size_t figure = cell / n_items_;
    const std::size_t item = cell % n_items_;
    if (products_.empty() || figure == kNFigures) {
      return 0;
    }
    const auto product = [&](std::size_t a, std::size_t b) {
      return products_[(a * parts_.size() + b) * n_items_ + item][figure];
    };
    const double spread = std::sqrt(product(first, first)) * std::sqrt(product(second, second));
    const double people = std::min(parts_[first]->places.effective_people(item),
                                   parts_[second]->places.effective_people(item));
    return spread > 0 ? product(first, second) / spread * people / (people + z * z) : 0;
  }

 private:
  void add_person(const SparseSums<Share>& residuals) {
    for (const std::uint32_t own : residuals.touched()) {
      for (std::size_t other = 0; other < parts_.size(); ++other) {
        const Share& with = residuals[other * n_items_ + own % n_items_];
        Figures& sums = products_[other * parts_.size() * n_items_ + own];
        for (std::size_t figure = 0; with.weight > 0 && figure < kNFigures; ++figure) {
          sums[figure] += residuals[own].values[figure] * with.values[figure];
        }
      }
    }
  }

  const Parts& parts_;
  std::size_t n_items_;
  /// (parts, parts, items), summed over people.
  std::vector<Figures> products_;
};

/// Newcombe's interval of `to` less `from`, which keeps the asymmetry of theirs.
Estimate change_of(const Estimate& from, const Estimate& to, double correlation) {
  const auto reach = [&](double a, double b) {
    return std::sqrt(std::max(a * a + b * b - 2 * correlation * a * b, 0.0));
  };
  const double change = to.value - from.value;
  return {change, change - reach(to.value - to.low, from.high - from.value),
          change + reach(to.high - to.value, from.value - from.low)};
}

std::vector<Estimate> estimates_of(const Parts& parts, double z) {
  std::vector<Estimate> estimates;
  for (const auto& part : parts) {
    part->write(z, estimates);
  }
  return estimates;
}

/// Bonferroni's rule, over the items and the pairs of parts that are large enough.
std::vector<std::uint8_t> clear_leads(const Parts& parts, const Correlations& correlations,
                                      std::size_t n_items, const CrosstabOptions& options) {
  const std::size_t n_cells = kNTabulated * n_items;
  std::vector<std::uint8_t> is_above(parts.size() * parts.size() * n_cells);
  std::vector<std::size_t> large;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    if (parts[part]->base.effective_people >= options.fewest_people) {
      large.push_back(part);
    }
  }
  if (large.size() < 2) {
    return is_above;
  }
  // Of two items, each one's figure settles the other's.
  const std::size_t n_claims = n_pairs(large.size()) * (n_items == 2 ? 1 : n_items);
  const double z = normal_bound(1 - (1 - options.level) / static_cast<double>(n_claims));
  const std::vector<Estimate> wide = estimates_of(parts, z);
  for (const std::size_t own : large) {
    for (const std::size_t other : large) {
      for (std::size_t cell = 0; own != other && cell < n_cells; ++cell) {
        const Estimate lead = change_of(wide[other * n_cells + cell], wide[own * n_cells + cell],
                                        correlations.of(own, other, cell, z));
        is_above[(own * parts.size() + other) * n_cells + cell] = lead.low > 1e-12 ? 1 : 0;
      }
    }
  }
  return is_above;
}

}  // namespace

Base base_of(const Respondents& people) {
  Base base;
  double squares = 0;
  for (std::size_t at = 0; at < people.size(); ++at) {
    const Person person = people[at];
    double weight = 0;
    for (const std::uint32_t row : person) {
      base.n_rankings += people.count(row);
      weight += people.weight(row);
    }
    base.n_people += person.copies;
    squares += static_cast<double>(person.copies) * weight * weight;
  }
  base.effective_people = 1 / squares;
  return base;
}

Crosstab crosstab(const SummaryData& survey, const std::int32_t* parts,
                  const CrosstabOptions& options, const Runner& runner) {
  const std::size_t n_rows = survey.rankings.n_rows;
  Parts sums(count_parts(parts, n_rows));
  runner.for_each(sums.size(), [&](std::size_t part, int) {
    std::vector<std::int32_t> only(parts, parts + n_rows);
    for (std::int32_t& number : only) {
      number = number == static_cast<std::int32_t>(part) ? 0 : -1;
    }
    sums[part] =
        std::make_unique<Part>(Respondents(survey, only.data()), options.worths, runner.serial());
  });
  Crosstab table;
  for (const auto& part : sums) {
    table.bases.push_back(part->base);
  }
  const double z = normal_bound(options.level);
  table.estimates = estimates_of(sums, z);
  const Correlations correlations(survey, parts, sums, runner);
  const std::size_t n_cells = kNTabulated * survey.rankings.n_items;
  for (std::size_t cell = 0; sums.size() > 1 && cell < n_cells; ++cell) {
    table.changes.push_back(change_of(table.estimates[cell], table.estimates[n_cells + cell],
                                      correlations.of(0, 1, cell, z)));
  }
  table.is_above = clear_leads(sums, correlations, survey.rankings.n_items, options);
  return table;
}

}  // namespace rankmedian::detail
