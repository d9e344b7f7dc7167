"""The paper's baseline: K-means, then a Plackett-Luce model of each cluster."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from rankmedian import _core
from rankmedian._support.options import as_seed, check_flag, check_integer
from rankmedian._support.progress import current_progress
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs

# Points with fewer than one entry in this many columns stay sparse.
_SPARSE_ABOVE = 8
_DEFAULT = _core.ClusterOptions()


@with_shared_docs
class KMeansPlackettLuceRanker(BaseRanker):
    """Clusters the rows by their features alone, and fits a Plackett-Luce model to each cluster.

    A row gets the most likely ranking of its nearest cluster. This is the baseline of the paper
    that the library implements; the other rankers are nearly always more accurate.

    {rows}

    Parameters
    ----------
    n_clusters : int
        The most clusters. There are fewer if there are fewer distinct rows.
    n_init : int
        How many times K-means starts afresh; the tightest result is kept.
    scale : bool
        Measure each numeric feature in standard deviations. A categorical feature counts as a 0/1
        column for each category.
    random_state : int, NumPy generator or None
        Draws the first centres.
    {common}

    Attributes
    ----------
    worths_ : array of shape (clusters, items)
        Each item's probability of coming first in each cluster.
    labels_ : array of shape (rows,)
        The cluster of each training row; -1 for a row that weighs nothing or compares no items.
    """

    def __init__(
        self,
        n_clusters: int = 6,
        *,
        n_init: int = 3,
        scale: bool = _DEFAULT.scale,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.scale = scale
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        options = _core.ClusterOptions()
        options.scale = check_flag("scale", self.scale)
        options.decoding = self._decoding()
        labels = self._cluster(data, options.scale)
        fit = _core.fit_cluster_plackett_luce(
            data, labels, options, self._threads(), current_progress()
        )
        self.worths_ = fit.worths.reshape(-1, len(data.schema.items))
        self.labels_ = labels
        return fit.model

    def _cluster(self, data: _core.TrainingData, scale: bool) -> NDArray[np.int32]:
        n_clusters = check_integer("n_clusters", self.n_clusters, 1)
        n_init = check_integer("n_init", self.n_init, 1)
        seed = as_seed(self.random_state) % 2**32
        values, columns, n_columns, origins, weights = _core.cluster_points(data, scale)
        values, columns = values.reshape(len(origins), -1), columns.reshape(len(origins), -1)
        point_of = np.arange(len(origins))
        if data.groups is not None:
            # With one point for equal rows, further waves of a panel draw the same first centres.
            kept, point_of = _distinct_rows(np.hstack([values, columns]))
            values, columns = values[kept], columns[kept]
            weights = np.asarray(np.bincount(point_of, weights), np.float64)
        n_points, entries = values.shape
        starts = np.arange(n_points + 1, dtype=np.int32) * entries
        points = csr_array((values.ravel(), columns.ravel(), starts), shape=(n_points, n_columns))
        if n_columns <= _SPARSE_ABOVE * entries:
            points = points.toarray()
        kmeans = KMeans(min(n_clusters, n_points), n_init=n_init, random_state=seed)
        # On several threads, K-means sums in an order that varies.
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            found = kmeans.fit_predict(points, sample_weight=weights / weights.max())
        labels = np.full(len(data.features), -1, dtype=np.int32)
        labels[origins] = np.unique(found, return_inverse=True)[1][point_of]
        return labels


def _distinct_rows(table: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first of each set of equal rows, in order, and every row's place among those."""
    _, firsts, kinds = np.unique(table, axis=0, return_index=True, return_inverse=True)
    kept, places = np.unique(firsts[kinds.ravel()], return_inverse=True)
    return kept, places
