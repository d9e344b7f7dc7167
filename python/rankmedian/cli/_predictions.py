"""Predictions as CSV, JSON and Parquet, a batch at a time."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian._support.text import as_cell, quote

#: Fractions are written to four decimals.
_STEPS = 10_000


class Batch(NamedTuple):
    ids: dict[str, list[str]]
    #: Ranks or first choices of shape (rows, items), pairs of shape (rows, items, items), or the
    #: item of each offer.
    values: NDArray[Any]
    #: The columns that follow them.
    extras: dict[str, NDArray[Any]]


def _ranked(cells: NDArray[Any], ranks: NDArray[Any]) -> list[list[Any]]:
    """Each row of cells, in the order of the ranks, without the first ones, which have rank 0."""
    if ranks.all():
        return list(cells.tolist())
    starts = (ranks == 0).sum(axis=1).tolist()
    return [row[start:] for row, start in zip(cells.tolist(), starts, strict=True)]


def spell_orders(ranks: NDArray[Any], items: list[str]) -> list[str]:
    """Each row of ranks as "tea > milk = juice"."""
    order = ranks.argsort(axis=1, kind="stable")
    tied = np.diff(np.take_along_axis(ranks, order, axis=1), axis=1, prepend=-1) == 0
    words = np.array([[f" > {item}", f" = {item}"] for item in items], dtype=object)
    return ["".join(row)[3:] for row in _ranked(words[order, tied.astype(np.intp)], ranks)]


def _results(batch: Batch, items: list[str], orders: bool) -> tuple[list[str], Any]:
    """The columns' names, and their cells: a matrix of numbers, or one list of texts."""
    if batch.values.ndim == 1:
        return ["item"], np.array(items, object)[batch.values].tolist()
    if batch.values.ndim == 3:
        first, second = np.triu_indices(len(items), 1)
        names = [f"{items[i]} > {items[j]}" for i, j in zip(first, second, strict=True)]
        return names, batch.values[:, first, second]
    return (["ranking"], spell_orders(batch.values, items)) if orders else (items, batch.values)


def as_csv(
    batches: Iterable[Batch], items: list[str], orders: bool, delimiter: str
) -> Iterator[str]:
    for index, batch in enumerate(batches):
        ids, extras = batch.ids, batch.extras
        names, cells = _results(batch, items, orders)
        if index == 0:
            header = [*ids, *names, *extras]
            yield delimiter.join(_csv_cells(header, delimiter)) + "\n"
        parts = [_csv_cells(column, delimiter) for column in ids.values()]
        if isinstance(cells, list):
            parts.append(_csv_cells(cells, delimiter))
        elif parts or extras:
            parts.append(_number_lines(cells, delimiter).splitlines())
        else:
            yield _number_lines(cells, delimiter)
            continue
        parts += [_number_lines(each[:, None], delimiter).splitlines() for each in extras.values()]
        yield "\n".join(map(delimiter.join, zip(*parts, strict=True))) + "\n"


def _csv_cells(texts: list[str], delimiter: str) -> list[str]:
    joined = "".join(texts)
    usual = joined.isascii() and joined.isprintable() and not {'"', delimiter} & set(joined)
    if usual and {text[:1] for text in texts}.isdisjoint(" -+=@"):
        return texts
    spelled = {text: as_cell(text) for text in set(texts)}
    for text, cell in spelled.items():
        if '"' in cell or delimiter in cell:
            spelled[text] = '"' + cell.replace('"', '""') + '"'
    return list(map(spelled.__getitem__, texts))


def _number_lines(values: NDArray[Any], delimiter: str) -> str:
    """A line for each row. Each distinct number is spelled once, and padded with zero bytes."""
    shares = values.dtype.kind == "f"
    codes = (
        (np.rint(values.astype(np.float64) * _STEPS) if shares else values).astype(np.intp).ravel()
    )
    distinct = np.arange(codes.max() + 1) if 0 <= codes.min() <= codes.max() <= _STEPS else None
    if distinct is None:
        distinct, codes = np.unique(codes, return_inverse=True)
    numbers = distinct / _STEPS if shares else distinct
    spelled = np.array([f"{number}{delimiter}" for number in numbers.tolist()], dtype=bytes)
    last = np.char.replace(spelled, delimiter.encode(), b"\n")
    cells = codes.reshape(values.shape)
    text = spelled[cells]
    text[:, -1] = last[cells[:, -1]]
    return str(text.tobytes().replace(b"\0", b""), "ascii")


def write_parquet(
    batches: Iterable[Batch], items: list[str], orders: bool, stream: BinaryIO
) -> None:
    """The columns of the CSV form, with texts as they are and numbers not rounded."""
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetWriter
    except ImportError:
        raise ImportError("To write Parquet: pip install pyarrow") from None
    with ExitStack() as stack:
        writer = None
        for batch in batches:
            names, cells = _results(batch, items, orders)
            names = [*batch.ids, *names, *batch.extras]
            columns = [pa.array(column, pa.string()) for column in batch.ids.values()]
            columns += [cells] if isinstance(cells, list) else list(cells.T)
            columns += batch.extras.values()
            if twice := [name for name, uses in Counter(names).items() if uses > 1]:
                raise ValueError(f"Parquet cannot have two columns named {quote(twice)}. Use CSV.")
            table = pa.table(columns, names=names)
            writer = writer or stack.enter_context(ParquetWriter(stream, table.schema))
            writer.write_table(table)


def as_json_array(batches: Iterable[Batch], items: list[str]) -> Iterator[str]:
    """One array with one object a line, so that it can also be read as it arrives."""
    opening = "[\n"
    for batch in batches:
        ids, values = batch.ids, batch.values
        fields: dict[str, Iterable[Any]] = {}
        if ids:
            people = zip(*ids.values(), strict=True)
            fields["ids"] = [dict(zip(ids, row, strict=True)) for row in people]
        if values.ndim == 1:
            fields["item"] = np.array(items, object)[values].tolist()
        elif values.ndim == 3:
            fields["pairwise"] = (
                {
                    item: dict(zip(items, row, strict=True))
                    for item, row in zip(items, rows, strict=True)
                }
                for rows in _rounded(values).tolist()
            )
        elif values.dtype.kind == "f":
            shares = _rounded(values).tolist()
            fields["first"] = (dict(zip(items, row, strict=True)) for row in shares)
        else:
            fields["ranks"] = (dict(zip(items, row, strict=True)) for row in values.tolist())
            fields["order"] = _ranked(
                np.array(items, object)[values.argsort(axis=1, kind="stable")], values
            )
        for name, column in batch.extras.items():
            fields[name] = (_rounded(column) if column.dtype.kind == "f" else column).tolist()
        records = (
            dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
        )
        yield opening + ",\n".join(map(json.dumps, records))
        opening = ",\n"
    yield "\n]\n"


def _rounded(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.rint(values.astype(np.float64) * _STEPS) / _STEPS
