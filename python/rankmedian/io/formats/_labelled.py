"""SPSS and Stata files, with their labels and their declared missing values."""

import datetime
import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from rankmedian._data.shapes import are_numbers
from rankmedian.io import _limits
from rankmedian.io._messages import note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._table import (
    FileColumn,
    FileTable,
    Floats,
    Request,
    Style,
    cell_text,
    clean,
    matcher,
    name_columns,
)
from rankmedian.io.formats._typed import Typed, from_objects, from_series, library, typed_column

_KINDS = {"sav": "an SPSS file", "por": "an SPSS portable file", "dta": "a Stata file"}
#: The formats of dates, each with the start of its count, and the unit and the size of a step.
_CALENDARS = {
    "[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS": ("1582-10-14", "ms", 1000),
    "%-?t[cC]": ("1960-01-01", "ms", 1),
    "%-?t?d": ("1960-01-01", "D", 1),
    "%-?tw": ("1960-01-01", "D", 365.25 / 52),
    "%-?tm": ("1960-01", "M", 1),
    "%-?tq": ("1960-01", "M", 3),
    "%-?th": ("1960-01", "M", 6),
}
#: The formats of durations, and how many of their steps make a second.
_CLOCKS = {r"[DM]?TIME[0-9.]*": 1, r"%-?t[cC][HhMSs:.aApm_]+": 1000}


def read_labelled(
    stream: IO[bytes], suffix: str, source: str, options: Options, request: Request
) -> Iterator[FileTable]:
    def read(**choices: Any) -> Any:
        if options.encoding and suffix != "por":
            choices["encoding"] = options.encoding
        with library(source, _KINDS[suffix], "pyreadstat"):
            import pyreadstat

            stream.seek(0)
            return getattr(pyreadstat, f"read_{suffix}")(stream, **choices)

    # Only on this request does the library list the declared missing values.
    facts = read(metadataonly=True, **({"user_missing": True} if suffix == "sav" else {}))[1]
    missing = facts.missing_ranges
    width = max(facts.number_columns, 1)
    _limits.check_cells_fit(source, facts.number_rows or 0, width, _limits.MAX_LABELLED_CELLS)
    # Some writers leave the count of rows open.
    limit = 0 if facts.number_rows else _limits.MAX_LABELLED_CELLS // width + 1
    frame, facts = read(row_limit=limit, disable_datetime_conversion=True)
    _limits.check_cells_fit(source, len(frame), width, _limits.MAX_LABELLED_CELLS)
    if frame.empty:
        raise ValueError(f"{source} has no rows.")

    as_text = matcher(request.as_text)
    table = FileTable(source, {}, 1 + np.arange(len(frame)), Style(decimal="."))
    names = name_columns([str(name or "") for name in frame.columns], source)
    for name, (variable, series) in zip(names, frame.items(), strict=True):
        label = clean(facts.column_names_to_labels.get(variable) or "")
        heading = (name, label) if label else (name,)
        form = facts.original_variable_types.get(variable) or ""
        timed = series.dtype.kind in "fiu" and _timed(series.to_numpy(float), form, as_text(name))
        typed = timed or from_series(series, as_text(name))
        table.columns[name] = column = typed_column(name, typed, table.rows, source, heading)
        labels = facts.variable_value_labels.get(variable) or {}
        for span in missing.get(variable, []):
            labels = {code: text for code, text in labels.items() if not _within(code, span)}
        if labels:
            _apply_labels(table, column, labels, facts.variable_measure.get(variable))
    if suffix == "sav" and (place := _weight_place(stream)) is not None:
        kinds = [facts.readstat_variable_types[variable] for variable in frame.columns]
        numeric = [name for name, kind in zip(names, kinds, strict=True) if kind != "string"]
        for name in numeric[place : place + 1]:
            _apply_weight(table, name, options, request)
    yield table


def _within(code: Any, span: Mapping[str, Any]) -> bool:
    return isinstance(code, str) == isinstance(span["lo"], str) and span["lo"] <= code <= span["hi"]


def _timed(steps: Floats, form: str, as_text: bool) -> Typed | None:
    """Dates or seconds, if the variable's format says that it counts time."""
    for pattern, in_second in _CLOCKS.items():
        if re.fullmatch(pattern, form):
            seconds = steps / in_second
            if not as_text or ((seconds < 0) | (seconds >= 86_400)).any():
                return seconds, None
            moments = _moments(1000 * seconds, "2000-01-01", "ms")
            return from_objects([moment and moment.time() for moment in moments], as_text)
    for pattern, (start, unit, size) in _CALENDARS.items():
        if re.match(pattern, form):
            # The counts of weeks or months stay beside the dates, for a model fitted on them.
            periods = unit == "M" or "w" in pattern
            dates = from_objects(_moments(steps * size, start, unit), as_text)[0]
            return dates, steps if periods else None
    return None


def _moments(steps: Floats, start: str, unit: str) -> list[Any]:
    """Datetimes; None for a missing value, and for one beyond the calendar."""
    most = {"ms": 1e15, "D": 1e7, "M": 1e6}[unit]
    spans = np.where(np.abs(steps) < most, np.rint(steps), np.nan).astype(f"m8[{unit}]")
    moments = (np.datetime64(start) + spans).astype("M8[ms]").tolist()
    return [moment if isinstance(moment, datetime.datetime) else None for moment in moments]


def _weight_place(stream: IO[bytes]) -> int | None:
    """How many numeric variables come before an SPSS file's weight, which pyreadstat keeps back."""
    stream.seek(0)
    header = stream.read(176)
    order = "<" if header[64] else ">"
    numeric = 0
    # The header counts the records of the dictionary from 1, and a long text has several.
    for left in range(struct.unpack_from(f"{order}i", header, 76)[0], 0, -1):
        record = stream.read(32).ljust(32, b"\0")
        kind, width, labelled, missing = struct.unpack_from(f"{order}4i", record)
        if kind != 2 or left == 1:
            return numeric if (kind, width) == (2, 0) else None
        numeric += width == 0
        label = int.from_bytes(stream.read(4 * labelled), "little" if order == "<" else "big")
        stream.seek(4 * ((label + 3) // 4) + 8 * abs(missing), 1)
    return None


def _apply_weight(table: FileTable, name: str, options: Options, request: Request) -> None:
    """The variable is no column unless it is asked for. Like SPSS, takes no weight below 0."""
    numbers = table.columns[name].numbers
    if numbers is not None and options.weight is None and not matcher([options.count or ""])(name):
        table.weights = np.where(numbers > 0, numbers, 0)
        note(
            f"{table.source}: rows are weighted by {quoted(name)}, as the file declares. "
            f"{option('weight', '')} uses no weights."
        )
    if not matcher([*request.expected, *request.as_text, *options.drop])(name):
        del table.columns[name]


def _apply_labels(
    table: FileTable, column: FileColumn, given: Mapping[Any, str], measure: str | None
) -> None:
    """Labels take the place of the codes, which stay beside them for use as ranks or numbers."""
    names = {cell_text(code): clean(label) for code, label in given.items() if clean(label)}
    codes = column.labels
    texts = [names.get(code, code) for code in codes.texts]
    if texts == codes.texts:
        return
    stored = column.numbers
    if are_numbers(texts).all() and names.keys() >= set(codes.texts):
        stored = None  # The code 1 with the label "0" means 0.
    table.columns[column.name] = replace(column, cells=codes.renamed(texts), stored=stored)
    if stored is None:
        return
    # A scale has labels only at its ends, or for a top code such as "89 or older".
    labelled = sum(code in names for code in codes.texts)
    if labelled < len(texts) and (measure != "nominal" or 2 * labelled <= len(texts)):
        table.declared_kinds[column.name] = "number"
        return
    table.declared_kinds[column.name] = "category"
    if measure == "ordinal":
        known = list({*names, *codes.texts})
        order = sorted(np.array(known)[are_numbers(known)].tolist(), key=float)
        table.declared_orders[column.name] = [names.get(code, code) for code in order]
