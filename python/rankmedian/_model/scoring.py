"""Scores a ranker without holding all its predictions. Nothing here imports scikit-learn."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rankmedian import _core
from rankmedian._data.attribute_forms import check_rows, rows_of
from rankmedian._data.comparison import LOG_LOSS, REGRET, Metric, Predict, mean_in_blocks
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.rank_tables import OfferTable, offer_table, offered_in, row_blocks, table_of
from rankmedian._data.sparse import is_sparse
from rankmedian._data.tables import as_table
from rankmedian._model.model import as_model
from rankmedian._model.wrappers import steps_to_ranker, unwrap


def meanings(ranker: Any, unranked: str | None = None, ties: str | None = None) -> dict[str, Any]:
    """Those that are given, or else those of a ranker or a model."""
    return {
        "unranked": getattr(ranker, "unranked", "unknown") if unranked is None else unranked,
        "ties": getattr(ranker, "ties", None) if ties is None else ties,
        "target": getattr(ranker, "target", "ranks"),
    }


def count_rows(X: Any) -> int:
    """Also of what only a pipeline can read."""
    if len(getattr(X, "shape", ())) == 2:
        return int(X.shape[0])
    try:
        return as_table(X).n_rows
    except ValueError:
        return len(X)


class Predictions(NamedTuple):
    ranks: Predict
    #: Each item's probability of coming first, from a ranker of ours.
    first: Predict | None = None


def predictions_of(
    estimator: Any, X: Any, truth: _core.Rankings, attributes: Any, n_jobs: int | None = None
) -> Predictions:
    """For ranges of the rows of X, and among their offers where the estimator is one of ours."""
    offers = offer_table(truth.available)
    check_rows(attributes, *truth.shape)
    is_whole = len(row_blocks(*truth.shape)) == 1

    def part(block: slice) -> Any:
        return X if is_whole else getattr(X, "iloc", X)[block]

    def foreign(block: slice) -> Any:
        said = {"available": offered_in(offers, block), "attributes": rows_of(attributes, block)}
        return np.asarray(estimator.predict(part(block), **({} if attributes is None else said)))

    if (steps := steps_to_ranker(estimator)) is None:
        return Predictions(foreign)
    ranker = steps.pop()
    model, n_jobs = as_model(ranker), getattr(ranker, "n_jobs", n_jobs)
    encoded: Any = None if steps else model._encoder.encode(X, sparse=True)

    def rows_in(block: slice) -> Any:
        if not steps:
            return encoded[block]
        changed = reduce(lambda rows, step: step.transform(rows), steps, part(block))
        return model._encoder.encode(changed, sparse=True)

    def by(method: Callable[..., Any], among: OfferTable | None) -> Predict:
        return lambda block: method(
            *model._block_request(rows_in(block), block, n_jobs, among, attributes)
        )

    rivals = _taking_part(truth) if offers is None else offers
    return Predictions(by(model._core.rank, offers), by(model._core.first, rivals))


def _taking_part(truth: _core.Rankings) -> OfferTable | None:
    """A choice between two items is not calibrated as one among all is."""
    if truth.unranked == _core.Unranked.last:
        return None
    ranks = table_of(truth)
    if not is_sparse(ranks):
        return ~np.isnan(ranks)
    return type(ranks)((np.ones(ranks.nnz, np.bool_), ranks.indices, ranks.indptr), ranks.shape)


def score(
    metric: Metric,
    estimator: Any,
    X: Any,
    Y: Any,
    sample_weight: ArrayLike | None,
    available: Any,
    attributes: Any = None,
) -> float:
    """The mean metric of a ranker, or of a pipeline or search around one, on the rows of X."""
    ranker, _ = unwrap(estimator)
    model = as_model(estimator if ranker is None else ranker)
    said = {"sample_weight": sample_weight, "available": available, **meanings(ranker)}
    said |= {"target": "costs"} if metric == REGRET else {}
    truth = model._truth(Y, None if X is None else count_rows(X), **said)
    X = np.empty((truth.shape[0], 0)) if X is None else X
    warn_if_reordered(X, Y, "X", "Y")
    ranks, first = predictions_of(estimator, X, truth, attributes)
    if (predict := first if metric == LOG_LOSS else ranks) is None:
        raise ValueError(
            f"{type(estimator).__name__} hides its ranker's predict_first, which log_loss needs. "
            "Score the ranker itself, or a pipeline or search around it."
        )
    return mean_in_blocks(metric, truth, predict)
