#include "model/offers.hpp"

#include <algorithm>
#include <numeric>

#include "platform/require.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stored_rows.hpp"

namespace rankmedian::detail {

void check_available(Available available, std::size_t n_rows, std::size_t n_items) {
  check_layout(available, "X", n_rows, n_items);
  for (std::size_t row = 0; !offers_all(available) && row < available.n_masks; ++row) {
    if (count_available(available, row, n_items) == 0) {
      require(available.n_masks > 1, "available has no item on offer. Offer at least one.");
      refuse("available has no item on offer in row ", row,
             ", counting from 0. Offer at least one, or leave the row out.");
    }
  }
}

Offers::Offers(std::size_t n_items, bool decodes)
    : n_items_(n_items),
      items_(n_items),
      ranks_(n_items),
      ahead_(n_items + 1),
      shares_(n_items),
      pairs_(decodes ? n_pairs(n_items) : 0) {}

void Offers::choose(Available available, std::size_t row) {
  size_ = 0;
  for_each_available(available, row, n_items_, [&](std::int32_t item) { items_[size_++] = item; });
}

void Offers::withdraw(const std::vector<std::int32_t>& items) {
  const auto is_listed = [&](std::int32_t item) {
    return std::binary_search(items.begin(), items.end(), item);
  };
  if (!items.empty() && !std::all_of(items_.data(), items_.data() + size_, is_listed)) {
    size_ = std::remove_if(items_.data(), items_.data() + size_, is_listed) - items_.data();
  }
}

template <class Value>
void Offers::spread(const std::vector<Value>& of_offer, Value* of_all) const {
  std::fill_n(of_all, n_items_, Value{0});
  for (std::size_t at = 0; at < size_; ++at) {
    of_all[items_[at]] = of_offer[at];
  }
}

void Offers::decode(Decoder& decoder, const float* pairs, std::int32_t* ranks) {
  float* own = pairs_.data();
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = i + 1; j < size_; ++j) {
      *own++ = pairs[pair_index(items_[i], items_[j], n_items_)];
    }
  }
  if (size_ == 1) {
    ranks_[0] = 1;
  } else {
    decoder.decode(pairs_.data(), size_, ranks_.data());
  }
  spread(ranks_, ranks);
}

void Offers::close_ranks(std::int32_t* ranks) {
  std::fill(ahead_.begin(), ahead_.end(), 0);
  for (std::size_t at = 0; at < size_; ++at) {
    ahead_[ranks[items_[at]]] = 1;
  }
  std::partial_sum(ahead_.begin(), ahead_.end(), ahead_.begin());
  for (std::size_t at = 0; at < size_; ++at) {
    ranks_[at] = ahead_[ranks[items_[at]]];
  }
  spread(ranks_, ranks);
}

void Offers::share_out(const float* values, const Link* link, const Calibration& calibration,
                       float* probabilities) {
  const Offer offer{items_.data(), size_};
  couple(values, link, n_items_, offer, shares_.data());
  calibration.apply(offer, shares_.data());
  spread(shares_, probabilities);
}

}  // namespace rankmedian::detail
