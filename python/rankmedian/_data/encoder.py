"""Hands the columns of a table to the core's encoder, alike for fitting and scoring."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.cells import CellError, read_cells, refusal, refusals, years_of
from rankmedian._data.pandas_row import only_row
from rankmedian._data.schema import default_names
from rankmedian._data.tables import Coded, Column, Table, as_coded, as_table, holds_numbers, unboxed
from rankmedian._support.text import quote
from rankmedian._support.warn import warn

Rows = NDArray[np.float32]

#: Up to this many rows, reading cell by cell is quicker than setting up each column.
_FEW_ROWS = 16
#: Columns are interleaved this many rows at a time, so that the rows stay in cache.
_BLOCK_ROWS = 8192


class UnseenWarning(UserWarning):
    """Whoever predicts held-out parts of the training rows expects it, and silences it."""


class Encoded(NamedTuple):
    """Rows that a reader of files has put through the core's encoder already."""

    rows: Rows


class Encoder:
    """Reads tables as float32 rows, by the features of a model. Threads may share it."""

    def __init__(self, features: Sequence[_core.Feature]) -> None:
        self.names = [feature.name for feature in features]
        self._features = features
        self._named = self.names != default_names(len(features))
        self._core = _core.RowEncoder(features)
        #: Whether a numeric array needs nothing but a cast.
        self.numeric = all(self._core.feature(at).keeps_numbers for at in range(len(features)))
        #: Who is expecting the columns, in the words of scikit-learn's error for a wrong width.
        self.owner = "the model"

    def encode(self, X: Any, *, sparse: bool = False) -> Rows:
        """With `sparse`, a sparse table gives a CSR array."""
        if not self.names and type(X) is not Encoded:
            return np.empty((as_table(X, sparse=True).n_rows, 0), np.float32)
        # Whatever the quick ways cannot read is left to the general one, which names the place.
        record = X if type(X) is dict else X[0] if type(X) is list and len(X) == 1 else only_row(X)
        if type(record) is dict:
            with contextlib.suppress(KeyError):
                rows = self._core.rows([list(map(record.__getitem__, self.names))], self._unseen)
                if rows is not None:
                    return rows
        if type(X) is Encoded:
            return X.rows
        table = as_table(X, sparse=sparse and self.numeric)
        places = self._find_columns(table)
        if table.cells is not None:
            return cast("Rows", table.cells)
        if table.matrix is not None:
            if self.numeric:
                return to_rows(table.matrix)
            self._refuse_codes(table.matrix)
        if table.n_rows == 0:
            return np.empty((0, len(places)), np.float32)
        if table.rows is not None and table.n_rows <= _FEW_ROWS:
            rows = self._core.rows(
                [[row[place] for place in places] for row in table.rows()], self._unseen
            )
            if rows is not None:
                return rows
        return interleave([self._column(table, place, at) for at, place in enumerate(places)])

    def _unseen(self, at: int, cell: Any) -> None:
        _warn_of_unseen(self.names[at], [cell])

    def _column(self, table: Table, place: int, at: int) -> NDArray[Any]:
        feature, column = self._features[at], table.column(place)
        declared = table.declared().get(feature.name) if feature.dates else None
        years = declared is not None and declared.feature.dates
        return encode_column(feature, column, self._core.feature(at), years=years)

    def _find_columns(self, table: Table) -> Sequence[int]:
        """The place in the table of each feature."""
        given, wanted = table.names, self.names
        if given == wanted:
            return range(len(wanted))
        if given is not None and not self._named:
            numbers = [str(place) for place in range(len(wanted))]
            if set(given) == set(numbers):
                wanted = numbers
            elif set(given).isdisjoint(wanted):
                given = None
        if given is None:
            if table.n_columns != len(wanted):
                raise ValueError(
                    f"X has {table.n_columns} features, but {self.owner} is expecting "
                    f"{len(wanted)} features as input"
                    + (f": {quote(wanted)}." if self._named else ".")
                )
            return range(len(wanted))
        places = {name: place for place, name in enumerate(given)}
        if absent := [name for name in wanted if name not in places]:
            raise ValueError(
                f"X has no column {quote(absent)}, which the model was fitted on. "
                f"Its columns are {quote(given)}."
            )
        if len(places) < len(given):
            refuse_repeats(given, wanted)
        return [places[name] for name in wanted]

    def _refuse_codes(self, matrix: NDArray[Any]) -> None:
        """Category codes in place of names would all count as unseen, without a sign."""
        for at, feature in enumerate(self._features):
            if self._core.feature(at).takes_numbers or np.isnan(matrix[:, at]).all():
                continue
            if categories := feature.categories:
                raise ValueError(
                    f'X, column "{feature.name}" holds numbers, but the model knows its categories '
                    f"by name: {quote(categories)}. Pass the names, in a data frame, a dict or an "
                    f"object array."
                )


def encode_column(
    feature: _core.Feature,
    column: Column,
    encoder: _core.FeatureEncoder | None = None,
    *,
    years: bool = False,
) -> NDArray[Any]:
    """The feature's value in each row. `years` says that numbers are dates, already converted."""
    encoder = encoder or _core.FeatureEncoder(feature)
    column = column if feature.categorical else unboxed(column)
    if not isinstance(column, Coded) and not feature.categorical:
        if holds_numbers(column) and encoder.keeps_numbers:
            return column
        if holds_numbers(column) or column.dtype.kind == "M":
            if column.dtype.kind == "M":
                values, verdicts = encoder.dates(years_of(column))
            else:
                values, verdicts = (encoder.dates if years else encoder.numbers)(column)
            with naming_rows(feature.name):
                _refuse_any(encoder, column, verdicts)
            return values
    coded = as_coded(column, feature.name)
    with naming_rows(feature.name, coded):
        values, verdicts = read_cells(encoder, coded.levels, categorical=feature.categorical)
        _refuse_any(encoder, coded.levels, verdicts)
    if (unseen := verdicts == _core.Verdict.unseen.value).any():
        codes = np.unique(coded.codes[np.append(unseen, False)[coded.codes]])
        _warn_of_unseen(feature.name, [coded.levels[code] for code in codes])
    width = np.float32 if feature.categorical else np.float64
    spread: NDArray[Any] = np.append(values, np.nan).astype(width)[coded.codes]
    return spread


def _warn_of_unseen(name: str, cells: list[Any]) -> None:
    if cells:
        warn(
            f'X, column "{name}": the fit had no category {quote(list(map(str, cells)))}, so it '
            "counts as missing. Correct the spelling, or fit again with such rows.",
            UnseenWarning,
        )


@contextlib.contextmanager
def naming_rows(name: str, column: Coded | None = None) -> Iterator[None]:
    """Gives an error about a cell, or about a level of `column`, its row and column."""
    try:
        yield
    except CellError as error:
        row = error.place if column is None else np.argmax(column.codes == error.place)
        raise ValueError(f'X, row {row}, column "{name}": {error}') from None


def _refuse_any(encoder: _core.FeatureEncoder, cells: Any, verdicts: NDArray[np.uint8]) -> None:
    if (refused := refusals(verdicts)).any():
        place = int(refused.argmax())
        raise CellError(place, refusal(encoder, cells[place], verdicts[place]))


def refuse_repeats(given: Sequence[str], wanted: Sequence[str]) -> None:
    counts = Counter(given)
    for name in wanted:
        if counts[name] > 1:
            raise ValueError(f'X has {counts[name]} columns named "{name}". Rename or drop some.')


def to_rows(matrix: NDArray[Any]) -> Rows:
    if matrix.dtype == np.float32:
        return np.require(matrix, requirements=["C", "A"])
    # A value past float32 becomes infinite, and the core then names its place.
    with np.errstate(over="ignore"):
        return matrix.astype(np.float32, order="C")


def interleave(columns: Sequence[NDArray[Any]]) -> Rows:
    rows = np.empty((len(columns[0]), len(columns)), np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            for place, column in enumerate(columns):
                rows[block, place] = column[block]
    return rows
