"""From a value for each line to the tables of rows and items that a fit takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rankmedian._data.attribute_forms import SparseCategories
from rankmedian.io._pandas import pd
from rankmedian.io.layouts._layout import Lines
from rankmedian.io.layouts._tables import table_of

#: A larger table of an attribute is sparse, unless more than a quarter of its cells are filled.
_MOST_DENSE_CELLS = 1 << 16


def of_lines(frame: pd.DataFrame, columns: Sequence[str], lines: Lines) -> pd.Series[Any]:
    """Each line's value, from the one column of a long table or from that of its slot.

    Where a slot has no column, its number is 0 and its category is missing.
    """
    if len(columns) == 1:
        return frame[columns[0]].take(lines.rows)
    kinds: list[Any] = [frame[name].dtype for name in filter(None, columns)]
    lacking = pd.Series(0.0 if kinds[0].kind == "f" else np.nan, frame.index, kinds[0])
    cells: pd.Series[Any] = pd.concat([frame[name] if name else lacking for name in columns])
    slots = lines.items if lines.slots is None else lines.slots
    cells = cells.take(slots * len(frame) + lines.rows)
    return cells if kinds[0].kind == "f" else cells.astype("category")


def _are_few(lines: Lines, shape: tuple[int, int]) -> bool:
    return shape[0] * shape[1] > max(_MOST_DENSE_CELLS, 4 * len(lines.rows))


def mask_of(lines: Lines, shape: tuple[int, int]) -> Any:
    """The items on offer; None where all always are."""
    if len(lines.rows) == shape[0] * shape[1]:
        return None
    return table_of(lines.answers, lines.items, 1, shape, _are_few(lines, shape)) == 1


def by_row(values: pd.Series[Any], lines: Lines, n_answers: int, items: Sequence[str]) -> Any:
    """An attribute of shape (rows, items), whose memory follows the lines."""
    shape = n_answers, len(items)
    sparse = _are_few(lines, shape)
    if not isinstance(kind := values.dtype, pd.CategoricalDtype):
        return table_of(lines.answers, lines.items, values.to_numpy(), shape, sparse)
    codes = table_of(lines.answers, lines.items, values.cat.codes.to_numpy() + 1.0, shape, sparse)
    if sparse:
        return SparseCategories(codes, list(kind.categories), bool(kind.ordered))
    columns: Any = np.nan_to_num(codes.T).astype(np.intp) - 1
    cells = (pd.Categorical.from_codes(column, dtype=kind) for column in columns)
    return pd.DataFrame(dict(zip(items, cells, strict=True)))
