"""Guesses, once and at the fit, what each feature column of a file is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.schema import changed, declare, make_feature
from rankmedian.io._messages import Problems, listing, note, option
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileColumn, FileTable, Floats, Labels, matcher
from rankmedian.io.columns._cells import Cells, commonest_spellings
from rankmedian.io.columns._private import is_contact, write_ins
from rankmedian.io.columns._typed import is_scale, stray_words, without

_ACCOUNTANTS_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")


def guess_features(
    table: FileTable, names: Sequence[str], cells: Cells, from_form: bool = False
) -> pd.DataFrame:
    """Type each column by its cells, and say so wherever that is not obvious.

    `from_form` says that people may have typed the cells, so some are no answers to learn from.
    """
    is_categorical = matcher(cells.options.categorical)
    found = Problems.each(lambda n: _guess(table, n, is_categorical(n), cells, from_form), names)
    return as_frame([f for f, _ in found], [values for _, values in found], len(table.rows))


def _guess(
    table: FileTable, name: str, as_written: bool, cells: Cells, from_form: bool
) -> tuple[_core.Feature, Floats]:
    column = table.columns[name]
    as_written = as_written or _holds_codes(column, cells)
    column = column.as_written() if as_written else column
    kind = "category" if as_written else table.declared_kinds.get(name) or cells.kind(column)
    problem = (
        "is not a number, unlike most of this column. Correct it, list it in "
        f"{option('missing')}, or give {option('categorical', [name])}."
    )
    strays = stray_words(column, cells) if from_form and kind == "number" else []
    if is_scale(column, strays):
        note(f"{column.place}: read as categories, because of {listing(strays, 3)}.")
        kind = "category"
    elif strays:
        column, said = without(column, strays)
        note(said)
    if kind == "number":
        feature = cells.number_rules(column, problem, remedy={"categorical": [name]})
        # As a code for missing, "25 years" would stand for every 25.
        words = [s.casefold() for s in strays if s.count(" ") < 3 and not is_contact(s)]
        if words := list(compress(words, ~shapes.are_numbers(words))):
            feature = changed(feature, missing=sorted({*feature.missing, *words}))
    elif kind == "date":
        feature = cells.date_rules(column)
    elif as_written or name in table.declared_kinds:
        feature = _as_written(column, cells, table.declared_orders.get(name, []))
    else:
        _refuse_odd_negatives(column, cells)
        feature = _tidy_categories(column, cells, from_form and not cells.options.features)
    values = cells.values(feature, column, problem)
    _note_conversion(column, kind)
    if np.isnan(values).all():
        note(f"{column.place} has no values.")
    return feature, values


def _holds_codes(column: FileColumn, cells: Cells) -> bool:
    """Whether a few values include two such as 3.1 and 3.10, which numbers would merge."""
    if cells.options.decimal or not column.reread or isinstance(column.cells, Labels):
        return False
    for values in (column.cells[:1000], column.cells):
        distinct = np.unique(values)
        if len(distinct) > 20 or not (distinct % 1 > 0).any():
            return False
    texts = column.as_written().labels.texts
    values = shapes.parse_numbers(texts, cells.style.decimal or ".")
    alike = [t for t, v in zip(texts, values, strict=True) if v % 1 > 0 and (values == v).sum() > 1]
    if alike:
        note(f"{column.place}: read as categories, to keep {listing(alike, 4)} apart.")
    return bool(alike)


def as_frame(
    features: Sequence[_core.Feature], columns: Sequence[Floats], rows: int
) -> pd.DataFrame:
    """Encoded columns as floats and categoricals, in a frame that remembers their rules."""
    data: dict[str, Any] = {}
    for feature, values in zip(features, columns, strict=True):
        data[feature.name] = values
        if feature.categorical:
            kind = pd.CategoricalDtype(pd.Index(feature.categories), feature.ordered)
            codes: Any = np.empty(rows, np.min_scalar_type(-1 - len(kind.categories)))
            np.fmax(values, -1, out=codes, casting="unsafe")
            data[feature.name] = pd.Categorical.from_codes(codes, dtype=kind, validate=False)
    frame = pd.DataFrame(data, index=pd.RangeIndex(rows), copy=False)
    declare(frame, features)
    return frame


def _as_written(column: FileColumn, cells: Cells, order: list[str]) -> _core.Feature:
    texts, codes = cells.labels(column).texts, cells.missing_codes(column)
    ordered = bool(order) and set(texts) <= set(order)
    levels = [text for text in dict.fromkeys(order) if text and text.casefold() not in codes]
    categories = levels if ordered else sorted(texts)
    spellings = shapes.other_spellings(categories)
    return make_feature(
        column.name, categories, ordered=ordered, missing=codes, spellings=spellings
    )


def _refuse_odd_negatives(column: FileColumn, cells: Cells) -> None:
    """Numbers of which most are written "(1.5)" or "1.5-" would pass for categories."""
    labels = cells.labels(column, shapes.MISSING_NUMBER)
    signed = [_ACCOUNTANTS_NEGATIVE.fullmatch(text) for text in labels.texts]
    odd = [index for index, found in enumerate(signed) if found]
    if not 0 < len(odd) < len(signed):
        return
    bare = [s[1] or s[2] if s else text for s, text in zip(signed, labels.texts, strict=True)]
    # Whole numbers may be grades, such as "2" and "2-".
    if shapes.are_numbers(bare).all() and not all(map(str.isdecimal, bare)):
        raise column.error(
            labels.first_row(odd[0]),
            "looks like a negative number. Write it with a minus sign in front, or give "
            f"{option('categorical', [column.name])}.",
            {"categorical": [column.name]},
        )


def _tidy_categories(column: FileColumn, cells: Cells, from_form: bool) -> _core.Feature:
    if missing := [text for text in column.labels.texts if text.casefold() in shapes.MISSING_TEXT]:
        note(
            f"{column.place}: {listing(missing)} read as missing. "
            f"{option('categorical', [column.name])} keeps every text as written."
        )
    labels = cells.labels(column, shapes.MISSING_TEXT)
    if withheld := set(write_ins(labels, from_form)):
        labels = labels.renamed([None if text in withheld else text for text in labels.texts])
        note(
            f"{column.place}: {len(withheld):,} answer(s) of free text count as missing, so that "
            f"no model holds them. {option('categorical', [column.name])} keeps every text."
        )
    if all(text.lower() in ("true", "false") for text in labels.texts):
        merged = [text.title() for text in labels.texts]
    else:
        merged = commonest_spellings(labels, column.place)
    categories = sorted(set(merged))
    spellings = shapes.other_spellings(categories, dict(zip(labels.texts, merged, strict=True)))
    codes = cells.missing_codes(column)
    return make_feature(column.name, categories, missing=codes, spellings=spellings)


def _note_conversion(column: FileColumn, kind: str) -> None:
    if kind == "date":
        note(f"{column.place}: dates were read as years, so that 2 July 2020 is 2020.5.")
    elif (
        kind == "number" and not column.is_numeric and shapes.has_leading_zeros(column.labels.texts)
    ):
        note(
            f"{column.place}: read as numbers, despite leading zeros. "
            f"If they are codes, give {option('categorical', [column.name])}."
        )
