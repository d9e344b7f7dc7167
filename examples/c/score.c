/* Prints the items, best first, for one raw record: a field for each of the model's features.
 *
 *     score commute.rkm 35.5 rain
 */
#include <rankmedian/rankmedian.h>
#include <stdio.h>
#include <stdlib.h>

static void print_order(const rankmedian_model* model, const int32_t* ranks) {
  const size_t n_items = rankmedian_model_n_items(model);
  for (size_t rank = 1; rank <= n_items; ++rank) {
    for (size_t item = 0; item < n_items; ++item) {
      if ((size_t)ranks[item] == rank) {
        printf("%zu %s\n", rank, rankmedian_model_item_name(model, item));
      }
    }
  }
}

int main(int argc, char** argv) {
  if (argc < 2) {
    fputs("usage: score MODEL FIELD...\n", stderr);
    return 2;
  }
  rankmedian_model* model = NULL;
  rankmedian_scorer* scorer = NULL;
  int32_t* ranks = NULL;

  rankmedian_status status = rankmedian_model_load(argv[1], &model);
  if (status == RANKMEDIAN_OK) {
    status = rankmedian_scorer_create(model, &scorer);
  }
  if (status == RANKMEDIAN_OK) {
    ranks = calloc(rankmedian_model_n_items(model), sizeof *ranks);
    const char* const* fields = (const char* const*)argv + 2;
    status = rankmedian_scorer_rank_record(scorer, fields, (size_t)argc - 2, ranks);
  }
  if (status == RANKMEDIAN_OK) {
    print_order(model, ranks);
  } else {
    fprintf(stderr, "%s\n", rankmedian_last_error());
  }

  free(ranks);
  rankmedian_scorer_free(scorer);
  rankmedian_model_free(model);
  return status == RANKMEDIAN_OK ? 0 : 1;
}
