// The simultaneous confidence sets for ranks of Mogstad, Romano, Shaikh and Wilhelm. Every claim
// "i is better than j" is tested against the largest error among the claims still open, which is
// simulated. An item's rank then lies between the items shown to be better and those shown worse.
#include "summary/rank_bounds.hpp"

#include <algorithm>
#include <cmath>

#include "platform/simd.hpp"
#include "summary/normal.hpp"

namespace rankmedian::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

/// Many items get fewer draws, since the largest of many errors varies little.
constexpr std::size_t kMostDraws = 4000;
constexpr std::size_t kFewestDraws = 1000;
constexpr std::size_t kDrawsTimesItems = 200000;
/// Later steps would settle next to nothing, and stopping early only widens the bounds.
constexpr int kMostSteps = 4;
/// Scores this close are equal but for rounding.
constexpr double kSameScore = 1e-9;

struct Claim {
  Index better;
  Index worse;
};

RANKMEDIAN_INLINE void raise_to_difference(const float* __restrict first,
                                           const float* __restrict second, float scale,
                                           std::size_t size, float* __restrict largest) {
  for (std::size_t draw = 0; draw < size; ++draw) {
    const float error = (first[draw] - second[draw]) * scale;
    largest[draw] = error > largest[draw] ? error : largest[draw];
  }
}

/// Draws of the errors of all scores.
class Errors {
 public:
  Errors(const MatrixXd& covariance, std::uint64_t seed, const Runner& runner)
      : covariance_(covariance / std::max(covariance.diagonal().maxCoeff(), 1e-300)),
        n_draws_(std::clamp(kDrawsTimesItems / static_cast<std::size_t>(covariance.rows()),
                            kFewestDraws, kMostDraws)) {
    // A little noise of each item's own makes the matrix definite, even if all people agree.
    covariance_.diagonal().array() += 1e-8;
    Eigen::LLT<MatrixXd> factor(covariance_);
    if (factor.info() != Eigen::Success) {
      factor.compute(covariance_.setIdentity());
    }
    const Index n = covariance.rows();
    draws_.resize(static_cast<Index>(n_draws_), n);
    RandomStream random(seed);
    Eigen::VectorXd noise(n);
    for (Index draw = 0; draw < draws_.rows(); ++draw) {
      runner.poll();
      std::generate_n(noise.data(), n, [&] { return draw_normal(random); });
      draws_.row(draw) = (factor.matrixL() * noise).cast<float>();
    }
  }

  /// The quantile of the largest standardised error among the claims.
  double largest(const std::vector<Claim>& claims, double level, const Runner& runner) const {
    std::vector<float> largest(n_draws_);
    for (std::size_t at = 0; at < claims.size(); ++at) {
      if (at % 1024 == 0) {
        runner.poll();
        runner.report("intervals of ranks", at, claims.size());
      }
      const auto [i, j] = claims[at];
      const auto scale = static_cast<float>(1 / std::sqrt(difference_variance(covariance_, i, j)));
      vectorised<raise_to_difference>(&draws_(0, i), &draws_(0, j), scale, n_draws_,
                                      largest.data());
    }
    const auto place = static_cast<std::ptrdiff_t>(level * static_cast<double>(n_draws_));
    std::nth_element(largest.begin(), largest.begin() + place, largest.end());
    return largest[static_cast<std::size_t>(place)];
  }

 private:
  MatrixXd covariance_;
  std::size_t n_draws_;
  Eigen::MatrixXf draws_;
};

}  // namespace

void write_ranks(const Standing& standing, const SummaryOptions& options, const Runner& runner,
                 std::vector<ItemSummary>& items) {
  const Index n = standing.scores.size();
  const auto is_better = [&](Index i, Index j) {
    const double score = standing.scores[j];
    return std::isnan(score) ? !std::isnan(standing.scores[i])
                             : standing.scores[i] > score + kSameScore;
  };
  std::vector<Claim> open;
  for (Index i = 0; i < n; ++i) {
    ItemSummary& item = items[i];
    item.rank = item.rank_low = 1;
    item.rank_high = static_cast<std::int32_t>(n);
    for (Index j = 0; j < n; ++j) {
      item.rank += is_better(j, i) ? 1 : 0;
      if (i != j && !std::isnan(standing.evidence(i, j))) {
        open.push_back({i, j});
      }
    }
  }
  const Errors errors(standing.covariance, options.seed, runner);
  for (int step = 0; step < kMostSteps; ++step) {
    const double bar = errors.largest(open, options.level, runner);
    const auto shown = std::partition(open.begin(), open.end(), [&](Claim claim) {
      return !is_better(claim.better, claim.worse) ||
             standing.evidence(claim.better, claim.worse) <= bar;
    });
    if (shown == open.end()) {
      break;
    }
    std::for_each(shown, open.end(), [&](Claim claim) {
      --items[claim.better].rank_high;
      ++items[claim.worse].rank_low;
    });
    open.erase(shown, open.end());
  }
}

}  // namespace rankmedian::detail
