/* The C interface: load a model and score with it. It needs C99.
 *
 * Text is UTF-8 and ends with a null character. A row is one float for each feature, in the
 * model's order: NaN is a missing value, and a category is its index (see rankmedian_model_encode).
 * Ranks are one for each item, and 1 is best. Pairwise probabilities are one for each pair i < j,
 * that i is before j, in the order (0,1), (0,2), ..., (1,2), ... */
#ifndef RANKMEDIAN_RANKMEDIAN_H_
#define RANKMEDIAN_RANKMEDIAN_H_

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum rankmedian_status {
  RANKMEDIAN_OK = 0,
  /* A null pointer, an index out of range, an infinity, text that is no number, or a mask with
   * nothing on offer. */
  RANKMEDIAN_ERROR_ARGUMENT = 1,
  /* Not a whole, valid model, or one in a newer format. */
  RANKMEDIAN_ERROR_FORMAT = 2,
  /* The file could not be read. */
  RANKMEDIAN_ERROR_IO = 3,
  RANKMEDIAN_ERROR_MEMORY = 4,
  RANKMEDIAN_ERROR_INTERNAL = 5
} rankmedian_status;

/* Immutable: any number of threads may share one. */
typedef struct rankmedian_model rankmedian_model;
/* Scores one row at a time with no allocation, lock or thread. Use one per thread. */
typedef struct rankmedian_scorer rankmedian_scorer;

/* Such as "0.1.0". */
const char* rankmedian_version(void);
/* The message of this thread's latest failure, valid until its next one; "" before the first. */
const char* rankmedian_last_error(void);

/* After a failure, *model is null. The bytes are not needed after the call. */
rankmedian_status rankmedian_model_load(const char* path, rankmedian_model** model);
rankmedian_status rankmedian_model_from_bytes(const void* bytes, size_t size,
                                              rankmedian_model** model);
/* Accepts null. */
void rankmedian_model_free(rankmedian_model* model);

/* These give 0 or null for a null model or an index out of range. A text lives as long as its
 * model. */
size_t rankmedian_model_n_features(const rankmedian_model* model);
size_t rankmedian_model_n_items(const rankmedian_model* model);
const char* rankmedian_model_feature_name(const rankmedian_model* model, size_t feature);
const char* rankmedian_model_item_name(const rankmedian_model* model, size_t item);
const char* rankmedian_model_kind(const rankmedian_model* model);
/* A feature that is a number or a date has no categories. */
size_t rankmedian_model_n_categories(const rankmedian_model* model, size_t feature);
const char* rankmedian_model_category(const rankmedian_model* model, size_t feature,
                                      size_t category);
/* The attributes that are given with each offer; the model keeps those that are fixed. */
size_t rankmedian_model_n_attributes(const rankmedian_model* model);
const char* rankmedian_model_attribute_name(const rankmedian_model* model, size_t attribute);
/* Free text that travels with the model; the Python package keeps JSON here. */
const char* rankmedian_model_metadata(const rankmedian_model* model);

/* The value of a feature from its text: a category's index, or the number. Null, empty text and an
 * unseen category give NaN. */
rankmedian_status rankmedian_model_encode(const rankmedian_model* model, size_t feature,
                                          const char* text, float* value);

/* The same for an attribute, by its name. */
rankmedian_status rankmedian_model_encode_attribute(const rankmedian_model* model, const char* name,
                                                    const char* text, float* value);

/* The same for a raw record, with one text for each feature. It adds the number of unseen
 * categories to *n_unseen, unless that is null. */
rankmedian_status rankmedian_model_encode_record(const rankmedian_model* model,
                                                 const char* const* fields, size_t n_fields,
                                                 float* row, size_t* n_unseen);

/* Score row-major batches on up to `threads` threads; 0 is every usable processor. */
rankmedian_status rankmedian_model_rank(const rankmedian_model* model, const float* rows,
                                        size_t n_rows, int32_t* ranks, int threads);
rankmedian_status rankmedian_model_pairwise(const rankmedian_model* model, const float* rows,
                                            size_t n_rows, float* probabilities, int threads);

/* These two consider only the items on offer. `available` is null for all items, or else holds
 * n_masks masks: one for all rows, or one for each. A mask has a byte for each item, which is 0 if
 * the item is not on offer. Such an item gets rank 0 and probability 0. */
rankmedian_status rankmedian_model_rank_among(const rankmedian_model* model, const float* rows,
                                              size_t n_rows, const uint8_t* available,
                                              size_t n_masks, int32_t* ranks, int threads);
/* Each item's probability of being first. Those of a row sum to 1. */
rankmedian_status rankmedian_model_first(const rankmedian_model* model, const float* rows,
                                         size_t n_rows, const uint8_t* available, size_t n_masks,
                                         float* probabilities, int threads);

/* A scorer may outlive its model. After a failure, *scorer is null. */
rankmedian_status rankmedian_scorer_create(const rankmedian_model* model,
                                           rankmedian_scorer** scorer);
/* Accepts null. */
void rankmedian_scorer_free(rankmedian_scorer* scorer);

rankmedian_status rankmedian_scorer_rank(rankmedian_scorer* scorer, const float* row,
                                         int32_t* ranks);
rankmedian_status rankmedian_scorer_pairwise(rankmedian_scorer* scorer, const float* row,
                                             float* probabilities);
/* `available` is one mask, or null for all items. */
rankmedian_status rankmedian_scorer_rank_among(rankmedian_scorer* scorer, const float* row,
                                               const uint8_t* available, int32_t* ranks);
rankmedian_status rankmedian_scorer_first(rankmedian_scorer* scorer, const float* row,
                                          const uint8_t* available, float* probabilities);
/* Takes n_offers different items in any order, and for each in turn the values of its attributes.
 * Writes a rank and a probability of being first for each offer; either output may be null. `row`
 * may be null if the model has no features, and `attributes` if it takes none. */
rankmedian_status rankmedian_scorer_offers(rankmedian_scorer* scorer, const float* row,
                                           size_t n_offers, const int32_t* items,
                                           const float* attributes, int32_t* ranks,
                                           float* probabilities);
/* Ranks a raw record: one text for each feature, read as by rankmedian_model_encode. */
rankmedian_status rankmedian_scorer_rank_record(rankmedian_scorer* scorer,
                                                const char* const* fields, size_t n_fields,
                                                int32_t* ranks);
/* How many unseen categories the scorer's records have held so far; 0 for null. */
size_t rankmedian_scorer_n_unseen(const rankmedian_scorer* scorer);

#ifdef __cplusplus
}
#endif

#endif
