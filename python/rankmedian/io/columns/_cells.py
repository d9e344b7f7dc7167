"""Finds how the cells of a file's column are written, and has the core's encoder read them."""

from collections.abc import Callable
from typing import Any
from unicodedata import is_normalized

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data import shapes
from rankmedian._data.cells import refusals
from rankmedian._data.schema import changed, make_feature
from rankmedian._data.shapes import MISSING_NUMBER, MISSING_TEXT
from rankmedian.io._messages import listing, note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._table import FileColumn, Floats, Labels, Style, fold, label_key

Verdicts = NDArray[np.uint8]

_LARGEST = float(np.finfo(np.float32).max)


def commonest_spellings(labels: Labels, place: str) -> list[str]:
    """For each text, the commonest of those that differ from it only as `label_key` allows."""
    keys = [label_key(text) for text in labels.texts]
    if len(set(keys)) == len(keys):
        return labels.texts
    chosen: dict[str, str] = {}
    odd = [t.isupper() or t.endswith(".") or not is_normalized("NFKC", t) for t in labels.texts]
    for index in np.lexsort((np.array(odd), -labels.counts())):
        chosen.setdefault(keys[index], labels.texts[index])
    merged = [chosen[key] for key in keys]
    others = [old for old, new in zip(labels.texts, merged, strict=True) if old != new]
    note(
        f"{place}: {listing(others, 3)} merged with a commoner spelling, "
        f"such as {quoted(chosen[label_key(others[0])])}."
    )
    return merged


def encode(feature: _core.Feature, column: FileColumn) -> tuple[Floats, Verdicts]:
    """The value and the `_core.Verdict` of each row."""
    encoder = _core.FeatureEncoder(feature)
    if not (isinstance(column.cells, Labels) or feature.categorical):
        numbers = column.cells
        if encoder.keeps_numbers and not ((numbers > _LARGEST) | (numbers < -_LARGEST)).any():
            return numbers, np.zeros(len(numbers), np.uint8)
        return encoder.numbers(numbers)
    codes = column.labels.codes
    values, verdicts = encoder.cells([*column.labels.texts, None])
    values = values[codes]
    verdicts = verdicts[codes] if verdicts.any() else np.zeros(len(codes), np.uint8)
    if column.stored is not None and not (feature.categorical or feature.dates):
        coded = column.labels.spread([t.casefold() in feature.missing for t in column.labels.texts])
        typed = ~np.isnan(column.stored) & (coded != 1)
        values[typed], verdicts[typed] = encoder.numbers(column.stored[typed])
    return values, verdicts


def _written(column: FileColumn, labels: Labels) -> Labels:
    """Each number that the file stores becomes "0", which shows no decimal mark and no unit."""
    if column.stored is None:
        return labels
    typed = ~np.isnan(column.stored) & (labels.codes >= 0)
    codes = np.where(typed, len(labels.texts), labels.codes)
    return Labels(codes, [*labels.texts, "0"]).take(slice(None))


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
        labels = column.labels
        if not empty:
            return labels
        return labels.renamed([None if text.casefold() in empty else text for text in labels.texts])

    def kind(self, column: FileColumn) -> str:
        """Whichever of "number", "date" and "category" the cells show."""
        if column.is_numeric:
            return "number"
        labels = self.labels(column, MISSING_NUMBER)
        if not labels.texts:
            return "category" if self.labels(column, MISSING_TEXT).texts else "number"
        if not (shapes.are_numbers(labels.texts).any() or _core.date_shapes(labels.texts)[0].any()):
            return "category"  # Whatever the counts, which take a pass over the rows.
        return shapes.shown_kind(labels.texts, labels.counts())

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
        self,
        column: FileColumn,
        problem: str,
        fitted: _core.Feature | None = None,
        mark: str = "",
        remedy: dict[str, Any] | None = None,
    ) -> _core.Feature:
        """How the column writes its numbers. A cell written otherwise is refused with `problem`.

        `fitted` has the rules of a model, and `mark` is a decimal mark to prefer to the file's.
        """
        feature = self.with_codes(fitted or make_feature(column.name), column)
        if column.is_numeric:
            return changed(feature, decimal_mark=self.style.decimal or "")
        labels = _written(column, self.labels(column, MISSING_NUMBER))
        mark = self.options.decimal or shapes.shown_mark(labels.texts) or mark
        mark = mark or self._mark_of_file(column, labels, feature.decimal_mark)
        numbers = labels
        if fitted:  # Its encoder knows more than numbers, such as "true", and judges the rest.
            known = shapes.are_numbers(labels.texts)
            numbers = labels.renamed(
                [t if k else None for t, k in zip(labels.texts, known, strict=True)]
            )
        faulty = np.isnan(numbers.spread(shapes.parse_numbers(numbers.texts, mark or ".")))
        self._refuse(column, faulty & (numbers.codes >= 0), problem, remedy)
        unit = feature.unit
        if not unit:
            unit, odd = shapes.shown_unit(numbers.texts)
            if odd is not None:
                raise column.error(numbers.first_row(odd), problem, remedy)
            if unit:
                note(f"{column.place}: read as numbers, without the unit {quoted(unit)}.")
        return changed(feature, decimal_mark=mark, unit=unit)

    def _mark_of_file(self, column: FileColumn, labels: Labels, usual: str) -> str:
        """The decimal mark for a column whose own cells do not settle it; empty if none matters."""
        mark = self.style.decimal or usual
        # A semicolon between cells suggests a country where 1.234 may be a whole number.
        doubtful = shapes.MARKS.replace(mark or ("" if self.style.delimiter == ";" else "."), "")
        for index, text in enumerate(labels.texts):
            if any(sign in text for sign in doubtful) and shapes.are_numbers([text])[0]:
                if not mark:
                    raise column.error(
                        labels.first_row(index),
                        "may have a decimal mark or a thousands mark. Name the decimal mark: "
                        f"{option('decimal', '.')} or {option('decimal', ',')}.",
                        {"decimal": ","},
                    )
                note(
                    f"{column.place}: {quoted(text)} was read with a thousands mark. "
                    f"If it has a decimal mark, give {option('decimal', doubtful)}."
                )
                break
        return mark

    def date_rules(self, column: FileColumn) -> _core.Feature:
        """How the column writes its dates. Any other cell is refused, a bare year too."""
        labels = self.labels(column, MISSING_NUMBER)
        order = shapes.shown_order(labels.texts, self.options.dates)
        column.refuse(labels.spread(_core.date_shapes(labels.texts)[0]) == 0, _not_a_date())
        return self.with_codes(make_feature(column.name, dates=True, date_order=order), column)

    def with_codes(self, feature: _core.Feature, column: FileColumn) -> _core.Feature:
        codes = sorted({*feature.missing, *self.missing_codes(column)})
        return feature if codes == feature.missing else changed(feature, missing=codes)

    def values(self, feature: _core.Feature, column: FileColumn, problem: str = "") -> Floats:
        """The column by the feature's rules. `problem` refuses a cell that is not a number."""
        values, verdicts = encode(feature, column)
        if (refused := refusals(verdicts)).any():
            verdict = _core.Verdict(int(verdicts[refused.argmax()]))
            if verdict == _core.Verdict.not_number:
                self._refuse(column, refused, problem)
            doubt = verdict == _core.Verdict.doubtful_order
            remedy = {"dates": "day-first"} if doubt else None
            column.refuse(refused, _problem(feature, verdict), remedy)
        return values

    @staticmethod
    def _refuse(
        column: FileColumn,
        faulty: NDArray[np.bool_],
        problem: str,
        remedy: dict[str, Any] | None = None,
    ) -> None:
        if faulty[0] and not faulty.all():
            first = [int(column.rows[0])]
            problem += f" If this row is a second header, give {option('skip_rows', first)}."
            remedy = remedy if faulty[1:].any() else {"skip_rows": first}
        column.refuse(faulty, problem, remedy)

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


def _not_a_date() -> str:
    return f"is not a date such as 2024-01-31. Correct it, or list it in {option('missing')}."


def _problem(feature: _core.Feature, verdict: _core.Verdict) -> str:
    """The encoder's reason for refusing a cell, with the way out that a file's reader has."""
    if verdict == _core.Verdict.too_large:
        return f"is infinite or too large. Correct it, empty it, or list it in {option('missing')}."
    if verdict == _core.Verdict.doubtful_order:
        return (
            f"may have the day or the month first. Give {option('dates', 'day-first')} "
            f"or {option('dates', 'month-first')}."
        )
    if verdict == _core.Verdict.other_order:
        return f"{_not_a_date()} {option('dates')} says whether the day or the month is first."
    if verdict == _core.Verdict.not_date:
        return _not_a_date()
    return _core.FeatureEncoder(feature).explain(verdict)
