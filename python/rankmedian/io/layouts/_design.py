"""A MaxDiff design: a second file that says which items each version showed in each task."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian.io._messages import listing, option
from rankmedian.io._options import Options
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable, Integers, Request, natural_key
from rankmedian.io._words import ITEM, TASK, VERSION, numbers_in, words_of
from rankmedian.io.formats._open import Profile, whole_table
from rankmedian.io.layouts._keys import slots_in


def shown_by_design(
    table: FileTable, bests: Sequence[FileColumn], options: Options
) -> tuple[list[list[FileColumn]], list[str]]:
    """For each task, columns of the items shown to each row; and the table's columns that said so.

    The design has a row for each version and task with a column for each position, or a row for
    each position. The table has the version, and the task in a column or in its headings.
    """
    design = whole_table(Path(options.design or ""), Options(), Request())
    if isinstance(design, Profile):
        raise ValueError(f"{options.design} holds rankings, and no design.")
    version, task = _named(design, VERSION), _named(design, TASK)
    position = _named(design, frozenset({"position", "pos", "slot", "order"}))
    used = {column.name for column in (version, task, position) if column}
    rest = [column for column in design.columns.values() if column.name not in used]
    items = [column for column in rest if words_of(column.name) & ITEM] or rest
    if task is None or not items:
        raise ValueError(
            f"{design.source} is no design: it needs a column such as Task or Set, and columns "
            f"such as Item1 and Item2. It has {listing(list(design.columns))}."
        )
    own_version = _named(table, VERSION) if version else None
    if version and own_version is None and len(version.labels.texts) > 1:
        raise ValueError(
            f"{design.source} has several versions, but {table.source} has no column such as "
            "Version that says which each person saw."
        )
    own_task = _named(table, TASK) if len(bests) == 1 else None
    keys = _texts(version if own_version else None, len(design.rows)) + _texts(task, 0)
    slots = _slots(design, keys, items, position)
    tasks = []
    for number, best in enumerate(bests):
        stated = numbers_in(best.name)[-1:] or [str(number + 1)]
        wanted = _texts(own_version, len(table.rows)) + (
            _texts(own_task, 0) if own_task else stated[0] + "\0"
        )
        found = [pd.Index(keys[rows]).get_indexer(pd.Index(wanted)) for rows, _ in slots]
        best.refuse(
            (found[0] < 0) & (best.labels.codes >= 0),
            f"is a pick in a task that {design.source} lacks. Check {option('design')}.",
            {},
        )
        tasks.append(
            [
                _spread(column, rows, at, f"{best.name} {slot}", table)
                for slot, ((rows, column), at) in enumerate(zip(slots, found, strict=True))
            ]
        )
    return tasks, [column.name for column in (own_version, own_task) if column]


def _named(table: FileTable, words: frozenset[str]) -> FileColumn | None:
    found = [
        c for name, c in table.columns.items() if words_of(name) & words and not numbers_in(name)
    ]
    return min(found, key=lambda column: len(column.name), default=None)


def _texts(column: FileColumn | None, rows: int) -> NDArray[Any]:
    return np.full(rows, "", dtype=object) if column is None else column.labels.written() + "\0"


def _slots(
    design: FileTable, keys: NDArray[Any], items: list[FileColumn], position: FileColumn | None
) -> list[tuple[Integers, FileColumn]]:
    """For each position, its rows of the design and the column that has their items."""
    every = np.arange(len(keys))
    if not pd.Index(keys).has_duplicates:
        return [(every, column) for column in sorted(items, key=lambda c: natural_key(c.name))]
    order = (
        every
        if position is None or position.numbers is None
        else np.argsort(position.numbers, kind="stable")
    )
    slot = slots_in(keys[order])
    worded = max(items, key=lambda column: not column.is_numeric)
    return [(order[slot == at], worded) for at in range(slot.max() + 1)]


def _spread(
    column: FileColumn, rows: Integers, at: Integers, name: str, table: FileTable
) -> FileColumn:
    cells = column.as_written().labels.take(rows[at]).emptied(at < 0)
    return FileColumn(name, cells, table.rows, table.source)
