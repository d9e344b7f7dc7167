// Tests of whether the parts of a survey differ.
//
// An item's statistic is Welch's, of the parts' mean residuals, and a test's is the sum over items.
// Chance is imitated in two ways, and the larger p-value counts. Shuffling the parts is exact where
// they are alike in every way, however small or skewed. Flipping the signs of people's residuals
// keeps each part's own spread, and so holds where the parts share only their means.
#include "summary/difference.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "platform/elementary.hpp"
#include "platform/simd.hpp"
#include "summary/cells.hpp"

namespace rankmedian {
namespace detail {
namespace {

constexpr std::size_t kDraws = 999;
/// A draw that differs from the survey by rounding alone counts as being as large.
constexpr double kMargin = 1e-6;

enum Way : std::uint8_t { kShuffled, kFlipped, kNWays };

RANKMEDIAN_INLINE void add_cells(const Cells* cells, const std::int32_t* parts, double* sums) {
  const std::size_t stride = cells->stride();
  for (std::size_t at = 0; at < cells->parts.size(); ++at) {
    const double* __restrict cell = &cells->values[at * stride];
    double* __restrict own = sums + static_cast<std::size_t>(parts[at]) * stride;
    for (std::size_t place = 0; place < stride; ++place) {
      own[place] += cell[place];
    }
  }
}

RANKMEDIAN_INLINE void add_signed(const Cells* cells, const double* signs, double* sums) {
  const std::size_t stride = cells->stride();
  const std::size_t width = cells->width;
  for (std::size_t at = 0; at < cells->parts.size(); ++at) {
    const double* __restrict cell = &cells->values[at * stride];
    double* __restrict own = sums + static_cast<std::size_t>(cells->parts[at]) * stride;
    const double sign = signs[cells->owners[at]];
    for (std::size_t place = 0; place < width; ++place) {
      own[place] += sign * cell[place];
    }
  }
}

/// Gives a statistic for each residual of a cell. A result lasts until the next call.
class Draws {
 public:
  explicit Draws(const Cells& cells)
      : cells_(cells),
        parts_(cells.parts),
        signs_(cells.owners.back() + 1),
        seen_(cells.n_parts * cells.stride()),
        pooled_(cells.width),
        statistics_(cells.width) {
    vectorised<add_cells>(&cells_, parts_.data(), seen_.data());
    double weight_squares = 0;
    for (std::size_t start = 0; start < seen_.size(); start += cells.stride()) {
      weight_squares += seen_[start + cells.stride() - 1];
      for (std::size_t at = 0; at < cells.width; ++at) {
        pooled_[at] += seen_[start + cells.width + at];
      }
    }
    for (double& variance : pooled_) {
      variance /= weight_squares;
    }
  }

  const std::vector<double>& seen() { return welch(seen_); }

  const std::vector<double>& draw(std::size_t way, RandomStream& random) {
    way == kShuffled ? shuffle(random) : flip(random);
    return welch(sums_);
  }

 private:
  void shuffle(RandomStream& random) {
    std::size_t start = 0;
    for (const std::size_t end : cells_.run_ends) {
      random.sample(parts_.data() + start, end - start, end - start);
      start = end;
    }
    sums_.assign(seen_.size(), 0);
    vectorised<add_cells>(&cells_, parts_.data(), sums_.data());
  }

  void flip(RandomStream& random) {
    std::uint64_t bits = 0;
    for (std::size_t owner = 0; owner < signs_.size(); ++owner) {
      bits = owner % 64 == 0 ? random.next() : bits >> 1;
      signs_[owner] = 1 - 2 * static_cast<double>(bits & 1);
    }
    sums_ = seen_;
    for (std::size_t part = 0; part < cells_.n_parts; ++part) {
      std::fill_n(&sums_[part * cells_.stride()], cells_.width, 0);
    }
    vectorised<add_signed>(&cells_, signs_.data(), sums_.data());
  }

  const std::vector<double>& welch(const std::vector<double>& sums) {
    const std::size_t width = cells_.width;
    for (std::size_t at = 0; at < width; ++at) {
      const std::size_t item = at % cells_.n_items;
      double squares = 0;
      double total = 0;
      double precision = 0;
      for (std::size_t part = 0; part < cells_.n_parts; ++part) {
        const double* own = &sums[part * cells_.stride()];
        const double weight = own[2 * width + item];
        // A small part in which nobody made a rare choice would seem to have no spread at all.
        const double least = pooled_[at] * own[cells_.stride() - 1];
        // Residuals that are only rounding, where all agree, must not count.
        const double spread = std::max(own[width + at], least) + 1e-14 * weight * weight;
        if (spread > 1e-300) {
          const double inverse = 1 / spread;
          squares += own[at] * own[at] * inverse;
          total += own[at] * weight * inverse;
          precision += weight * weight * inverse;
        }
      }
      statistics_[at] = precision > 0 ? std::max(squares - total * total / precision, 0.0) : 0;
    }
    return statistics_;
  }

  const Cells& cells_;
  std::vector<std::int32_t> parts_;
  std::vector<double> signs_;
  std::vector<double> seen_;
  std::vector<double> sums_;
  /// Each residual's variance over all parts, for a person of weight 1.
  std::vector<double> pooled_;
  std::vector<double> statistics_;
};

/// The survey's own value, and then those of the draws.
using Series = std::vector<double>;

/// Puts sums of squares on one scale, whatever their degrees of freedom: their cube roots are close
/// to normal. That only shares out the power; the tests hold their level without it.
void standardise(Series& series) {
  const auto size = static_cast<double>(series.size());
  for (double& value : series) {
    value = portable::exp(portable::log(value + kMargin) / 3);
  }
  const double mean = std::accumulate(series.begin(), series.end(), 0.0) / size;
  double squares = 0;
  for (const double value : series) {
    squares += (value - mean) * (value - mean);
  }
  const double spread = std::sqrt(squares / size) + 1e-3;
  for (double& value : series) {
    value = (value - mean) / spread;
  }
}

/// For each way, the largest of the standardised sums of each kind of residual.
std::array<Series, kNWays> series_of(const Cells& cells, std::size_t n_draws, RandomStream& random,
                                     const Runner& runner) {
  Draws draws(cells);
  std::array<Series, kNWays> largest;
  for (std::size_t way = 0; way < kNWays; ++way) {
    std::vector<Series> kinds(cells.width / cells.n_items);
    for (std::size_t draw = 0; draw <= n_draws; ++draw) {
      runner.poll();
      const double* statistics = (draw == 0 ? draws.seen() : draws.draw(way, random)).data();
      for (Series& kind : kinds) {
        kind.push_back(std::accumulate(statistics, statistics + cells.n_items, 0.0));
        statistics += cells.n_items;
      }
    }
    largest[way].assign(n_draws + 1, -HUGE_VAL);
    for (Series& kind : kinds) {
      standardise(kind);
      std::transform(kind.begin(), kind.end(), largest[way].begin(), largest[way].begin(),
                     [](double a, double b) { return std::max(a, b); });
    }
  }
  return largest;
}

}  // namespace

/// Westfall and Young's rule: a column is set against the largest of all columns in each draw.
std::vector<ColumnTest> test_columns(const SummaryData& survey, const std::uint8_t* parts,
                                     std::size_t n_columns, std::size_t n_draws, std::uint64_t seed,
                                     const Runner& runner) {
  const Respondents people(survey);
  const Expectation expected(people, true, runner);
  const std::size_t n_rows = survey.rankings.n_rows;
  std::vector<std::array<Series, kNWays>> series(n_columns);
  const auto draw_column = [&](std::size_t column, int) {
    const std::vector<std::int32_t> own(parts + column * n_rows, parts + (column + 1) * n_rows);
    RandomStream random(seed, column);
    const Cells cells = deal_cells(people, expected, own.data(), random, runner);
    series[column] = series_of(cells, n_draws, random, runner);
  };
  runner.for_each(n_columns, draw_column, "testing columns");

  std::vector<ColumnTest> tests(n_columns, {0, HUGE_VAL});
  for (std::size_t way = 0; way < kNWays; ++way) {
    Series largest(n_draws + 1, -HUGE_VAL);
    for (std::size_t at = 0; at < n_columns * largest.size(); ++at) {
      const std::size_t draw = at % largest.size();
      largest[draw] = std::max(largest[draw], series[at / largest.size()][way][draw]);
    }
    for (std::size_t column = 0; column < n_columns; ++column) {
      const double seen = series[column][way][0];
      const auto as_large = std::count_if(largest.begin(), largest.end(),
                                          [&](double drawn) { return drawn >= seen - kMargin; });
      ColumnTest& test = tests[column];
      test.p_value =
          std::max(test.p_value, static_cast<double>(as_large) / static_cast<double>(n_draws + 1));
      test.z = std::min(test.z, seen);
    }
  }
  return tests;
}

}  // namespace detail

Difference test_difference(const SummaryData& survey, const std::int32_t* parts, std::uint64_t seed,
                           const Execution& execution) {
  const detail::Runner runner(execution);
  const detail::Respondents people(survey, parts);
  detail::RandomStream random(seed);
  const detail::Cells cells =
      detail::deal_cells(people, detail::Expectation(people, false, runner), parts, random, runner);
  detail::Draws draws(cells);
  std::vector<double> seen = draws.seen();
  const std::size_t n = seen.size();
  seen.push_back(std::accumulate(seen.begin(), seen.end(), 0.0));
  std::vector<double> p_values(n + 1);
  for (std::size_t way = 0; way < detail::kNWays; ++way) {
    std::vector<double> as_large(n + 1, 1);
    for (std::size_t draw = 0; draw < detail::kDraws; ++draw) {
      runner.poll();
      runner.report("testing", way * detail::kDraws + draw, detail::kNWays * detail::kDraws);
      const std::vector<double>& drawn = draws.draw(way, random);
      const double largest = *std::max_element(drawn.begin(), drawn.end());
      const double sum = std::accumulate(drawn.begin(), drawn.end(), 0.0);
      for (std::size_t at = 0; at <= n; ++at) {
        as_large[at] += (at < n ? largest : sum) >= seen[at] - detail::kMargin ? 1 : 0;
      }
    }
    for (std::size_t at = 0; at <= n; ++at) {
      p_values[at] = std::max(p_values[at], as_large[at] / (detail::kDraws + 1));
    }
  }
  return {p_values[n], {p_values.begin(), p_values.end() - 1}};
}

}  // namespace rankmedian
