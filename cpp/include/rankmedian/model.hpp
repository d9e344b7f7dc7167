#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "rankmedian/consensus.hpp"
#include "rankmedian/dataset.hpp"
#include "rankmedian/execution.hpp"

namespace rankmedian {

namespace detail {
struct ModelState;
class BlockScorer;
}  // namespace detail

/// Bytes that are not a whole, valid model, or that come from a newer format.
class FormatError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// One thing that a fit decided.
struct Setting {
  /// That of the Python argument, where there is one.
  std::string name;
  std::variant<std::int64_t, double, std::string> value;
  std::string reason;
};

/// Rows to predict for, in memory that the caller owns.
struct Batch {
  FeatureRows features;
  std::size_t n_rows = 0;
  Available available{};
  /// As in Dataset.
  const float* attributes = nullptr;
};

/// Where Model::predict writes what the methods of like names do. It skips those that are null.
struct Predictions {
  std::int32_t* ranks = nullptr;
  float* first = nullptr;
  /// These two need all items on offer.
  float* pairwise = nullptr;
  float* expected_distance = nullptr;
};

/// A trained model. It is immutable and cheap to copy, and any number of threads may share it.
///
/// A row of features is n_features() floats in the order of schema().features. NaN is a missing
/// value, and so is a number that is not one of its feature's category indices. An infinity is
/// refused with std::invalid_argument.
class Model {
 public:
  /// Paths are UTF-8. Throws FormatError for bad contents, std::system_error for a failed read.
  static Model load(const std::string& path);
  static Model from_bytes(std::string_view bytes);
  /// Atomic: after a failure or a kill, the path holds its old contents or the whole new model.
  void save(const std::string& path) const;
  std::string to_bytes() const;

  const Schema& schema() const;
  std::size_t n_features() const { return schema().features.size(); }
  std::size_t n_items() const { return schema().items.size(); }
  /// "tree", "forest", "boosting", "neighbors", "linear", "kmeans_plackett_luce", "blend" or
  /// "student".
  const char* kind() const;
  Decoding decoding() const;
  /// How the rankings of the fit were read. A file older than format 3 gives the defaults.
  Unranked unranked() const;
  Ties ties() const;
  Target target() const;
  /// What the fit chose, and why. It is empty for a file older than format 3.
  const std::vector<Setting>& plan() const;
  /// The items that no training row compared with another. The model puts them last.
  const std::vector<std::int32_t>& uncompared() const;
  /// Free text that travels with the model; the Python package keeps JSON here.
  const std::string& metadata() const;

  /// True for a forest with hard voting, and a tree merged from one. Its pairwise values are shares
  /// of votes, which are surer than probabilities, so expected_distance comes out too low.
  bool counts_votes() const;

  Model with_decoding(Decoding decoding) const;
  Model with_metadata(std::string metadata) const;
  /// A model that also ranks these items, after the known ones, by their attributes alone.
  /// `fixed_values` is row-major (names, schema().fixed_attributes).
  Model with_items(const std::vector<std::string>& names, const float* fixed_values) const;

  /// The value of a feature from its text in a raw record, read by the feature's CellRules: a
  /// category's index, a number, or a date's year. A missing value and an unseen category give
  /// NaN. Any other text is refused with std::invalid_argument, and only that allocates.
  float encode(std::size_t feature, std::string_view text) const;
  /// The same, which adds 1 to `n_unseen` for a category that the fit did not have.
  float encode(std::size_t feature, std::string_view text, std::size_t& n_unseen) const;
  /// The same for an attribute, fixed or not, by its name.
  float encode_attribute(std::string_view name, std::string_view text) const;

  /// Writes (n_rows, n_items) ranks; 1 is best.
  void rank(const float* rows, std::size_t n_rows, std::int32_t* ranks,
            const Execution& execution = {}) const;
  /// The same for the items on offer, decoded from their own pairs. The others get rank 0.
  /// A row with nothing on offer is refused with std::invalid_argument.
  void rank_among(const float* rows, std::size_t n_rows, Available available, std::int32_t* ranks,
                  const Execution& execution = {}) const;
  /// Writes (n_rows, n_items) probabilities of being first among the items on offer. Those of a row
  /// sum to 1, and the other items get 0.
  void first(const float* rows, std::size_t n_rows, Available available, float* probabilities,
             const Execution& execution = {}) const;
  /// Writes (n_rows, n_pairs(n_items)) probabilities that i is before j, placed by pair_index.
  void pairwise(const float* rows, std::size_t n_rows, float* probabilities,
                const Execution& execution = {}) const;
  /// Writes, for each row, the Kendall distance that the model expects its ranking to miss by.
  void expected_distance(const float* rows, std::size_t n_rows, float* distances,
                         const Execution& execution = {}) const;
  /// All of the above, also for sparse features and for attributes that vary by row.
  void predict(const Batch& batch, const Predictions& out, const Execution& execution = {}) const;

 private:
  friend struct detail::ModelState;
  explicit Model(std::shared_ptr<const detail::ModelState> state) : state_(std::move(state)) {}
  std::shared_ptr<const detail::ModelState> state_;
};

/// Scores one row at a time with no allocation, lock or thread. Use one Scorer per thread.
/// It keeps its model alive.
class Scorer {
 public:
  explicit Scorer(const Model& model);
  Scorer(Scorer&&) noexcept;
  Scorer& operator=(Scorer&&) noexcept;
  ~Scorer();

  void rank(const float* features, std::int32_t* ranks);
  void pairwise(const float* features, float* probabilities);
  /// `available` is one mask of an Available, or null for all items.
  void rank_among(const float* features, const std::uint8_t* available, std::int32_t* ranks);
  void first(const float* features, const std::uint8_t* available, float* probabilities);
  /// Takes `n_offers` different items in any order, with their row-major (n_offers,
  /// schema().attributes) values, and writes a rank and a probability of being first for each.
  /// Either output may be null. For a model with attributes, the time follows the offers.
  void offers(const float* features, std::size_t n_offers, const std::int32_t* items,
              const float* attributes, std::int32_t* ranks, float* probabilities);

 private:
  std::unique_ptr<detail::BlockScorer> scorer_;
};

}  // namespace rankmedian
