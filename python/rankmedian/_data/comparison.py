"""True ranks beside predicted ones, a block of rows at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data import rank_tables
from rankmedian._data.rank_tables import RankTable, rankings_of, reweighted, row_blocks, take_rows
from rankmedian._data.rankings import read_ranks, to_float32
from rankmedian._data.sparse import is_sparse

#: The ranks predicted for a range of rows.
Predict = Callable[[slice], RankTable]


def as_predictions(Y: Any, name: str, *, among: bool = False) -> tuple[RankTable, list[str] | None]:
    """Checked ranks and their item names. A large array of complete rankings is not copied.

    With `among`, an item that was not on offer may have the rank 0.
    """
    if (
        type(Y) is np.ndarray
        and Y.ndim == 2
        and Y.size > rank_tables.BLOCK_CELLS
        and Y.dtype.kind in "iuf"
        and (Y.min() > 0 or (among and Y.min() == 0))
        and Y.max() < np.inf
    ):
        read_ranks(Y[row_blocks(*Y.shape)[0]], name, among=among)
        return Y, None
    return read_ranks(Y, name, among=among)


def compare_in_blocks(
    metrics: Sequence[_core.Metric], truth: _core.Rankings, predict: Predict
) -> NDArray[np.float64]:
    """Each metric's value for each row, of shape (metrics, rows)."""
    unweighted = reweighted(truth, None)  # A block may have no weight at all.
    values = np.empty((len(metrics), truth.shape[0]))
    for rows in row_blocks(*truth.shape):
        ranks = predict(rows)
        ranks = ranks if is_sparse(ranks) else to_float32([np.asarray(ranks)])
        if truth.available is not None and not is_sparse(ranks):
            ranks = ranks + 1  # Items that were not on offer have 0, which is no rank.
        both = take_rows(unweighted, rows), rankings_of(ranks)
        values[:, rows] = [_core.compare_rows(metric, *both) for metric in metrics]
    return values


def mean_of(metric: _core.Metric, values: NDArray[np.float64], truth: _core.Rankings) -> float:
    """The mean of a metric's values, by the weights of the true rankings."""
    counted = ~np.isnan(values)
    if truth.weights is not None:
        counted &= truth.weights > 0
    if not counted.any():
        raise ValueError(
            f"{metric.name} is undefined: no row of Y_true orders two items that Y_pred ranks too. "
            "For top-k lists, pass unranked='last'."
        )
    weights = None if truth.weights is None else truth.weights[counted]
    return float(np.average(values[counted], weights=weights))


def mean_in_blocks(metric: _core.Metric, truth: _core.Rankings, predict: Predict) -> float:
    return mean_of(metric, compare_in_blocks([metric], truth, predict)[0], truth)
