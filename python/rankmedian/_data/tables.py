"""Arrays, lists, frames and records, all seen as one kind of table."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.schema import Declared, declared_in
from rankmedian._data.sparse import feature_cells, is_sparse

NUMERIC_KINDS = "biuf"


class Coded(NamedTuple):
    """A column as its distinct values and, for each row, an index into them; -1 is missing."""

    levels: list[Any]
    codes: NDArray[Any]
    #: The column's own type says that these are categories.
    typed: bool = False
    #: The levels go from lowest to highest, and include those that no row has.
    ordered: bool = False


Column = NDArray[Any] | Coded


@dataclass
class Table:
    """Columns are converted only on request, so that unused ones may hold anything."""

    n_rows: int
    n_columns: int
    names: list[str] | None
    column: Callable[[int], Column]
    #: The whole table, where it is one numeric array already.
    matrix: NDArray[Any] | None = None
    #: The whole table as a CSR array of float32, where it is sparse.
    cells: Any = None
    #: All rows as Python values, where that is quicker than columns for a few rows.
    rows: Callable[[], Sequence[Sequence[Any]]] | None = None
    #: How the columns were written, where the table comes from `read_rankings`.
    declared: Callable[[], dict[str, Declared]] = dict


def as_table(X: Any, *, sparse: bool = False) -> Table:
    """`sparse` says that the caller can use a table's `cells` in place of its columns."""
    table = _from_sparse(X) if sparse and is_sparse(X) else _read(X)
    _check_size(table.n_rows, table.n_columns)
    return table


def holds_numbers(column: NDArray[Any]) -> bool:
    return column.dtype.kind in NUMERIC_KINDS


def unboxed(column: Column) -> Column:
    """A column of Python's own numbers as an array of them; any other as it is."""
    if isinstance(column, Coded) or column.dtype.kind != "O":
        return column
    if set(map(type, column)) <= {float, int, bool, type(None)}:
        with contextlib.suppress(OverflowError):
            return column.astype(np.float64)
    return column


def as_coded(column: Column, name: str) -> Coded:
    if isinstance(column, Coded):
        return column
    if column.dtype.kind == "c":
        raise ValueError(f'X, column "{name}": Complex data not supported.')
    if column.dtype.kind in "mV":
        raise ValueError(
            f'X, column "{name}" has the type {column.dtype}. Convert it to numbers, such as '
            f"seconds, or leave it out."
        )
    if column.dtype.kind in NUMERIC_KINDS + "M":
        levels, codes = np.unique(column, return_inverse=True)
        return Coded(list(levels), codes)
    cells = column.tolist()
    try:
        places = {level: place for place, level in enumerate(dict.fromkeys(cells))}
    except TypeError:
        # Some cell is a list or the like. With a level for each row, the error will name it.
        return Coded(cells, np.arange(len(cells)))
    return Coded(list(places), np.fromiter(map(places.__getitem__, cells), np.int32, len(cells)))


def _check_size(n_rows: int, n_columns: int) -> None:
    if n_rows > _core.MAX_ROWS:
        raise ValueError(f"X has {n_rows:,} rows; the limit is {_core.MAX_ROWS:,}.")
    if n_columns > _core.MAX_FEATURES:
        raise ValueError(f"X has {n_columns:,} columns; the limit is {_core.MAX_FEATURES:,}.")


def _is_instance(value: object, module: str, name: str) -> bool:
    """As isinstance, without importing a library that the caller does not use."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _read(X: Any) -> Table:
    if isinstance(X, np.ndarray):
        if X.dtype.names:
            return _from_columns({name: X[name] for name in X.dtype.names})
        return _from_array(X)
    if _is_instance(X, "pandas", "DataFrame"):
        return _from_pandas(X)
    if _is_instance(X, "polars", "DataFrame"):
        # Wrapping the frame costs more than scoring a row, so it waits until a column is needed.
        wrapped = cache(lambda: _from_other(X))
        return Table(len(X), X.width, X.columns, lambda at: wrapped().column(at), rows=X.rows)
    if isinstance(X, str | os.PathLike):
        raise ValueError("X is text or a path. Read a file with rankmedian.io.read_rankings.")
    if hasattr(X, "tocsr"):
        raise ValueError("X is sparse, which is not supported here. Pass X.toarray().")
    if isinstance(X, Mapping):
        if X and all(_is_column(value) for value in X.values()):
            return _from_columns(X)
        return _from_records([X])
    if _is_labelled_row(X):
        return _from_records([_as_record(X)])
    if isinstance(X, list | tuple):
        if X and (isinstance(X[0], Mapping) or _is_labelled_row(X[0])):
            return _from_records([_as_record(row) for row in X])
        return _from_array(_list_to_array(X))
    return _from_other(X)


def _is_labelled_row(value: Any) -> bool:
    """Whether this is a pandas Series with names for its values, as `frame.iloc[3]` is."""
    if not _is_instance(value, "pandas", "Series"):
        return False
    return any(isinstance(label, str) for label in value.index)


def _as_record(row: Any) -> Any:
    if type(row) is dict or not _is_instance(row, "pandas", "Series"):
        return row
    if not row.index.is_unique:
        twice = row.index[row.index.duplicated()][0]
        raise ValueError(f'X has a row with two values named "{twice}". Rename or drop one.')
    return row.to_dict()


def _from_other(X: Any) -> Table:
    import narwhals.stable.v2 as nw

    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return _from_frame(frame)
    if isinstance(frame, nw.LazyFrame):
        raise ValueError(
            "X is a lazy frame. Collect it first, or use rankmedian.distributed for Dask."
        )
    if not hasattr(X, "__array__") and not isinstance(X, Sequence):
        raise ValueError(f"X must be an array, a data frame or records, not {type(X).__name__}.")
    return _from_array(np.asarray(X))


def _is_column(value: object) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def _list_to_array(cells: Any) -> NDArray[Any]:
    try:
        array = np.asarray(cells)
    except ValueError:
        widths = [len(row) if hasattr(row, "__len__") else 1 for row in cells]
        for row, width in enumerate(widths):
            if width != widths[0]:
                raise ValueError(
                    f"X, row {row} has {width} values, but row 0 has {widths[0]}."
                ) from None
        return np.asarray(cells, dtype=object)
    # NumPy would turn the numbers that stand beside text into text.
    return np.asarray(cells, dtype=object) if array.dtype.kind in "US" else array


def _from_sparse(X: Any) -> Table:
    cells = feature_cells(X)
    n_rows, n_columns = cells.shape
    return Table(n_rows, n_columns, None, lambda at: cells[:, [at]].toarray()[:, 0], cells=cells)


def _from_array(array: NDArray[Any]) -> Table:
    if array.ndim != 2:
        raise ValueError(
            f"X must have one row per person and one column per feature, but its shape is "
            f"{array.shape}. Reshape your data: X.reshape(1, -1) is one row, and "
            f"X.reshape(-1, 1) is one feature."
        )
    _check_size(*array.shape)
    if isinstance(array, np.ma.MaskedArray):
        wide = np.result_type(array, np.float32) if array.dtype.kind in NUMERIC_KINDS else object
        array = np.ma.filled(array.astype(wide), np.nan)
    array = np.asarray(array)
    n_rows, n_columns = array.shape
    table = Table(n_rows, n_columns, None, lambda place: array[:, place])
    if array.dtype.kind in NUMERIC_KINDS:
        table.matrix = array
    elif array.dtype.kind in "OUT":
        table.rows = array.tolist
    return table


def _from_columns(columns: Mapping[Any, Any]) -> Table:
    names = [str(name) for name in columns]
    arrays = [_list_to_array(values) for values in columns.values()]
    for name, array in zip(names, arrays, strict=True):
        if array.ndim != 1 or len(array) != len(arrays[0]):
            raise ValueError(
                f'X, column "{name}" has the shape {array.shape}. Give each column one value per '
                f"row, all of the same length."
            )
    return Table(len(arrays[0]), len(arrays), names, arrays.__getitem__)


def _from_records(records: Sequence[Any]) -> Table:
    if not all(isinstance(record, Mapping) for record in records):
        raise ValueError("X mixes dicts with other rows. Make every row a dict.")
    keys = list({key: None for record in records for key in record})

    def column(place: int) -> Column:
        key = keys[place]
        try:
            return np.fromiter((record[key] for record in records), object, len(records))
        except KeyError:
            row = next(row for row, record in enumerate(records) if key not in record)
            raise ValueError(
                f'X, row {row} has no "{key}". Use None for a missing value.'
            ) from None

    return Table(len(records), len(keys), [str(key) for key in keys], column)


def _from_pandas(frame: Any) -> Table:
    """Reads pandas directly: it alone has labels that repeat or are not text, and mixed columns."""

    def column(place: int) -> Column:
        series = frame.iloc[:, place]
        if isinstance(series.dtype, np.dtype):
            return np.asarray(series)
        if series.dtype.name == "category" and series.dtype.ordered:
            return Coded(series.cat.categories.tolist(), series.cat.codes.to_numpy(), True, True)
        if getattr(series.dtype, "tz", None) is not None:
            return np.asarray(series.dt.tz_convert(None))
        if series.dtype.kind in "mM":
            return np.asarray(series, dtype=object)
        if series.dtype.kind in NUMERIC_KINDS or "decimal" in series.dtype.name:
            if not series.hasnans:
                return np.asarray(series)
            return np.asarray(series.to_numpy(dtype=np.float64, na_value=np.nan))
        codes, levels = series.factorize()
        return Coded(levels.tolist(), codes, typed=series.dtype.name == "category")

    labels = frame.columns.tolist()
    names = None if labels == list(range(len(labels))) else [str(label) for label in labels]
    return Table(
        len(frame),
        len(labels),
        names,
        column,
        rows=lambda: frame.to_numpy(dtype=object).tolist(),
        declared=cache(lambda: declared_in(frame)),
    )


def _from_frame(frame: Any) -> Table:
    import narwhals.stable.v2 as nw

    names = frame.columns

    def column(place: int) -> Column:
        series = frame.get_column(names[place])
        if series.dtype in (nw.String, nw.Categorical, nw.Enum):
            ordered = series.dtype == nw.Enum or (
                frame.implementation.is_pyarrow() and nw.is_ordered_categorical(series)
            )
            texts = series.cast(nw.String).fill_null("")
            levels = (series.cat.get_categories() if ordered else texts.unique()).to_list()
            levels = list(dict.fromkeys([*levels, ""]))
            codes = texts.replace_strict(levels, list(range(len(levels))), return_dtype=nw.Int32)
            return Coded(levels, codes.to_numpy(), series.dtype != nw.String, ordered)
        if series.dtype in (nw.Date, nw.Datetime):
            if getattr(series.dtype, "time_zone", None):
                series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
            return np.asarray(series.to_numpy())
        beyond_numpy = series.dtype in (nw.Decimal, nw.Int128, nw.UInt128)
        if beyond_numpy or (series.dtype == nw.Boolean and series.null_count()):
            series = series.cast(nw.Float64)
        if series.dtype.is_numeric() or series.dtype == nw.Boolean:
            return np.asarray(series.to_numpy())
        return np.fromiter(series.to_list(), object, len(series))

    return Table(len(frame), len(names), names, column, rows=frame.rows)
