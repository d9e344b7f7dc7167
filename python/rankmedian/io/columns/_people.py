"""The columns that say who gave each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian.io._messages import note, option
from rankmedian.io._options import Options
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable
from rankmedian.io._words import PERSON, ROLE_NAMES
from rankmedian.io.layouts._keys import answers_of, describes_items

#: Beside an identifier of rows, one with fewer values is more likely a wave than a person.
_FEWEST_PEOPLE = 10


def identifiers(columns: Sequence[FileColumn], rows: int) -> pd.DataFrame:
    """Identifier columns, as text."""
    data = {column.name: column.as_written().labels.written() for column in columns}
    return pd.DataFrame(data, index=pd.RangeIndex(rows))


def task_giver(
    table: FileTable, options: Options, unused: Sequence[str], tasks: int, keys: Sequence[str]
) -> list[str]:
    """The column of people in a table of tasks, if none is named. `tasks` is how many a row has."""
    if options.group is not None or options.ids:
        return []
    # A bare "id" may as well number the tasks.
    names = sorted(filter(PERSON.fullmatch, unused), key=lambda name: (name.lower() == "id", name))
    named = [table.columns[name] for name in names]
    if keys and named:
        answers = answers_of(table, keys)
        fewer = (column for column in named if len(column.labels.texts) <= answers.max())
        return [column.name for column in fewer if not describes_items(column, answers)][:1]
    return [column.name for column in named if tasks > 1 or _repeats(column)][:1]


def note_roles(table: FileTable, options: Options, unused: Sequence[str]) -> None:
    """Points out a column that seems to hold weights, or numbers of people."""
    if options.count or options.weight or table.weights is not None:
        return
    for role, (pattern, meaning) in ROLE_NAMES.items():
        for name in filter(pattern.fullmatch, unused):
            numbers = table.columns[name].numbers
            if (
                numbers is not None
                and 0 <= numbers.min() < numbers.max()
                and (role == "weight" or not (numbers % 1).any())
            ):
                note(
                    f"{table.columns[name].place}: if it says {meaning}, give "
                    f"{option(role, name)}. Without that, all rows count the same.",
                    doubt=True,
                )


def find_groups(
    table: FileTable, options: Options, ids: Sequence[str], keys: Sequence[str]
) -> NDArray[Any] | None:
    """Who gave each row: the `group` column, or else the identifier that repeats."""
    if options.group:
        column = table.get(options.group)
        column.refuse(column.labels.codes < 0, "should name a group. Fill it in on every row.")
        return column.labels.written()
    if options.group is not None:
        return None
    # Each part of a key repeats, be it a person or the number of a task.
    columns = [table.get(name) for name in ids if name not in keys or PERSON.fullmatch(name)]
    plain = [column for column in columns if column.name not in keys]
    fewest = 2 if all(map(_repeats, plain or columns)) else _FEWEST_PEOPLE
    repeating = [c for c in columns if _repeats(c) and len(c.labels.texts) >= fewest]
    if not repeating:
        return None
    column = max(repeating, key=lambda each: len(each.labels.texts))
    note(
        f"{column.place} repeats, so the {len(table.rows):,} rows were read as those of "
        f"{len(column.labels.texts):,} people, each held out as a whole. {option('group')} names "
        f"another column, and {option('group', '')} takes each row for another person.",
        doubt=True,
    )
    groups = column.as_written().labels.written()
    nameless = np.flatnonzero(column.labels.codes < 0)
    groups[nameless] = [f"(row {row})" for row in table.rows[nameless]]
    return groups


def _repeats(column: FileColumn) -> bool:
    return bool((column.labels.counts() > 1).any())
