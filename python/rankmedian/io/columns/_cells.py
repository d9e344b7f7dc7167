"""Finds how the cells of a file's column are written, and has the core's encoder read them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.cells import refusals
from rankmedian._data.guess import Hints, OddCellsError, Remark, number_rules
from rankmedian._data.schema import changed, make_feature
from rankmedian._data.shapes import MISSING_NUMBER
from rankmedian.io._messages import listing, note, option
from rankmedian.io._options import Options
from rankmedian.io._table import FileColumn, Floats, Labels, Remedy, Style, fold

Verdicts = NDArray[np.uint8]

_LARGEST = float(np.finfo(np.float32).max)


def note_remarks(place: str, remarks: Sequence[Remark], column: str = "") -> None:
    for words, cells, otherwise in remarks:
        said = f"{place}: {words.replace('{}', listing(cells, 3), 1)}"
        if otherwise == "categories" and column:
            said += f" {option('categorical', [column])} keeps every text as written."
        elif otherwise in tuple(shapes.MARKS):
            said += f" Give {option('decimal', otherwise)} if that is a decimal mark."
        note(said)


def without(column: FileColumn, strays: list[str]) -> tuple[FileColumn, str]:
    """The column with those cells emptied, and a note that says so."""
    kept = column.labels.without(set(strays).__contains__)
    emptied = (column.labels.codes >= 0) & (kept.codes < 0)
    return replace(column, cells=kept), (
        f"{column.place}: {emptied.sum():,} cell(s) that are not numbers count as missing, such as "
        f"{listing(strays, 3)}, the first at row {column.rows[emptied.argmax()]}. Correct them, or "
        f"fit with {option('categorical', [column.name])}."
    )


def encode(feature: _core.Feature, column: FileColumn) -> tuple[Floats, Verdicts]:
    """The value and the `_core.Verdict` of each row."""
    encoder = _core.FeatureEncoder(feature)
    if not (isinstance(column.cells, Labels) or feature.categorical):
        numbers = column.cells
        if encoder.keeps_numbers and not _largest(numbers) > _LARGEST:
            return numbers, np.zeros(len(numbers), np.uint8)
        return encoder.numbers(numbers)
    codes = column.labels.codes
    values, verdicts = encoder.cells([*column.labels.texts, None])
    values = values[codes]
    verdicts = verdicts[codes] if verdicts.any() else np.zeros(len(codes), np.uint8)
    if column.stored is not None and not (feature.categorical or feature.dates):
        coded = column.labels.where(lambda text: text.casefold() in feature.missing)
        typed = ~np.isnan(column.stored) & ~coded
        values[typed], verdicts[typed] = encoder.numbers(column.stored[typed])
    return values, verdicts


def _largest(numbers: Floats) -> float:
    return float(max(np.fmax.reduce(numbers, initial=0), -np.fmin.reduce(numbers, initial=0)))


def stored_texts(column: FileColumn) -> set[str]:
    """The labels that stand for a stored number in each of their rows."""
    if column.stored is None:
        return set()
    labels = column.labels
    return set(labels.texts) - set(labels.take(np.flatnonzero(np.isnan(column.stored))).texts)


class Cells:
    """Reads the columns of one file under the caller's options."""

    def __init__(self, options: Options, style: Style) -> None:
        self.options = options
        self.style = style

    def missing_codes(self, column: FileColumn) -> list[str]:
        """The caller's missing values that apply to this column, also as the column spells them."""
        prefix = fold(column.name) + "="
        codes = {fold(entry).removeprefix(prefix) for entry in self.options.missing}
        if not codes:
            return []
        texts = [] if column.is_numeric else column.labels.texts
        met = {text for text in texts if text.casefold() in codes}
        if column.stored is not None:  # A code stands for its label too.
            listed = np.isin(column.stored, shapes.parse_numbers(codes, "."))
            met |= {texts[code] for code in set(column.labels.codes[listed].tolist()) - {-1}}
        # What still has "=" is meant for another column, unless a cell here is written so.
        own = {code for code in codes if "=" not in code} | {text.casefold() for text in met}
        return sorted(own | {text for text in met if not text.isascii()})

    def labels(self, column: FileColumn, missing: frozenset[str] = frozenset()) -> Labels:
        """The column's texts, with the caller's missing values and `missing` emptied."""
        empty = missing | set(self.missing_codes(column))
        return column.labels.without(lambda t: t.casefold() in empty) if empty else column.labels

    def kind(self, column: FileColumn) -> str:
        """Whichever of "number", "date" and "category" the cells show."""
        if column.is_numeric:
            return "number"
        labels = self.labels(column)
        return shapes.shown_kind(labels.texts, labels.counts())

    def hints(self, column: FileColumn, **more: Any) -> Hints:
        """What the options and the rest of the file say of how the column is written."""
        known = Hints(
            decimal=self.options.decimal,
            dates=self.options.dates,
            usual_mark=self.style.decimal or "",
            # A semicolon between cells suggests a country where 1.234 may be a whole number.
            point_in_doubt=self.style.delimiter == ";",
            stored=stored_texts(column),
        )
        return replace(known, **more)

    def numbers(
        self, column: FileColumn, problem: str, respell: Callable[[str], str] | None = None
    ) -> Floats:
        """The column's finite numbers; any other cell is refused with `problem`."""
        if respell and not column.is_numeric:
            labels = self.labels(column, MISSING_NUMBER)
            column = column.with_labels(labels.renamed([respell(text) for text in labels.texts]))
            if column.stored is not None:
                column.stored = np.where(labels.codes < 0, np.nan, column.stored)
        return self.values(self.number_rules(column, problem), column, problem)

    def number_rules(
        self, column: FileColumn, problem: str, fitted: _core.Feature | None = None, mark: str = ""
    ) -> _core.Feature:
        """How the column writes its numbers. A cell written otherwise is refused with `problem`.

        `fitted` has the rules of a model, and `mark` is a decimal mark to prefer to the file's.
        """
        feature = self.with_codes(fitted or make_feature(column.name), column)
        if column.is_numeric:
            return changed(feature, decimal_mark=self.style.decimal or "")
        texts = self.labels(column, MISSING_NUMBER).texts
        if fitted:  # Its encoder knows more than numbers, such as "true", and judges the rest.
            texts = list(compress(texts, shapes.are_numbers(texts)))
        hints = self.hints(column, usual_mark=mark or self.style.decimal or feature.decimal_mark)
        with refusing(column, problem):
            guess = number_rules(feature, texts, hints)
        note_remarks(
            column.place, [each for each in guess.remarks if not (mark and each.otherwise)]
        )
        return guess.feature

    def with_codes(self, feature: _core.Feature, column: FileColumn) -> _core.Feature:
        codes = sorted({*feature.missing, *self.missing_codes(column)})
        return feature if codes == feature.missing else changed(feature, missing=codes)

    def values(self, feature: _core.Feature, column: FileColumn, problem: str = "") -> Floats:
        """The column by the feature's rules. `problem` refuses a cell that is not a number."""
        values, verdicts = encode(feature, column)
        if (refused := refusals(verdicts)).any():
            verdict = _core.Verdict(int(verdicts[refused.argmax()]))
            if verdict != _core.Verdict.not_number:
                problem = _core.FeatureEncoder(feature).explain(verdict)
            _refuse(column, refused, verdict.name, problem)
        return values

    def weights(self, column: FileColumn) -> Floats:
        problem = "is not a weight. Give each row a number of 0 or more."
        values = self.numbers(column, problem)
        column.refuse(~(values >= 0), problem)
        return values

    def counts(self, column: FileColumn) -> NDArray[np.int64]:
        problem = (
            "is not a number of people. Give each row a whole number of 0 or more; for how much a "
            f"row matters, use {option('weight')}."
        )
        values = self.numbers(column, problem)
        column.refuse(~((values >= 0) & (values % 1 == 0) & (values < 2.0**53)), problem)
        return values.astype(np.int64)


@contextmanager
def refusing(column: FileColumn, problem: str, remedy: Remedy = None) -> Iterator[None]:
    """Makes a doubt an error. `problem` and `remedy` are for a cell that is not a number."""
    try:
        yield
    except OddCellsError as doubt:
        faulty = column.labels.where(set(doubt.cells).__contains__)
        _refuse(column, faulty, doubt.cause, problem, remedy)


def _refuse(
    column: FileColumn, faulty: NDArray[np.bool_], cause: str, problem: str, remedy: Remedy = None
) -> None:
    """`cause` names a verdict or a doubt. Most have words and a way out of their own."""
    listed, written = f"list it in {option('missing')}.", [column.name]
    no_date = f"is not a date such as 2024-01-31. Correct it, or {listed}"
    order = f"{option('dates')} says whether the day or the month is first."
    # A mark before three digits more likely parts thousands.
    grouped = cause == "either_mark" and "," in column.labels.written()[faulty.argmax()]
    known: dict[str, tuple[str, Remedy]] = {
        "too_large": (f"is infinite or too large. Correct it, empty it, or {listed}", None),
        "not_date": (no_date, None),
        "other_order": (f"{no_date} {order}", None),
        "doubtful_order": (
            f"may have the day or the month first. Give {option('dates', 'day-first')} "
            f"or {option('dates', 'month-first')}.",
            {"dates": "day-first"},
        ),
        "either_mark": (
            "may have a decimal mark or a thousands mark. Name the decimal mark: "
            f"{option('decimal', '.')} or {option('decimal', ',')}.",
            {"decimal": "." if grouped else ","},
        ),
        "negative": (
            "looks like a negative number. Write it with a minus sign in front, or give "
            f"{option('categorical', written)}.",
            {"categorical": written},
        ),
    }
    if cause == "not_number" and faulty[0] and not faulty.all():
        first = [int(column.rows[0])]
        problem += f" If this row is a second header, give {option('skip_rows', first)}."
        remedy = remedy if faulty[1:].any() else {"skip_rows": first}
    column.refuse(faulty, *known.get(cause, (problem, remedy)))
