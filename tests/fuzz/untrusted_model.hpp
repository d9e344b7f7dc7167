// What must hold for any bytes given to the loader. The fuzzer and the C++ tests share it.
#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "model/bytes.hpp"
#include "platform/limits.hpp"
#include "platform/require.hpp"
#include "rankmedian/explain.hpp"
#include "rankmedian/model.hpp"

namespace untrusted {

constexpr std::size_t kFormatAt = 8;
constexpr std::size_t kLengthAt = 12;
constexpr std::size_t kHeaderSize = 20;
constexpr std::size_t kChecksumSize = 4;

/// The bytes with a true length and checksum, so that the loader reads on past those checks.
inline std::string repaired(std::string bytes) {
  if (bytes.size() < kHeaderSize + kChecksumSize) {
    return bytes;
  }
  rankmedian::detail::ByteWriter out;
  out.raw(bytes.data(), kLengthAt);
  out.u32(static_cast<std::uint32_t>(bytes.size()));
  out.u32(0);
  out.raw(&bytes[kHeaderSize], bytes.size() - kHeaderSize - kChecksumSize);
  out.u32(rankmedian::detail::crc32(out.bytes()));
  return out.bytes();
}

/// Ordinary, missing and extreme values, and numbers that are no category.
inline std::vector<float> awkward_rows(std::size_t n_rows, std::size_t n_features) {
  using Limits = std::numeric_limits<float>;
  constexpr float kValues[] = {0,  1,  2,    3,    Limits::quiet_NaN(), 31,           35,
                               50, -1, 0.5F, 1e9F, Limits::lowest(),    Limits::max()};
  std::vector<float> rows(n_rows * n_features);
  for (std::size_t at = 0; at < rows.size(); ++at) {
    rows[at] = kValues[(at + at / n_features * (at % n_features)) % std::size(kValues)];
  }
  return rows;
}

inline void expect(bool holds, const char* claim) {
  rankmedian::detail::require<std::logic_error>(holds, "A loaded model broke a promise: ", claim);
}

inline void check_scores(const rankmedian::Model& model, std::size_t n_rows) {
  const std::size_t n_items = model.n_items();
  const std::vector<float> rows = awkward_rows(n_rows, model.n_features());
  rankmedian::Execution one_thread;
  one_thread.threads = 1;
  std::vector<float> batch(n_rows * rankmedian::n_pairs(n_items));
  model.pairwise(rows.data(), n_rows, batch.data(), one_thread);
  expect(std::all_of(batch.begin(), batch.end(), [](float p) { return p >= 0 && p <= 1; }),
         "probabilities lie between 0 and 1");

  rankmedian::Scorer scorer(model);
  std::vector<float> pairs(rankmedian::n_pairs(n_items));
  std::vector<std::int32_t> ranks(n_items);
  for (std::size_t row = 0; row < std::min<std::size_t>(n_rows, 4); ++row) {
    scorer.pairwise(rows.data() + row * model.n_features(), pairs.data());
    expect(std::equal(pairs.begin(), pairs.end(), &batch[row * pairs.size()]),
           "one row scores as it does in a batch");
    scorer.rank(rows.data() + row * model.n_features(), ranks.data());
    std::sort(ranks.begin(), ranks.end());
    const auto is_gap = [&](std::int32_t rank, std::int32_t next) {
      return next != rank + 1 && !(next == rank && model.decoding().allow_ties);
    };
    expect(ranks[0] == 1 && std::adjacent_find(ranks.begin(), ranks.end(), is_gap) == ranks.end(),
           "ranks count up from 1");
  }
}

/// Every other item, from the first or the second.
inline std::vector<std::uint8_t> alternate_items(std::size_t n_rows, std::size_t n_items) {
  std::vector<std::uint8_t> masks(n_rows * n_items);
  for (std::size_t at = 0; at < masks.size(); ++at) {
    masks[at] = (at / n_items + at % n_items) % 2;
  }
  return masks;
}

inline void check_offers(const rankmedian::Model& model, std::size_t n_rows) {
  const std::size_t n_items = model.n_items();
  const std::vector<float> rows = awkward_rows(n_rows, model.n_features());
  std::vector<std::uint8_t> masks = alternate_items(n_rows, n_items);
  std::fill_n(masks.begin(), std::min(n_items, masks.size()), 1);
  rankmedian::Scorer scorer(model);
  std::vector<float> first(n_items);
  std::vector<std::int32_t> ranks(n_items);
  for (std::size_t row = 0; row < n_rows; ++row) {
    const std::uint8_t* mask = &masks[row * n_items];
    scorer.first(rows.data() + row * model.n_features(), mask, first.data());
    scorer.rank_among(rows.data() + row * model.n_features(), mask, ranks.data());
    expect(std::abs(std::accumulate(first.begin(), first.end(), 0.0) - 1) < 1e-6,
           "first choices sum to 1");
    for (std::size_t item = 0; item < n_items; ++item) {
      const bool is_uncompared = std::binary_search(
          model.uncompared().begin(), model.uncompared().end(), static_cast<std::int32_t>(item));
      expect(mask[item] != 0 ? (first[item] > 0 || is_uncompared) && ranks[item] > 0
                             : first[item] == 0 && ranks[item] == 0,
             "just the items on offer have a chance and a rank");
    }
  }
}

/// The last few items, from the last down, with awkward attributes.
inline void check_listed_offers(const rankmedian::Model& model) {
  const std::size_t n_offers = std::min<std::size_t>(model.n_items(), 12);
  std::vector<std::int32_t> items(n_offers);
  std::iota(items.rbegin(), items.rend(), static_cast<std::int32_t>(model.n_items() - n_offers));
  const std::vector<float> rows = awkward_rows(2, model.n_features());
  const std::vector<float> attributes = awkward_rows(n_offers, model.schema().attributes.size());
  std::vector<std::int32_t> ranks(n_offers);
  std::vector<float> shares(n_offers);
  rankmedian::Scorer(model).offers(rows.data() + model.n_features(), n_offers, items.data(),
                                   attributes.data(), ranks.data(), shares.data());
  expect(std::abs(std::accumulate(shares.begin(), shares.end(), 0.0) - 1) < 1e-6 &&
             *std::min_element(ranks.begin(), ranks.end()) == 1,
         "offers share out 1, and one comes first");
}

inline void check_new_item(const rankmedian::Model& model) {
  const std::vector<std::string>& items = model.schema().items;
  const std::string name = *std::max_element(items.begin(), items.end()) + "+";
  const std::vector<float> values = awkward_rows(1, model.schema().fixed_attributes.size());
  check_listed_offers(
      rankmedian::Model::from_bytes(model.with_items({name}, values.data()).to_bytes()));
}

/// Reads ordinary cells by the model's rules, and also its own texts, which may be anything.
inline void check_cells(const rankmedian::Model& model) {
  for (std::size_t at = 0; at < std::min<std::size_t>(model.n_features(), 16); ++at) {
    const rankmedian::Feature& feature = model.schema().features[at];
    std::vector<std::string> cells = feature.cells.missing;
    cells.insert(cells.end(), {"1.234,5", "07", "01/02/2024 3:04 pm", "1 " + feature.cells.unit});
    cells.insert(cells.end(), feature.categories.begin(), feature.categories.end());
    cells.resize(std::min<std::size_t>(cells.size(), 8));
    cells.push_back(feature.name);
    for (const std::string& cell : cells) {
      float value = 0;
      try {
        value = model.encode(at, cell);
      } catch (const std::invalid_argument&) {
        expect(!feature.categorical, "no text is refused as a category");
        continue;
      }
      const auto n_categories = static_cast<float>(feature.categories.size());
      expect(!std::isinf(value) && !(feature.categorical && (value < 0 || value >= n_categories)),
             "a cell is finite, and one of the categories");
    }
  }
}

/// Returns false if the bytes are refused with a FormatError. Otherwise it scores `n_rows` rows,
/// and throws unless the model keeps all that a model promises.
inline bool load_and_use(const std::string& bytes, std::size_t n_rows) {
  std::optional<rankmedian::Model> model;
  try {
    model = rankmedian::Model::from_bytes(bytes);
  } catch (const rankmedian::FormatError&) {
    return false;
  }
  const std::string saved = model->to_bytes();
  expect(rankmedian::Model::from_bytes(saved).to_bytes() == saved, "it can be saved and loaded");
  if (model->schema().attributes.empty()) {
    check_scores(*model, n_rows);
    check_offers(*model, std::min<std::size_t>(n_rows, 3));
  }
  check_listed_offers(*model);
  if (model->schema().has_attributes() && model->n_items() < rankmedian::detail::kMaxItems) {
    check_new_item(*model);
  }
  check_cells(*model);
  if (std::string_view(model->kind()) == "tree") {
    expect(!rankmedian::tree_nodes(*model).empty(), "a tree has a root");
  }
  return true;
}

}  // namespace untrusted
