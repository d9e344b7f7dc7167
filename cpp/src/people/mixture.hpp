// A mixture of Plackett-Luce models, with a lane for each class.
#pragma once

#include <cstddef>
#include <vector>

#include "people/batch.hpp"
#include "people/panel.hpp"
#include "platform/random.hpp"

namespace rankmedian::detail::people {

struct Mixture {
  std::size_t n_classes = 1;
  /// Each item's log-worths, and then the logarithms of the shares but for a constant.
  std::vector<Batch> values;

  /// One class with these log-worths.
  static Mixture of_one(const std::vector<double>& log_worths);
  std::size_t n_items() const { return values.size() - 1; }
  /// The lanes of no class are 0.
  Batch shares() const;
};

/// What a mixture says of one pattern.
struct Verdict {
  double log_likelihood;
  Batch membership;
};

/// In the order of the crowd.
std::vector<Verdict> judge(const Mixture& mixture, const Crowd& crowd, const Runner& runner);

/// The first `n_lanes`, from that of the greatest value down.
std::vector<std::size_t> greatest_first(const Batch& values, std::size_t n_lanes);

/// A fit ends after so many steps, or when one promises less log-likelihood than this.
struct Effort {
  std::size_t n_steps;
  double least_promise;
};
/// Chance moves the log-likelihood of a fit by several units.
constexpr Effort kRoughly{60, 0.1};
constexpr Effort kClosely{300, 1e-4};

/// Fits mixtures to one crowd, whose weights are evidence. Each class has a weak prior around the
/// common log-worths, which keeps it finite where its people are unanimous.
class MixtureFit {
 public:
  /// `common` must outlive the fit.
  MixtureFit(Crowd crowd, const std::vector<double>& common);

  const Crowd& crowd() const { return crowd_; }
  const std::vector<double>& common() const { return common_; }

  /// Moves the mixture uphill, and returns its log-posterior.
  double improve(Mixture& mixture, Effort effort, const Runner& runner) const;
  /// Improves each start a little, and the best of them further.
  Mixture best_of(std::vector<Mixture> starts, Effort effort, const Runner& runner) const;
  /// Starts with one class more.
  std::vector<Mixture> starts_after(const Mixture& fewer, std::size_t count, RandomStream& random,
                                    const Runner& runner) const;

 private:
  struct Point;
  Point evaluate(Mixture mixture, const Runner& runner) const;
  std::vector<Batch> em_step(const Mixture& mixture, std::vector<Batch> gradient) const;

  Crowd crowd_;
  const std::vector<double>& common_;
  double n_people_;
  /// What the whole crowd tells of each item's log-worth.
  std::vector<double> information_;
};

}  // namespace rankmedian::detail::people
