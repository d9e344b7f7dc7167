// The consensus of a set of rankings, with its cost and a bound on the least cost.
#include "consensus/aggregate.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <set>

#include "consensus/decoder.hpp"
#include "consensus/profile.hpp"
#include "consensus/subset_search.hpp"
#include "platform/require.hpp"
#include "platform/runner.hpp"
#include "rankmedian/permutation.hpp"

namespace rankmedian {
namespace detail {
namespace {

using Items = std::vector<std::int32_t>;

Effort effort_per_profile(ConsensusMethod method) {
  return {method == ConsensusMethod::local_search ? 0 : kMaxSubsetItems, 400, 50'000'000};
}

/// The total margin of the majorities that an order overrules.
double overruled(const Gains& margins, const std::int32_t* order) {
  double total = 0;
  for (std::size_t place = 0; place < margins.n; ++place) {
    for (std::size_t earlier = 0; earlier < place; ++earlier) {
      total += std::max(margins(order[place], order[earlier]), 0.0);
    }
  }
  return total;
}

/// Every order overrules an edge of each cycle, so a packing of three-cycles into the margins
/// bounds overruled() from below. Each cycle has an edge that runs back in `order`.
double pack_cycles(const Gains& margins, const std::int32_t* order, const Stop& stop) {
  const std::size_t n = margins.n;
  std::vector<double> left(margins.values, margins.values + n * n);
  const auto spend = [&](std::size_t from, std::size_t to, double amount) {
    left[to * n + from] = -(left[from * n + to] -= amount);
  };
  double packed = 0;
  for (std::size_t span = 1; span < n && !stop(); ++span) {
    for (std::size_t place = span; place < n; ++place) {
      const std::size_t late = order[place];
      const std::size_t early = order[place - span];
      for (std::size_t third = 0; third < n && left[late * n + early] > 0; ++third) {
        const double amount =
            std::min({left[late * n + early], left[early * n + third], -left[late * n + third]});
        if (amount > 0) {
          spend(late, early, amount);
          spend(early, third, amount);
          spend(third, late, amount);
          packed += amount;
        }
      }
    }
  }
  return packed;
}

double cost_of(const PairCounts& counts, const Items& ranks) {
  double cost = 0;
  for (std::size_t i = 0; i < ranks.size(); ++i) {
    for (std::size_t j = 0; j < ranks.size(); ++j) {
      if (ranks[i] < ranks[j]) {
        cost += counts.before(j, i) + counts.tied(i, j) / 2;
      } else if (ranks[i] == ranks[j] && i < j) {
        cost += std::abs(counts.before(i, j) - counts.before(j, i)) / 2;
      }
    }
  }
  return cost;
}

/// Moves the items that are never compared behind all others, which changes no cost.
void put_uncompared_last(const PairCounts& counts, bool allow_ties, Items& ranks) {
  const auto n = static_cast<std::int32_t>(ranks.size());
  for (std::int32_t item = 0; item < n; ++item) {
    bool compared = false;
    for (std::int32_t other = 0; other < n && !compared; ++other) {
      compared = counts.observed(item, other) > 0;
    }
    if (!compared) {
      ranks[item] = n + 1 + (allow_ties ? 0 : item);
    }
  }
  const std::set<std::int32_t> distinct(ranks.begin(), ranks.end());
  const Items rising(distinct.begin(), distinct.end());
  for (std::int32_t& rank : ranks) {
    rank = static_cast<std::int32_t>(std::upper_bound(rising.begin(), rising.end(), rank) -
                                     rising.begin());
  }
}

class Aggregation {
 public:
  Aggregation(const PairCounts& counts, const ConsensusOptions& options, const Execution& execution,
              const ExactSolver& solver)
      : counts_(counts),
        options_(options),
        solver_(solver),
        runner_(execution),
        profile_(counts),
        margins_(profile_.margins()),
        scores_(margins_.n),
        preferred_(margins_.n) {
    borda_order(margins_, scores_.data(), preferred_.data());
  }

  Consensus run() {
    if (searches(options_.method)) {
      prefer_worths();
    }
    Items order = preferred_;
    Consensus result;
    double gap = 0;
    if (searches(options_.method)) {
      gap = search_order(order);
    } else {
      sort_order(order);
    }
    result.ranks = order_to_ranks(order);
    if (options_.allow_ties) {
      gap = find_buckets(order, result.ranks);
    } else if (!searches(options_.method)) {
      gap = overruled(margins_, order.data()) - pack_cycles(margins_, order.data(), stop_);
    }
    put_uncompared_last(counts_, options_.allow_ties, result.ranks);
    result.cost = cost_of(counts_, result.ranks);
    result.optimal = gap <= margins_.tolerance + 1e-13 * result.cost;
    result.lower_bound = result.optimal ? result.cost : std::max(result.cost - gap, 0.0);
    return result;
  }

 private:
  double seconds_left() const {
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start_;
    return options_.time_limit.value_or(std::numeric_limits<double>::infinity()) - spent.count();
  }

  /// Unless the time runs out first.
  void prefer_worths() {
    struct OutOfTime : std::exception {};
    const auto check = [this] { return stop_() ? throw OutOfTime() : false; };
    try {
      sort_by_worths(counts_, margins_, Runner({1, {}, check}), preferred_.data());
    } catch (const OutOfTime&) {
      return;
    }
  }

  bool should_call_solver(double gap) const {
    return options_.method == ConsensusMethod::kemeny && solver_ && gap > margins_.tolerance &&
           !stop_();
  }

  void sort_order(Items& order) {
    if (options_.method == ConsensusMethod::least_squares) {
      sort_by_least_squares(counts_, margins_, order.data());
    } else if (options_.method != ConsensusMethod::borda) {
      const bool transitive = sort_by_copeland(margins_, scores_.data(), order.data());
      if (options_.method == ConsensusMethod::pseudo && !transitive) {
        order = preferred_;
      }
    }
  }

  /// Returns the most by which the order's cost may exceed the least; so does find_buckets.
  double search_order(Items& order) {
    OrderSearch search(margins_.n, effort_per_profile(options_.method));
    search.stop = stop_;
    double bound = 0;
    if (!options_.allow_ties) {
      search.review = [&](const Gains& component, bool proved, std::int32_t* found) {
        bound += proved ? overruled(component, found) : bound_component(component, found);
      };
    }
    search.run(margins_, preferred_.data(), order.data());
    return overruled(margins_, order.data()) - bound;
  }

  /// A lower bound on overruled(). On the way, the solver may improve the order.
  double bound_component(const Gains& component, std::int32_t* order) {
    const double packed = pack_cycles(component, order, stop_);
    if (!should_call_solver(overruled(component, order) - packed)) {
      return packed;
    }
    // Counting the winners' margins alone puts gains in the units of the cost.
    const std::size_t n = component.n;
    std::vector<double> wins(n * n);
    std::transform(component.values, component.values + n * n, wins.begin(),
                   [](double margin) { return std::max(margin, 0.0); });
    Items ranks = order_to_ranks(Items(order, order + n));
    const double gap =
        solver_({wins.data(), n, component.tolerance}, false, seconds_left(), ranks.data());
    std::copy_n(ranks_to_order(ranks).begin(), n, order);
    return std::max(packed, overruled(component, order) - gap);
  }

  double find_buckets(const Items& order, Items& ranks) {
    const std::size_t n = margins_.n;
    std::vector<double> values(n * n);
    for (std::size_t cell = 0; cell < n * n; ++cell) {
      values[cell] = gain_over_tie(margins_.values[cell], counts_.observed(cell / n, cell % n));
    }
    const Gains gains{values.data(), n, margins_.tolerance};
    const bool exact =
        searches(options_.method) && options_.method != ConsensusMethod::local_search;
    BucketSearch search(n, exact && !stop_() ? kMaxSubsetItemsWithTies : 0);
    search.stop = stop_;
    if (!searches(options_.method)) {
      search.cut(gains, order.data(), ranks.data());
    } else if (search.run(gains, order.data(), preferred_.data(), ranks.data())) {
      return 0;
    }
    const double gap = bucket_gain_bound(gains) - gain_of_ranks(gains, ranks.data());
    return should_call_solver(gap) ? solver_(gains, true, seconds_left(), ranks.data()) : gap;
  }

  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  const PairCounts& counts_;
  const ConsensusOptions& options_;
  const ExactSolver& solver_;
  const Runner runner_;
  const Profile profile_;
  const Gains margins_;
  std::vector<double> scores_;
  /// It decides between equally good rankings: Borda's order, or that of the worths.
  Items preferred_;
  const Stop stop_ = [this] {
    runner_.poll();
    return seconds_left() <= 0;
  };
};

}  // namespace

Consensus aggregate(const PairCounts& counts, const ConsensusOptions& options,
                    const Execution& execution, const ExactSolver& solver) {
  const double seconds = options.time_limit.value_or(0);
  require(seconds >= 0, "time_limit must be at least 0 seconds, not ", seconds, ".");
  return Aggregation(counts, options, execution, solver).run();
}

}  // namespace detail

Consensus consensus(const PairCounts& counts, const ConsensusOptions& options,
                    const Execution& execution) {
  return detail::aggregate(counts, options, execution, {});
}

}  // namespace rankmedian
