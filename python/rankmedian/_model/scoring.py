"""Scores a ranker without holding all its predictions. Nothing here imports scikit-learn."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rankmedian import _core
from rankmedian._data.attribute_forms import rows_of
from rankmedian._data.comparison import Predict, mean_in_blocks
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.rank_tables import offer_table, offered_in, row_blocks
from rankmedian._data.tables import as_table
from rankmedian._model.model import as_model
from rankmedian._model.wrappers import unwrap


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


def ranking_by_blocks(
    estimator: Any, X: Any, truth: _core.Rankings, attributes: Any = None
) -> Predict:
    """Ranks a range of the rows of X, among their offers where the estimator is one of ours."""
    ranker, unchanged = unwrap(estimator)
    if ranker is not None and unchanged:
        offers = offer_table(truth.available)
        return as_model(ranker)._block_ranker(
            X, getattr(ranker, "n_jobs", None), offers, attributes
        )[1]
    if attributes is not None:
        offers = offer_table(truth.available)
        return lambda rows: np.asarray(
            estimator.predict(
                getattr(X, "iloc", X)[rows],
                available=offered_in(offers, rows),
                attributes=rows_of(attributes, rows),
            )
        )
    if len(row_blocks(*truth.shape)) == 1:
        return np.asarray(estimator.predict(X)).__getitem__
    return lambda rows: np.asarray(estimator.predict(getattr(X, "iloc", X)[rows]))


def score(
    metric: _core.Metric,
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
    truth = model._truth(Y, None if X is None else count_rows(X), **said)
    X = np.empty((truth.shape[0], 0)) if X is None else X
    warn_if_reordered(X, Y, "X", "Y")
    return mean_in_blocks(metric, truth, ranking_by_blocks(estimator, X, truth, attributes))
