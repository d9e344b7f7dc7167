"""Answers to "tick all that apply", as a column of 0 and 1 for each option."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rankmedian._data.shapes import MISSING_TEXT, parse_numbers
from rankmedian.io._messages import note, option, quoted
from rankmedian.io._table import FileColumn, FileTable, Labels, label_key, natural_key
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._private import is_contact
from rankmedian.io.exports._survey import Survey

#: What may stand between options. A comma between brackets or in 1,000 does not.
_BETWEEN = {
    ";": re.compile(";"),
    "|": re.compile(r"\|"),
    ",": re.compile(r",(?! |\d{3}\b)(?![^()]*\))"),
    ", ": re.compile(r", (?![^()]*\))"),
}
_CODES = re.compile(r"[1-9]\d?(,[1-9]\d?)*")
_UNTICKED = MISSING_TEXT | {"0", "no", "false"}
_MOST_OPTIONS = 100
_LONGEST_LIST = 5000
_FIRST_ROWS = 2000


class Indicator(NamedTuple):
    """Whether `column` lists `option`. Without a `mark` between options, whether it is filled."""

    name: str
    column: str
    mark: str = ""
    option: str = ""

    @classmethod
    def of(cls, entry: Sequence[object]) -> "Indicator":
        """The indicator that a model's metadata lists."""
        indicator = cls(*map(str, entry))
        if indicator.mark not in ("", *_BETWEEN):
            raise ValueError(f"{indicator.mark!r} is no mark between options.")
        return indicator


def _answers(column: FileColumn, cells: Cells) -> Labels:
    """The cells as the file wrote them, since a parser may have taken "1,3" for a number."""
    labels = cells.labels(column, MISSING_TEXT)
    if column.is_numeric and cells.style.decimal == ",":
        return labels.renamed([text.replace(".", ",") for text in labels.texts])
    return labels


def _options_in(text: str, mark: str) -> list[str]:
    return list(filter(None, map(str.strip, _BETWEEN[mark].split(text))))


def indicators_of(column: FileColumn, cells: Cells, stated: bool) -> list[Indicator]:
    """The indicators of a column that lists options, which is `stated` or plain from its cells."""
    if column.is_numeric and cells.style.decimal != "," and not stated:
        return []
    head = _answers(column.take(slice(_FIRST_ROWS)), cells)
    if not stated and max(map(len, head.texts), default=0) > _LONGEST_LIST:
        return []
    marks = [mark for mark, between in _BETWEEN.items() if any(map(between.search, head.texts))]
    if not stated and marks and all(map(_CODES.fullmatch, head.texts)):
        marks = [","] if _are_codes(column, head, cells) else []
    elif not stated:
        marks = [mark for mark in marks if _are_lists(head, mark)]
    if not (marks or stated):
        return []
    mark, labels = next(iter(marks), ","), _answers(column, cells)
    ticks: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for text, count in zip(labels.texts, labels.counts(), strict=True):
        for each in _options_in(text, mark):
            ticks[spellings.setdefault(label_key(each), each)] += int(count)
    # What one person wrote under "other" is no option.
    few = labels.counts().sum() < 30
    options = [
        each
        for each, count in ticks.most_common(_MOST_OPTIONS)
        if not is_contact(each) and (count > 1 or each.isdecimal() or (few and each.count(" ") < 3))
    ]
    options.sort(key=natural_key)
    return [Indicator(f"{column.name}: {each}", column.name, mark, each) for each in options]


def _are_decimals(labels: Labels) -> bool:
    """Whether the cells with a comma are numbers, but for a few stray ones."""
    texts = [text for text in labels.texts if "," in text]
    return bool(np.mean(~np.isnan(parse_numbers(texts, ","))) > 0.9)


def _are_lists(labels: Labels, mark: str) -> bool:
    """Whether the same options come alone or in other places, unlike the halves of "Yes, often"."""
    if mark == "," and _are_decimals(labels):
        return False
    lists = [_options_in(text, mark) for text in labels.texts]
    ticks: Counter[str] = Counter()
    for options, count in zip(lists, labels.counts(), strict=True):
        ticks.update(dict.fromkeys(options, int(count)))
    common = {each for each, count in ticks.items() if count > 1}
    if sum(ticks[each] for each in common) < 0.7 * ticks.total() or len(common) > _MOST_OPTIONS:
        return False
    if all(len(options) == len(ticks) for options in lists):
        return False
    alone = {options[0] for options in lists if len(options) == 1}
    first = {options[0] for options in lists if options}
    moving = common & first & {each for options in lists for each in options[1:]}
    return (
        all(text.endswith(";") for text in labels.texts)
        or any(len(options) > 1 and alone.issuperset(options) for options in lists)
        or len(moving) >= max(2, len(common) / 4)
    )


def _are_codes(column: FileColumn, labels: Labels, cells: Cells) -> bool:
    """Whether "1,3" is the options 1 and 3, rather than 1.3. In doubt, it asks."""
    lists = [list(map(int, text.split(","))) for text in labels.texts]
    if any(len(codes) > 2 for codes in lists):
        return True
    pairs = [codes for codes in lists if len(codes) == 2]
    single = np.array([len(codes) == 1 for codes in lists])
    alone = {codes[0] for codes in lists if len(codes) == 1}
    later = {codes[1] for codes in pairs}
    if cells.options.decimal or later == {5} or any(a == b for a, b in pairs):
        return False
    rising = all(a < b for a, b in pairs)
    # An option that is ticked second is also ticked alone or first; the digits of 1,75 are not.
    familiar = 2 * len(later & {codes[0] for codes in lists}) >= len(later)
    often_alone = 4 * labels.counts()[single].sum() >= labels.counts().sum()
    if rising and 2 * len(later & alone) >= len(later) and cells.style.delimiter != ";":
        return True
    if (rising and familiar) or (later <= alone and often_alone):
        raise column.error(
            int(np.argmax(labels.spread(~single) == 1)),
            f"may be a number or two ticked options. Give {option('decimal', ',')} or "
            f"{option('tick_all', [column.name])}.",
        )
    return False


def tick_columns(survey: Survey, names: Sequence[str], cells: Cells) -> set[str]:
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
                gaps = any(each.codes.min() < 0 for each in labels)
                if gaps and all(len(each.texts) <= 1 for each in labels):
                    found |= set(block.columns)
    return found


def with_indicators(table: FileTable, indicators: Sequence[Indicator], cells: Cells) -> FileTable:
    """The table with a column for each indicator whose own column it has."""
    added = {}
    lists: dict[str, tuple[Labels, list[set[str]]]] = {}
    for name, source, mark, wanted in indicators:
        if (column := table.find(source)) is None:
            continue
        if not mark:
            values = (cells.labels(column, _UNTICKED).codes >= 0).astype(np.float64)
        else:
            if source not in lists:
                labels = _answers(column, cells)
                lists[source] = labels, [_keys(text, mark) for text in labels.texts]
            labels, keys = lists[source]
            values = labels.spread([label_key(wanted) in each for each in keys])
        added[name] = FileColumn(name, values, column.rows, column.source)
    for source, (labels, keys) in lists.items():
        known = {label_key(each.option) for each in indicators if each.column == source}
        if known.isdisjoint(set().union(*keys)) and labels.texts:
            note(
                f"{table.get(source).place}: answers such as {quoted(labels.texts[0])} tick none "
                "of the options that the model knows."
            )
    kinds = {name: kind for name, kind in table.declared_kinds.items() if name not in added}
    return replace(table, columns=table.columns | added, declared_kinds=kinds) if added else table


def _keys(text: str, mark: str) -> set[str]:
    """A later export may have been saved another way, which puts another mark between options."""
    options = _options_in(text, mark)
    if len(options) == 1:
        options += [each for other in _BETWEEN for each in _options_in(text, other)]
    return set(map(label_key, options))


def tick_note(source: str, indicators: Sequence[Indicator]) -> str:
    columns = list(dict.fromkeys(each.column for each in indicators))
    others = f" and {len(columns) - 1} more column(s)" if len(columns) > 1 else ""
    return (
        f"{source}: each option that can be ticked in {quoted(columns[0])}{others} became a "
        f"feature of 0 and 1. {option('categorical')} keeps a column as it is written."
    )
