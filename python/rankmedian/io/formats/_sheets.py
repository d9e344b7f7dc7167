"""From a workbook to blocks of columns: the sheet to read, its merged ranges and its formulas."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np

from rankmedian.io import _limits
from rankmedian.io._messages import SheetsError, listing, note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._table import FileTable, Request, Rows, Style, fold, matcher
from rankmedian.io.formats._records import Records, find_body
from rankmedian.io.formats._sniff import HEADER_SEARCH_ROWS, count_expected
from rankmedian.io.formats._typed import from_objects, library, typed_column, typed_text
from rankmedian.io.formats._workbooks import (
    CalamineWorkbook,
    ExcelWorkbook,
    Outline,
    Range,
    Workbook,
    opendocument_outlines,
)

BATCH_CELLS = 1 << 20

_KINDS = {
    "xlsx": "an Excel workbook",
    "xls": "an Excel 97-2003 workbook",
    "ods": "an OpenDocument spreadsheet",
}
#: A sheet that is empty down to this row is taken to be empty, unless it is the only one.
_SEARCHED_ROWS = 1000

Row = Sequence[object]
Guard = Callable[[], AbstractContextManager[None]]


@dataclass
class SheetRecords(Records):
    """`places` index the rows as `saved`, and as they `show` with their merged ranges filled."""

    saved: list[Row]
    show: list[Row]

    def texts(self, index: int) -> list[str]:
        return list(map(typed_text, self.show[self.places[index]]))

    def written(self, index: int) -> list[str]:
        return list(map(typed_text, self.saved[self.places[index]]))


def read_workbook(
    stream: IO[bytes], suffix: str, source: str, options: Options, request: Request
) -> Iterator[FileTable]:
    @contextmanager
    def guard() -> Iterator[None]:
        package = "openpyxl" if suffix == "xlsx" else "python-calamine"
        with library(source, _KINDS[suffix], package), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield

    with guard():
        outlines = opendocument_outlines(stream) if suffix == "ods" else {}
    for outline in outlines.values():  # The library lays out all their cells at once.
        _limits.check_cells_fit(source, outline.height, outline.width)
    _limits.check_cells_fit(source, sum(each.height * each.width for each in outlines.values()), 1)
    with guard():
        book = ExcelWorkbook(stream) if suffix == "xlsx" else CalamineWorkbook(stream, outlines)
    title = _choose_sheet(book, guard, source, options, request)
    with guard():
        outline = book.outline(title)
    _limits.check_cells_fit(source, outline.height, outline.width)
    if outline.unsaved:
        row, column = outline.unsaved[0]
        note(
            f"{source}: {len(outline.unsaved):,} formula(s) have no saved value and were read as "
            f"empty cells, the first in row {row + 1}, column {column + 1}. Open the file in a "
            "spreadsheet program and save it."
        )

    records = _sheet_records(book, title, outline, guard)
    names, headings, blocks = find_body(records, source, options, request)
    style = Style(delimiter=",", decimal=options.decimal or ".", sheet=title)
    as_text = matcher(request.as_text)
    for block in blocks:
        columns = zip(*(block.show[place] for place in block.places.tolist()), strict=True)
        table = FileTable(source, {}, block.rows, style)
        for name, heading, cells in zip(names, headings, columns, strict=True):
            typed = from_objects(cells, as_text(name))
            table.columns[name] = typed_column(name, typed, block.rows, source, heading)
        yield table


def _is_filled(row: Row) -> bool:
    return any(map(typed_text, row))


def _sheet_records(
    book: Workbook, title: str, outline: Outline, guard: Guard
) -> Iterator[SheetRecords]:
    width, done = outline.width, 0
    if not width:
        return
    with guard():
        rows = book.rows(title, outline.height, width)
    merged = _MergedRanges(outline.merged)
    while True:
        with guard():
            batch = list(islice(rows, max(BATCH_CELLS // width, 2 * HEADER_SEARCH_ROWS)))
        if not batch:
            return
        saved: list[Row] = [[*row[:width], *[None] * (width - len(row))] for row in batch]
        show = [merged.fill(done + index, row) for index, row in enumerate(saved)]
        # A row that only continues merged ranges adds nothing.
        filled = np.array(list(map(_is_filled, saved)))
        places = np.arange(len(saved))
        yield SheetRecords(done + 1 + places, filled * width, filled, places, saved, show)
        done += len(saved)


class _MergedRanges:
    """Gives each cell of a range the value of its first one. Rows must come in order."""

    def __init__(self, ranges: list[Range]) -> None:
        self._waiting = sorted(ranges, reverse=True)
        self._open: dict[int, tuple[Range, object]] = {}

    def fill(self, index: int, row: Row) -> Row:
        while self._waiting and self._waiting[-1].top <= index:
            merged = self._waiting.pop()
            if 0 <= merged.left < len(row):
                self._open[merged.left] = merged, row[merged.left]
        self._open = {at: held for at, held in self._open.items() if held[0].bottom >= index}
        if not self._open:
            return row
        cells, reached = list(row), 0
        for left, (merged, value) in sorted(self._open.items()):
            for column in range(max(left, reached), min(merged.right + 1, len(row))):
                cells[column], reached = value, column + 1
        return cells


def _choose_sheet(
    book: Workbook, guard: Guard, source: str, options: Options, request: Request
) -> str:
    sheets = book.sheets()
    if options.sheet is not None:
        for title in sheets:
            if fold(title) == fold(options.sheet):
                return title
        raise ValueError(
            f"{source} has no sheet {quoted(options.sheet)}. "
            f"Its sheets are {listing(list(sheets))}."
        )
    if len(sheets) == 1:
        return next(iter(sheets))
    with guard():
        tops = {title: top for title in sheets if (top := _top_rows(book, title))}
    tops = {title: top for title, top in tops.items() if sheets[title]} or tops
    if not tops:
        raise ValueError(f"{source} is empty.")
    found = {t: max(count_expected(tops[t], request.expected)) for t in tops}
    best = [title for title, count in found.items() if count == max(found.values())]
    best = [title for title in best if title == request.usual.sheet] or best
    # A sheet of notes has one column.
    best = [t for t in best if any(sum(map(bool, row)) > 1 for row in tops[t])] or best
    if len(best) > 1:
        raise SheetsError(source, best)
    if len(found) > 1:
        note(f"{source}: read the sheet {quoted(best[0])}. {option('sheet')} names another.")
    return best[0]


def _top_rows(book: Workbook, title: str) -> Rows:
    rows = filter(_is_filled, book.rows(title, _SEARCHED_ROWS, None))
    return [list(map(typed_text, row)) for row in islice(rows, HEADER_SEARCH_ROWS)]
