"""Where the rankings came from, and the notes on reading them, without what anybody typed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from rankmedian._data.gaps import GapWarning
from rankmedian._data.people import PeopleWarning
from rankmedian.io._messages import FileWarning

#: Notes that are no reason for doubt.
_ROUTINE = (
    "the ranking was read from",
    "dates were read as years",
    "read as attributes:",
    "read as the attribute",
)
_QUOTATION = re.compile(r'"([^"]*)"')
_WITHHELD = "[text not shown]"
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z]|--)")
_UNSTATED = " If rows are not one person each, the ranges on this page are wrong."


class Note(NamedTuple):
    text: str
    #: Whether it may overturn the findings, and so stands beside them.
    is_doubt: bool

    @property
    def is_caution(self) -> bool:
        return not any(words in self.text for words in _ROUTINE)


@dataclass(frozen=True, eq=False)
class Source:
    title: str
    file: str = ""
    #: As the readers' messages spell it. The page keeps the folders to itself.
    path: str = ""
    #: As `inspect` describes them.
    columns: pd.DataFrame | None = None
    #: The identifiers of each row.
    ids: pd.DataFrame | None = None
    #: The file's headings.
    headings: tuple[str, ...] = ()
    #: The text of each name that is shown cut short.
    whole_names: dict[str, str] = field(default_factory=dict)

    def notes(self, warnings: Iterable[UserWarning], names: Iterable[str]) -> list[Note]:
        """They quote nothing but these names, and pieces of the headings."""
        public = "\n".join(" ".join(text.split()) for text in (*self.headings, *names))
        return list(dict.fromkeys(self._note(warning, public) for warning in warnings))

    def _note(self, warning: UserWarning, public: str) -> Note:
        text = " ".join(str(warning).replace(self.path, self.file).split())
        text = without_cells(text, public)
        if isinstance(warning, FileWarning):
            return Note(text, getattr(warning.args[0], "doubt", False))
        # The rest is advice for programmers.
        text = _SENTENCE_END.split(text)[0].replace("X, column", "Column")
        text += _UNSTATED * isinstance(warning, PeopleWarning)
        return Note(text, isinstance(warning, GapWarning))

    def uses(self) -> pd.DataFrame | None:
        """The use of each column, less the examples and extremes of its cells."""
        if self.columns is None or self.columns.empty:
            return None
        table = self.columns.set_index("column")
        typed = (
            r', such as ".*"| from -?\d\S* to -?\d[^,]*| "[^"]*"(?:, "[^"]*")*(?: and \d+ more)?'
        )
        reasons = table["reason"].str.replace(typed, "", regex=True)
        reasons = reasons.mask(table["type"] == "ticks", "0 or 1 for each option")
        reasons = reasons.str.replace("only the answer", "only one answer")
        return table.assign(reason=reasons.where(table["role"] == "feature", table["reason"]))


def without_cells(text: str, public: str) -> str:
    """Cuts out all from the first quotation that is not found in `public` to the last.

    A cell may hold quotation marks itself, so what lies between two of them proves nothing.
    """
    if text.count('"') % 2:
        first = next(iter(_private(text, public)), None)
        return text[: first.start() if first else text.rindex('"')] + _WITHHELD
    if not (private := _private(text, public)):
        return text
    before, after = text[: private[0].start()], text[private[-1].end() :]
    # Advice may repeat a cell, as the value of an option.
    after = _SENTENCE_END.split(re.sub(r"^ and [\d,]+ more", "", after))[0]
    if before.endswith(", such as "):
        return before.removesuffix(", such as ") + after
    return before + _WITHHELD + after


def _private(text: str, public: str) -> list[re.Match[str]]:
    def is_public(found: re.Match[str]) -> bool:
        before, after = text[max(found.start() - 1, 0) : found.start()], text[found.end() :][:1]
        stands_alone = before in " ({[" and after in " ,.:;)}]"
        return stands_alone and found[1].removesuffix("...") in public

    return [found for found in _QUOTATION.finditer(text) if not is_public(found)]
