"""The features of a table in memory, from the types of its columns."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.attribute_forms import named_values
from rankmedian._data.cells import is_date, is_number, names_of, refusals
from rankmedian._data.encoder import (
    Rows,
    encode_column,
    interleave,
    naming_rows,
    refuse_repeats,
    to_rows,
)
from rankmedian._data.guess import Cause, Hints, OddCellsError, guess_column, with_spellings
from rankmedian._data.schema import Declared, changed, default_names, make_feature
from rankmedian._data.tables import Coded, Column, Table, as_coded, holds_numbers, unboxed
from rankmedian._support.text import quote
from rankmedian._support.warn import warn

#: A column's precision is first judged on about this many rows.
_SAMPLE_ROWS = 256
_AS_CATEGORIES = 'For categories as they are written, use astype("category").'
#: The entry of `DataFrame.attrs` that lists the columns which each attribute was read from.
_SOURCES = "rankmedian_attributes"


def attach_sources(frame: Any, sources: Mapping[str, Sequence[str]]) -> None:
    if any(sources.values()):
        frame.attrs[_SOURCES] = json.dumps(dict(sources))


def without_sources(X: Any, attributes: Any) -> Any:
    """A file's features keep "price_bus" for learners without attributes. "price" replaces it."""
    kept = getattr(X, "attrs", None)
    if attributes is None or not isinstance(kept, dict) or _SOURCES not in kept:
        return X
    sources = json.loads(kept[_SOURCES])
    columns = [column for name in named_values(attributes) for column in sources.get(name, ())]
    return X.drop(columns=columns, errors="ignore")


def learn_features(table: Table, *, guess: bool = True) -> tuple[list[_core.Feature], Rows]:
    """Finds the kind and the rules of each column, and encodes the table by them.

    Without `guess`, all text becomes categories as written, for `guess_feature` to judge later.
    """
    if table.n_rows == 0:
        raise ValueError("X has no rows.")
    if table.n_columns == 0:
        raise ValueError(
            f"X has 0 feature(s) (shape=({table.n_rows}, 0)) while a minimum of 1 is required. "
            f"For one ranking for all, use rankmedian.consensus."
        )
    names = table.names or default_names(table.n_columns)
    refuse_repeats(names, names)
    if table.cells is not None:
        return [make_feature(name) for name in names], table.cells
    if table.matrix is not None:
        features = [make_feature(name) for name in names]
        _warn_if_merged(features, table.matrix)
        return features, to_rows(table.matrix)
    declared = table.declared()
    features, columns = [], []
    for place, name in enumerate(names):
        feature, values = _learn_column(name, table.column(place), declared.get(name), guess)
        _warn_if_merged([feature], values[:, None])
        features.append(feature)
        columns.append(values)
    return features, interleave(columns)


def _learn_column(
    name: str, column: Column, declared: Declared | None, guess: bool
) -> tuple[_core.Feature, NDArray[Any]]:
    column = unboxed(column)
    if isinstance(column, Coded) or not (holds_numbers(column) or column.dtype.kind == "M"):
        # NumPy turns the numbers of mixed rows into text, so there text is no sign of anything.
        from_numbers = not isinstance(column, Coded) and column.dtype.kind in "UST"
        column = as_coded(column, name)
        with naming_rows(name, column):
            feature = _feature_of_levels(name, column, guess, from_numbers)
    else:
        feature = make_feature(name, dates=column.dtype.kind == "M")
    values = encode_column(feature, column)
    if declared is not None and not feature.dates:
        feature = _with_declared_rules(feature, declared, values)
    return feature, values


def _with_declared_rules(
    feature: _core.Feature, declared: Declared, values: NDArray[Any]
) -> _core.Feature:
    """The feature with the rules of its file, unless its values have changed their meaning."""
    if feature.categorical:
        ruled = changed(feature, spellings=[], missing=declared.feature.missing)
        ruled = with_spellings(ruled, declared.spellings)
        lost = np.isnan(_core.FeatureEncoder(ruled).cells(feature.categories)[0])
    elif declared.fits(values):
        ruled = declared.feature
        encoder = _core.FeatureEncoder(ruled)
        lost = np.isnan((encoder.dates if ruled.dates else encoder.numbers)(values)[0])
        lost &= ~np.isnan(values)
    else:
        return feature
    return changed(ruled, missing=[]) if lost.any() else ruled


def _feature_of_levels(name: str, column: Coded, guess: bool, from_numbers: bool) -> _core.Feature:
    names = names_of(column.levels)
    present = {text: level for text, level in zip(names, column.levels, strict=True) if text}
    if column.ordered:
        return _categories(name, list(present), ordered=True)
    if column.typed:
        return _categories(name, sorted(present))
    if any(map(is_date, present.values())):
        return make_feature(name, dates=True, date_order=shapes.shown_order(present))
    named = [(text, level) for text, level in zip(names, column.levels, strict=True) if text]
    if all(is_number(level) for _, level in named):
        return make_feature(name)
    texts = sorted(present)
    if from_numbers and _first_refusal(make_feature(name), texts) is None:
        return make_feature(name)
    if not guess:
        return _categories(name, texts)
    counts: Counter[str | None] = Counter()
    for text, rows in zip(names, np.bincount(column.codes + np.intp(1))[1:].tolist(), strict=False):
        counts[text] += rows
    stored = {text for text, level in named if is_number(level)}
    return guess_feature(name, texts, np.array([max(counts[text], 1) for text in texts]), stored)


def guess_feature(
    name: str, texts: list[str], counts: NDArray[Any] | None = None, stored: Collection[str] = ()
) -> _core.Feature:
    """The feature of a column with these distinct texts, of which `stored` were numbers.

    Whatever is not obvious is warned of, and a column in doubt becomes categories.
    """
    place = f'X, column "{name}"'
    counts = np.ones(len(texts)) if counts is None else counts
    filled = list(compress(texts, shapes.are_filled(texts)))
    try:
        guess = guess_column(name, texts, counts, Hints(stored=stored))
        if (refused := _first_refusal(guess.feature, texts)) is not None:
            cause: Cause = "not_date" if guess.feature.dates else "not_number"
            raise OddCellsError(cause, [texts[refused]])
        if stored and guess.feature.categorical and not shapes.are_numbers(filled).all():
            raise OddCellsError("not_number", list(compress(filled, ~shapes.are_numbers(filled))))
        doubt = "" if guess.feature.categorical or stored else _doubt_of_codes(texts, filled)
    except OddCellsError as error:
        doubt = _doubt_of_cell(error.cause, error.cells[0])
    if doubt:
        warn(f"{place} {doubt}")
        guess = guess_column(name, texts, counts, Hints(kind="category"))
    if guess.feature.categorical:
        for words, cells, _ in guess.remarks:
            warn(f"{place}: {words.replace('{}', quote(cells), 1)} {_AS_CATEGORIES}")
    else:
        words = quote(sorted(set(texts) - set(filled)))
        warn(
            f"{place} holds text, and is read as {'dates' if guess.feature.dates else 'numbers'}"
            f"{f', and {words} as missing' if words else ''}. Convert it to be rid of this "
            f"warning. {_AS_CATEGORIES}"
        )
    _check_count(name, len(guess.feature.categories))
    return guess.feature


def _doubt_of_cell(cause: str, text: str) -> str:
    if cause == "not_number" and not shapes.are_numbers([text])[0]:
        return (
            f"mixes numbers with text such as {quote([text])}, so all its values are read as "
            f"categories. If that text means a missing value, replace it by NaN. {_AS_CATEGORIES}"
        )
    kind, convert = ("dates", "to_datetime") if cause == "not_date" else ("numbers", "to_numeric")
    return (
        f"looks like {kind}, but {quote([text])} has no one clear reading, so all its values are "
        f"read as categories. Convert it, as with pandas.{convert}."
    )


def _doubt_of_codes(texts: list[str], filled: list[str]) -> str:
    """Programs make codes into categories with astype(str), which writes no word such as "n/a"."""
    whole = bool(filled) and (shapes.parse_numbers(filled, ".") % 1 == 0).all()
    worded = {text.lower() for text in set(texts) - set(filled)} - {"nan", "none", "<na>"}
    if not (shapes.has_leading_zeros(filled) or (whole and not worded)):
        return ""
    return (
        f"holds numbers as text, such as {quote(filled[:1])}. They may be codes, so they are read "
        "as categories, which have no order. Say which they are: convert them to numbers, as with "
        'astype(float), or use astype("category").'
    )


def _first_refusal(feature: _core.Feature, texts: list[str]) -> int | None:
    refused = refusals(_core.FeatureEncoder(feature).cells(texts)[1])
    return int(refused.argmax()) if refused.any() else None


def _check_count(name: str, categories: int) -> None:
    if categories > _core.MAX_CATEGORIES:
        raise ValueError(
            f'X, column "{name}" has {categories:,} categories; the limit is '
            f"{_core.MAX_CATEGORIES:,}. Leave identifier columns out."
        )


def _categories(name: str, categories: list[str], *, ordered: bool = False) -> _core.Feature:
    _check_count(name, len(categories))
    return with_spellings(make_feature(name, categories, ordered=ordered))


def _warn_if_merged(features: Sequence[_core.Feature], columns: NDArray[Any]) -> None:
    """Warns where float32 cannot tell apart values that lie close together, far from zero."""
    if columns.dtype.itemsize < 4 or columns.dtype == np.float32:
        return
    sample = columns[:: max(len(columns) // _SAMPLE_ROWS, 1)].astype(np.float64)
    rounded = to_rows(sample)
    # Sorting puts NaN last, and the quartiles are those of the other values.
    filled = (~np.isnan(sample)).sum(axis=0)
    ordered, each = np.sort(sample, axis=0), np.arange(len(features))
    low, high = ordered[filled // 4, each], ordered[np.maximum(3 * filled - 1, 0) // 4, each]
    with np.errstate(all="ignore"):
        far = np.abs(high) > np.minimum(128 * (high - low), 2.0**24)
        inexact = (np.isfinite(rounded) & (rounded != sample)).any(axis=0)
    for at in np.flatnonzero(far & inexact).tolist():
        values = np.unique(columns[:, at])
        kept = len(np.unique(to_rows(values)))
        if kept < 0.95 * len(values):
            advice = (
                "Dates are told apart to about an hour. For finer times, give the seconds since "
                "the first."
                if features[at].dates
                else "Subtract a value near them, or give dates as dates."
            )
            warn(
                f'X, column "{features[at].name}": its {len(values):,} different values are only '
                f"{kept:,} in float32, which models use. {advice}"
            )
