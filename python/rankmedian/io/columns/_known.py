"""Reads the columns of a new file as the features of a model."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.guess import stray_words, with_spellings
from rankmedian._data.schema import changed
from rankmedian.io._messages import Problems, listing, note, option, quoted
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable, Floats, Style, all_missing
from rankmedian.io.columns._cells import Cells, encode, stored_texts, without
from rankmedian.io.columns._features import as_frame
from rankmedian.io.columns._ticks import Indicator, with_indicators

_FEW_ROWS = 5


def has_own_mark(feature: _core.Feature, style: Style) -> bool:
    """Whether the feature's decimal mark differs from that of the rest of its training file."""
    return feature.decimal_mark not in ("", style.decimal)


class KnownFeatures:
    """Reads the blocks of a file, and keeps track of what the model lacks.

    The model's rules hold, unless an option or the file itself says that it is written otherwise.
    `columns` names each feature's column, which may be one of `indicators`. `style` is that of the
    training file. `typed` says that people typed the cells into a form, and `advice` ends the error
    for an absent column.
    """

    def __init__(
        self,
        features: Sequence[_core.Feature],
        columns: Sequence[str],
        style: Style,
        indicators: Sequence[Indicator] = (),
        typed: bool = False,
        advice: str = "",
    ) -> None:
        self._columns, self._indicators = columns, indicators
        origins = {indicator.name: indicator.column for indicator in indicators}
        #: The columns of the file that the features come from.
        self.sources = list(dict.fromkeys(origins.get(name, name) for name in columns))
        # A model of format 1, or one fitted in C++, lists no other forms of accented names.
        self._features = list(map(with_spellings, features))
        self._style, self._typed, self._advice = style, typed, advice
        self._first_block = True
        self._unseen: dict[str, tuple[int, str]] = {}
        self._strays: dict[str, str] = {}
        self._empty: dict[str, bool] = {}
        self._blank = ""

    def read(self, table: FileTable, cells: Cells) -> pd.DataFrame:
        return self.frame(self.encode(table, cells), len(table.rows))

    def encode(self, table: FileTable, cells: Cells) -> list[Floats]:
        """Each feature's values, as the model takes them."""
        table = with_indicators(table, self._indicators, cells)
        problems = Problems()
        present = [at for at, name in enumerate(self._columns) if table.find(name)]
        if len(present) < len(self._columns):
            first, *others = (name for name in self.sources if not table.find(name))
            more = f", and also {listing(others, 8)}" if others else ""
            needed = f"The model needs that column{more}.{self._advice}"
            problems.add(ValueError(f"{table.absent(first)} {needed}"))
        with problems.gathered():
            columns = Problems.each(lambda at: self._read(at, table, cells), present)
        problems.raise_any()
        self._first_block = False
        if columns and not self._blank:
            blank = np.arange(len(table.rows))
            for values in columns:
                blank = blank[np.isnan(values[blank])]
            self._blank = f"{table.source}, row {table.rows[blank[0]]}" if len(blank) else ""
        return columns

    def frame(self, columns: Sequence[Floats], rows: int) -> pd.DataFrame:
        return as_frame(self._features, columns, rows)

    def _read(self, at: int, table: FileTable, cells: Cells) -> Floats:
        column = table.get(self._columns[at])
        feature = cells.with_codes(self._features[at], column)
        if feature.categorical:
            values = self._categories(feature, column)
        elif feature.dates:
            self._features[at] = feature = self._in_order_of_file(feature, column, cells)
            values = cells.values(feature, column)
        else:
            values = self._numbers(feature, column, cells)
        if self._empty.get(column.place, True):
            self._empty[column.place] = all_missing(values)
        return values

    def _numbers(self, feature: _core.Feature, column: FileColumn, cells: Cells) -> Floats:
        problem = (
            "is not a number, and the model was fitted on numbers here. Correct it, or list it in "
            f"{option('missing')}."
        )
        strays = []
        if self._typed and not column.is_numeric:
            texts = cells.labels(column, shapes.MISSING_NUMBER).texts
            strays = stray_words(texts, stored_texts(column))
            strays = list(compress(strays, np.isnan(_core.scale_points(strays))))
        # Where most cells are words, the column is another than the one that the model knows.
        if strays and (len(column.rows) < _FEW_ROWS or cells.kind(column) == "number"):
            column, said = without(column, strays)
            self._strays.setdefault(column.place, said)
        # A workbook or a Parquet file has no encoding, and its numbers have no mark to settle.
        own = has_own_mark(feature, self._style) and cells.style.encoding is not None
        rules = cells.number_rules(column, problem, feature, feature.decimal_mark if own else "")
        return cells.values(rules, column, problem)

    def _in_order_of_file(
        self, feature: _core.Feature, column: FileColumn, cells: Cells
    ) -> _core.Feature:
        order = shapes.shown_order(cells.labels(column).texts, cells.options.dates)
        if cells.options.dates or feature.date_order == _core.DateOrder.unknown:
            return changed(feature, date_order=order)
        # After the first block it is too late: earlier rows were read in the model's order.
        other = encode(feature, column)[1] == _core.Verdict.other_order.value
        if not (self._first_block and other.any()):
            return feature
        first = order.name.partition("_")[0]
        if first != feature.date_order.name.partition("_")[0]:
            note(f"{column.place}: read with the {first} first, unlike the model's dates.")
        return changed(feature, date_order=order)

    def _categories(self, feature: _core.Feature, column: FileColumn) -> Floats:
        values, verdicts = encode(feature, column)
        if (unseen := verdicts == _core.Verdict.unseen.value).any():
            first = column.labels.texts[column.labels.codes[unseen.argmax()]]
            count, example = self._unseen.get(column.place, (0, first))
            self._unseen[column.place] = count + int(unseen.sum()), example
        return values

    def note_gaps(self) -> None:
        if self._blank:
            note(f"{self._blank} is the first row with no value that the model can use.")
        for said in self._strays.values():
            note(said)
        for place, empty in self._empty.items():
            if empty and place not in self._unseen:
                note(f"{place} has no values, so the model has to do without it.")
        self.note_unseen()

    def note_unseen(self) -> None:
        for place, (count, example) in self._unseen.items():
            note(
                f"{place}: {count:,} row(s) have a category that the model has not seen, such as "
                f"{quoted(example)}. They were treated as missing."
            )
