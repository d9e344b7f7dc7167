"""Lazy scoring of Dask collections."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rankmedian._data.available import as_offers
from rankmedian._data.rank_tables import stack
from rankmedian._model.model import Model, as_model
from rankmedian._support.options import as_threads
from rankmedian.distributed._shards import partitions_of

if TYPE_CHECKING:
    from rankmedian.estimators._base import BaseRanker


def predict(
    model: Model | BaseRanker, X: Any, *, available: Any = None, n_jobs: int | None = 1
) -> Any:
    """Lazy ranks, with the partitions of X: a Dask array, or for a frame a Dask frame.

    `model` is a fitted ranker or a loaded model. The frame has the index of X and a column for
    each item. `available` says which items are on offer, and the others get rank 0. It is names or
    a mask for all rows, or a mask for each, which may be a Dask collection. `n_jobs` is the threads
    for each partition; Dask already runs one partition on each of its own threads.
    """
    return _lazily(Model.predict, as_model(model), X, available, n_jobs)


def predict_first(
    model: Model | BaseRanker, X: Any, *, available: Any = None, n_jobs: int | None = 1
) -> Any:
    """Each item's probability of being first, as a lazy Dask collection with the partitions of X.

    `model` is a fitted ranker or a loaded model. `available` says which items are on offer, for all
    rows or for each; the others get 0. `n_jobs` is the threads for each partition.
    """
    return _lazily(Model.predict_first, as_model(model), X, available, n_jobs)


_Method = Callable[..., NDArray[Any]]


def _lazily(method: _Method, model: Model, X: Any, available: Any, n_jobs: int | None) -> Any:
    as_threads(n_jobs)
    if isinstance(X, pd.DataFrame):
        X = dd.from_pandas(X, sort=False, chunksize=1_000_000)
    elif isinstance(X, np.ndarray):
        X = da.from_array(X)
    is_frame = isinstance(X, dd.DataFrame)
    if not is_frame and (not isinstance(X, da.Array) or X.ndim != 2):
        raise ValueError(
            "X must be a Dask frame or a two-dimensional Dask array. For a table in memory, "
            "use model.predict(X)."
        )
    # Scoring no rows finds an absent column now, not when the result is computed.
    empty = dd.utils.make_meta(X) if is_frame else np.empty((0, X.shape[1]))
    meta = _score(method, model, empty, None, n_jobs)
    # One node of the graph, so that each worker receives the model once.
    shared = dask.delayed(model, traverse=False)
    parts = [
        dask.delayed(_score)(method, shared, rows, offers, n_jobs)
        for rows, offers in zip(partitions_of(X), _offers(available, model, X), strict=True)
    ]
    if is_frame:
        return dd.from_delayed(parts, meta, X.divisions if X.known_divisions else None)
    blocks = zip(parts, X.chunks[0], strict=True)
    return da.concatenate([da.from_delayed(it, (n, meta.shape[1]), meta=meta) for it, n in blocks])


def _score(method: _Method, model: Model, rows: Any, offers: Any, n_jobs: int | None) -> Any:
    scores = method(model, rows, available=offers if len(rows) else None, n_jobs=n_jobs)
    if isinstance(rows, pd.DataFrame):
        return pd.DataFrame(scores, rows.index, model._items.tolist())
    return scores


def _offers(available: Any, model: Model, X: Any) -> list[Any]:
    """For each partition of X."""
    count = len(partitions_of(X))
    if available is None:
        return [None] * count
    if dask.is_dask_collection(available):
        parts, own = partitions_of(available), _starts(available)
    else:
        table = as_offers(available, model._items, None)
        parts, own = [dask.delayed(table, traverse=False)], [0, table.shape[0]]
        if table.shape[0] == 1:
            return parts * count
    starts = _starts(X)
    if starts[-1] != own[-1]:
        raise ValueError(f"X has {starts[-1]} rows, but available has {own[-1]}.")
    return [
        dask.delayed(_cut)(
            [
                (part, max(start - first, 0), stop - first)
                for part, (first, end) in zip(parts, pairwise(own), strict=True)
                if max(first, start) < min(end, stop)
            ],
            model._items,
        )
        for start, stop in pairwise(starts)
    ]


def _starts(table: Any) -> list[int]:
    """Those of the partitions, and the number of rows. A frame has to be read for that."""
    sizes = table.chunks[0] if isinstance(table, da.Array) else [np.nan]
    if np.isnan(sizes).any():
        sizes = dask.compute(*map(dask.delayed(len), partitions_of(table)))
    return [0, *np.cumsum(sizes).tolist()]


def _cut(ranges: list[tuple[Any, int, int]], items: NDArray[Any]) -> Any:
    tables = [as_offers(part, items, None)[start:stop] for part, start, stop in ranges]
    return stack(tables) if tables else None
