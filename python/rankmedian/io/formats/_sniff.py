"""Find the delimiter and the header among the first lines of a table."""

import re
from collections import Counter
from collections.abc import Sequence

from rankmedian import _core
from rankmedian._data.shapes import are_numbers
from rankmedian.io._limits import MAX_QUOTED_CHARACTERS
from rankmedian.io._table import Rows, clean, fold

HEADER_SEARCH_ROWS = 60
SEPARATOR_LINE = re.compile(r'"?sep=([,;|\t])"?[^\S\n]*(?=\n|\Z)', re.IGNORECASE)

_SAMPLE_ROWS = 2 * HEADER_SEARCH_ROWS
_SAMPLE_CHARACTERS = 1 << 16
_MARKS = ",;\t|"
_QUOTED_REST = r'(?:[^"]|"")*+"'


def find_delimiter(text: str, expected: Sequence[str]) -> str:
    """The delimiter that shows most expected names, then the one that gives the evenest table."""
    lines = "\n".join(text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS])
    # The last quoted cell may reach past those lines.
    text = text[: len(lines) + ('"' in lines) * MAX_QUOTED_CHARACTERS]

    def merit(delimiter: str) -> tuple[int, float, bool, int]:
        own = _without_quoted(text, _MARKS.replace(delimiter, ""))
        rows = _sample_rows(own, delimiter)
        if not rows:
            return 0, 0.0, False, 0
        rows[0] = [""] * has_row_names(own, delimiter) + rows[0]
        header = find_header(rows, expected)
        width, found = len(rows[header]), count_expected([rows[header]], expected)[0]
        even = (width > 1) * sum(len(row) == width for row in rows[header:]) / len(rows)
        if delimiter == " ":  # Spaces also stand inside titles, names and orders.
            plain = not set(_MARKS + ">") & set("".join(rows[header])) or own.startswith('"')
            found *= plain and even >= 0.5
            even *= plain and even == 1 and " > " not in lines
        return found, even, delimiter != " ", width

    present = [mark for mark in ";\t| " if mark in lines]
    return max([",", *present], key=merit) if present else ","


def has_row_names(text: str, delimiter: str) -> bool:
    """Whether each row starts with a name that the header has no cell for, as R writes a table."""
    top = _sample_rows(text[:_SAMPLE_CHARACTERS], delimiter)
    header, *rows = top[: -1 if len(text) > _SAMPLE_CHARACTERS else None] or [[]]
    if len(header) < 2 or not all(header) or {len(row) for row in rows} != {len(header) + 1}:
        return False
    # The further cell might instead come from a bare decimal comma, or a delimiter at the end.
    # And under a title, the first row is the header.
    return (
        len({row[0] for row in rows} - {""}) == len(rows)
        and any(row[-1].strip() for row in rows)
        and (delimiter != "," or text.startswith('"', text.find("\n") + 1))
        and bool(are_numbers(rows[0]).any() or not are_numbers(rows[-1]).any())
    )


def _without_quoted(text: str, delimiters: str) -> str:
    """What is quoted between other delimiters is one cell, whatever lines and signs it holds."""
    # It looks behind only after a quotation mark, to which the search can then skip.
    later = rf'(?<=[{delimiters}]"){_QUOTED_REST}(?=[{delimiters}]|$)'
    first = rf'(?<=^"){_QUOTED_REST}(?=[{delimiters}])'
    return re.sub(f'"(?:{later}|{first})', "", text, flags=re.MULTILINE)


def _sample_rows(text: str, delimiter: str) -> Rows:
    data = text.encode(errors="replace")
    records = _core.scan_records(data, delimiter, MAX_QUOTED_CHARACTERS)[0][:_SAMPLE_ROWS]
    lines = (data[start:stop].decode() for start, stop in records[:, :2])
    return [_core.split_record(line, delimiter) for line in lines if line.strip()]


def count_expected(rows: Rows, expected: Sequence[str]) -> list[int]:
    wanted = set(map(fold, expected))
    stems = [name[:-1] for name in wanted if name.endswith("*") and len(name) > 1]
    return [
        len(keys & wanted) + sum(any(key.startswith(stem) for key in keys) for stem in stems)
        for keys in (set(map(fold, row)) for row in rows)
    ]


def find_header(rows: Rows, expected: Sequence[str]) -> int:
    """The one row with most expected names, or else the first that names most columns."""
    rows = rows[:HEADER_SEARCH_ROWS]
    found = count_expected(rows, expected)
    if max(found) > 0 and found.count(max(found)) == 1:
        return found.index(max(found))
    width = Counter(map(len, rows)).most_common(1)[0][0]

    def names(row: list[str]) -> int:
        cells = [clean(cell) for cell in row[:width]]
        row_names = len(cells) > 2 and not cells[0]
        return int((~are_numbers(set(cells) - {""})).sum()) + row_names

    # A header stands above the data, and so no lower than the first full row.
    full = (i for i, row in enumerate(rows) if sum(bool(cell.strip()) for cell in row) >= width)
    counts = [names(row) for row in rows[: next(full, len(rows)) + 1]]
    return counts.index(max(counts))
