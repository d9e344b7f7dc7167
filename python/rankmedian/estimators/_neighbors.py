"""The consensus of the nearest training rows."""

from __future__ import annotations

import math

from rankmedian import _core
from rankmedian._support.options import check_choice, check_flag, check_integer, check_number
from rankmedian._support.progress import current_progress
from rankmedian.estimators._base import BaseRanker
from rankmedian.estimators._docs import with_shared_docs

_DEFAULT = _core.NeighborsOptions()
_DEFAULT_NORM = int(_DEFAULT.p)


@with_shared_docs
class KNeighborsRanker(BaseRanker):
    """Predicts the consensus of the rankings of the nearest training rows.

    The model holds the training rows, and so does its file. Equal distances go to the earlier row.

    {rows}

    Parameters
    ----------
    n_neighbors : int or "cv"
        How many rows vote. "cv" takes the number with the least Kendall distance when each row is
        predicted without itself and its group.
    p : float
        The norm: 1 is Manhattan, 2 is Euclidean and `math.inf` is the largest difference.
        A categorical feature counts as a 0/1 column for each category, and an ordered one as the
        number of its category.
    weights : {"uniform", "distance"}
        "distance" weighs a vote by 1 / distance; rows at distance 0 then vote alone.
    scale : bool
        Measure each numeric feature in standard deviations.
    algorithm : {"auto", "kd_tree", "brute"}
        How to search. All find the same neighbours.
    {common}

    Attributes
    ----------
    n_neighbors_ : int
        The number in use.
    cv_distances_ : dict
        The mean leave-one-out Kendall distance of each number tried; empty if one was given.
    """

    def __init__(
        self,
        n_neighbors: int | str = "cv",
        *,
        p: float = _DEFAULT_NORM,
        weights: str = _DEFAULT.weights.name,
        scale: bool = _DEFAULT.scale,
        algorithm: str = _DEFAULT.search.name,
        unranked: str = "unknown",
        ties: str | None = None,
        target: str = "ranks",
        consensus: str = "auto",
        allow_ties: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.p = p
        self.weights = weights
        self.scale = scale
        self.algorithm = algorithm
        self.unranked = unranked
        self.ties = ties
        self.target = target
        self.consensus = consensus
        self.allow_ties = allow_ties
        self.n_jobs = n_jobs

    def _fit(self, data: _core.TrainingData) -> _core.Model:
        options = _core.NeighborsOptions()
        if self.n_neighbors != "cv":
            options.n_neighbors = check_integer("n_neighbors", self.n_neighbors, 1, also="'cv'")
        is_infinite = self.p == math.inf
        options.p = math.inf if is_infinite else check_number("p", self.p, 1, also="infinity")
        weights = _core.NeighborWeights.__members__
        options.weights = weights[check_choice("weights", self.weights, weights)]
        options.scale = check_flag("scale", self.scale)
        searches = _core.NeighborSearch.__members__
        options.search = searches[check_choice("algorithm", self.algorithm, searches)]
        options.decoding = self._decoding()
        fit = _core.fit_neighbors(data, options, self._threads(), current_progress())
        self.n_neighbors_ = fit.n_neighbors
        self.cv_distances_ = dict(zip(fit.candidates, fit.distances, strict=True))
        return fit.model
