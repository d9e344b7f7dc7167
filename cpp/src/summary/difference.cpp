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

/// Some cells, and the part that each is to be added to.
struct Selection {
  const std::uint32_t* cells;
  std::size_t size;
  const std::int32_t* parts;
};

/// Adds the first `length` values of each cell to its part's.
RANKMEDIAN_INLINE void add_cells(const double* values, std::size_t stride, Selection some,
                                 std::size_t length, double* sums) {
  for (std::size_t at = 0; at < some.size; ++at) {
    const double* __restrict cell = values + some.cells[at] * stride;
    double* __restrict own = sums + static_cast<std::size_t>(some.parts[some.cells[at]]) * stride;
    for (std::size_t place = 0; place < length; ++place) {
      own[place] += cell[place];
    }
  }
}

/// Gives a statistic for each residual of a cell. A result lasts until the next call.
class Draws {
 public:
  explicit Draws(const Cells& cells)
      : cells_(cells),
        parts_(cells.parts),
        selected_(cells.parts.size()),
        is_flipped_(cells.owners.back() + 1),
        total_(cells.stride()),
        pooled_(cells.width),
        statistics_(cells.width) {
    add_up(parts_, cells.stride(), [](std::size_t) { return true; });
    seen_ = sums_;
    for (std::size_t at = 0; at < seen_.size(); ++at) {
      total_[at % cells.stride()] += seen_[at];
    }
    for (std::size_t at = 0; at < cells.width; ++at) {
      pooled_[at] = total_[cells.width + at] / total_.back();
    }
    std::vector<std::size_t> sizes(cells.n_parts);
    for (const std::int32_t part : parts_) {
      ++sizes[part];
    }
    largest_ =
        static_cast<std::int32_t>(std::max_element(sizes.begin(), sizes.end()) - sizes.begin());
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
    // The largest part gets what the others leave.
    const std::size_t stride = cells_.stride();
    add_up(parts_, stride, [&](std::size_t cell) { return parts_[cell] != largest_; });
    double* rest = &sums_[static_cast<std::size_t>(largest_) * stride];
    std::copy(total_.begin(), total_.end(), rest);
    for (const double* own = sums_.data(); own != sums_.data() + sums_.size(); own += stride) {
      for (std::size_t place = 0; own != rest && place < stride; ++place) {
        rest[place] -= own[place];
      }
    }
  }

  void flip(RandomStream& random) {
    std::uint64_t bits = 0;
    for (std::size_t owner = 0; owner < is_flipped_.size(); ++owner) {
      bits = owner % 64 == 0 ? random.next() : bits >> 1;
      is_flipped_[owner] = bits & 1;
    }
    add_up(cells_.parts, cells_.width,
           [&](std::size_t cell) { return is_flipped_[cells_.owners[cell]] != 0; });
    for (std::size_t at = 0; at < sums_.size(); ++at) {
      sums_[at] = seen_[at] - 2 * sums_[at];
    }
  }

  /// Sums the first `length` values of the cells that are selected, by part.
  template <class IsSelected>
  void add_up(const std::vector<std::int32_t>& parts, std::size_t length,
              const IsSelected& is_selected) {
    std::size_t size = 0;
    for (std::uint32_t cell = 0; cell < parts.size(); ++cell) {
      selected_[size] = cell;
      size += is_selected(cell) ? 1 : 0;
    }
    sums_.assign(cells_.n_parts * cells_.stride(), 0);
    vectorised<add_cells>(cells_.values.data(), cells_.stride(),
                          Selection{selected_.data(), size, parts.data()}, length, sums_.data());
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
  std::int32_t largest_ = 0;
  std::vector<std::uint32_t> selected_;
  std::vector<std::uint8_t> is_flipped_;
  /// The sums of all cells, of each part as seen, and of each part as drawn.
  std::vector<double> total_;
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
  const Residuals residuals(people, true, runner);
  const std::size_t n_rows = survey.rankings.n_rows;
  std::vector<std::array<Series, kNWays>> series(n_columns);
  const auto draw_column = [&](std::size_t column, int) {
    const std::vector<std::int32_t> own(parts + column * n_rows, parts + (column + 1) * n_rows);
    RandomStream random(seed, column);
    const Cells cells = deal_cells(people, residuals, own.data(), random, runner);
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
      detail::deal_cells(people, detail::Residuals(people, false, runner), parts, random, runner);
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
