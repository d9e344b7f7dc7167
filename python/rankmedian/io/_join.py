"""Adds the columns of a second file to the rows that have the same identifier."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rankmedian.io._messages import listing, note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable, Integers, Labels, Request, fold
from rankmedian.io.formats._open import whole_table, with_columns

_WHOLE = re.compile(r"0*([0-9]+?)(?:[.,]0)?")


class Joined:
    """The file of `options.join`, which is read whole and then serves each block of the first."""

    def __init__(self, options: Options, request: Request) -> None:
        # Sheets, rows and marks that were given describe the first file.
        path, own = Path(options.join or ""), Options(missing=options.missing)
        self._table = with_columns(whole_table(path, own, request), path)
        self._named = [*options.long_keys, *options.ids, *filter(None, [options.group])]
        self._unmatched, self._example = 0, ""

    def key(self, table: FileTable) -> str:
        """An identifier that both files have, or else the only column that they share."""
        shared = [name for name in table.columns if self._table.find(name)]
        named = [c.name for n in self._named for c in table.matching(n) if c.name in shared]
        if named or len(shared) == 1:
            return (named or shared)[0]
        both = f"{table.source} and {self._table.source}"
        if shared:
            raise ValueError(
                f"{both} share the columns {listing(shared)}. Name the one to join them on with "
                f"{option('ids')}."
            )
        raise ValueError(f"{both} share no column. Give the identifier the same name in both.")

    def onto(self, table: FileTable) -> FileTable:
        key = table.get(self.key(table))
        own = self._table.get(key.name)
        found = _rows_of(key.labels, own)
        if (absent := found < 0).all() and not self._unmatched and len(found) > 1:
            raise ValueError(
                f"{key.place} has no value in common with {own.source}, which has "
                f"{listing(own.labels.texts, 3)}. Check {option('join')}."
            )
        if absent.any() and not self._unmatched:
            self._example = f"{key.place}, the first at row {key.rows[absent.argmax()]}"
        self._unmatched += int(absent.sum())
        added = {n: c for n, c in self._table.columns.items() if table.find(n) is None}
        if twice := [n for n in self._table.columns if n not in added and n != own.name]:
            note(f"{own.source}: {listing(twice)} left out, since {table.source} has the same.")
        return replace(
            table,
            columns=table.columns | {n: self._spread(c, found, table) for n, c in added.items()},
            declared_kinds=self._table.declared_kinds | table.declared_kinds,
            declared_orders=self._table.declared_orders | table.declared_orders,
        )

    def _spread(self, column: FileColumn, found: Integers, table: FileTable) -> FileColumn:
        """The column in the first file's order. Its errors still name the rows of its own file."""
        absent, taken = found < 0, column.take(np.maximum(found, 0))
        stored = None if taken.stored is None else np.where(absent, np.nan, taken.stored)
        own = taken.cells
        cells = own.emptied(absent) if isinstance(own, Labels) else np.where(absent, np.nan, own)
        return replace(taken, cells=cells, stored=stored)

    def note_gaps(self) -> None:
        if self._unmatched:
            note(
                f"{self._table.source} has no row for {self._unmatched:,} row(s) of "
                f"{self._example}. Their features from it are missing."
            )


def _rows_of(wanted: Labels, column: FileColumn) -> Integers:
    """The row of the column that has each row's text, or -1. A spreadsheet may save 007 as 7."""
    labels = column.labels
    column.refuse(
        pd.Index(labels.codes).duplicated() & (labels.codes >= 0),
        f"comes twice. A file to join has one row for each {quoted(column.name)}.",
    )
    rows = np.empty(len(labels.texts), dtype=np.intp)
    rows[labels.codes[labels.codes >= 0]] = np.flatnonzero(labels.codes >= 0)
    found = pd.Index(labels.texts, dtype=object).get_indexer(pd.Index(wanted.texts, dtype=object))
    if (found < 0).any():
        loose: dict[str, int] = {}
        for at, text in enumerate(labels.texts):
            loose[_loosely(text)] = -1 if _loosely(text) in loose else at
        found[found < 0] = [
            loose.get(_loosely(wanted.texts[at]), -1) for at in np.flatnonzero(found < 0)
        ]
    return np.append(np.append(rows, -1)[found], -1)[wanted.codes]


def _loosely(text: str) -> str:
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else fold(text)
