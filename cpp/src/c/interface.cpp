// The C interface: handles around Model and Scorer, and exceptions as status codes.
#include <algorithm>
#include <cstring>
#include <new>
#include <system_error>
#include <vector>

#include "platform/require.hpp"
#include "rankmedian/model.hpp"
#include "rankmedian/rankmedian.h"

struct rankmedian_model {
  rankmedian::Model model;
};

struct rankmedian_scorer {
  explicit rankmedian_scorer(const rankmedian::Model& source)
      : model(source), scorer(source), row(source.n_features()) {}

  rankmedian::Model model;
  rankmedian::Scorer scorer;
  std::vector<float> row;
  std::size_t n_unseen = 0;
};

namespace {

using rankmedian::Model;
using rankmedian::detail::require;

/// Of a fixed size, so that running out of memory can be reported too.
thread_local char last_error[1024] = "";

rankmedian_status fail(rankmedian_status status, const char* message) noexcept {
  std::size_t length = std::min(std::strlen(message), sizeof last_error - 1);
  // A long message is cut between characters, not inside one.
  while (length > 0 && (static_cast<unsigned char>(message[length]) & 0xC0U) == 0x80U) {
    --length;
  }
  *std::copy_n(message, length, last_error) = '\0';
  return status;
}

template <class Action>
rankmedian_status status_of(Action action) noexcept {
  try {
    action();
    return RANKMEDIAN_OK;
  } catch (const rankmedian::FormatError& error) {
    return fail(RANKMEDIAN_ERROR_FORMAT, error.what());
  } catch (const std::invalid_argument& error) {
    return fail(RANKMEDIAN_ERROR_ARGUMENT, error.what());
  } catch (const std::system_error& error) {
    return fail(RANKMEDIAN_ERROR_IO, error.what());
  } catch (const std::bad_alloc&) {
    return fail(RANKMEDIAN_ERROR_MEMORY, "Out of memory.");
  } catch (const std::exception& error) {
    return fail(RANKMEDIAN_ERROR_INTERNAL, error.what());
  }
}

template <class Value>
Value* given(Value* pointer, const char* name) {
  require(pointer != nullptr, "The argument `", name, "` is null.");
  return pointer;
}

template <class Method, class Value, class... Offers>
rankmedian_status score_batch(const rankmedian_model* model, Method method, const float* rows,
                              size_t n_rows, Value* out, const char* out_name, int threads,
                              Offers... available) {
  return status_of([&] {
    const Model& source = given(model, "model")->model;
    rankmedian::Execution execution;
    execution.threads = threads;
    if (n_rows > 0) {
      (source.*method)(given(rows, "rows"), n_rows, available..., given(out, out_name), execution);
    }
  });
}

std::string_view field(const char* text) { return text == nullptr ? "" : text; }

void encode_record(const rankmedian::Model& model, const char* const* fields, std::size_t n_fields,
                   float* row, std::size_t& n_unseen) {
  require(n_fields == model.n_features(), "The record has ", n_fields,
          " fields, but the model reads ", model.n_features(), " features.");
  given(fields, "fields");
  for (std::size_t feature = 0; feature < n_fields; ++feature) {
    row[feature] = model.encode(feature, field(fields[feature]), n_unseen);
  }
}

}  // namespace

const char* rankmedian_version() { return RANKMEDIAN_VERSION; }

const char* rankmedian_last_error() { return last_error; }

rankmedian_status rankmedian_model_load(const char* path, rankmedian_model** model) {
  return status_of([&] {
    *given(model, "model") = nullptr;
    *model = new rankmedian_model{Model::load(given(path, "path"))};
  });
}

rankmedian_status rankmedian_model_from_bytes(const void* bytes, size_t size,
                                              rankmedian_model** model) {
  return status_of([&] {
    *given(model, "model") = nullptr;
    const auto* first = static_cast<const char*>(given(bytes, "bytes"));
    *model = new rankmedian_model{Model::from_bytes({first, size})};
  });
}

void rankmedian_model_free(rankmedian_model* model) { delete model; }

size_t rankmedian_model_n_features(const rankmedian_model* model) {
  return model == nullptr ? 0 : model->model.n_features();
}

size_t rankmedian_model_n_items(const rankmedian_model* model) {
  return model == nullptr ? 0 : model->model.n_items();
}

const char* rankmedian_model_feature_name(const rankmedian_model* model, size_t feature) {
  const bool exists = feature < rankmedian_model_n_features(model);
  return exists ? model->model.schema().features[feature].name.c_str() : nullptr;
}

const char* rankmedian_model_item_name(const rankmedian_model* model, size_t item) {
  const bool exists = item < rankmedian_model_n_items(model);
  return exists ? model->model.schema().items[item].c_str() : nullptr;
}

const char* rankmedian_model_kind(const rankmedian_model* model) {
  return model == nullptr ? nullptr : model->model.kind();
}

size_t rankmedian_model_n_categories(const rankmedian_model* model, size_t feature) {
  const bool exists = feature < rankmedian_model_n_features(model);
  return exists ? model->model.schema().features[feature].categories.size() : 0;
}

const char* rankmedian_model_category(const rankmedian_model* model, size_t feature,
                                      size_t category) {
  const bool exists = category < rankmedian_model_n_categories(model, feature);
  return exists ? model->model.schema().features[feature].categories[category].c_str() : nullptr;
}

size_t rankmedian_model_n_attributes(const rankmedian_model* model) {
  return model == nullptr ? 0 : model->model.schema().attributes.size();
}

const char* rankmedian_model_attribute_name(const rankmedian_model* model, size_t attribute) {
  const bool exists = attribute < rankmedian_model_n_attributes(model);
  return exists ? model->model.schema().attributes[attribute].name.c_str() : nullptr;
}

const char* rankmedian_model_metadata(const rankmedian_model* model) {
  return model != nullptr ? model->model.metadata().c_str() : nullptr;
}

rankmedian_status rankmedian_model_encode_record(const rankmedian_model* model,
                                                 const char* const* fields, size_t n_fields,
                                                 float* row, size_t* n_unseen) {
  return status_of([&] {
    std::size_t ignored = 0;
    encode_record(given(model, "model")->model, fields, n_fields, given(row, "row"),
                  n_unseen != nullptr ? *n_unseen : ignored);
  });
}

rankmedian_status rankmedian_model_encode(const rankmedian_model* model, size_t feature,
                                          const char* text, float* value) {
  return status_of(
      [&] { *given(value, "value") = given(model, "model")->model.encode(feature, field(text)); });
}

rankmedian_status rankmedian_model_encode_attribute(const rankmedian_model* model, const char* name,
                                                    const char* text, float* value) {
  return status_of([&] {
    *given(value, "value") =
        given(model, "model")->model.encode_attribute(given(name, "name"), field(text));
  });
}

rankmedian_status rankmedian_model_rank(const rankmedian_model* model, const float* rows,
                                        size_t n_rows, int32_t* ranks, int threads) {
  return score_batch(model, &Model::rank, rows, n_rows, ranks, "ranks", threads);
}

rankmedian_status rankmedian_model_pairwise(const rankmedian_model* model, const float* rows,
                                            size_t n_rows, float* probabilities, int threads) {
  return score_batch(model, &Model::pairwise, rows, n_rows, probabilities, "probabilities",
                     threads);
}

rankmedian_status rankmedian_model_rank_among(const rankmedian_model* model, const float* rows,
                                              size_t n_rows, const uint8_t* available,
                                              size_t n_masks, int32_t* ranks, int threads) {
  return score_batch(model, &Model::rank_among, rows, n_rows, ranks, "ranks", threads,
                     rankmedian::Available{available, n_masks});
}

rankmedian_status rankmedian_model_first(const rankmedian_model* model, const float* rows,
                                         size_t n_rows, const uint8_t* available, size_t n_masks,
                                         float* probabilities, int threads) {
  return score_batch(model, &Model::first, rows, n_rows, probabilities, "probabilities", threads,
                     rankmedian::Available{available, n_masks});
}

rankmedian_status rankmedian_scorer_create(const rankmedian_model* model,
                                           rankmedian_scorer** scorer) {
  return status_of([&] {
    *given(scorer, "scorer") = nullptr;
    *scorer = new rankmedian_scorer(given(model, "model")->model);
  });
}

void rankmedian_scorer_free(rankmedian_scorer* scorer) { delete scorer; }

rankmedian_status rankmedian_scorer_rank(rankmedian_scorer* scorer, const float* row,
                                         int32_t* ranks) {
  return status_of(
      [&] { given(scorer, "scorer")->scorer.rank(given(row, "row"), given(ranks, "ranks")); });
}

rankmedian_status rankmedian_scorer_pairwise(rankmedian_scorer* scorer, const float* row,
                                             float* probabilities) {
  return status_of([&] {
    given(scorer, "scorer")
        ->scorer.pairwise(given(row, "row"), given(probabilities, "probabilities"));
  });
}

rankmedian_status rankmedian_scorer_rank_among(rankmedian_scorer* scorer, const float* row,
                                               const uint8_t* available, int32_t* ranks) {
  return status_of([&] {
    given(scorer, "scorer")->scorer.rank_among(given(row, "row"), available, given(ranks, "ranks"));
  });
}

rankmedian_status rankmedian_scorer_first(rankmedian_scorer* scorer, const float* row,
                                          const uint8_t* available, float* probabilities) {
  return status_of([&] {
    given(scorer, "scorer")
        ->scorer.first(given(row, "row"), available, given(probabilities, "probabilities"));
  });
}

rankmedian_status rankmedian_scorer_offers(rankmedian_scorer* scorer, const float* row,
                                           size_t n_offers, const int32_t* items,
                                           const float* attributes, int32_t* ranks,
                                           float* probabilities) {
  return status_of([&] {
    const bool reads_row = given(scorer, "scorer")->model.n_features() > 0;
    scorer->scorer.offers(reads_row ? given(row, "row") : row, n_offers, given(items, "items"),
                          attributes, ranks, probabilities);
  });
}

size_t rankmedian_scorer_n_unseen(const rankmedian_scorer* scorer) {
  return scorer != nullptr ? scorer->n_unseen : 0;
}

rankmedian_status rankmedian_scorer_rank_record(rankmedian_scorer* scorer,
                                                const char* const* fields, size_t n_fields,
                                                int32_t* ranks) {
  return status_of([&] {
    std::vector<float>& row = given(scorer, "scorer")->row;
    encode_record(scorer->model, fields, n_fields, row.data(), scorer->n_unseen);
    scorer->scorer.rank(row.data(), given(ranks, "ranks"));
  });
}
