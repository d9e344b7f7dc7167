"""Columns from formats whose cells have types. A number there is never read back from text."""

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np

from rankmedian._data.shapes import MISSING_NUMBER
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, Floats, Integers, Labels, cell_text

#: The `cells` of a column, and the numbers that it has `stored` beside them.
Typed = tuple[Floats | Labels, Floats | None]

#: From here on, a double no longer holds every whole number.
_INEXACT = 2.0**53


@contextmanager
def library(source: str, kind: str, package: str) -> Iterator[None]:
    """Other libraries raise errors of many types on a damaged file; callers get one."""
    try:
        yield
    except ImportError:
        raise ImportError(f"{source} is {kind}. To read it: pip install {package}") from None
    except (MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        cause = str(error).strip().rstrip(".") or type(error).__name__
        raise ValueError(f"{source} cannot be read as {kind}: {cause}. Save it again.") from None


def typed_text(value: object) -> str:
    """A cell as a text file would have it. A list is "tea;milk", and one of lists an order."""
    if isinstance(value, datetime.datetime):
        if value.tzinfo is not None:
            value = value.astimezone(datetime.UTC).replace(tzinfo=None)
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return cell_text(value.total_seconds())
    if isinstance(value, bytes):
        try:
            return cell_text(value.decode())
        except UnicodeError:
            return value.hex()
    if isinstance(value, list | np.ndarray):
        if any(isinstance(part, list | np.ndarray) for part in value):
            groups = (_joined(part, " = ") for part in value if part is not None)
            return " > ".join(filter(None, groups))
        return _joined(value, ";")
    return "" if value is None or value is pd.NA else cell_text(value)


def _joined(parts: Any, between: str) -> str:
    return between.join(filter(None, map(typed_text, parts)))


def _number(value: object) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time):  # Spreadsheets hold a duration such as 01:30 so.
        return 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    if isinstance(value, int) and not isinstance(value, bool):
        return float(Decimal(value))  # Infinite, and no error, if it is too large.
    return float(value) if isinstance(value, float | Decimal) else np.nan


def from_objects(values: Sequence[object], as_text: bool) -> Typed:
    # True is equal to 1, and a list has no hash.
    plain = (typed_text(v) if isinstance(v, bool | list | dict | np.ndarray) else v for v in values)
    codes, distinct = pd.factorize(np.fromiter(plain, object, len(values)))
    return _from_distinct(codes, distinct.tolist(), as_text)


def from_series(series: "pd.Series[Any]", as_text: bool) -> Typed:
    kind = series.dtype.kind
    if kind in "fiu":
        numbers = series.to_numpy(np.float64, na_value=np.nan)
        if kind == "f" or not (as_text or (np.abs(numbers) >= _INEXACT).any()):
            return numbers, None
    if kind in "OV" and not isinstance(series.dtype, pd.StringDtype | pd.CategoricalDtype):
        return from_objects(series.tolist(), as_text)
    codes, distinct = series.factorize()
    return _from_distinct(codes, distinct.tolist(), as_text or series.dtype == "category")


def _from_distinct(codes: Integers, distinct: list[object], as_text: bool) -> Typed:
    numbers = np.array(list(map(_number, distinct)), dtype=np.float64)
    typed = ~np.isnan(numbers)
    stored = Labels(codes, []).spread(numbers) if typed.any() else None
    if stored is not None and not as_text and not (np.abs(numbers) >= _INEXACT).any():
        others = {typed_text(distinct[index]).casefold() for index in np.flatnonzero(~typed)}
        if others <= MISSING_NUMBER | {""}:
            return stored, None
    return Labels(codes, []).renamed([typed_text(value) or None for value in distinct]), stored


def typed_column(
    name: str, typed: Typed, rows: Integers, source: str, heading: tuple[str, ...]
) -> FileColumn:
    return FileColumn(name, typed[0], rows, source, heading, typed[1])
