#include "people/pattern_likelihood.hpp"

#include <algorithm>
#include <cmath>

#include "platform/elementary.hpp"

namespace rankmedian::detail::people {
namespace {

/// A group of unknown order is summed over its subsets up to the first size, and integrated in
/// lanes up to the second. The odds of its items are held to where those products fit a double.
constexpr std::size_t kMostEnumerated = 6;
constexpr std::size_t kMostIntegrated = 64;
constexpr double kMostOdds = 1e30;

/// `factor` must be above 1e-300.
RANKMEDIAN_LANES void multiply(Chances& chances, const Batch& factor) {
  const Batch product = chances.fraction * factor;
  chances.fraction = fractions(product);
  chances.exponent += exponents(product);
}

/// 1 - exp(-x), to five digits.
RANKMEDIAN_LANES Batch arrival(const Batch& x) {
  // Below this, the difference would lose its digits, and the chance is in proportion to x.
  const Batch least = all(1e-5);
  const Batch held = clamped(x, 1e-5, 40);
  return (all(1) - rough_exp(-1 * held)) * lesser(x / least, all(1));
}

void multiply_by_exp(Chances& chances, const Batch& logarithms) {
  Batch factor;
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const double binary = logarithms[lane] / kLog2;
    const double whole = std::floor(binary);
    chances.exponent[lane] += whole;
    factor[lane] = portable::exp((binary - whole) * kLog2);
  }
  multiply(chances, factor);
}

}  // namespace

Batch Chances::logarithms() const { return each_lane(portable::log, fraction) + kLog2 * exponent; }

/// The stages of one answer.
struct PatternLikelihood::Kernel {
  PatternLikelihood& out;
  const Stages::Entry* entries;
  double times;
  Chances& chances;
  /// As in RowLikelihood.
  Batch rate = all(0);
  Batch bend = all(0);

  RANKMEDIAN_LANES const Batch& worth(std::size_t at) const {
    return out.worths[entries[at].place];
  }

  /// Adds what the stages so far take from an item, to what its own stage gives it.
  RANKMEDIAN_LANES void settle(std::size_t at, const Batch& gradient, const Batch& hessian) const {
    const Batch own = worth(at);
    out.gradients[entries[at].place] += times * (gradient - rate * own);
    out.hessians[entries[at].place] += times * (hessian + (rate - bend * own) * own);
  }

  RANKMEDIAN_LANES void choose(std::size_t at) {
    const Batch share = inverse(out.left_[at]);
    multiply(chances, worth(at) * share);
    rate += share;
    bend += share * share;
    settle(at, all(1), all(0));
  }

  /// See TiedChoice::draw.
  RANKMEDIAN_LANES void draw(std::size_t start, std::size_t end, bool is_final) {
    const auto size = static_cast<double>(end - start);
    const double wins = is_final ? (size - 1) / size : 1;
    Batch tied = all(0);
    for (std::size_t at = start; at < end; ++at) {
      tied += worth(at);
    }
    Batch own_rate = all(0);
    Batch own_bend = all(0);
    Batch rest_rate = all(0);
    Batch rest_bend = all(0);
    if (is_final) {
      const Batch share = inverse(tied);
      own_rate = (size - 1) * share;
      own_bend = own_rate * share;
      if (end - start == 2) {
        multiply(chances, root(worth(start) * worth(start + 1)) * share);
      } else {
        Batch logarithms = all(0);
        for (std::size_t at = start; at < end; ++at) {
          logarithms += each_lane(portable::log, worth(at) * share);
        }
        multiply_by_exp(chances, wins * logarithms);
      }
    }
    for (std::size_t at = start; at < end && !is_final; ++at) {
      const double left = static_cast<double>(end - at) / size;
      const Batch share = inverse(out.left_[end] + left * tied);
      multiply(chances, worth(at) * share);
      own_rate += left * share;
      own_bend += (left * left) * (share * share);
      rest_rate += share;
      rest_bend += share * share;
    }
    for (std::size_t at = start; at < end; ++at) {
      const Batch own = worth(at);
      settle(at, all(wins) - own_rate * own, (own_rate - own_bend * own) * own);
    }
    rate += rest_rate;
    bend += rest_bend;
  }

  /// Sums over the orders of the group, by the subsets of it that are still to be chosen.
  RANKMEDIAN_LANES void enumerate(std::size_t size) {
    const std::size_t n_subsets = std::size_t{1} << size;
    const Batch* odds = out.odds_.data();
    // 1 over the odds on offer; the chance of finishing from here; and that of coming here. The
    // last two leave out the product of the odds, which every order has.
    Batch* share = out.scratch_.data();
    Batch* onward = share + n_subsets;
    Batch* hither = onward + n_subsets;
    onward[0] = all(1);
    for (std::size_t subset = 1; subset < n_subsets; ++subset) {
      Batch offered = all(1);
      Batch ways = all(0);
      for (std::size_t item = 0; item < size; ++item) {
        if ((subset >> item & 1U) != 0) {
          offered += odds[item];
          ways += onward[subset ^ (std::size_t{1} << item)];
        }
      }
      share[subset] = inverse(offered);
      onward[subset] = ways * share[subset];
      hither[subset] = all(0);
    }
    Batch probability = onward[n_subsets - 1];
    hither[0] = all(0);
    hither[n_subsets - 1] = inverse(probability);
    for (std::size_t item = 0; item < size; ++item) {
      probability = probability * odds[item];
      out.gains_[item] = all(1);
    }
    multiply(chances, probability);
    for (std::size_t subset = n_subsets - 1; subset > 0; --subset) {
      const Batch passed = hither[subset] * share[subset];
      const Batch exposure = passed * onward[subset];
      for (std::size_t item = 0; item < size; ++item) {
        if ((subset >> item & 1U) != 0) {
          hither[subset ^ (std::size_t{1} << item)] += passed;
          out.gains_[item] -= exposure * odds[item];
        }
      }
    }
  }

  /// The integral of tied_choice.cpp, to about four digits. Its nodes lie on a few chains along
  /// which the time doubles, so that the chance of having arrived needs no further exponential.
  RANKMEDIAN_LANES void integrate(std::size_t size) {
    constexpr double kFirstTime = 0x1p-15;
    const auto count = static_cast<double>(size);
    const int n_chains = static_cast<int>(std::ceil(0.65 * std::sqrt(count + 1)));
    const double last_time = count + 6 * std::sqrt(count) + 10;
    const Batch* odds = out.odds_.data();
    Batch* arrived = out.scratch_.data();
    Batch* node_gains = arrived + size;
    // Each factor of the integrand is in units that keep their product in range.
    Batch* units = node_gains + size;
    for (std::size_t item = 0; item < size; ++item) {
      units[item] = all(1) + inverse(odds[item]);
      multiply(chances, inverse(units[item]));
      out.gains_[item] = all(0);
    }
    Batch mass = all(0);
    for (int chain = 0; chain < n_chains; ++chain) {
      double time = kFirstTime * portable::exp(kLog2 * chain / n_chains);
      for (std::size_t item = 0; item < size; ++item) {
        arrived[item] = arrival(time * odds[item]);
      }
      while (time < last_time) {
        Batch height = all(time * portable::exp(-time));
        for (std::size_t item = 0; item < size; ++item) {
          const Batch now = arrived[item];
          // The floor avoids subnormal numbers, which are slow.
          height = greater(height * (now * units[item]), all(1e-200));
          node_gains[item] = time * odds[item] * (all(1) - now) / now;
          arrived[item] = now * (all(2) - now);
        }
        mass += height;
        time *= 2;
        for (std::size_t item = 0; item < size; ++item) {
          out.gains_[item] += height * node_gains[item];
        }
      }
    }
    multiply(chances, (kLog2 / n_chains) * mass);
    for (std::size_t item = 0; item < size; ++item) {
      out.gains_[item] = out.gains_[item] / mass;
    }
  }

  void integrate_each_lane(std::size_t size) {
    std::vector<double> odds(size);
    Batch logarithms;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      for (std::size_t item = 0; item < size; ++item) {
        odds[item] = out.odds_[item][lane];
      }
      out.choice_.in_any_order(odds);
      logarithms[lane] = -out.choice_.loss;
      for (std::size_t item = 0; item < size; ++item) {
        out.gains_[item][lane] = out.choice_.gradients[item];
      }
    }
    multiply_by_exp(chances, logarithms);
  }

  RANKMEDIAN_LANES void choose_in_any_order(std::size_t start, std::size_t end) {
    const std::size_t size = end - start;
    const Batch share = inverse(out.left_[end]);
    for (std::size_t item = 0; item < size; ++item) {
      out.odds_[item] = clamped(worth(start + item) * share, 1 / kMostOdds, kMostOdds);
    }
    // The best and worst of four or five leave these, and a constant size unrolls the loops.
    if (size == 2) {
      enumerate(2);
    } else if (size == 3) {
      enumerate(3);
    } else if (size <= kMostEnumerated) {
      enumerate(size);
    } else if (size <= kMostIntegrated) {
      integrate(size);
    } else {
      integrate_each_lane(size);
    }
    Batch gains = all(0);
    Batch squares = all(0);
    for (std::size_t item = 0; item < size; ++item) {
      const Batch gain = clamped(out.gains_[item], 0, 1);
      settle(start + item, gain, gain * (all(1) - gain));
      gains += gain;
      squares += gain * gain;
    }
    rate += gains * share;
    bend += squares * (share * share);
  }

  RANKMEDIAN_LANES void read(const Answer& answer) {
    Batch left = all(0);
    for (std::size_t at = answer.size; at-- > 0;) {
      left += worth(at);
      out.left_[at] = left;
    }
    std::size_t start = 0;
    for (; start < answer.n_ranked; start = entries[start].end) {
      const std::size_t end = entries[start].end;
      if (end > start + 1 && answer.draws) {
        draw(start, end, end == answer.size);
      } else if (end == answer.size) {
        break;
      } else if (end == start + 1) {
        choose(start);
      } else {
        choose_in_any_order(start, end);
      }
    }
    for (; start < answer.size; ++start) {
      settle(start, all(0), all(0));
    }
  }

  static RANKMEDIAN_LANES void run(PatternLikelihood* out, const Pattern* pattern) {
    std::fill_n(out->gradients.begin(), pattern->items.size(), all(0));
    std::fill_n(out->hessians.begin(), pattern->items.size(), all(0));
    out->chances = Chances();
    for (const Answer& answer : pattern->answers) {
      Chances own;
      Chances& chances = answer.times == 1 ? out->chances : own;
      Kernel{*out, &pattern->entries[answer.start], answer.times, chances}.read(answer);
      if (answer.times != 1) {
        multiply_by_exp(out->chances, answer.times * own.logarithms());
      }
    }
  }
};

PatternLikelihood::PatternLikelihood(std::size_t n_items)
    : worths(n_items),
      gradients(n_items),
      hessians(n_items),
      left_(n_items),
      odds_(n_items),
      gains_(n_items),
      scratch_(3 * std::max(std::size_t{1} << kMostEnumerated, kMostIntegrated)) {}

void PatternLikelihood::evaluate(const Pattern& pattern) {
  vectorised<Kernel::run>(this, &pattern);
}

}  // namespace rankmedian::detail::people
