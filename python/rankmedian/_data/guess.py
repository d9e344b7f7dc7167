"""The one decision on what a column of texts is, for files and frames alike.

It only returns what it found. Each caller words that for its own users, and decides what a doubt
leads to: an error in a file, and categories in a frame.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Literal, NamedTuple
from unicodedata import is_normalized

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.schema import changed, make_feature
from rankmedian._support.text import quote

Cause = Literal["not_number", "either_mark", "negative", "not_date"]

#: More different answers than this are no set of steps or of versions.
FEW_VALUES = 15

#: A step of several values: "<5", "5+", "3-5", "3 or more" or "more than 3".
_WIDE_STEP = re.compile(r"([<>≤≥]=? ?\d+|\d+( ?\+| ?[-\u2013] ?\d+|( \w+){2})|(\w+ ){2}\d+)( \w+)?")
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")


@dataclass(frozen=True)
class Hints:
    """What is known beside the texts."""

    #: "number", "date" or "category", where it is declared.
    kind: str | None = None
    #: The decimal mark and the order of dates that the user gave.
    decimal: str | None = None
    dates: str | None = None
    #: The decimal mark for a column whose cells show none.
    usual_mark: str = ""
    #: Whether 1.234 may be a whole number, where nothing gives a mark.
    point_in_doubt: bool = False
    #: The texts that stand for stored numbers, so that their spelling says nothing.
    stored: Collection[str] = ()
    #: Whether people typed the cells, so that words among numbers are no answers.
    typed: bool = False
    #: Gives the texts that may not become categories.
    private: Callable[[], Collection[str]] = tuple


class Remark(NamedTuple):
    """Something that was not obvious. In `words`, the first {} stands for the `cells`."""

    words: str
    cells: Sequence[str] = ()
    #: "categories" or a decimal mark: what to ask for if the reading is wrong.
    otherwise: str = "categories"


@dataclass
class Guess:
    feature: _core.Feature
    remarks: list[Remark] = field(default_factory=list)
    #: The words among typed numbers, which count as missing.
    strays: list[str] = field(default_factory=list)


class OddCellsError(ValueError):
    """Some cells keep a column from being the numbers or the dates that it seems to be."""

    def __init__(self, cause: Cause, cells: Sequence[str]) -> None:
        super().__init__(cause, cells)
        self.cause, self.cells = cause, cells


def guess_column(name: str, texts: Sequence[str], counts: NDArray[Any], hints: Hints) -> Guess:
    """The feature of a column with these distinct texts, each in so many rows."""
    kind = hints.kind or shapes.shown_kind(texts, counts)
    filled = list(compress(texts, shapes.are_filled(texts)))
    remarks: list[Remark] = []
    if kind == "date":
        if odd := list(compress(filled, ~_core.date_shapes(filled)[0])):
            raise OddCellsError("not_date", odd)
        order = shapes.shown_order(filled, hints.dates)
        remarks.append(Remark("dates were read as years, so that 2 July 2020 is 2020.5.", (), ""))
        return Guess(make_feature(name, dates=True, date_order=order), remarks)
    if kind == "number":
        remarks = [] if hints.kind else _signs_of_categories(filled, hints)
        if not remarks:
            return _numbers(name, filled, hints)
    elif not hints.kind:
        _doubt_odd_negatives(filled)
    return _categories(name, texts, counts, hints, remarks)


def _signs_of_categories(texts: list[str], hints: Hints) -> list[Remark]:
    """Among a few numbers, a step such as "3 or more", or two versions such as 3.1 and 3.10."""
    if len(texts) > FEW_VALUES:
        return []
    if steps := list(filter(_WIDE_STEP.fullmatch, compress(texts, ~shapes.are_numbers(texts)))):
        return [Remark("read as categories, because of {}.", steps, "")]
    plain = [text for text in texts if re.fullmatch(r"\d+\.\d*[1-9]0*", text) and not hints.decimal]
    bare = [text.rstrip("0") for text in plain]
    alike = [text for text, key in zip(plain, bare, strict=True) if bare.count(key) > 1]
    return [Remark("read as categories, to keep {} apart.", alike, ".")] if alike else []


def _numbers(name: str, texts: list[str], hints: Hints) -> Guess:
    points = set(compress(texts, shapes.are_scale_points(texts))) - set(hints.stored)
    texts = [text for text in texts if text not in points]
    strays = stray_words(texts, hints.stored) if hints.typed else []
    odd = set(strays)
    guess = number_rules(make_feature(name), [text for text in texts if text not in odd], hints)
    guess.strays = strays
    if points:
        guess.remarks.append(Remark("read as numbers, without the labels of {}.", sorted(points)))
    if shapes.has_leading_zeros(texts):
        guess.remarks.append(Remark("read as numbers, despite leading zeros."))
    return guess


def stray_words(texts: Sequence[str], stored: Collection[str]) -> list[str]:
    """The texts that are no number, and those with a word for a unit where others have none."""
    values, units = _core.number_shapes(["0" if text in stored else text for text in texts])
    worded = np.array([unit.isalpha() for unit in units], dtype=bool) & ("" in units)
    return list(compress(texts, worded | np.isnan(values).all(axis=1)))


def number_rules(feature: _core.Feature, texts: Sequence[str], hints: Hints) -> Guess:
    """The feature with the decimal mark and the unit by which all these texts are numbers."""
    remarks = []
    texts = ["0" if text in hints.stored else text for text in texts]
    if not (mark := hints.decimal or shapes.shown_mark(texts)):
        mark = hints.usual_mark
        others = shapes.MARKS.replace(mark or ("" if hints.point_in_doubt else "."), "")
        marked = [text for text in texts if any(sign in text for sign in others)]
        if marked := list(compress(marked, shapes.are_numbers(marked)))[:1]:
            if not mark:
                raise OddCellsError("either_mark", marked)
            remarks.append(Remark("{} was read with a thousands mark.", marked, others))
    if odd := list(compress(texts, np.isnan(shapes.parse_numbers(texts, mark or ".")))):
        raise OddCellsError("not_number", odd)
    if not (unit := feature.unit):
        unit, other = shapes.shown_unit(texts)
        if other is not None:
            raise OddCellsError("not_number", [texts[other]])
        if unit:
            remarks.append(Remark("read as numbers, without the unit {}.", [unit], ""))
    return Guess(changed(feature, decimal_mark=mark, unit=unit), remarks)


def _doubt_odd_negatives(texts: list[str]) -> None:
    """Numbers of which most are written "(1.5)" or "1.5-" would pass for categories."""
    signed = {t: s[1] or s[2] for t in texts if (s := _ACCOUNTANTS_NEGATIVE.fullmatch(t))}
    if 0 < len(signed) < len(texts):
        bare = [signed.get(text, text) for text in texts]
        # Whole numbers may be grades, such as "2" and "2-".
        if shapes.are_numbers(bare).all() and not all(map(str.isdecimal, bare)):
            raise OddCellsError("negative", list(signed))


def _categories(
    name: str, texts: Sequence[str], counts: NDArray[Any], hints: Hints, remarks: list[Remark]
) -> Guess:
    kept = shapes.are_filled(texts, shapes.MISSING_TEXT)
    if not kept.all():
        remarks.append(Remark("{} read as missing.", list(compress(texts, ~kept))))
    if private := set(hints.private()):
        kept &= [text not in private for text in texts]
        said = f"{len(private):,} answer(s) of free text count as missing, so that no model holds"
        remarks.append(Remark(f"{said} them."))
    texts = list(compress(texts, kept))
    if all(text.lower() in ("true", "false") for text in texts):
        merged = [text.title() for text in texts]
    else:
        merged, said_of_merging = merge_spellings(texts, counts[kept])
        remarks += said_of_merging
    feature = make_feature(name, sorted(set(merged)))
    return Guess(with_spellings(feature, dict(zip(texts, merged, strict=True))), remarks)


def with_spellings(feature: _core.Feature, merged: dict[str, str] | None = None) -> _core.Feature:
    """The feature with the `other_spellings` of its categories, unless it lists some."""
    spellings = feature.spellings or shapes.other_spellings(feature.categories, merged)
    return changed(feature, spellings=spellings) if spellings else feature


def merge_spellings(texts: list[str], counts: NDArray[Any]) -> tuple[list[str], list[Remark]]:
    """For each text, the commonest of those that differ from it only as `label_key` allows."""
    tidy = list(map(shapes.clean, texts))
    keys = list(map(shapes.label_key, tidy))
    if len(set(keys)) == len(keys):
        return texts, []

    def oddness(at: int) -> tuple[Any, ...]:
        text = texts[at]
        odd = text.isupper() or text.endswith(".") or not is_normalized("NFKC", text)
        return text != tidy[at], -counts[at], odd, text

    chosen: dict[str, str] = {}
    for at in sorted(range(len(texts)), key=oddness):
        chosen.setdefault(keys[at], texts[at])
    merged = [chosen[key] for key in keys]
    others = {old: new for old, new in zip(texts, merged, strict=True) if old != new}
    example = quote([next(iter(others.values()))])
    return merged, [Remark(f"{{}} merged with a commoner spelling, such as {example}.", [*others])]
