"""The rankings of a fit or an evaluation, and what is said of their rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.people import as_groups
from rankmedian._data.rankings import as_counts, as_rankings


class Answers(NamedTuple):
    """The rankings with their weights, the items' names if any, and who gave each row."""

    rankings: _core.Rankings
    items: list[str] | None
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None


def as_answers(
    X: Any, Y: Any, sample_weight: Any, groups: Any, counts: Any, **meanings: Any
) -> Answers:
    """Checks Y and what is said of its rows. X is only looked at for the order of its index.

    `meanings` go to `as_rankings`.
    """
    rankings, items = as_rankings(Y, sample_weight=sample_weight, **meanings)
    n_rows = rankings.shape[0]
    others = {"Y": Y, "sample_weight": sample_weight, "groups": groups, "counts": counts}
    for name, other in others.items():
        warn_if_reordered(X, other, "X", name)
    return Answers(rankings, items, as_groups(groups, n_rows), as_counts(counts, n_rows))
