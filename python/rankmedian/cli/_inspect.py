"""rankmedian inspect"""

import shlex
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from rankmedian._support.text import plain, shorten

from . import _arguments as shared
from ._terminal import count, progress_bar, say, say_json, say_table, some

if TYPE_CHECKING:
    from rankmedian.io import FileSummary

_NAME_WIDTH = 40


@shared.with_groups(
    reading=shared.RANKING | shared.COLUMNS | shared.CATEGORICAL | shared.LABELS | shared.FILE
)
def inspect(path: shared.Data, as_json: shared.Json = False, *, reading: shared.Values) -> None:
    """List a file's ranking questions and the role of each column, and say what to run next."""
    with (
        progress_bar("Reading"),
        warnings.catch_warnings(record=True, action="always", category=UserWarning) as heard,
    ):
        from rankmedian.io import inspect_file

        options = shared.reading_options(reading)
        summary = inspect_file(path, **options)
    notes = [str(each.message) for each in heard or ()]
    fits = bool(
        summary.columns["role"].isin(["feature", "attribute"]).any() or options["attributes"]
    )

    def command(added: shared.Values) -> str:
        return _command(path, options, added, fits)

    found = None if summary.options is None else command(summary.options)
    if as_json:
        tables = {
            name: getattr(summary, name).to_dict("records") for name in ("questions", "columns")
        }
        say_json(vars(summary) | tables | {"notes": notes, "next": found})
        return
    tool = f"{summary.tool} export, " if summary.tool else ""
    columns = f", {count(len(summary.columns), 'column')}" if len(summary.columns) else ""
    say(f"{path}: {tool}{count(summary.rows, 'row')}{columns}\n")
    _say_questions(summary, command)
    _say_columns(summary)
    for line in [*(f"note: {n}" for n in notes), *(f"problem: {p}" for p in summary.problems)]:
        say(line)
    gap = "\n" * bool(notes or summary.problems)
    if found:
        say(f"{gap}Next{'' if summary.readable else ', once that is mended'}:\n  {found}")
    elif summary.ratings:
        say(f"{gap}Some numbers may be ratings. To rank by them, with the highest first:")
        say(f"  {_command(path, options, summary.ratings, fits=False)}")
    elif summary.questions.empty:
        say(f"{gap}If the file does hold rankings, name their columns: see rankmedian fit --help.")
    else:
        say(f"{gap}The file does not settle how to read it. The possible readings are above.")


def _say_columns(summary: "FileSummary") -> None:
    if len(columns := summary.columns):
        names = shorten(list(columns["column"]), _NAME_WIDTH)
        labels = [
            "" if label == name else label
            for name, label in zip(names, columns["label"], strict=True)
        ]
        shown = columns.assign(column=names, label=labels)
        shown = shown if any(labels) else shown.drop(columns="label")
        say_table([list(shown.columns), *shown.to_numpy().tolist()], "<" * shown.shape[1])
        say()


def _say_questions(summary: "FileSummary", command: Callable[[shared.Values], str]) -> None:
    if summary.questions.empty:
        say("No ranking question was found.\n")
    for question in summary.questions.to_dict("records"):
        text, handle = question["text"], question["question"]
        title = text if text.startswith(handle) else f"{handle} {text}".strip()
        opening = "Perhaps a ranking" if question["doubt"] else "Ranking"
        say(f"{opening}: {plain(title, 90)}" if title else opening)
        say(f"  {question['answered']:,} answered; {question['layout']}")
        if items := shorten(question["items"], _NAME_WIDTH):
            say(f"  {count(len(items), 'item')}: {some(items)}")
        say(f"  Because {question['reasons']}.")
        if question["doubt"]:
            say(f"  {question['doubt']}")
        if question["options"] is not None and len(summary.questions) > 1:
            say(f"  {command(question['options'])}")
        say()


def _command(path: Path, given: shared.Values, added: shared.Values, fits: bool) -> str:
    from rankmedian.io._messages import spelled

    # The options of another question replace those that chose this one.
    replaced = {"question": None, "items": None} if added.keys() & {"question", "items"} else {}
    unused = {} if fits else dict.fromkeys(shared.COLUMNS | shared.CATEGORICAL)
    words = [shlex.quote(str(path)), *spelled(given | replaced | unused, added | unused)]
    return f"rankmedian {'fit' if fits else 'consensus'} {' '.join(words)}" + " -o model.rkm" * fits
