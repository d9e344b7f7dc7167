"""Puts the blocks of a file's rows together as one table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian.io._table import (
    FileColumn,
    FileTable,
    Floats,
    Integers,
    Labels,
    Reread,
    as_labels,
    unnamed,
)


class _Gathered:
    """One column of several blocks. Each is copied as it comes, which frees its memory."""

    def __init__(self, first: FileColumn, room: int, typed: bool) -> None:
        self._named = FileColumn(first.name, np.empty(0), first.rows, first.source, first.heading)
        self._room, self._typed = room, typed
        self._start(first)

    def _start(self, first: FileColumn) -> None:
        self._numeric = first.is_numeric
        self._cells: NDArray[Any] = np.empty(0, np.float64 if self._numeric else np.intp)
        self._places: dict[str, int] = {}
        self._starts = [0]
        self._rereads: list[Reread | None] = []
        self._stored: list[Floats | None] = []
        self.add(first)

    def add(self, piece: FileColumn) -> None:
        if self._numeric and not piece.is_numeric:
            so_far = self.column(np.arange(self._starts[-1]))
            stored = so_far.numbers if self._typed else None
            self._start(replace(so_far, cells=so_far.as_written().labels, stored=stored))
        start, stop = self._starts[-1], self._starts[-1] + len(piece.rows)
        if stop > len(self._cells):
            filled = self._cells[:start]
            self._cells = np.empty(max(stop, 2 * start, self._room), filled.dtype)
            self._cells[:start] = filled
        self._starts.append(stop)
        if self._numeric:
            self._cells[start:stop] = piece.numbers
            self._rereads.append(piece.reread)
        else:
            _recode(piece.as_written().labels, self._places, self._cells[start:stop])
            self._stored.append(piece.numbers if self._typed else None)

    def column(self, rows: Integers) -> FileColumn:
        cells, starts = self._cells[: len(rows)], np.array(self._starts)
        if not self._numeric:
            stored = _filled(self._stored, np.diff(starts).tolist(), np.nan)
            labels = Labels(cells, list(self._places))
            return replace(self._named, cells=labels, rows=rows, stored=stored)
        blocks = zip(self._rereads, starts, strict=False)
        rereads = [own or partial(_reread_digits, cells[start:]) for own, start in blocks]
        reread = partial(_reread_joined, rereads, starts) if any(self._rereads) else None
        return replace(self._named, cells=cells, rows=rows, reread=reread)


def _recode(labels: Labels, places: dict[str, int], out: Integers) -> None:
    """Writes each row's place among `places`, to which the new texts are added."""
    own = [places.setdefault(text, len(places)) for text in labels.texts]
    np.array([*own, -1]).take(labels.codes, out=out, mode="wrap")  # "raise" would make a copy.


def _reread_digits(numbers: Floats, places: Integers) -> Labels:
    return as_labels(numbers[places])


def _reread_joined(blocks: list[Reread], starts: Integers, places: Integers) -> Labels:
    order = np.argsort(places, kind="stable")
    bounds = np.searchsorted(places[order], starts)
    codes = np.empty(len(places), np.intp)
    texts: dict[str, int] = {}
    for at in np.flatnonzero(np.diff(bounds)).tolist():
        share = slice(bounds[at], bounds[at + 1])
        _recode(blocks[at](places[order[share]] - starts[at]), texts, codes[share])
    return Labels(codes, list(texts)).take(np.argsort(order, kind="stable"))


def _filled(arrays: Sequence[Floats | None], sizes: Sequence[int], absent: float) -> Floats | None:
    """One array from those of the blocks; None if no block has one."""
    if all(array is None for array in arrays):
        return None
    pairs = zip(arrays, sizes, strict=True)
    return np.concatenate([np.full(size, absent) if a is None else a for a, size in pairs])


def join(blocks: Iterator[FileTable]) -> FileTable:
    """One table from the blocks of a file, without the columns that have no name and no value."""
    first = next(blocks)
    parts, weights = [first.rows], [first.weights]
    gathered: dict[str, _Gathered] = {}
    typed = first.style.encoding is None
    for block in blocks:
        gathered = gathered or {
            name: _Gathered(column, first.likely_rows, typed)
            for name, column in first.columns.items()
        }
        for name, column in gathered.items():
            column.add(block.columns[name])
        parts.append(block.rows)
        weights.append(block.weights)
    rows = np.concatenate(parts)
    columns = {name: column.column(rows) for name, column in gathered.items()} or first.columns
    kept = {
        name: column
        for index, (name, column) in enumerate(columns.items())
        if name != unnamed(index) or any(column.heading[1:]) or column.labels.texts
    }
    weight = _filled(weights, list(map(len, parts)), 1.0)
    return replace(first, columns=kept, rows=rows, weights=weight)
