"""Item names: their order, and the matching of spellings to them."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rankmedian._data.shapes import MISSING_TEXT
from rankmedian.io._limits import check_rankings_fit
from rankmedian.io._messages import Problems, listing, note, option, quoted, suggestion
from rankmedian.io._table import FileColumn, Integers, Labels, clean, fold, label_key, natural_key
from rankmedian.io.columns._cells import Cells, commonest_spellings
from rankmedian.io.exports._wording import without_markup


@dataclass
class Rankings:
    """`layout` holds the options that would read the same columns again."""

    #: An array with NaN for an unranked item, or a CSR array without it.
    ranks: Any
    items: list[str]
    columns: list[FileColumn]
    layout: dict[str, str | list[str]]
    unranked: str = "unknown"
    #: How many rankings, one after another, each row of the table gives.
    tasks: int = 1
    ties: str = "equal"


def check_items(items: Sequence[str], source: str, rows: int) -> None:
    check_rankings_fit(source, rows, len(items))
    if len(items) < 2:
        raise ValueError(
            f"{source}: a ranking needs two items or more, and there are {len(items)}."
        )
    if len(set(items)) < len(items):
        twice = next(name for index, name in enumerate(items) if name in items[:index])
        raise ValueError(f"{source}: the item {quoted(twice)} is named twice.")


def positions(texts: Sequence[str], names: Sequence[str]) -> Integers:
    """Where each text stands among the names, or -1. An exact match beats another spelling."""
    folded = {label_key(clean(name)): index for index, name in enumerate(names)}
    exact = {clean(name): index for index, name in enumerate(names)}
    return np.array([exact.get(t, folded.get(label_key(t), -1)) for t in texts], dtype=np.intp)


def find_items(mentions: Labels, declared: Sequence[str], source: str, rows: int) -> list[str]:
    """The declared items, or else those mentioned, sorted."""
    if declared:
        items = list(declared)
    else:
        check_rankings_fit(source, rows, len(set(map(label_key, mentions.texts))))
        merged = mentions.renamed(commonest_spellings(mentions, source))
        _note_misspellings(merged, source)
        items = sorted(merged.texts, key=lambda name: (natural_key(name), name))
    check_items(items, source, rows)
    return items


def _note_misspellings(mentions: Labels, source: str) -> None:
    counts = mentions.counts()
    common = [text for text, count in zip(mentions.texts, counts, strict=True) if count >= 10]
    for index in np.flatnonzero(counts <= 2)[:20]:
        rare = mentions.texts[index]
        close = difflib.get_close_matches(rare[:100], common, n=1, cutoff=0.75)
        if close and not any(map(str.isdigit, rare)):
            note(
                f"{source}: the rare item {quoted(rare)} is kept apart from {quoted(close[0])}. "
                "If it is a misspelling, correct it."
            )


def unknown_item(name: str, items: Sequence[str]) -> str:
    return (
        f"names {quoted(name)}, which is not among the items {listing(items)}."
        f"{suggestion(name, items)} Correct it, or list every item in {option('items')}."
    )


def item_labels(column: FileColumn, declared: Sequence[str], cells: Cells) -> Labels:
    """A column of item names. A declared item is never a missing value."""
    known = {fold(name) for name in declared}
    labels = cells.labels(column, MISSING_TEXT - known)
    bare = [text if fold(text) in known else without_markup(text) for text in labels.texts]
    if bare == labels.texts:
        return labels
    marked = next(old for old, new in zip(labels.texts, bare, strict=True) if old != new)
    note(f"{column.place}: names such as {quoted(marked)} were read without their HTML.")
    return labels.renamed(bare)


def named_items(
    columns: list[FileColumn], declared: Sequence[str], cells: Cells
) -> tuple[list[Integers], list[str]]:
    """The item in each cell of the columns, -1 where there is none, and the items' names."""
    labels = [item_labels(column, declared, cells) for column in columns]
    starts = np.cumsum([0] + [len(part.texts) for part in labels])
    codes = [
        part.codes[part.codes >= 0] + start for part, start in zip(labels, starts, strict=False)
    ]
    mentions = Labels(np.concatenate(codes), []).renamed([t for part in labels for t in part.texts])
    items = find_items(mentions, declared, columns[0].source, 1)

    def find(at: int) -> Integers:
        part = labels[at]
        item = positions(part.texts, items)
        if (item < 0).any():
            unknown = int(item.argmin())
            problem = unknown_item(part.texts[unknown], items)
            raise columns[at].error(part.first_row(unknown), problem)
        return np.append(item, -1)[part.codes]

    return Problems.each(find, range(len(columns))), items
