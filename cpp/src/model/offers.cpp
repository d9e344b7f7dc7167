#include "model/offers.hpp"

#include <algorithm>

#include "data/schema.hpp"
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
      values_(n_items),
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

void Offers::sort(ScoreSorter& sorter, const float* scores, std::int32_t* ranks) {
  for (std::size_t at = 0; at < size_; ++at) {
    values_[at] = scores[items_[at]];
  }
  sorter.rank(values_.data(), size_, ranks_.data());
  spread(ranks_, ranks);
}

void Offers::share_out(const float* values, const Link* link, const Calibration& calibration,
                       float* probabilities) {
  const Offer offer{items_.data(), size_};
  couple(values, link, n_items_, offer, values_.data());
  calibration.apply(offer, values_.data());
  spread(values_, probabilities);
}

ListedOffers::ListedOffers(const Schema& schema)
    : ranks(schema.items.size()),
      shares(ranks.size()),
      schema_(schema),
      items_(ranks.size()),
      places_(ranks.size()),
      attributes_(ranks.size() * schema.attributes.size()) {}

void ListedOffers::sort(std::size_t n_offers, const std::int32_t* items, const float* attributes,
                        RowBlock& block) {
  const std::size_t n_items = items_.size();
  require(n_offers > 0 && n_offers <= n_items && items != nullptr, "There must be from 1 to ",
          n_items, " offers, not ", items != nullptr ? n_offers : 0, ".");
  check_attributes(schema_, attributes, n_offers);
  for (std::uint32_t at = 0; at < n_offers; ++at) {
    require(items[at] >= 0 && static_cast<std::size_t>(items[at]) < n_items, "There is no item ",
            items[at], ". The ", n_items, " items count from 0.");
    places_[items_[at] = items[at]] = at;
  }
  std::sort(items_.data(), items_.data() + n_offers);
  const std::size_t width = schema_.attributes.size();
  for (std::size_t at = 0; at < n_offers; ++at) {
    require(at == 0 || items_[at] != items_[at - 1], "The item \"", schema_.items[items_[at]],
            "\" is on offer twice. List each item once.");
    std::copy_n(attributes + places_[items_[at]] * width, width, attributes_.data() + at * width);
  }
  starts_[1] = static_cast<std::int64_t>(n_offers);
  block.available = {nullptr, 1, starts_.data(), items_.data()};
  block.attributes = attributes_.data();
}

}  // namespace rankmedian::detail
