"""A file's table, made ready for finding and reading its rankings."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rankmedian.io._join import Joined
from rankmedian.io._messages import listing, note
from rankmedian.io._options import Options
from rankmedian.io._questions import Questions
from rankmedian.io._table import FileColumn, FileTable, Request, Style
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._private import is_named_as_identifier
from rankmedian.io.exports._expanded import expanded_grids, folded
from rankmedian.io.exports._header import HeaderFinder
from rankmedian.io.exports._survey import Survey
from rankmedian.io.formats._open import whole_table
from rankmedian.io.layouts._sample import Sample

_LISTS = ("ids", "features", "drop", "categorical", "tick_all", "choices")
_SINGLES = ("ranking", "weight", "count", "group")
#: What forms write for a question that was shown and left blank.
_UNANSWERED = -99


def request_for(
    options: Options,
    usual: Style,
    features: Sequence[str] = (),
    as_text: Sequence[str] = (),
    texts: Collection[str] = (),
) -> Request:
    """`texts` stood in the second row of the header of a model's training file."""
    ranking = options.layout_columns or (*options.items, "ranking", "L1", "L2")
    numbers = filter(None, [options.weight, options.count])
    people = [*options.ids, *filter(None, [options.group])]
    expected = [*ranking, *numbers, *people, *options.features, *features]
    written = [*options.categorical, *options.tick_all, *as_text]
    return Request(
        expected=expected,
        as_text=[*people, *options.long_keys, *written],
        usual=usual,
        header=HeaderFinder(expected, options.header_row is None, options.missing, texts),
    )


@dataclass(frozen=True)
class Source:
    """`given` is what the caller said, and `options` the same in the table's own names."""

    path: Path
    survey: Survey
    given: Options
    options: Options
    questions: Questions
    #: The column on which a second file was joined, if it tells the rows apart.
    key: tuple[str, ...] = ()

    @classmethod
    def of(cls, path: Path, table: FileTable, given: Options, request: Request) -> Source:
        survey, keys = Survey(table), []
        survey.note_header()
        table = folded(table, expanded_grids(survey))
        if given.join:
            second = Joined(given, request)
            key = table.get(second.key(table))
            table = second.onto(table)
            second.note_gaps()
            unique = len(key.labels.texts) == len(key.rows) or is_named_as_identifier(key.name)
            keys = [key.name] * (unique and key.name != given.group)
        survey = survey if table is survey.table else Survey(table)
        survey.note_trials()
        options = in_names_of(survey, given)
        questions = Questions(Sample(survey, Cells(options, table.style)))
        return cls(path, survey, given, options, questions, tuple(keys))

    @property
    def cells(self) -> Cells:
        return Cells(self.options, self.survey.table.style)

    def under(self, given: Options) -> Source:
        """The same file with other options. It is parsed anew if they say how, and it can be."""
        survey, table = self.survey, self.survey.table
        if (given.skip_rows, given.decimal) != (self.given.skip_rows, self.given.decimal):
            request = request_for(given, Style())
            again = whole_table(self.path, given, request) if self.path.is_file() else None
            if isinstance(again, FileTable):
                return Source.of(self.path, again, given, request)
            survey = survey.on(table.take(np.flatnonzero(~np.isin(table.rows, given.skip_rows))))
        other = replace(self, survey=survey, given=given, options=in_names_of(survey, given))
        same = all(
            getattr(given, n) == getattr(self.given, n)
            for n in ("missing", "skip_rows", "scores", "best")
        )
        return other if same else replace(other, questions=Questions(Sample(survey, other.cells)))


def in_names_of(survey: Survey, options: Options) -> Options:
    """The options with a column's name wherever they give its text, or its question's code.

    They also gain a form's code for a skipped question, where that cannot be a number.
    """
    table = survey.table

    def columns(name: str) -> list[str]:
        if name in table.columns or not (found := survey.named(name)):
            return [name]
        return found if len(found) > 1 else [c.name for c in table.matching(name)] or found

    changes: dict[str, Any] = {
        field: tuple(found for name in getattr(options, field) for found in columns(name))
        for field in _LISTS
    }
    for field in _SINGLES:
        if (name := getattr(options, field)) and len(found := columns(name)) == 1:
            changes[field] = found[0]
    asked = survey.is_form and str(_UNANSWERED) not in options.missing
    names = [n for b in survey.blocks if asked for n in b.columns if _has_code(table.columns[n])]
    if names := [name for name in names if f"{name}={_UNANSWERED}" not in options.missing]:
        note(f"{table.source}: {_UNANSWERED} was read as unanswered, in {listing(names, 3)}.")
    codes = (f"{name}={_UNANSWERED}" for name in names)
    return replace(options, **changes, missing=(*options.missing, *codes))


def _has_code(column: FileColumn) -> bool:
    if column.is_numeric:
        values = np.asarray(column.cells)
        return set(np.unique(values[values < 0]).tolist()) == {_UNANSWERED}
    return str(_UNANSWERED) in column.labels.texts
