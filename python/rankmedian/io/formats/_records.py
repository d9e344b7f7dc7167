"""The rows of a text file or a sheet, and which of them are the header and the data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from rankmedian._data.shapes import are_numbers
from rankmedian.io._messages import note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._table import Header, Integers, Request, Rows, name_columns
from rankmedian.io.formats._sniff import HEADER_SEARCH_ROWS, find_header
from rankmedian.io.formats._totals import COMPARED_ROWS, is_summary, summary_word


@dataclass
class Records(ABC):
    """A block of rows, whose cells are still as the format holds them."""

    #: The number of each in the file, from 1.
    rows: Integers
    widths: Integers
    filled: NDArray[np.bool_]
    #: Where the format finds each one.
    places: Integers

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, keep: NDArray[np.bool_] | slice) -> Self:
        if not isinstance(keep, slice) and keep.all():
            return self
        names = ("rows", "widths", "filled", "places")
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    @abstractmethod
    def texts(self, index: int) -> list[str]:
        """The cells of one record, as clean text."""

    def written(self, index: int) -> list[str]:
        """As `texts`, without the cells that only repeat a merged range's value."""
        return self.texts(index)


R = TypeVar("R", bound=Records)


class Body(NamedTuple, Generic[R]):
    names: list[str]
    headings: list[tuple[str, ...]]
    #: At least one block, and none that is empty.
    blocks: Iterator[R]


def find_body(blocks: Iterator[R], source: str, options: Options, request: Request) -> Body[R]:
    """The rows below the header, less the empty ones, the skipped ones and a last row of totals."""
    blocks = _filled(blocks, source, options)
    first = next(blocks, None)
    if first is None:
        raise ValueError(f"{source} is empty.")
    names, headings, start = _take_header(first, source, options, request)
    data = with_rows(chain([first.take(slice(start, None))], blocks), source)
    return Body(name_columns(names, source), headings, _without_summary(data, source))


def with_rows(blocks: Iterator[R], source: str) -> Iterator[R]:
    """The blocks that are not empty; there must be one."""
    blocks = filter(len, blocks)
    first = next(blocks, None)
    if first is None:
        raise ValueError(f"{source} has a header but no rows.")
    return chain([first], blocks)


def _filled(blocks: Iterator[R], source: str, options: Options) -> Iterator[R]:
    for records in blocks:
        keep = records.filled.copy()
        last = len(keep) - keep[::-1].argmax() if keep.any() else 0
        gaps = records.rows[:last][~keep[:last] & (records.widths[:last] > 1)]
        if len(gaps):
            note(
                f"{source}: skipped {len(gaps)} row(s) of empty cells, the first at row {gaps[0]}."
            )
        if options.skip_rows:
            keep &= ~np.isin(records.rows, options.skip_rows)
        for index in np.flatnonzero(keep)[[0, -1]] if keep.any() else ():
            keep[index] = not records.texts(index)[0].startswith("```")
        if keep.any():
            yield records.take(keep)


def _take_header(
    first: Records, source: str, options: Options, request: Request
) -> tuple[list[str], list[tuple[str, ...]], int]:
    """The header's cells, the columns' headings, and the index of the record after the header."""
    if options.header_row == 0:
        return _no_header(first)
    index = 0
    if options.header_row is not None:
        if options.header_row not in first.rows:
            raise ValueError(
                f"{source}, row {options.header_row}: empty, so it cannot be the header. "
                f"Check {option('header_row')}."
            )
        index = int(np.searchsorted(first.rows, options.header_row))
    searched = range(index, min(index + HEADER_SEARCH_ROWS, len(first)))
    top = list(map(first.texts, searched))
    likely = 0
    if options.header_row is None:
        likely = find_header(list(map(first.written, searched)), request.expected)
    header = (request.header and request.header(top, likely)) or Header(range(likely, likely + 1))
    start, stop = header.rows.start, header.rows.stop
    if not stop:
        note(
            f"{source}: the first row looks like the others, so it was read as an "
            f"answer. {option('header_row', 1)} makes it the header."
        )
        return _no_header(first)
    if start:
        title = ", ".join(filter(None, first.written(index)))
        note(
            f"{source}: the header is row {first.rows[index + start]}; what stands above it, from "
            f"{quoted(title)}, was skipped. {option('header_row')} names another row."
        )
    headings = list(zip_longest(*top[start:stop], fillvalue=""))
    names = list(header.names or top[start])
    names += [""] * (len(headings) - len(names))
    if options.header_row is None and _starts_with_rule(top[stop:]):
        note(
            f"{source}, row {first.rows[index + stop]}: skipped, since it has only dashes. "
            f"{option('header_row', int(first.rows[index + start]))} keeps it."
        )
        stop += 1
    return names, headings + [()] * (len(names) - len(headings)), index + stop


def _no_header(first: Records) -> tuple[list[str], list[tuple[str, ...]], int]:
    """Rows that are lists of names may differ in length. Any others are as wide as the first."""
    width = int(first.widths.max() if lists_names(first) else first.widths[0])
    return [""] * width, [()] * width, 0


def lists_names(records: Records) -> bool:
    """Whether the first rows hold no number, as ballots that name their candidates do."""
    top = map(records.texts, range(min(len(records), HEADER_SEARCH_ROWS)))
    return not are_numbers(chain.from_iterable(top)).any()


def _starts_with_rule(rows: Rows) -> bool:
    """Whether the first row only underlines the header, in a table that has no other dashes."""
    dashes = [sum(set(cell) == {"-"} for cell in row) for row in rows]
    return len(rows) > 2 and dashes[0] == sum(map(bool, rows[0])) > 1 and not any(dashes[1:])


def _without_summary(blocks: Iterator[R], source: str) -> Iterator[R]:
    current = next(blocks)
    earlier: list[R] = []
    count = len(current)
    for following in blocks:
        yield current
        earlier.append(current.take(slice(-COMPARED_ROWS, None)))
        while sum(map(len, earlier[1:])) >= COMPARED_ROWS:
            del earlier[0]
        current = following
        count += len(current)
    last = current.texts(-1)
    if count > 1 and (word := summary_word(last)):
        others = current.take(slice(-1))
        places = [(block, index) for block in (*earlier, others) for index in range(len(block))]
        above = [block.texts(index) for block, index in places[-COMPARED_ROWS:]]
        row = int(current.rows[-1])
        verdict = is_summary(last, above, complete=len(above) == count - 1)
        if verdict:
            note(f"{source}, row {row}: skipped, since it starts with {quoted(word)}.")
            current = others
        elif verdict is None:
            note(
                f"{source}, row {row} starts with {quoted(word)}, but could be someone's answer "
                f"and was kept. {option('skip_rows', [row])} leaves it out."
            )
    if len(current):
        yield current
