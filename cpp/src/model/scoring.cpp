// Features to probabilities or scores, and those to ranks and first choices, for one row and for
// batches.
#include <algorithm>
#include <optional>

#include "consensus/decoder.hpp"
#include "consensus/score_sort.hpp"
#include "data/schema.hpp"
#include "model/offers.hpp"
#include "model/state.hpp"
#include "platform/runner.hpp"
#include "ranking/pairs.hpp"
#include "rankmedian/model.hpp"

namespace rankmedian {
namespace detail {

/// One thread's means to score up to `max_rows` rows at a time. `first` is the place of the
/// block's first row in its batch, and so in the output.
class BlockScorer {
 public:
  /// What it will be asked for. A model of scores ranks, and finds its first choices, with no table
  /// of pairs.
  enum Jobs { kRanks = 1, kPairs = 2, kDistances = 4, kFirst = 8, kAmong = 16 };
  static constexpr int kOfOneRow = kRanks | kPairs | kFirst | kAmong;

  BlockScorer(const Model& model, std::size_t max_rows, int jobs)
      : model_(model),
        n_items_(model.n_items()),
        n_pairs_(n_pairs(n_items_)),
        sorts_(sorts(model)) {
    const Predictor& predictor = *ModelState::of(model).predictor;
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

  std::size_t n_items() const { return n_items_; }

  /// Whether the model's ranking is a sort of its scores.
  static bool sorts(const Model& model) {
    return ModelState::of(model).predictor->has_scores() && is_a_sort(model.decoding());
  }

  /// The jobs for which the model's scores are enough.
  static int jobs_of_scores(const Model& model) {
    return (ModelState::of(model).predictor->has_scores() ? kFirst : 0) |
           (sorts(model) ? kRanks | kAmong : 0);
  }

  void pairwise(FeatureRows rows, std::size_t first, std::size_t count, float* pairs) {
    predict(*engine_, rows, first, count, pairs + first * n_pairs_);
  }

  void rank(FeatureRows rows, std::size_t first, std::size_t count, std::int32_t* ranks) {
    ranks += first * n_items_;
    if (sorts_) {
      predict(*sorting_->engine, rows, first, count, sorting_->scores.data());
      for (std::size_t row = 0; row < count; ++row) {
        sorting_->sorter.rank(&sorting_->scores[row * n_items_], ranks + row * n_items_);
      }
      return;
    }
    predict(*engine_, rows, first, count, pairs_.data());
    for (std::size_t row = 0; row < count; ++row) {
      decode(row, ranks + row * n_items_);
    }
  }

  void rank_among(FeatureRows rows, std::size_t first, std::size_t count, std::int32_t* ranks,
                  Available available) {
    if (sorts_) {
      rank(rows, first, count, ranks);
    } else {
      predict(*engine_, rows, first, count, pairs_.data());
    }
    for (std::size_t row = 0; row < count; ++row) {
      std::int32_t* own = ranks + (first + row) * n_items_;
      offers_->choose(available, first + row);
      if (sorts_) {
        offers_->close_ranks(own);
      } else {
        poll();
        offers_->decode(*decoder_, &pairs_[row * n_pairs_], own);
      }
    }
  }

  void first_choices(FeatureRows rows, std::size_t first, std::size_t count, float* probabilities,
                     Available available) {
    const ModelState& state = ModelState::of(model_);
    const Link* link = state.predictor->score_link();
    float* values = link != nullptr ? sorting_->scores.data() : pairs_.data();
    predict(link != nullptr ? *sorting_->engine : *engine_, rows, first, count, values);
    for (std::size_t row = 0; row < count; ++row) {
      offers_->choose(available, first + row);
      offers_->withdraw(state.record.uncompared);
      offers_->share_out(values + row * (link != nullptr ? n_items_ : n_pairs_), link,
                         state.calibration, probabilities + (first + row) * n_items_);
    }
  }

  void distance(FeatureRows rows, std::size_t first, std::size_t count, float* distances) {
    predict(*engine_, rows, first, count, pairs_.data());
    for (std::size_t row = 0; row < count; ++row) {
      decode(row, ranks_.data());
      distances[first + row] =
          static_cast<float>(expected_distance(&pairs_[row * n_pairs_], ranks_.data(), n_items_));
    }
  }

  /// Set where a row can take long to decode, so that a cancellation is heard between rows.
  const Runner* runner = nullptr;

 private:
  struct Sorting {
    std::unique_ptr<Engine> engine;
    ScoreSorter sorter;
    std::vector<float> scores;
  };

  void predict(Engine& engine, FeatureRows rows, std::size_t first, std::size_t count,
               float* values) {
    check_features(model_.schema(), rows, count, first);
    engine.predict_from({rows, model_.n_features()}, first, count, dense_, values);
    const FitRecord& record = ModelState::of(model_).record;
    for (std::size_t row = 0; !record.uncompared.empty() && row < count; ++row) {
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
  std::size_t n_items_;
  std::size_t n_pairs_;
  bool sorts_;
  DenseRows dense_;
  std::unique_ptr<Sorting> sorting_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<Decoder> decoder_;
  std::unique_ptr<Offers> offers_;
  std::vector<float> pairs_;
  std::vector<std::int32_t> ranks_;
};

namespace {

/// Bounds the features and probabilities of one block, for wide rows and wide rankings.
constexpr std::size_t kBlockValues = std::size_t{1} << 18;
constexpr std::size_t kLeastRowsPerThread = 32;
constexpr std::size_t kItemsThatDecodeAtOnce = 12;

template <class Method, class Value, class... Masks>
void score_batch(const Model& model, FeatureRows rows, std::size_t n_rows, Method method,
                 BlockScorer::Jobs job, Value* out, const Execution& execution,
                 Masks... available) {
  if (n_rows == 0) {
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
    ((*scorer).*method)(rows, index * block, std::min(block, n_rows - index * block), out,
                        available...);
  });
}

}  // namespace
}  // namespace detail

void Model::rank(FeatureRows rows, std::size_t n_rows, std::int32_t* ranks,
                 const Execution& execution) const {
  detail::score_batch(*this, rows, n_rows, &detail::BlockScorer::rank, detail::BlockScorer::kRanks,
                      ranks, execution);
}

void Model::rank_among(FeatureRows rows, std::size_t n_rows, Available available,
                       std::int32_t* ranks, const Execution& execution) const {
  detail::check_available(available, n_rows, n_items());
  detail::score_batch(*this, rows, n_rows, &detail::BlockScorer::rank_among,
                      detail::BlockScorer::kAmong, ranks, execution, available);
}

void Model::first(FeatureRows rows, std::size_t n_rows, Available available, float* probabilities,
                  const Execution& execution) const {
  detail::check_available(available, n_rows, n_items());
  detail::score_batch(*this, rows, n_rows, &detail::BlockScorer::first_choices,
                      detail::BlockScorer::kFirst, probabilities, execution, available);
}

void Model::pairwise(FeatureRows rows, std::size_t n_rows, float* probabilities,
                     const Execution& execution) const {
  detail::score_batch(*this, rows, n_rows, &detail::BlockScorer::pairwise,
                      detail::BlockScorer::kPairs, probabilities, execution);
}

void Model::expected_distance(FeatureRows rows, std::size_t n_rows, float* distances,
                              const Execution& execution) const {
  detail::score_batch(*this, rows, n_rows, &detail::BlockScorer::distance,
                      detail::BlockScorer::kDistances, distances, execution);
}

Scorer::Scorer(const Model& model)
    : scorer_(std::make_unique<detail::BlockScorer>(model, 1, detail::BlockScorer::kOfOneRow)) {}
Scorer::Scorer(Scorer&&) noexcept = default;
Scorer& Scorer::operator=(Scorer&&) noexcept = default;
Scorer::~Scorer() = default;

void Scorer::rank(const float* features, std::int32_t* ranks) {
  scorer_->rank(features, 0, 1, ranks);
}

void Scorer::pairwise(const float* features, float* probabilities) {
  scorer_->pairwise(features, 0, 1, probabilities);
}

void Scorer::rank_among(const float* features, const std::uint8_t* available, std::int32_t* ranks) {
  detail::check_available({available}, 1, scorer_->n_items());
  scorer_->rank_among(features, 0, 1, ranks, {available});
}

void Scorer::first(const float* features, const std::uint8_t* available, float* probabilities) {
  detail::check_available({available}, 1, scorer_->n_items());
  scorer_->first_choices(features, 0, 1, probabilities, {available});
}

}  // namespace rankmedian
