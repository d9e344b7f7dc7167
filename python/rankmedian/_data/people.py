"""Who gave each row, and signs that the rows are not one person each when nothing says so."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian._data.cells import is_missing
from rankmedian._data.encoder import Rows
from rankmedian._support.warn import warn

#: Repeats are looked for in this many rows and columns, so that looking costs next to nothing.
_SAMPLE_ROWS = 2000
_SAMPLE_COLUMNS = 32
_FEWEST_ROWS = 30
#: A column with no more values than this may number a person's waves or tasks.
_MOST_WAVES = 30
#: Rows look grouped when they repeat this many times as often as independent columns would.
_BEYOND_CHANCE = 5


class PeopleWarning(UserWarning):
    """The rows look grouped or tallied."""


def as_groups(groups: Any, n_rows: int) -> NDArray[np.int64] | None:
    """Labels of any type as numbers, in order of appearance, so that only the grouping matters."""
    if groups is None:
        return None
    if isinstance(groups, list | tuple):
        labels = np.fromiter(groups, object, len(groups))
    else:
        labels = np.asarray(groups)
    if labels.shape not in ((n_rows,), (n_rows, 1)):
        raise ValueError(
            f"groups must hold one label for each of the {n_rows} rows, but its shape is "
            f"{labels.shape}."
        )
    cells = labels.ravel().tolist()
    try:
        places = {label: place for place, label in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise ValueError("groups must hold labels such as numbers or names, not lists.") from None
    codes = np.fromiter(map(places.__getitem__, cells), np.int64, n_rows)
    for label, place in places.items():
        if is_missing(label):
            raise ValueError(
                f"groups, row {np.argmax(codes == place)}: the label is missing. Give each row "
                "its person, and a label of its own to a row that stands alone."
            )
    return codes


def warn_if_unstated(rows: Rows, weights: NDArray[np.float64] | None) -> None:
    """Warns if rows without `groups` or `counts` look as if they needed them."""
    if weights is not None and _looks_tallied(rows, weights):
        warn(
            f"The weights are whole numbers that add up to {weights.sum():,.0f} over "
            f"{len(rows):,} rows, as in a tally. If each says how many people gave its row, pass "
            "them as counts= (--count on the command line): a weight only says how much a row "
            "matters, so the fit takes each row for one person. If they are weights, divide them "
            "by their mean.",
            PeopleWarning,
        )
    elif len(rows) >= _FEWEST_ROWS and any(map(_looks_grouped, _samples(rows))):
        warn(
            "Most rows share their features with another row, far more often than by chance. If "
            "a person has several rows, pass groups= (--group on the command line): otherwise "
            "scores are too good, and models overfit. If each row is another person, say so with "
            "a different group for each.",
            PeopleWarning,
        )


def warn_if_counted(
    weights: NDArray[np.float64] | None, counts: NDArray[np.int64] | None, harm: str
) -> None:
    """For rows without features. `harm` says what goes wrong if the weights are counts."""
    if counts is None and weights is not None and _looks_counted(weights):
        warn(
            "The weights are whole numbers, as in a tally. If each says how many people gave its "
            f"row, pass them as counts= (--count on the command line), or {harm}. If they are "
            "weights, divide them by their mean.",
            PeopleWarning,
        )


def _looks_counted(weights: NDArray[np.float64]) -> bool:
    """Whether weights could be numbers of people."""
    return bool(weights.mean() >= 2 and not (weights % 1).any() and weights.min() < weights.max())


def _looks_tallied(rows: Rows, weights: NDArray[np.float64]) -> bool:
    """A tally has a row for each kind of person and ranking, so its features repeat."""
    if not _looks_counted(weights):
        return False
    sample = rows[:_SAMPLE_ROWS, :_SAMPLE_COLUMNS]
    return bool((_twins(_hashes(sample).sum(axis=0)) > 0).mean() >= 0.5)


def _samples(rows: Rows) -> list[Rows]:
    """Few rows that keep people whole: the first ones, for a file sorted by person, and for any
    other order those lowest in the most varied column that repeats."""
    rows = rows[:, :: -(-rows.shape[1] // _SAMPLE_COLUMNS)]
    if len(rows) <= _SAMPLE_ROWS:
        return [rows]
    ordered = np.sort(np.ascontiguousarray(rows[:_SAMPLE_ROWS].T).view(np.int32))
    repeats = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
    key = rows[:, np.where(repeats > 2, repeats, _SAMPLE_ROWS).argmin()]
    lowest = np.argpartition(key, _SAMPLE_ROWS)[:_SAMPLE_ROWS]
    return [rows[:_SAMPLE_ROWS], rows[lowest]]


def _looks_grouped(rows: Rows) -> bool:
    """Whether most rows have a twin, but for a wave's number and values that never repeat."""
    columns = _hashes(rows)
    twins = [_twins(column) for column in columns]
    steady = [at for at, each in enumerate(twins) if (each > 0).mean() >= 0.5]
    # The chance that two rows agree in a column, and from it in all columns, were they unrelated.
    chances = {at: twins[at].mean() / (len(rows) - 1) for at in steady}
    waves = [at for at in steady if 1 / (_MOST_WAVES + 1) < chances[at] < 0.6]
    whole = columns[steady].sum(axis=0)
    for wave in [None, *waves]:
        expected = (len(rows) - 1) * np.prod([chances[at] for at in steady if at != wave])
        if expected < 1:
            found = _twins(whole if wave is None else whole - columns[wave])
            # Rows that agree only in part may be the people of one town. Towns differ widely in
            # size, and people little in their number of rows.
            even = (found + 1).mean() * (1 / (found + 1)).mean() <= 1.5
            whole_rows = wave is None and len(steady) == len(columns)
            repeated = (found > 0).mean() >= 0.75 and found.mean() >= _BEYOND_CHANCE * expected
            if repeated and (even or whole_rows):
                return True
    return False


def _hashes(rows: Rows) -> NDArray[np.uint64]:
    """A (columns, rows) array, whose sums over some columns are equal where the rows agree."""
    bits = np.ascontiguousarray(rows.T).view(np.uint32).astype(np.uint64)
    return bits * (
        np.random.default_rng(0).integers(2**64, size=(len(bits), 1), dtype=np.uint64) | 1
    )


def _twins(values: NDArray[np.uint64]) -> NDArray[np.intp]:
    """How many other values equal each one, in no particular order."""
    sizes = np.unique(values, return_counts=True)[1]
    return np.repeat(sizes - 1, sizes)
