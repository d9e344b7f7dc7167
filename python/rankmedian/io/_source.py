"""A file's table, made ready for finding and reading its rankings."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rankmedian.io._catalogue import Catalogue
from rankmedian.io._join import Joined
from rankmedian.io._naming import in_names_of, request_for
from rankmedian.io._options import Options
from rankmedian.io._questions import Questions
from rankmedian.io._recipe import Precedent
from rankmedian.io._table import FileTable, Request, Style
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._private import is_named_as_identifier
from rankmedian.io.exports._expanded import expanded_grids, folded
from rankmedian.io.exports._survey import Survey
from rankmedian.io.formats._open import Profile, whole_table
from rankmedian.io.layouts._ranks import upright
from rankmedian.io.layouts._sample import Sample

#: The options that bear on which questions are found.
_SHAPING = ("missing", "skip_rows", "scores", "costs", "best")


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
    catalogue: Catalogue | None = None
    precedent: Precedent = field(default_factory=Precedent)

    @classmethod
    def of(cls, path: Path, table: FileTable, given: Options, request: Request) -> Source:
        survey, keys = Survey(table), []
        survey.note_header()
        table = upright(folded(table, expanded_grids(survey)), given)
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
        catalogue = Catalogue(given) if given.attributes else None
        return cls(path, survey, given, options, questions, tuple(keys), catalogue)

    @property
    def cells(self) -> Cells:
        return Cells(self.options, self.survey.table.style)

    def under(self, given: Options) -> Source:
        """The same file with other options and no model. It is parsed anew if they say how."""
        survey, table = self.survey, self.survey.table
        if (given.skip_rows, given.decimal) != (self.given.skip_rows, self.given.decimal):
            if self.path.is_file() and isinstance(again := open_source(self.path, given), Source):
                return again
            survey = survey.on(table.take(np.flatnonzero(~np.isin(table.rows, given.skip_rows))))
        catalogue = self.catalogue and Catalogue(given, self.catalogue.table)
        options = in_names_of(survey, given)
        other = Source(self.path, survey, given, options, self.questions, self.key, catalogue)
        if all(getattr(given, name) == getattr(self.given, name) for name in _SHAPING):
            return other
        return replace(other, questions=Questions(Sample(survey, other.cells)))


def open_source(path: Path, options: Options) -> Source | Profile:
    request = request_for(options, Style())
    table = whole_table(path, options, request)
    return table if isinstance(table, Profile) else Source.of(path, table, options, request)
