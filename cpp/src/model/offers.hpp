// One row's results for only the items on offer.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "consensus/decoder.hpp"
#include "model/first_choice.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian::detail {

/// Refuses a wrong number of masks, and one with nothing on offer.
void check_available(Available available, std::size_t n_rows, std::size_t n_items);

/// One thread's scratch memory; only the constructor allocates. Each result has a value for every
/// item of the model, which is 0 if the item is not in the chosen offer.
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
  /// Turns the ranks of a strict order of all items into those of the offer.
  void close_ranks(std::int32_t* ranks);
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
  std::vector<std::int32_t> ahead_;
  std::vector<float> shares_;
  Scratch<float> pairs_;
};

}  // namespace rankmedian::detail
