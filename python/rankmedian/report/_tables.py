"""Writes a report's tables as CSV, and as one workbook."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rankmedian._support.text import as_cell, plain

#: A larger table would take minutes to write and to open. It is in its CSV file.
_MOST_SHEET_CELLS = 500_000
_DIGITS = ".6g"
_LONGEST_TITLE = 31
_BASES = ["letter", "rankings", "people", "effective_people", "too_small"]


def as_csv(table: pd.DataFrame) -> bytes:
    """With the mark by which spreadsheets know UTF-8, and no text that they would run."""
    cells = [as_cell(cell) if isinstance(cell, str) else cell for cell in table.index]
    safe = table.set_axis(pd.Index(cells, name=table.index.name)).rename(columns=as_cell)
    for place, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(place, safe.iloc[:, place].map(as_cell, na_action="ignore").to_numpy())
    return safe.to_csv(float_format=f"%{_DIGITS}", lineterminator="\n").encode("utf-8-sig")


def as_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each crosstab, with its groups side by side, and then one for each table."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    if "crosstabs" in tables:
        for column, table in tables["crosstabs"].groupby(level=0, sort=False):
            _add_sheet(book, f"by {column}", _banner(str(column), table))
    for name, table in tables.items():
        _add_sheet(book, name, _listed(name, table))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


#: Each row's cells, and whether it is a heading.
_Rows = Iterator[tuple[list[Any], bool]]


def _listed(name: str, table: pd.DataFrame) -> _Rows:
    if table.size > _MOST_SHEET_CELLS:
        yield [f"This table is too large for a sheet. See {name}.csv."], True
        return
    yield [table.index.name, *table.columns], True
    for row in table.itertuples():
        yield list(row), False


def _banner(name: str, table: pd.DataFrame) -> _Rows:
    groups = [rows for _, rows in table.groupby("letter", sort=False)]

    def line(first: Any, cells: list[list[Any]]) -> list[Any]:
        return [first, *(cell for own in cells for cell in [*own, None, None, None][:4])]

    yield line(name, [[rows["group"].iloc[0]] for rows in groups]), True
    for base in _BASES:
        yield line(base, [[rows[base].iloc[0]] for rows in groups]), False
    for figure in (c.removesuffix("_marks") for c in table.columns if c.endswith("_marks")):
        yield [], False
        yield line(figure, [["value", "low", "high", "marks"]] * len(groups)), True
        names = [figure + end for end in ("", "_low", "_high", "_marks")]
        blocks = [rows[names].to_numpy().tolist() for rows in groups]
        for item, *cells in zip(groups[0]["item"], *blocks, strict=True):
            yield line(item, cells), False


def _add_sheet(book: Any, title: str, rows: _Rows) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    # The library numbers a title that repeats, for which this leaves room.
    title = re.sub(r"[\\/*?:\[\]']", " ", plain(title))[: _LONGEST_TITLE - 2].strip()
    sheet = book.create_sheet(title)
    sheet.column_dimensions["A"].width = 32
    sheet.freeze_panes = "B2"
    bold = Font(bold=True)

    def cell_of(value: Any, is_heading: bool) -> Any:
        if isinstance(value, float):
            return None if math.isnan(value) else float(format(value, _DIGITS))
        if not isinstance(value, str):
            return None if pd.isna(value) else np.asarray(value).item()
        cell = WriteOnlyCell(sheet, plain(value) or None)
        cell.data_type = "s"  # Otherwise a text that starts with "=" is a formula.
        if is_heading:
            cell.font = bold
        return cell

    for values, is_heading in rows:
        sheet.append([cell_of(value, is_heading) for value in values])
