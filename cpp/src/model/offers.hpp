// One row's results for only the items on offer.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "consensus/decoder.hpp"
#include "consensus/score_sort.hpp"
#include "model/first_choice.hpp"
#include "model/predictor.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// Refuses a wrong number of masks, and one with nothing on offer.
void check_available(Available available, std::size_t n_rows, std::size_t n_items);

/// One thread's scratch memory; only the constructor allocates. Each result has a place for every
/// item of the model, of which only those of the chosen offer are written.
class Offers {
 public:
  /// `decodes` says whether decode() will be called.
  Offers(std::size_t n_items, bool decodes);

  /// Takes the offer of one row from checked masks.
  void choose(Available available, std::size_t row);

  /// Takes these items, which ascend, off the offer, unless it has no others.
  void withdraw(const std::vector<std::int32_t>& items);

  /// Ranks the offer by its own pairs.
  void decode(Decoder& decoder, const float* pairs, std::int32_t* ranks);
  /// Ranks the offer by its own scores.
  void sort(ScoreSorter& sorter, const float* scores, std::int32_t* ranks);
  /// `values` are scores if there is a link, and otherwise pairs.
  void share_out(const float* values, const Link* link, const Calibration& calibration,
                 float* probabilities);

 private:
  template <class Value>
  void spread(const std::vector<Value>& of_offer, Value* of_all) const;

  std::size_t n_items_;
  std::size_t size_ = 0;
  std::vector<std::int32_t> items_;
  std::vector<std::int32_t> ranks_;
  /// Scores or shares.
  std::vector<float> values_;
  Scratch<float> pairs_;
};

/// One thread's means to take a row's offers in any order; only the constructor allocates.
class ListedOffers {
 public:
  /// The schema must outlive it.
  explicit ListedOffers(const Schema& schema);

  /// Checks the offers, and makes them those of a block of one row until the next call.
  void sort(std::size_t n_offers, const std::int32_t* items, const float* attributes,
            RowBlock& block);

  /// Room for results, by item.
  std::vector<std::int32_t> ranks;
  std::vector<float> shares;

 private:
  const Schema& schema_;
  std::array<std::int64_t, 2> starts_{};
  std::vector<std::int32_t> items_;
  /// Each item's place in the caller's list.
  std::vector<std::uint32_t> places_;
  std::vector<float> attributes_;
};

}  // namespace rankmedian::detail
