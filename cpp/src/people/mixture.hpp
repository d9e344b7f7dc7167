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

/// Fits mixtures to one crowd, whose weights are evidence. Each class has a weak prior around the
/// common log-worths, which keeps it finite where its people are unanimous.
class MixtureFit {
 public:
  /// `common` must outlive the fit.
  MixtureFit(Crowd crowd, const std::vector<double>& common);

  /// Takes up to `n_steps` from the mixture, in place, and returns its log-posterior.
  double improve(Mixture& mixture, std::size_t n_steps, const Runner& runner) const;
  /// Improves each start a little, and the best of them to the end.
  Mixture best_of(std::vector<Mixture> starts, const Runner& runner) const;
  /// Starts with one class more.
  std::vector<Mixture> starts_after(const Mixture& fewer, std::size_t count, RandomStream& random,
                                    const Runner& runner) const;

  static constexpr std::size_t kMostSteps = 200;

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
