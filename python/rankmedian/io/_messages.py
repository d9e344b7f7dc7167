"""The readers' errors and notes, and the wording that they share."""

import difflib
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from rankmedian._support.command import TYPED
from rankmedian._support.warn import warn

_NOTES: ContextVar[list["Note"] | None] = ContextVar("notes", default=None)
_MOST_PROBLEMS = 30
#: Lists that advice adds to, where it replaces any other option.
_GROWING = ("missing", "drop", "skip_rows", "categorical", "tick_all")
#: Notes are of one kind if they start with the same words, this many, names and numbers aside.
_WORDS_OF_KIND = 6
_PARTICULARS = re.compile(r'"[^"]*"(?:, "[^"]*")*(?: and \d+ more)?|\d[\d,]*')

T = TypeVar("T")
R = TypeVar("R")


class FileWarning(UserWarning):
    """A reader skipped, merged or converted something, or had to choose between readings."""


class Note(str):
    """What a reader has to say. With `doubt`, it may overturn whatever is concluded."""

    doubt = False


class _Doubt(Note):
    doubt = True


def note(message: str, *, doubt: bool = False) -> None:
    """Adds to the notes that are being taken. Where nobody takes them, it is a warning."""
    said = _Doubt(message) if doubt else Note(message)
    if (notes := _NOTES.get()) is None:
        warn(said, FileWarning)
    else:
        notes.append(said)


@contextmanager
def noting() -> Iterator[list[Note]]:
    """Takes the notes of this thread, which then reach nobody else."""
    notes: list[Note] = []
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)


def _by_kind(notes: Iterable[Note]) -> list[Note]:
    """The notes, with three or more of a kind told as the first and a list of the other columns."""
    kinds: dict[str, list[tuple[Note, str]]] = {}
    for each in dict.fromkeys(notes):
        start, column, rest = each.partition(', column "')
        words = _PARTICULARS.sub("", '"' + rest).split()[:_WORDS_OF_KIND]
        kind = " ".join([start, *words]) if column else each
        kinds.setdefault(kind, []).append((each, rest.partition('"')[0]))
    told = []
    for (first, _), *others in kinds.values():
        more = f"Likewise in {len(others):,} more: {listing([name for _, name in others], 5)}."
        few = [first, *(each for each, _ in others)]
        told += few if len(few) < 3 else [type(first)(f"{first} {more}")]
    return told


@contextmanager
def telling() -> Iterator[list[Note]]:
    """Takes notes. At the end, even after an error, it gathers them by kind and passes them on."""
    try:
        with noting() as notes:
            yield notes
    finally:
        notes[:] = _by_kind(notes)
        tell(notes)


def tell(notes: Iterable[Note]) -> None:
    for each in notes:
        note(each, doubt=each.doubt)


class SheetsError(ValueError):
    """Nothing says which sheet of a workbook to read."""

    def __init__(self, source: str, titles: Sequence[str]) -> None:
        super().__init__(source, titles)
        self.source, self.titles = source, titles

    def __str__(self) -> str:
        way = f"Choose one with {option('sheet')}."
        return f"{self.source} has several sheets: {listing(self.titles)}. {way}"


class Problems:
    """Gathers what is wrong with a file, so that one run reports it all, a line for each."""

    def __init__(self) -> None:
        self.found: dict[str, ValueError] = {}

    def add(self, error: ValueError) -> None:
        for each in error.args if isinstance(error, _ProblemsError) else [error]:
            self.found.setdefault(str(each), each)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self.found:
            raise _ProblemsError(*self.found.values())

    @classmethod
    def each(cls, read: Callable[[T], R], parts: Iterable[T]) -> list[R]:
        """What `read` gives for each part. It tries them all before it raises."""
        problems, results = cls(), []
        for part in parts:
            with problems.gathered():
                results.append(read(part))
        problems.raise_any()
        return results


class _ProblemsError(ValueError):
    def __str__(self) -> str:
        return told_together(self.args)


def told_together(problems: Iterable[ValueError]) -> str:
    if len(lines := list(map(str, problems))) == 1:
        return lines[0]
    more = [f"and {len(lines) - _MOST_PROBLEMS:,} more"] * (len(lines) > _MOST_PROBLEMS)
    return "\n- ".join([f"There are {len(lines):,} problems.", *lines[:_MOST_PROBLEMS], *more])


def option(name: str, value: str | int | Sequence[str | int] | dict[str, str] | None = None) -> str:
    """Spell an option the way that the caller would type it."""
    if not TYPED.get():
        if value is None:
            return f"{name}="
        return f"{name}={value if isinstance(value, str | int | dict) else list(value)!r}"
    flag = "--" + {"ids": "id"}.get(name, name).replace("_", "-")
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(option(name, f"{old}={new}") for old, new in value.items())
    return f"{flag} {shlex.quote(str(value) if isinstance(value, str | int) else _joined(value))}"


def whole_command(path: Path, given: Mapping[str, Any], added: Mapping[str, Any]) -> str:
    """The caller's own command or call, with the `added` options. A None takes one away."""
    if not (typed := list(TYPED.get())):
        return f"read_rankings({', '.join([repr(str(path)), *spelled(given, added)])})"
    for flag in (option(name) for name in added if name not in _GROWING):
        steps = (0,) if flag in (option("scores"), option("costs")) else (0, 1)
        gone = {at + step for at, word in enumerate(typed) if word == flag for step in steps}
        typed = [w for at, w in enumerate(typed) if at not in gone and w.split("=")[0] != flag]
    return " ".join(["rankmedian", shlex.join(typed), *spelled({}, added)])


def spelled(given: Mapping[str, Any], added: Mapping[str, Any]) -> list[str]:
    """Each option of `with_added`, as the caller would type it."""
    merged = with_added(given, added).items()
    return [option(name, value) for name, value in merged if value is not False and value != {}]


def with_added(given: Mapping[str, Any], added: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of options. The `added` ones hold, and a None among them takes one away."""
    merged = dict(given)
    for name, value in added.items():
        grows = name in _GROWING and given.get(name)
        merged[name] = list(dict.fromkeys([*given[name], *value])) if grows else value
    return {name: value for name, value in merged.items() if value is not None}


def _joined(names: Sequence[str | int]) -> str:
    """A list as `split_list` reads it."""
    texts = map(str, names)
    return ",".join('"' + t.replace('"', '""') + '"' if "," in t or '"' in t else t for t in texts)


def quoted(text: str) -> str:
    """Quote a cell, cut short and with control characters made visible."""
    shown = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in shown) + '"'


def listing(names: Sequence[str], limit: int = 20) -> str:
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(quoted(name) for name in names[:limit]) + more


def suggestion(name: str, known: Iterable[str]) -> str:
    spellings = {each.casefold(): each for each in known if len(each) <= 100}
    close = difflib.get_close_matches(name[:100].casefold(), list(spellings), n=1)
    return f" Did you mean {quoted(spellings[close[0]])}?" if close else ""


def display_name(path: Path) -> str:
    return "standard input" if str(path) == "-" else str(path)
