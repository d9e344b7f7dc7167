"""A column of ranks or of scores for each item."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rankmedian.io._messages import Problems, note, option, quoted
from rankmedian.io._table import Floats, natural_key, side_by_side
from rankmedian.io._words import ASKS_FOR_ORDER, BEST, WORST
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Block, Survey
from rankmedian.io.exports._wording import direction_in, place_in, place_of_part
from rankmedian.io.layouts._items import check_items
from rankmedian.io.layouts._layout import SURE, Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._places import place_headings
from rankmedian.io.layouts._rank_cells import (
    as_rank_columns,
    as_ranks,
    counts_up,
    places_of,
    rank_values,
    readable_ranks,
)
from rankmedian.io.layouts._rank_sets import orderly, sets_of_ranks
from rankmedian.io.layouts._sample import FEWEST_ANSWERS, Sample, answered, repeats

_LABEL = re.compile(r"[Ll][0-9]+")
_SCORED = re.compile(r"max.?diff|utilit|\bRLH\b", re.IGNORECASE)
_LONGEST_SCALE = 10


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    source, items = survey.table.source, list(layout.items)
    check_items(items, source, len(survey.table.rows))
    columns = as_rank_columns(survey.table.select(layout.columns), cells)
    values = side_by_side(Problems.each(lambda c: rank_values(c, layout, cells), columns))
    if not layout.scores and (label := counts_up(columns, values)):
        note(f"{source}: the highest number was read as the best, because of {quoted(label)}.")
        return Rankings(layout, places_of(-values), items)
    ranks = as_ranks(values, len(items), layout, columns)
    words, from_one = direction_in(survey.texts[columns[0].name])
    if not (layout.scores or from_one):
        note(
            f"{source}: 1 was read as the best, but the question says {quoted(words)}. "
            f"If higher is better, give {option('scores')}.",
            doubt=True,
        )
    if not layout.scores and all(map(place_in, items)):
        note(
            f"{source}: columns such as {quoted(items[0])} were read as items, and their numbers "
            f"as ranks. If the numbers stand for items, give {option('choices', items)}.",
            doubt=True,
        )
    return Rankings(layout, ranks, items)


def _find(sample: Sample) -> Iterator[Candidate]:
    """The columns of each question; and of the others, each set that its cells tie together."""
    survey = sample.survey
    blocks = [block for block in survey.blocks if len(block.columns) > 1]
    labels = sorted(filter(_LABEL.fullmatch, sample.columns), key=lambda n: natural_key(n.upper()))
    blocks += [Block("", "", labels, labels)] * (len(labels) > 1)
    headed = [found for block in blocks if (found := _candidate(block, True, sample))]
    yield from headed

    taken = {name for found in headed if found.points >= SURE for name in found.columns}
    free = [name for name in sample.columns if name not in taken and not sample.is_worded(name)]
    numbers = {name: readable_ranks(sample.column(name), sample.cells)[0] for name in free}
    sets = sets_of_ranks(numbers)
    in_blocks = {name for block in blocks for name in block.columns}
    sets.append([name for name in free if name not in in_blocks and _is_scale(numbers[name])])
    met = [set(found.columns) for found in headed]
    for names in sets:
        if len(names) > 1 and set(names) not in met:
            met.append(set(names))
            yield from filter(None, [_candidate(survey.block_of(names), False, sample)])
    yield from _scores([name for name in free if sample.is_measured(name)], numbers, sample)


def _is_scale(values: Floats) -> bool:
    given = values[values > 0]
    return len(given) > 0 and 1 < given.max() <= _LONGEST_SCALE and not (given % 1).any()


def _candidate(block: Block, headed: bool, sample: Sample) -> Candidate | None:
    """`headed` says that the header ties the columns together."""
    names, cells = block.columns, sample.cells
    headings = place_headings(block, sample.survey)
    labelled = [name for name in names if sample.column(name).stored is not None]
    if headings.sure or (labelled and all(map(sample.is_worded, labelled))):
        return None
    columns = as_rank_columns(list(map(sample.column, names)), cells)
    read, filled = zip(*(readable_ranks(column, cells) for column in columns), strict=True)
    values = np.column_stack(read)
    if (~np.isnan(values)).sum() < max(sum(filled) / 2, 1):
        return None
    ranks = answered(np.where(values > 0, values, np.nan))
    conventional = all(map(_LABEL.fullmatch, names))
    # Each column of a tick-all question has one code, or nothing.
    ticked = (
        np.isnan(ranks).any()
        and (np.fmax.reduce(ranks) <= np.fmin.reduce(ranks)).sum()
        == (~np.isnan(ranks)).any(axis=0).sum()
    )
    if not conventional and (not len(ranks) or (ticked and len(ranks) >= FEWEST_ANSWERS)):
        return None
    ranks = ranks if len(ranks) else np.nan_to_num(values)

    size, share = len(names), orderly(ranks).mean()
    # Two columns of 1 and 2 often differ in most rows, whatever they hold.
    needed = 0.8 if size > 2 or headed else 0.97 if len(ranks) >= 2 * FEWEST_ANSWERS else 2
    is_orderly = share >= needed
    fits = (np.nanmax(ranks, axis=1) <= size).mean() >= 0.9
    has_top = (ranks == 1).any(axis=1).mean()
    # A grid lets people give a rank twice, and some do; but far fewer than in ratings.
    distinct = (~repeats(ranks)).mean() >= {2: 0.8, 3: 0.5}.get(size, 0.3)
    # Such as what is left of a ranking when some of its items are withheld.
    gapped = (
        size > 3 and np.nanmax(ranks) <= 2 * size and not (ranks % 1 > 0).any() and not is_orderly
    )
    gapped = (
        gapped
        and len(ranks) >= 5 * FEWEST_ANSWERS
        and not repeats(ranks).any()
        and np.isnan(ranks).mean() < 0.2
    )
    # Among many columns, some will fit by chance, but hardly with no cell left over.
    tied = not is_orderly and fits and distinct and size > 2
    tied = tied and (has_top >= 0.7 if headed else has_top >= 0.9 and not (values <= 0).any())
    asks = fits and not headings.places and bool(ASKS_FOR_ORDER.search(block.text))
    words, from_one = direction_in(block.text)
    texts = [text for column in columns if not column.is_numeric for text in column.labels.texts]
    two_marks = (
        np.nanmax(ranks) == 2 < size and BEST.search(block.text) and WORST.search(block.text)
    )
    evidence = signs(
        (is_orderly, 3, f"{share:.0%} of the rows use each rank once"),
        (is_orderly and headed and not headings.places, 1, "the columns share a heading"),
        (not is_orderly and (size > 2 or headed), 1, "the columns hold numbers on one scale"),
        (
            tied,
            1,
            "most rows have a 1, and many no number twice",
        ),
        (gapped, 2, "no row has a number twice"),
        (asks and has_top >= 0.5, 1, "the question asks for an order"),
        (asks and words, 1, f"it says {quoted(words)}"),
        (
            fits and 2 * sum(map(bool, map(place_of_part, texts))) > len(texts),
            2,
            "the cells are places",
        ),
        (conventional, 3 if fits or size > 2 else 0, "the columns are named L1, L2 and so on"),
        (cells.options.scores and (block.code or block.text), 2, "scores were asked for"),
        (not (is_orderly or gapped), 0, "rows repeat or skip numbers, so they may be ratings"),
        (two_marks and not asks, -3, "its 1 and 2 may mark the best and the worst"),
    )
    numbered = any(map(str.isdecimal, block.parts)) or headings.places or not all(block.parts)
    # Several zeros in a row, beside ranks that nobody gives twice, are items left out.
    zeros = (values == 0).sum(axis=1)
    left_out = is_orderly and zeros.any() and (zeros[zeros > 0] > 1).mean() >= 0.5
    layout = Layout(
        RANKS,
        tuple(names),
        items=tuple(names if numbered else block.parts),
        scores=not from_one and not counts_up(columns, values),
        zero="unranked" if left_out else None,
    )
    return Candidate(
        layout, evidence, block.code, block.text, conventional and size == 2, conventional
    )


def _scores(names: Sequence[str], numbers: dict[str, Floats], sample: Sample) -> list[Candidate]:
    """Measurements of a like spread, where something says that they are each person's scores."""
    if len(names) < 3 or not len(rows := answered(np.column_stack([numbers[n] for n in names]))):
        return []
    spreads = np.array([np.nanstd(numbers[name]) for name in names])
    alike = (3 * spreads > np.median(spreads)) & (spreads < 4 * np.median(spreads))
    sums = np.nansum(rows[:, alike], axis=1)
    evidence = signs(
        (True, 1, "the columns hold numbers on one scale"),
        (
            any(map(_SCORED.search, sample.survey.texts.values())),
            1,
            "a heading speaks of MaxDiff or of utilities",
        ),
        (len(rows) > 2 and sums.std() < 0.01 * np.median(spreads), 1, "every row has the same sum"),
    )[:2]
    if alike.sum() < 3 or len(evidence) < 2:
        return []
    columns = tuple(name for name, kept in zip(names, alike, strict=True) if kept)
    layout = replace(Layout(RANKS, columns), items=columns, scores=True)
    return [Candidate(layout, evidence + signs((True, 0, "they are scores, and not ranks")))]


RANKS = Kind(
    "ranks",
    "a column for each item",
    _find,
    _read,
    lambda layout: {"items": list(layout.columns)},
    takes_scores=True,
)
