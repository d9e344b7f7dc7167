#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "rankmedian/ranking.hpp"

namespace rankmedian::detail {

/// Weighted outcomes of pairs, as sparse rankings of two items each.
class Duels {
 public:
  void add(std::int32_t winner, std::int32_t loser, double weight, bool is_drawn = false) {
    items_.insert(items_.end(), {std::min(winner, loser), std::max(winner, loser)});
    ranks_.insert(ranks_.end(), {2, is_drawn ? 2.0F : (winner < loser ? 3.0F : 1.0F)});
    starts_.push_back(starts_.back() + 2);
    weights_.push_back(weight);
  }

  const std::vector<double>& weights() const { return weights_; }
  RankingsView view(std::size_t n_items) const {
    return {ranks_.data(),   weights_.size(), n_items,      Unranked::unknown,
            weights_.data(), starts_.data(),  items_.data()};
  }

 private:
  std::vector<float> ranks_;
  std::vector<std::int32_t> items_;
  std::vector<std::int64_t> starts_{0};
  std::vector<double> weights_;
};

}  // namespace rankmedian::detail
