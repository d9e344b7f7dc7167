"""What the texts of a column show of how it is written, in a file or in a frame alike."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.cells import Floats

MISSING_TEXT = frozenset(_core.MISSING_WORDS)
MISSING_NUMBER = MISSING_TEXT | frozenset(_core.MISSING_NUMBER_WORDS)
MARKS = ".,"

_CURRENCIES = "$€£¥₹"
_PADDED = re.compile(r"0[0-9]+")
#: What a word processor puts in place of quotation marks and hyphens.
_TYPESET = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


def clean(text: str) -> str:
    """Text without stray spaces, and with accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "")
    return " ".join(text.split())


def label_key(text: str) -> str:
    """Equal for clean texts that differ only in case, in the width of letters or in punctuation."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPESET)
    return text.casefold().removesuffix(".")


def are_filled(texts: Iterable[str], missing: frozenset[str] = MISSING_NUMBER) -> NDArray[np.bool_]:
    return np.array([text.strip().casefold() not in missing for text in texts], dtype=bool)


def parse_numbers(texts: Iterable[str], mark: str) -> Floats:
    """The value of each text under a decimal mark, without its unit; NaN where it has none."""
    return _core.number_shapes(list(texts))[0][:, MARKS.index(mark)]


def are_numbers(texts: Iterable[str]) -> Any:
    """For each text, whether it is a number under either decimal mark."""
    return ~np.isnan(_core.number_shapes(list(texts))[0]).all(axis=1)


def shown_mark(texts: Iterable[str]) -> str:
    """The decimal mark of the first text that can be read in only one way; else empty."""
    readable = ~np.isnan(_core.number_shapes(list(texts))[0])
    settled = readable[readable.sum(axis=1) == 1]
    return MARKS[settled[0].argmax()] if len(settled) else ""


def shown_unit(texts: Iterable[str]) -> tuple[str, int | None]:
    """The first unit among numbers, and the place of a text that keeps it from being dropped."""
    units = _core.number_shapes(list(texts))[1]
    unit = next(filter(None, units), "")
    others = [place for place, own in enumerate(units) if own not in (unit, "")]
    # Beside bare numbers, a word or a per cent sign may well change the scale: "3 million".
    if "" in units and unit not in _CURRENCIES:
        others.append(units.index(unit))
    return unit, next(iter(others), None)


def shown_order(texts: Iterable[str], given: str | None = None) -> _core.DateOrder:
    """The order of day and month: as given, or else as the first date that settles it shows."""
    _, dotted, orders = _core.date_shapes(list(texts))
    shown = _core.DateOrder(int(next(filter(None, orders), 0)))
    order: _core.DateOrder = getattr(_core.DateOrder, given.replace("-", "_")) if given else shown
    if order == _core.DateOrder.month_first and not dotted.any():
        return _core.DateOrder.month_first_unless_dotted
    return order


def are_scale_points(texts: list[str]) -> NDArray[np.bool_]:
    """For each text, whether it is a labelled point, such as "5 - Good", beside bare numbers."""
    points = _core.scale_points(texts)
    labelled: NDArray[np.bool_] = ~np.isnan(points)
    if labelled.any():
        bare = parse_numbers(texts, ".")
        bare = bare[~np.isnan(bare)]
        steps = np.unique(np.append(bare, points[labelled]))
        # "9 - Refused" above 1 to 5 is a code.
        coded = len(steps) > 1 and steps[-2] + 2 < steps[-1] < 10 and steps[-1] in points
        labelled &= len(bare) > 0 and not coded
    return labelled


def shown_kind(texts: Sequence[str], counts: NDArray[Any]) -> str:
    """Whichever of "number" and "date" at least half of the filled cells are, else "category"."""
    filled = are_filled(texts)
    if not filled.any():
        return "category" if are_filled(texts, MISSING_TEXT).any() else "number"
    texts, weights = list(compress(texts, filled)), counts[filled]
    values, units = _core.number_shapes(texts)
    numbers = ~np.isnan(values).all(axis=1) | are_scale_points(texts)
    if 2 * weights[numbers].sum() >= weights.sum():
        # "1 child" and "2 children", or a lone "5 stars" beside "no opinion", are labels.
        worded = 2 * weights[[unit.isalpha() for unit in units]].sum() > weights.sum()
        if not worded or (numbers.all() and len(set(units) - {""}) == 1):
            return "number"
    dates = _core.date_shapes(texts)[0]
    return "date" if 2 * weights[dates].sum() >= weights.sum() else "category"


def has_leading_zeros(texts: Iterable[str]) -> bool:
    return any(map(_PADDED.fullmatch, texts))


def other_spellings(
    categories: Sequence[str], merged: Mapping[str, str] | None = None
) -> list[tuple[str, int]]:
    """The spellings that a model must list, since the core holds no Unicode tables.

    They are the `merged` texts, each with its category, and the other forms of accented names,
    less those that the core finds unaided.
    """
    places = {name: place for place, name in enumerate(categories)}
    wanted = {text: places[name] for text, name in (merged or {}).items() if name in places}
    for name, place in places.items():
        if not name.isascii():
            forms = [unicodedata.normalize(form, name) for form in ("NFC", "NFD", "NFKC")]
            for text in (*forms, *(form.casefold() for form in forms), name.upper()):
                wanted.setdefault(text, place)
    if not wanted:
        return []
    found = _core.FeatureEncoder(_core.Feature("", True, categories)).cells(list(wanted))[0]
    return sorted(pair for pair, value in zip(wanted.items(), found, strict=True) if value != value)
