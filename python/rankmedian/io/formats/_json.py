"""JSON records: an array of objects, alone or as the one list of an object; or one on each line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from rankmedian.io import _limits
from rankmedian.io._table import FileTable, Request, Style, matcher, name_columns
from rankmedian.io.formats._signatures import unreadable
from rankmedian.io.formats._typed import from_objects, typed_column

#: Spaces, and the comments and Markdown fences that stand around pasted JSON.
_SPACE = re.compile(r"(?:\s++|(?://|#|```)[^\n]*+)*+")
_START = re.compile(_SPACE.pattern + r'(?:\[\s*+[{\[]\s*+["\d]|\{\s*+"[^"\n]*+"\s*+:)')
#: An escaped backslash or character; or, in its group, half of a character, as a cut emoji leaves.
_ESCAPE = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)", re.IGNORECASE)


def is_json(text: str) -> bool:
    return bool(_START.match(text))


def read_json(text: str, source: str, request: Request) -> Iterator[FileTable]:
    try:
        values = list(_values(text))
        rows = values[0] if len(values) == 1 and isinstance(values[0], list) else values
        if rows is values and len(values) == 1 and isinstance(values[0], dict):
            lists = [v for v in values[0].values() if isinstance(v, list) and len(v) > 1]
            rows = lists[0] if len(lists) == 1 else rows
        # Any other object alone is a document, such as a schema or a table by columns.
        if len(rows) < 1 + (rows is values) or not all(isinstance(row, dict) for row in rows):
            raise unreadable(source, "a JSON file that is no list of records")
        records = [dict(_fields(row, "")) for row in rows]
        keys = list(dict.fromkeys(key for record in records for key in record))
        _limits.check_cells_fit(source, len(records), len(keys))
        table = FileTable(source, {}, 1 + np.arange(len(records)), Style(decimal="."))
        as_text = matcher(request.as_text)
        for name, key in zip(name_columns(keys, source), keys, strict=True):
            typed = from_objects([record.get(key) for record in records], as_text(name))
            table.columns[name] = typed_column(name, typed, table.rows, source, (key,))
    except json.JSONDecodeError as error:
        raise ValueError(f"{source}, line {error.lineno}: not valid JSON. {error.msg}.") from None
    except RecursionError:
        raise unreadable(source, "a deeply nested JSON file") from None
    yield table


def _values(text: str) -> Iterator[Any]:
    # Python refuses whole numbers of thousands of digits.
    decoder = json.JSONDecoder(parse_int=lambda n: int(n) if len(n) < 100 else float(n))
    text, at = _ESCAPE.sub(lambda found: "\ufffd" if found[1] else found[0], text), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        value, at = decoder.raw_decode(text, space.end())
        yield value


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """An inner object gives a field for each of its own, such as "home.rooms"."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
