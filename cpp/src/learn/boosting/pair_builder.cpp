#include "learn/boosting/greedy_builder.hpp"
#include "platform/logistic_loss.hpp"

namespace rankmedian::detail {
namespace {

/// Trees that update the pairs' log-odds.
class PairBuilder final : public GreedyBuilder {
 public:
  PairBuilder(const BoostingSetup& setup, const Runner& runner) : GreedyBuilder(setup, runner) {}

  std::size_t n_start_steps() const override { return 1; }

  /// At even odds, the derivatives are half a pair's margin and a quarter of its weight.
  void move_start(Samples rows, const Derivatives& derivatives, float* outputs) override {
    const NodeDerivatives sums = sum_rows(rows, derivatives);
    std::vector<double> log_odds;
    for (std::size_t lane = 0; lane < start_.size(); ++lane) {
      // Half a win each way keeps the odds of a unanimous pair finite.
      const double seen = 4 * sums.hessians(0)[lane] + setup_.data.rows.mean_weight;
      log_odds.push_back(
          log_odds_of(static_cast<float>(0.5 + sums.gradients(0)[lane] / seen), 1e-6F));
    }
    shift_start(log_odds, outputs);
  }

 private:
  std::vector<double> newton_steps(const Tree& tree, NodeDerivatives sums,
                                   std::vector<bool>& /*idle*/) const override {
    const double damping = setup_.damping();
    std::vector<double> steps(tree.nodes.size() * sums.width);
    for (std::size_t at = 0; at < tree.nodes.size(); ++at) {
      for (std::size_t lane = 0; tree.nodes[at].is_leaf() && lane < sums.width; ++lane) {
        steps[at * sums.width + lane] =
            sums.gradients(at)[lane] / (sums.hessians(at)[lane] + damping);
      }
    }
    return steps;
  }
};

}  // namespace

std::unique_ptr<GreedyBuilder> pair_builder(const BoostingSetup& setup, const Runner& runner) {
  return std::make_unique<PairBuilder>(setup, runner);
}

}  // namespace rankmedian::detail
