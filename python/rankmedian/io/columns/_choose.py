"""Chooses the features among the columns that have no other use."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from rankmedian.io._messages import Problems, listing, note, option
from rankmedian.io._table import FileColumn, Labels, matcher
from rankmedian.io.columns import _private as private
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._ticks import Indicator, indicators_of, tick_note
from rankmedian.io.exports._survey import Survey
from rankmedian.io.layouts._keys import answers_of, describes_items

OTHER_QUESTION = "part of another ranking question"
OF_ITEMS = "differs between the rows of one answer"
BOOKKEEPING = "the tool's own bookkeeping"
EMPTY = "has no values"


@dataclass
class Choice:
    """The columns that give features, and the reason for each that is left out."""

    columns: list[str] = field(default_factory=list)
    indicators: list[Indicator] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def features(self) -> list[str]:
        derived: dict[str, list[str]] = {}
        for indicator in self.indicators:
            derived.setdefault(indicator.column, []).append(indicator.name)
        return [name for column in self.columns for name in derived.get(column, [column])]


def choose_features(
    survey: Survey,
    names: Sequence[str],
    others: Collection[str],
    keys: Sequence[str],
    cells: Cells,
    problems: Problems,
) -> Choice:
    """`others` are the columns of other ranking questions, and `keys` those of a long table.

    What the caller lists is kept.
    """
    table, options = survey.table, cells.options
    choice = Choice()
    as_written, stated = matcher(options.categorical), matcher(options.tick_all)
    answers = cache(lambda: answers_of(table, keys))
    own, ticked = set(survey.bookkeeping), _tick_columns(survey, names, cells)

    def why_unfit(name: str) -> str:
        column = table.columns[name]
        if name in own or (survey.is_form and private.is_time_of_answer(column, cells)):
            return BOOKKEEPING
        if survey.is_write_in(name) and column.labels.texts not in ([], [*column.heading[1:]]):
            return private.FREE_TEXT
        if name in others:
            return OTHER_QUESTION
        if keys and describes_items(column, answers()):
            return OF_ITEMS
        return EMPTY if private.is_empty(column) else ""

    for name in names:
        with problems.gathered():
            listed = bool(options.features) or as_written(name) or stated(name)
            if reason := "" if listed else why_unfit(name):
                choice.left_out[name] = reason
                continue
            column, found = table.columns[name], []
            if stated(name) or not (as_written(name) or name in table.declared_kinds):
                ticks = indicators_of(column, cells, stated(name))
                found = ticks or [Indicator(name, name)] * (name in ticked)
            reason = "" if found else private.why_private(column, survey.texts[name], cells)
            if reason and not listed:
                choice.left_out[name] = reason
                continue
            if reason:
                kept = "" if column.is_numeric else ", so a model will hold its values"
                note(f"{column.place} looks like {reason} but is listed as a feature{kept}.")
            choice.columns.append(name)
            choice.indicators += found
    return choice


def _tick_columns(survey: Survey, names: Sequence[str], cells: Cells) -> set[str]:
    """Columns of one question that each hold their own option, or nothing."""
    found = set()

    def ticks(column: FileColumn) -> Labels:
        """Beside the text of an option, an unticked box may be 0."""
        worded = not column.is_numeric and column.stored is None
        return cells.labels(column, frozenset({"0"} if worded else ()))

    for block in survey.blocks if survey.is_form else ():
        if len(block.columns) > 1 and not set(block.columns).isdisjoint(names):
            columns = [survey.table.columns[name] for name in block.columns]
            if all(len(ticks(column.take(slice(500))).texts) <= 1 for column in columns):
                labels = list(map(ticks, columns))
                if all(len(each.texts) <= 1 for each in labels) and any(
                    e.codes.min() < 0 for e in labels
                ):
                    found |= set(block.columns)
    return found


def note_choice(choice: Choice, survey: Survey) -> None:
    """One note for the columns that are left out, and one for those that become indicators."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in choice.left_out.items():
        by_reason.setdefault(reason, []).append(name)
    tool = f"the {survey.tool.name} export's" if survey.tool else "the form's"
    wordings: Mapping[str, str] = {
        BOOKKEEPING: f"{tool} own columns",
        OTHER_QUESTION: "the columns of other ranking questions",
        OF_ITEMS: "what differs between the rows of one answer",
        EMPTY: "columns with no values",
        private.IDENTIFIER: "identifiers",
        private.CONTACT: "names and addresses",
        private.FREE_TEXT: "free text",
    }
    parts = [f"{wordings[reason]} ({listing(names, 12)})" for reason, names in by_reason.items()]
    if parts:
        ways = f"{option('features')} lists the columns to use instead"
        if private.IDENTIFIER in by_reason:
            ways += f", and {option('ids')} copies one to the predictions"
        note(f"{survey.table.source}: left out {'; '.join(parts)}. {ways}.")
    if choice.indicators:
        note(tick_note(survey.table.source, choice.indicators))
