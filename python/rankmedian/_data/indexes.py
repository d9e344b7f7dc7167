"""The labels of pandas. Rows are matched by position, so this notices when they say otherwise."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from rankmedian._support.warn import warn


def warn_if_reordered(first: Any, second: Any, first_name: str, second_name: str) -> None:
    """Warn if two pandas objects have the same row labels in different orders.

    Anything else passes in silence, None included. The names are what the warning calls the two.
    """
    pandas = sys.modules.get("pandas")
    labelled = (pandas.DataFrame, pandas.Series) if pandas else ()
    if not (isinstance(first, labelled) and isinstance(second, labelled)):
        return
    n_rows = len(first)
    if len(second) != n_rows or first.index.equals(second.index):
        return
    labels = first.index.to_flat_index().astype(object).append(second.index.to_flat_index())
    codes, _ = labels.factorize()
    ours, theirs = codes[:n_rows], codes[n_rows:]
    moved = np.flatnonzero(ours != theirs)
    if moved.size and np.array_equal(np.sort(ours), np.sort(theirs)):
        row = moved[0]
        warn(
            f"The indexes of {first_name} and {second_name} hold the same labels in different "
            f"orders: row {row} is {labels[row]} in one and {labels[n_rows + row]} in the other. "
            f"Rows are matched by position. To match them by label, pass "
            f"{second_name}.loc[{first_name}.index]; if the positions are right, "
            "call reset_index(drop=True) on both."
        )


def is_labelled(row: Any) -> bool:
    """Whether a row of ranks names its items, as a dict and a pandas Series do."""
    pandas = sys.modules.get("pandas")
    return isinstance(row, Mapping) or (pandas is not None and isinstance(row, pandas.Series))
