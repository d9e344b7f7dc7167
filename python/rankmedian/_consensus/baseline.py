"""The one ranking for all that a model has to beat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._consensus.consensus import bounded_median
from rankmedian._consensus.rows import pool
from rankmedian._data.gaps import GapWarning
from rankmedian._data.rank_tables import reweighted
from rankmedian._support.warn import withheld


def baseline_ranks(rankings: _core.Rankings, people: NDArray[np.int64] | None) -> NDArray[Any]:
    """The consensus, or the order of the mean costs, of so many people of each row."""
    if people is not None:
        weights = people if rankings.weights is None else people * rankings.weights
        rankings = reweighted(rankings, weights)
    if rankings.target == _core.Target.costs:
        return _core.mean_costs(rankings).argsort(kind="stable").argsort() + 1
    with withheld(GapWarning):  # An item that only other rows rank is no fault of the data.
        return bounded_median(pool(rankings, None, np.arange(rankings.shape[1]))).ranks
