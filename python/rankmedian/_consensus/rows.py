"""The rankings that a summary rests on, and what they leave open."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._data.gaps import warn_of_gaps
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.rank_tables import reweighted
from rankmedian._data.rankings import as_counts, as_rankings, item_array


class Rows(NamedTuple):
    #: Its weights are the sample weights times the counts.
    rankings: _core.Rankings
    #: Names, or column numbers.
    items: NDArray[Any]
    n_rankings: int
    counts: NDArray[np.int64] | None


def as_rows(
    Y: Any, sample_weight: ArrayLike | None, counts: ArrayLike | None, **meanings: Any
) -> Rows:
    """Check the input, and warn of items that it does not connect."""
    return pool(*checked(Y, sample_weight, counts, **meanings))


def checked(
    Y: Any, sample_weight: ArrayLike | None, counts: ArrayLike | None, **meanings: Any
) -> tuple[_core.Rankings, NDArray[np.int64] | None, NDArray[Any]]:
    """The weighted rankings, their counts and the items."""
    rankings, names = as_rankings(Y, sample_weight=sample_weight, **meanings)
    n_rows, n_items = rankings.shape
    people = as_counts(counts, n_rows)
    warn_if_reordered(Y, sample_weight, "Y", "sample_weight")
    warn_if_reordered(Y, counts, "Y", "counts")
    return rankings, people, item_array(names, n_items)


def pool(
    rankings: _core.Rankings, people: NDArray[np.int64] | None, items: NDArray[Any], where: str = ""
) -> Rows:
    """Fold the counts into the weights. `where` opens each warning."""
    used = _core.comparing_rows(rankings)
    if not used.any():
        raise ValueError(
            "No row of Y compares two items. If the rows are top choices, pass unranked='last'."
        )
    if people is not None:
        weights = people if rankings.weights is None else people * rankings.weights
        rankings = reweighted(rankings, weights)
    if rankings.weights is not None:
        used &= rankings.weights > 0
    if not used.any():
        raise ValueError("Every row of Y that compares two items has a weight or a count of 0.")
    warn_of_gaps(_core.leagues(rankings), items, where)
    return Rows(rankings, items, int(used.sum() if people is None else people[used].sum()), people)
