"""A MaxDiff design: a second file that says which items each version showed in each task."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian.io._messages import listing, option
from rankmedian.io._options import Names, Options
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable, Labels, Request, natural_key
from rankmedian.io._words import ITEM, TASK, VERSION, numbers_in, words_of
from rankmedian.io.formats._open import Profile, whole_table


def shown_by_design(
    table: FileTable, bests: Sequence[FileColumn], options: Options
) -> tuple[list[list[FileColumn]], Names]:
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
    keys = _texts(version if own_version else None, design) + _texts(task, design)
    shown = _shown_under(keys, items, position)
    slots, tasks = range(max(map(len, shown.values()))), []
    for number, best in enumerate(bests):
        stated = numbers_in(best.name)[-1:] or [str(number + 1)]
        numbered = _texts(own_task, table) if own_task else stated[0] + "\0"
        codes, wanted = pd.factorize(_texts(own_version, table) + numbered)
        best.refuse(
            ~Labels(codes, list(wanted)).where(shown.__contains__) & (best.labels.codes >= 0),
            f"is a pick in a task that {design.source} lacks. Check {option('design')}.",
            {},
        )
        lists = [dict(enumerate(shown.get(key, ()))) for key in wanted]
        cells = (Labels(codes, []).renamed([own.get(at) or None for own in lists]) for at in slots)
        named = ((f"{best.name} {slot}", each) for slot, each in enumerate(cells))
        tasks.append([FileColumn(*column, table.rows, table.source) for column in named])
    return tasks, tuple(column.name for column in (own_version, own_task) if column)


def _named(table: FileTable, words: frozenset[str]) -> FileColumn | None:
    found = [
        c for name, c in table.columns.items() if words_of(name) & words and not numbers_in(name)
    ]
    return min(found, key=lambda column: len(column.name), default=None)


def _texts(column: FileColumn | None, table: FileTable) -> NDArray[Any]:
    return column.labels.written() + "\0" if column else np.full(len(table.rows), "", dtype=object)


def _shown_under(
    keys: NDArray[Any], items: list[FileColumn], position: FileColumn | None
) -> dict[str, list[str]]:
    """The items of each key, in the order of their positions."""
    if len(set(keys)) < len(keys):
        items = [max(items, key=lambda column: not column.is_numeric)]
    cells = [
        c.as_written().labels.written() for c in sorted(items, key=lambda c: natural_key(c.name))
    ]
    places = (
        np.arange(len(keys)) if position is None or position.numbers is None else position.numbers
    )
    shown: dict[str, list[str]] = {}
    for row in np.argsort(places, kind="stable"):
        shown.setdefault(keys[row], []).extend(column[row] for column in cells)
    return shown
