"""A table with a row for each answer and item, and its rank or score."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from rankmedian.io._messages import listing, note, quoted
from rankmedian.io._pandas import pd
from rankmedian.io._words import ITEM, KEY, MEASURE, NO_PLACE, PERSON, RANK, TIME, words_of
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Survey
from rankmedian.io.layouts._key_search import KeySearch
from rankmedian.io.layouts._keys import combined, entries_of, exactly
from rankmedian.io.layouts._layout import Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._rank_cells import as_ranks, rank_values, readable_ranks
from rankmedian.io.layouts._sample import Sample
from rankmedian.io.layouts._tables import table_of

#: A table with more columns is taken for a long one only where their names say so.
MOST_PLAIN_COLUMNS = 40


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    table = survey.table
    column = table.get(layout.columns[1])
    if layout.missing:
        codes = (f"{column.name}={word}" for word in layout.missing)
        cells = Cells(replace(cells.options, missing=(*cells.options.missing, *codes)), cells.style)
        note(f"{column.place}: {listing(layout.missing)} read as unranked.")
    given = rank_values(column, layout, cells)
    answers, item, items = entries_of(layout, table, cells, -given if layout.scores else given)
    given = np.where(item < 0, np.nan, given)
    slots = pd.Series(answers).groupby(answers).cumcount().to_numpy()
    values = np.full((answers.max() + 1, slots.max() + 1), np.nan)
    values[answers, slots] = given
    ranks = as_ranks(values, len(items), layout, [column])[answers, slots]
    kept = ~np.isnan(ranks)
    ranks = table_of(answers[kept], item[kept], ranks[kept], (len(values), len(items)))
    return Rankings(exactly(layout, table), ranks, items)


def _find(sample: Sample) -> Iterator[Candidate]:
    """A column of ranks is one in which the rows of each key count from 1."""
    table, search = sample.survey.table, KeySearch(sample)
    plain = len(table.columns) <= MOST_PLAIN_COLUMNS
    numbers = [name for name in sample.columns if not sample.is_worded(name)]
    few_rows = sample.table is table
    for name in numbers:
        named = words_of(name) & RANK
        if sample.is_measured(name) or not (named or (plain and few_rows)):
            continue
        values, filled = readable_ranks(table.columns[name], sample.cells)
        ranked = values > 0
        if not (values > 1).any() or not (split := search.split(values == 1, name)):
            continue
        sizes = np.bincount(split.answers)[split.answers]
        pairs = combined(
            split.answers[ranked], values[ranked].astype(np.intp).clip(max=len(values))
        )
        once = (pairs.max() + 1) / ranked.sum()
        if (
            split.share_with_one(values == 1) < 0.7
            or (values <= sizes)[ranked].mean() < 0.8
            or once < (0.7 if named else 1)
        ):
            continue
        for item in search.items(split, name):
            # Panels count their waves, and choice sets their options, in the same way.
            worded = sample.is_worded(item)
            evidence = signs(
                (True, 1, f"{quoted(name)} counts from 1 within each answer"),
                (worded or named, 1, f"{quoted(item)} names each item once in an answer"),
                (named, 1, "the column is named like a rank"),
                (
                    named and ranked.sum() == filled == len(values) and once == 1,
                    1,
                    "every row has a rank of its own",
                ),
                (not named, -1, "its numbers may only count the rows"),
            )
            zero = "unranked" if (values == 0).any() else None
            words = () if filled == ranked.sum() else table.columns[name].labels.texts
            missing = tuple(sorted(word for word in words if word.casefold() in NO_PLACE))
            layout = Layout(LONG, (item, name), split.keys, zero=zero, missing=missing)
            yield Candidate(layout, evidence)
    for name in (name for name in numbers if words_of(name) & {"points", "pts"}):
        yield from _points(name, search, sample)
    if plain and few_rows:
        yield from _measures(numbers, search, sample)


def _points(name: str, search: KeySearch, sample: Sample) -> Iterator[Candidate]:
    """Points that are handed out by place, so that each answer has the most just once."""
    values = readable_ranks(sample.survey.table.columns[name], sample.cells)[0]
    top = values == np.nanmax(values, initial=0)
    if top.sum() >= 10 and (split := search.split(top, name)) and split.share_with_one(top) >= 0.95:
        for item in search.items(split, name):
            evidence = signs((True, 3, f"each answer gives the most {quoted(name)} to one item"))
            yield Candidate(Layout(LONG, (item, name), split.keys, scores=True), evidence)


def _measures(numbers: list[str], search: KeySearch, sample: Sample) -> Iterator[Candidate]:
    """Two columns that tell the rows apart, and a number, such as each solver's time on a task."""
    values = [name for name in numbers if words_of(name) & (MEASURE | RANK)]
    values.sort(
        key=lambda name: (
            not words_of(name) & RANK,
            (sample.names(name).codes < 0).mean() > 0.2,
            len(words_of(name)),
            name,
        )
    )
    rows = len(sample.table.rows)
    names = [
        n
        for n in search.names
        if n not in values and 2 * (search.codes(n).max() + 1) <= max(rows, 4)
    ]
    pairs = [
        (
            bool(PERSON.fullmatch(key) or words_of(key) & KEY) + bool(words_of(item) & ITEM),
            -search.codes(item).max(),
            key,
            item,
        )
        for key, item in permutations(names if values else (), 2)
        if sample.is_worded(item)
        and combined(search.codes(key), search.codes(item)).max() + 1 == rows
    ]
    if pairs:
        *_, key, item = max(pairs)
        evidence = signs(
            (True, 1, f"there is one row for each {quoted(key)} and {quoted(item)}"),
            (
                words_of(values[0]) & RANK or sample.cells.options.scores,
                1,
                "the column is named like a rank or a score",
            ),
            (
                words_of(key) & KEY and words_of(values[0]) & TIME,
                1,
                "they are named like the times of a race",
            ),
            (True, 0, "its numbers may be ratings or measurements"),
        )
        yield Candidate(Layout(LONG, (item, values[0]), (key,)), evidence)


LONG = Kind(
    "long",
    "a row for each person and item",
    _find,
    _read,
    lambda layout: {"long": [*layout.keys, *layout.columns]},
    takes_scores=True,
)
