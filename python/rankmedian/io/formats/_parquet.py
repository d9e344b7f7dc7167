"""Parquet files, and folders of them as Dask and Spark write."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import numpy as np

from rankmedian.io import _limits
from rankmedian.io._messages import listing, note, quoted
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileTable, Request, Style, matcher, name_columns, natural_key
from rankmedian.io.formats._typed import from_series, library, typed_column, typed_text

BATCH_CELLS = 1 << 20

_UNNAMED_INDEX = (None, "__null_dask_index__")
_EMPTY_PARTITION = "__HIVE_DEFAULT_PARTITION__"

Columns = list[tuple[str, "pd.Series[Any]"]]


def read_parquet(stream: IO[bytes], source: str, request: Request) -> Iterator[FileTable]:
    return _tables(_batches(stream, source), source, request)


def read_parquet_folder(folder: Path, source: str, request: Request) -> Iterator[FileTable]:
    """The parts in the order of their numbers. A subfolder such as "year=2024" adds a column."""
    parts = [path.relative_to(folder) for path in folder.rglob("*.[pP][aA][rR][qQ]*")]
    parts = [part for part in parts if (folder / part).is_file() and not _is_hidden(part)]
    if not parts:
        raise ValueError(f"{source} is a folder, and holds no Parquet files. Name a file in it.")

    def batches() -> Iterator[Columns]:
        for part in sorted(parts, key=lambda each: natural_key(each.as_posix())):
            pairs = (name.partition("=") for name in part.parts[:-1])
            keys = {unquote(name): unquote(text) for name, sign, text in pairs if sign}
            with (folder / part).open("rb") as stream:
                for columns in _batches(stream, str(folder / part)):
                    rows, present = len(columns[0][1]), dict(columns)
                    yield columns + [
                        (name, pd.Series([None if text == _EMPTY_PARTITION else text] * rows))
                        for name, text in keys.items()
                        if name not in present
                    ]

    return _tables(batches(), source, request)


def _is_hidden(part: Path) -> bool:
    return any(name.startswith((".", "_")) and "=" not in name for name in part.parts)


def _tables(batches: Iterator[Columns], source: str, request: Request) -> Iterator[FileTable]:
    as_text = matcher(request.as_text)
    header: list[str] = []
    done = 0
    for columns in batches:
        given = [name for name, _ in columns]
        if not done:
            header, names = given, name_columns(given, source)
            _note_signs_in_lists(columns, source)
        elif sorted(given) != sorted(header):
            odd = listing(sorted(set(given) ^ set(header)))
            raise ValueError(f"{source}: only some of its files have the column(s) {odd}.")
        elif given != header:
            columns.sort(key=lambda column: header.index(column[0]))
        rows = done + 1 + np.arange(len(columns[0][1]))
        table = FileTable(source, {}, rows, Style(decimal="."))
        for name, (heading, series) in zip(names, columns, strict=True):
            with library(source, "a Parquet file", "pyarrow"):
                typed = from_series(series, as_text(name))
            table.columns[name] = typed_column(name, typed, rows, source, (heading,))
            if series.dtype == "category":
                table.declared_kinds[name] = "category"
                if series.cat.ordered:
                    table.declared_orders[name] = list(map(typed_text, series.cat.categories))
        done += len(rows)
        yield table
    if not done:
        raise ValueError(f"{source} has no rows.")


def _note_signs_in_lists(columns: Columns, source: str) -> None:
    for name, series in columns:
        if not str(series.dtype).startswith(("list", "large_list", "fixed_size_list")):
            continue
        parts = (part for cell in series.dropna().tolist() for part in cell)
        entries = (entry for part in parts for entry in (part if type(part) is list else [part]))
        if odd := next((e for e in entries if type(e) is str and set(e) & set(";>=")), None):
            note(
                f"{source}, column {quoted(name)}: {quoted(odd)} has a sign that would split it "
                "in a ranking. If the lists are rankings, rename that item."
            )


def _batches(stream: IO[bytes], source: str) -> Iterator[Columns]:
    """Batches of rows, none of them empty. A named index of pandas comes first."""
    with library(source, "a Parquet file", "pyarrow"):
        try:
            from pyarrow.parquet import ParquetFile
        except ImportError:  # pandas has another engine.
            whole = pd.read_parquet(stream)
            batches, width = _with_other_engine(whole), whole.shape[1]
        else:
            file = ParquetFile(stream)
            width = file.metadata.num_columns
            batches = _with_pyarrow(file, max(BATCH_CELLS // max(width, 1), 1))
    _limits.check_cells_fit(source, 0, width)
    while True:
        with library(source, "a Parquet file", "pyarrow"):
            columns = next(batches, None)
        if columns is None:
            return
        if columns and len(columns[0][1]):
            yield columns


def _with_other_engine(frame: pd.DataFrame) -> Iterator[Columns]:
    names = [name for name in frame.index.names if name not in _UNNAMED_INDEX]
    levels = [(str(name), pd.Series(frame.index.get_level_values(str(name)))) for name in names]
    yield _with_index(levels, [(str(name), series) for name, series in frame.items()])


def _with_pyarrow(file: Any, batch_rows: int) -> Iterator[Columns]:
    import pyarrow as pa

    def exact(kind: Any) -> pd.ArrowDtype | None:
        """NumPy would turn whole numbers beside a null into floats."""
        return pd.ArrowDtype(kind) if pa.types.is_integer(kind) or kind.num_fields else None

    notes = file.schema_arrow.pandas_metadata or {}
    index = notes.get("index_columns", [])
    named = {column.get("field_name"): column.get("name") for column in notes.get("columns", [])}
    done = 0
    for batch in file.iter_batches(batch_rows):
        table = pa.Table.from_batches([batch])
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        columns: Columns = []
        levels: Columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            if name not in index:
                columns.append((name, column.to_pandas(types_mapper=exact)))
            elif named.get(name) not in _UNNAMED_INDEX:
                levels.append((str(named[name]), column.to_pandas(types_mapper=exact)))
        for level in index:  # A range is kept as its ends alone.
            if isinstance(level, dict) and level.get("name") not in _UNNAMED_INDEX:
                values = range(level["start"], level["stop"], level["step"])
                if len(values) == file.metadata.num_rows:
                    levels.append((str(level["name"]), pd.Series(values[done : done + len(batch)])))
        done += len(batch)
        yield _with_index(levels, columns)


def _with_index(levels: Columns, columns: Columns) -> Columns:
    """An index that has the name of a column was made from it, and is not given twice."""
    names = {name for name, _ in columns}
    return [level for level in levels if level[0] not in names] + columns
