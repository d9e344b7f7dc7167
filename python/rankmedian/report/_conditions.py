"""Who is in a segment, in plain words, from the values that its rows hold."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.cells import date_of
from rankmedian._support.text import plain

_MOST_NAMED = 10
NOT_GIVEN = "not given"


def condition(
    feature: _core.Feature,
    column: NDArray[np.float32],
    rows: NDArray[np.bool_],
    turns: Collection[bool],
) -> str:
    """The values of `column` in `rows`, which took these sides (True is right) of its splits."""
    own = np.unique(column[rows])
    missing, own = bool(np.isnan(own).any()), own[~np.isnan(own)]
    if not len(own):
        return NOT_GIVEN
    values = np.unique(column[~np.isnan(column)])
    others = np.setdiff1d(values, own)
    if len(own) == 1:
        text = value_text(feature, own[0])
    elif not len(others):
        text = "any answer"
    elif feature.categorical and (not feature.ordered or len(own) <= 3):
        negate = len(own) > max(_MOST_NAMED, len(others))
        text = "any but " + _listed(feature, others) if negate else _listed(feature, own)
    else:
        low, high = value_text(feature, own[0]), value_text(feature, own[-1])
        has_low, has_high = True in turns and own[0] > values[0], False in turns
        if has_low and has_high and own[-1] < values[-1]:
            text = f"{low} to {high}"
        elif has_low:
            text = f"{low} or {'later' if feature.dates else 'more'}"
        else:
            text = f"up to {high}"
    return f"{text}, or {NOT_GIVEN}" if missing else text


def _listed(feature: _core.Feature, codes: NDArray[np.float32]) -> str:
    categories = feature.categories
    names = [plain(categories[int(code)]) for code in codes[:_MOST_NAMED]]
    between = "; " if any("," in name for name in names) else ", "
    more = len(codes) - len(names)
    return between.join(names) + (f" and {more:,} more" if more else "")


def value_text(feature: _core.Feature, value: np.float32) -> str:
    if feature.categorical:
        return plain(feature.categories[int(value)])
    if feature.dates and 1 <= value < 9999:
        return date_of(float(value))
    number = float(f"{value:.5g}") if value % 1 else float(value)
    return f"{number:,.12g}" if abs(number) >= 10_000 else f"{number:g}"
