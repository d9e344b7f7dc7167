"""Items about which the rankings say nothing, or nothing in common."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.rank_tables import reweighted
from rankmedian._support.text import plain
from rankmedian._support.warn import warn

_MOST_NAMED = 8


class GapWarning(UserWarning):
    """Whoever fits on parts of the rows gives it once, for all of them."""


def leagues_of(rankings: _core.Rankings, counts: NDArray[np.int64] | None) -> NDArray[np.int32]:
    """Each item's league, as the first item that comparisons join it to; -1 if it has none."""
    return _core.leagues(reweighted(rankings, _core.usable_rows(rankings, counts)))


def warn_of_gaps(leagues: NDArray[np.int32], items: NDArray[Any], where: str = "") -> None:
    """`where` opens each warning."""
    if leagues.max() < 0 or not leagues.any():
        return
    names = np.array([f'"{plain(i)}"' if isinstance(i, str) else f"column {i}" for i in items])
    if absent := names[leagues < 0].tolist():
        subject = "it is" if len(absent) == 1 else "they are"
        warn(
            f"{where}No ranking compares {_some(absent)} with another item, so {subject} put last, "
            "on no evidence. Leave such an item out; or, if the rows are top choices, set "
            "unranked to 'last'.",
            GapWarning,
        )
    groups = [
        f"{{{_some(names[leagues == first].tolist())}}}"
        for first in np.unique(leagues[leagues >= 0])
    ]
    if len(groups) > 1:
        warn(
            f"{where}The items fall into {len(groups):,} groups that are never compared with each "
            f"other: {_some(groups)}. The order between groups is arbitrary. Take each group "
            "alone, or add rankings that join them.",
            GapWarning,
        )


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
