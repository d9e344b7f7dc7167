// Features to probabilities or scores, and those to ranks and first choices, for one row and for
// batches.
#include <algorithm>
#include <optional>

#include "consensus/decoder.hpp"
#include "consensus/score_sort.hpp"
#include "data/schema.hpp"
#include "model/offers.hpp"
#include "model/state.hpp"
#include "platform/require.hpp"
#include "platform/runner.hpp"
#include "ranking/pairs.hpp"
#include "ranking/stored_rows.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian {
namespace detail {

/// One thread's means to score up to `max_rows` rows at a time. A block's results go to its place
/// in the output of its whole batch.
class BlockScorer {
 public:
  /// What it will be asked for. A model of scores ranks, and finds its first choices, with no table
  /// of pairs.
  enum Jobs { kRanks = 1, kPairs = 2, kDistances = 4, kFirst = 8, kAmong = 16 };
  static constexpr int kOfOneRow = kRanks | kPairs | kFirst | kAmong;

  BlockScorer(const Model& model, std::size_t max_rows, int jobs)
      : model_(model),
        n_features_(model.n_features()),
        n_items_(model.n_items()),
        n_pairs_(n_pairs(n_items_)),
        sorts_(sorts(model)),
        takes_attributes_(!model.schema().attributes.empty()),
        link_(ModelState::of(model).predictor->score_link()) {
    const Predictor& predictor = *ModelState::of(model).predictor;
    if (jobs == kOfOneRow) {
      listed_ = std::make_unique<ListedOffers>(model.schema());
    }
    if ((jobs & (kFirst | kAmong)) != 0) {
      offers_ = std::make_unique<Offers>(n_items_, (jobs & kAmong) != 0 && !sorts(model));
    }
    if (const int served = jobs & jobs_of_scores(model); served != 0) {
      sorting_ =
          std::make_unique<Sorting>(Sorting{predictor.score_engine(max_rows), ScoreSorter(n_items_),
                                            std::vector<float>(max_rows * n_items_)});
      jobs &= ~served;
    }
    if (jobs != 0) {
      engine_ = predictor.engine(max_rows);
    }
    if ((jobs & ~kPairs) != 0) {
      pairs_.resize(max_rows * n_pairs_);
    }
    if ((jobs & ~(kPairs | kFirst)) != 0) {
      decoder_ = std::make_unique<Decoder>(n_items_, model.decoding());
      ranks_.resize(n_items_);
    }
  }

  /// Whether the model's ranking is a sort of its scores.
  static bool sorts(const Model& model) {
    return ModelState::of(model).predictor->has_scores() && is_a_sort(model.decoding());
  }

  /// The jobs for which the model's scores are enough.
  static int jobs_of_scores(const Model& model) {
    return (ModelState::of(model).predictor->has_scores() ? kFirst : 0) |
           (sorts(model) ? kRanks | kAmong : 0);
  }

  void pairwise(const RowBlock& block, float* pairs) {
    predict(*engine_, block, pairs + block.first * n_pairs_);
  }

  void rank(const RowBlock& block, std::int32_t* ranks) {
    load(block, sorts_);
    for (std::size_t row = 0; row < block.count; ++row) {
      std::int32_t* own = ranks + (block.first + row) * n_items_;
      sorts_ ? sorting_->sorter.rank(&sorting_->scores[row * n_items_], own) : decode(row, own);
    }
  }

  void rank_among(const RowBlock& block, std::int32_t* ranks) {
    load(block, sorts_);
    std::fill_n(ranks + block.first * n_items_, block.count * n_items_, 0);
    for (std::size_t row = 0; row < block.count; ++row) {
      rank_offer(block, row, ranks + (block.first + row) * n_items_);
    }
  }

  void first_choices(const RowBlock& block, float* probabilities) {
    load(block, link_ != nullptr);
    std::fill_n(probabilities + block.first * n_items_, block.count * n_items_, 0.0F);
    for (std::size_t row = 0; row < block.count; ++row) {
      share_out(block, row, probabilities + (block.first + row) * n_items_);
    }
  }

  void distance(const RowBlock& block, float* distances) {
    load(block, false);
    for (std::size_t row = 0; row < block.count; ++row) {
      decode(row, ranks_.data());
      distances[block.first + row] =
          static_cast<float>(expected_distance(&pairs_[row * n_pairs_], ranks_.data(), n_items_));
    }
  }

  /// Scorer::offers.
  void offers(const float* features, std::size_t n_offers, const std::int32_t* items,
              const float* attributes, std::int32_t* ranks, float* probabilities) {
    RowBlock block = one_row(features, {});
    listed_->sort(n_offers, items, attributes, block);
    if (ranks != nullptr) {
      load(block, sorts_);
      rank_offer(block, 0, listed_->ranks.data());
      std::transform(items, items + n_offers, ranks,
                     [&](auto item) { return listed_->ranks[item]; });
    }
    if (probabilities != nullptr) {
      if (ranks == nullptr || sorts_ != (link_ != nullptr)) {
        load(block, link_ != nullptr);
      }
      std::vector<float>& shares = listed_->shares;
      std::for_each(items, items + n_offers, [&](auto item) { shares[item] = 0; });
      share_out(block, 0, shares.data());
      std::transform(items, items + n_offers, probabilities,
                     [&](auto item) { return shares[item]; });
    }
  }

  RowBlock one_row(const float* features, Available available) const {
    return {{features, n_features_}, 0, 1, available};
  }

  /// That of a Scorer that is given no attributes.
  RowBlock plain_row(const float* features, const std::uint8_t* mask = nullptr) const {
    if (mask != nullptr) {
      check_available({mask}, 1, n_items_);
    }
    if (takes_attributes_) {
      check_attributes(model_.schema(), nullptr, n_items_);
    }
    return one_row(features, {mask});
  }

  /// Set where a row can take long to decode, so that a cancellation is heard between rows.
  const Runner* runner = nullptr;

 private:
  struct Sorting {
    std::unique_ptr<Engine> engine;
    ScoreSorter sorter;
    std::vector<float> scores;
  };

  /// Predicts the block's scores, or else its pairs, for the methods below.
  void load(const RowBlock& block, bool scores) {
    scores ? predict(*sorting_->engine, block, sorting_->scores.data())
           : predict(*engine_, block, pairs_.data());
  }

  void rank_offer(const RowBlock& block, std::size_t row, std::int32_t* ranks) {
    offers_->choose(block.available, block.first + row);
    if (sorts_) {
      offers_->sort(sorting_->sorter, &sorting_->scores[row * n_items_], ranks);
    } else {
      poll();
      offers_->decode(*decoder_, &pairs_[row * n_pairs_], ranks);
    }
  }

  void share_out(const RowBlock& block, std::size_t row, float* probabilities) {
    const ModelState& state = ModelState::of(model_);
    offers_->choose(block.available, block.first + row);
    offers_->withdraw(state.record.uncompared);
    offers_->share_out(
        link_ != nullptr ? &sorting_->scores[row * n_items_] : &pairs_[row * n_pairs_], link_,
        state.calibration, probabilities);
  }

  void predict(Engine& engine, const RowBlock& block, float* values) {
    check_features(model_.schema(), block.table, block.count, block.first);
    engine.predict_from(block, dense_, values);
    const FitRecord& record = ModelState::of(model_).record;
    for (std::size_t row = 0; !record.uncompared.empty() && row < block.count; ++row) {
      if (&engine == engine_.get()) {
        record.put_last_in_pairs(values + row * n_pairs_, n_items_);
      } else {
        record.put_last_in_scores(values + row * n_items_);
      }
    }
  }

  void poll() const {
    if (runner != nullptr) {
      runner->poll();
    }
  }

  void decode(std::size_t row, std::int32_t* ranks) {
    poll();
    decoder_->decode(&pairs_[row * n_pairs_], ranks);
  }

  Model model_;
  std::size_t n_features_;
  std::size_t n_items_;
  std::size_t n_pairs_;
  bool sorts_;
  bool takes_attributes_;
  const Link* link_;
  DenseRows dense_;
  std::unique_ptr<Sorting> sorting_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<Decoder> decoder_;
  std::unique_ptr<Offers> offers_;
  std::unique_ptr<ListedOffers> listed_;
  std::vector<float> pairs_;
  std::vector<std::int32_t> ranks_;
};

namespace {

/// Bounds the features and probabilities of one block, for wide rows and wide rankings.
constexpr std::size_t kBlockValues = std::size_t{1} << 18;
constexpr std::size_t kLeastRowsPerThread = 32;
constexpr std::size_t kItemsThatDecodeAtOnce = 12;

/// `starts` are the offer_starts, if the model takes attributes.
template <class Method, class Value>
void score_batch(const Model& model, const Batch& batch, const std::vector<std::size_t>& starts,
                 Method method, BlockScorer::Jobs job, Value* out, const Execution& execution) {
  const std::size_t n_rows = batch.n_rows;
  if (n_rows == 0 || out == nullptr) {
    return;
  }
  const Runner runner(execution);
  const auto threads = static_cast<std::size_t>(runner.threads());
  const bool scores = (job & BlockScorer::jobs_of_scores(model)) != 0;
  const std::size_t row_values =
      model.n_features() + (scores ? model.n_items() : n_pairs(model.n_items()));
  const std::size_t most = std::clamp<std::size_t>(kBlockValues / row_values, 1,
                                                   ModelState::of(model).predictor->block_rows());
  // Equal blocks, the same number for each thread.
  const std::size_t shares = (n_rows + most * threads - 1) / (most * threads) * threads;
  const std::size_t block =
      std::max((n_rows + shares - 1) / shares, std::min({kLeastRowsPerThread, most, n_rows}));
  std::vector<std::optional<BlockScorer>> scorers(threads);
  runner.for_each((n_rows + block - 1) / block, [&](std::size_t index, int thread) {
    auto& scorer = scorers[thread];
    if (!scorer) {
      scorer.emplace(model, block, job);
      scorer->runner = model.n_items() > kItemsThatDecodeAtOnce ? &runner : nullptr;
    }
    const std::size_t first = index * block;
    const std::size_t skipped =
        starts.empty() ? 0 : starts[first] * model.schema().attributes.size();
    ((*scorer).*method)({{batch.features, model.n_features()},
                         first,
                         std::min(block, n_rows - first),
                         batch.available,
                         batch.attributes + skipped},
                        out);
  });
}

}  // namespace
}  // namespace detail

void Model::predict(const Batch& batch, const Predictions& out, const Execution& execution) const {
  using detail::BlockScorer;
  detail::check_available(batch.available, batch.n_rows, n_items());
  const bool offers_all = detail::offers_all(batch.available);
  detail::require(offers_all || (out.pairwise == nullptr && out.expected_distance == nullptr),
                  "Pairwise probabilities and expected distances are of all items. Leave available "
                  "out.");
  std::vector<std::size_t> starts;
  if (!schema().attributes.empty()) {
    starts = detail::offer_starts(batch.available, batch.n_rows, n_items());
    detail::check_attributes(schema(), batch.attributes, starts.back());
  }
  const auto score = [&](auto method, BlockScorer::Jobs job, auto* values) {
    detail::score_batch(*this, batch, starts, method, job, values, execution);
  };
  offers_all ? score(&BlockScorer::rank, BlockScorer::kRanks, out.ranks)
             : score(&BlockScorer::rank_among, BlockScorer::kAmong, out.ranks);
  score(&BlockScorer::first_choices, BlockScorer::kFirst, out.first);
  score(&BlockScorer::pairwise, BlockScorer::kPairs, out.pairwise);
  score(&BlockScorer::distance, BlockScorer::kDistances, out.expected_distance);
}

void Model::rank(const float* rows, std::size_t n_rows, std::int32_t* ranks,
                 const Execution& execution) const {
  predict({rows, n_rows}, {ranks}, execution);
}

void Model::rank_among(const float* rows, std::size_t n_rows, Available available,
                       std::int32_t* ranks, const Execution& execution) const {
  predict({rows, n_rows, available}, {ranks}, execution);
}

void Model::first(const float* rows, std::size_t n_rows, Available available, float* probabilities,
                  const Execution& execution) const {
  predict({rows, n_rows, available}, {nullptr, probabilities}, execution);
}

void Model::pairwise(const float* rows, std::size_t n_rows, float* probabilities,
                     const Execution& execution) const {
  predict({rows, n_rows}, {nullptr, nullptr, probabilities}, execution);
}

void Model::expected_distance(const float* rows, std::size_t n_rows, float* distances,
                              const Execution& execution) const {
  predict({rows, n_rows}, {nullptr, nullptr, nullptr, distances}, execution);
}

Scorer::Scorer(const Model& model)
    : scorer_(std::make_unique<detail::BlockScorer>(model, 1, detail::BlockScorer::kOfOneRow)) {}
Scorer::Scorer(Scorer&&) noexcept = default;
Scorer& Scorer::operator=(Scorer&&) noexcept = default;
Scorer::~Scorer() = default;

void Scorer::rank(const float* features, std::int32_t* ranks) {
  scorer_->rank(scorer_->plain_row(features), ranks);
}

void Scorer::pairwise(const float* features, float* probabilities) {
  scorer_->pairwise(scorer_->plain_row(features), probabilities);
}

void Scorer::rank_among(const float* features, const std::uint8_t* available, std::int32_t* ranks) {
  scorer_->rank_among(scorer_->plain_row(features, available), ranks);
}

void Scorer::first(const float* features, const std::uint8_t* available, float* probabilities) {
  scorer_->first_choices(scorer_->plain_row(features, available), probabilities);
}

void Scorer::offers(const float* features, std::size_t n_offers, const std::int32_t* items,
                    const float* attributes, std::int32_t* ranks, float* probabilities) {
  scorer_->offers(features, n_offers, items, attributes, ranks, probabilities);
}

}  // namespace rankmedian
