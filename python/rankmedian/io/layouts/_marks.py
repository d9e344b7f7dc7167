"""MaxDiff asked as grids, in each of which people mark a best item and a worst."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from rankmedian._data.shapes import MISSING_TEXT
from rankmedian.io._messages import note, quoted
from rankmedian.io._table import FileColumn, FileTable, Integers, Labels, label_key
from rankmedian.io._words import BEST, WORST
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Block, Survey
from rankmedian.io.layouts._items import named_items
from rankmedian.io.layouts._layout import Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._sample import Sample
from rankmedian.io.layouts._tables import Mask, Offers

#: Qualtrics fills such a part in from another column, which differs between people.
_FIELD = re.compile(r"\[?Field-(.+?)\]?|\$\{e://Field/(.+)\}")
#: A task seldom shows more items than this.
_MOST_SHOWN = 6


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    table, taken = survey.table, set(layout.columns)
    blocks = [block for block in _grids(survey, table, cells) if block.columns[0] in taken]
    tasks = [_shown_in(block, table) for block in blocks]
    others = tuple(name for _, names in tasks for name in names)
    if not others and len(blocks) > 1 and len(blocks[0].columns) > _MOST_SHOWN:
        note(
            f"{table.source}: each task was read as showing all {len(blocks[0].columns)} items. "
            "If people saw fewer, export the survey with its display order.",
            doubt=True,
        )
    naming = [column for columns, _ in tasks for column in columns]
    named, items = named_items(naming, layout.items, cells, len(table.rows) * len(blocks))
    ends = np.cumsum([len(block.columns) for block in blocks])
    offers = []
    for block, slots in zip(blocks, np.hsplit(np.column_stack(named), ends[:-1]), strict=True):
        marked, best = _marked(block, table, cells), _marked(block, table, cells, layout.form)
        for at, column in enumerate(table.select(block.columns)):
            column.refuse(
                marked[:, at] & (slots[:, at] < 0), "marks an item that was not shown.", {}
            )
        offers.append((slots, best, marked & ~best))
    return Offers.of_tasks(offers).as_best_and_worst(layout, items, others)


def _grids(survey: Survey, table: FileTable, cells: Cells) -> list[Block]:
    """Where tasks have one text and no codes, each ends before a row would have a mark twice."""
    grids: list[Block] = []
    for (code, text), same in groupby(survey.blocks, lambda block: (block.code, block.text)):
        if len(blocks := list(same)) == 1 or code or not text:
            grids += blocks
            continue
        met: set[tuple[int, str]] = set()
        for at, name in enumerate(name for block in blocks for name in block.columns):
            written = cells.labels(table.columns[name], MISSING_TEXT).written()
            marks = {(row, mark) for row, mark in enumerate(written) if mark}
            if not at or met & marks:
                grids.append(Block(code, text))
                met.clear()
            met |= marks
            grids[-1].columns.append(name)
            grids[-1].parts.append(survey.parts[name][1])
    return grids


def _marked(block: Block, table: FileTable, cells: Cells, mark: str = "") -> Mask:
    """Whether each cell holds that mark, or by default any."""
    labels = [cells.labels(table.columns[name], MISSING_TEXT) for name in block.columns]
    return np.column_stack([each.where(lambda text: mark in ("", text)) for each in labels])


def _shown_in(block: Block, table: FileTable) -> tuple[list[FileColumn], list[str]]:
    """For each column of a grid, its item in the rows that saw it; and the columns that say so."""
    fields = [
        table.find(f[1] or f[2]) if (f := _FIELD.fullmatch(part)) else None for part in block.parts
    ]
    if filled := list(filter(None, fields)) if all(fields) else []:
        return filled, [column.name for column in filled]
    numbers = [name.rpartition("_")[2] for name in block.columns]
    listed = table.find(f"DO-Q-{block.code}") or table.find(f"{block.code}_DO")
    single = [column for number in numbers if (column := table.find(f"{block.code}_DO_{number}"))]
    single = single if len(single) == len(numbers) else []
    columns = []
    for at, (name, part) in enumerate(zip(block.columns, block.parts, strict=True)):
        seen: Integers = np.zeros(len(table.rows), np.intp)
        if listed:
            own = {numbers[at], label_key(part)}
            shows = [bool(own & set(label_key(text).split("|"))) for text in listed.labels.texts]
            seen = np.where(listed.labels.spread(shows) == 1, 0, -1)
        elif single:
            seen = np.minimum(single[at].labels.codes, 0)
        columns.append(FileColumn(name, Labels(seen, [part]), table.rows, table.source))
    return columns, [column.name for column in ([listed] if listed else single)]


def _marks_of(block: Block, sample: Sample) -> tuple[str, ...]:
    """The two marks that a grid holds, if no row has one of them twice."""
    if len(block.columns) < 3 or any(map(sample.is_measured, block.columns)):
        return ()
    labels = (sample.cells.labels(sample.column(name), MISSING_TEXT) for name in block.columns)
    marks = sorted({text for each in labels for text in each.texts})
    counts = (_marked(block, sample.table, sample.cells, mark).sum(axis=1) for mark in marks)
    return tuple(marks) if len(marks) == 2 and all(each.max() == 1 for each in counts) else ()


def _find(sample: Sample) -> Iterator[Candidate]:
    """Grids with the same marks and the same text, but for its numbers, are one question."""
    questions: dict[tuple[str, ...], list[Block]] = {}
    for block in _grids(sample.survey, sample.table, sample.cells):
        if marks := _marks_of(block, sample):
            questions.setdefault((re.sub(r"\d+", "", block.text), *marks), []).append(block)
    for (text, *own), blocks in questions.items():
        yield from _candidates(text, own, blocks, sample)


def _candidates(
    text: str, marks: Sequence[str], blocks: list[Block], sample: Sample
) -> Iterator[Candidate]:
    worst = [mark for mark in marks if mark == "-1" or WORST.search(mark)]
    said = label_key(sample.cells.options.best or "")
    given = [mark for mark in marks if label_key(mark) == said]
    bests = given or ([mark for mark in marks if mark not in worst] if len(worst) == 1 else marks)
    asks = BEST.search(text) and WORST.search(text)
    shown = bool(_shown_in(blocks[0], sample.table)[1])
    if not (asks or len(bests) == 1 or (shown and len(blocks) > 2)):
        return
    for best in bests:
        evidence = signs(
            (True, 3, "no row has one of the two marks twice"),
            (asks, 2, "the question asks for a best and a worst"),
            (len(bests) == 1, 2, f"{quoted(best)} marks the best"),
            (shown, 1, "other columns say what was shown"),
            (
                len(bests) > 1,
                0,
                f"{quoted(best)} may be the code for the least as well as the most",
            ),
        )
        layout = Layout(MARKS, tuple(name for block in blocks for name in block.columns), form=best)
        title = re.sub(r"\s*\(\d+/\d+\)\s*", " ", blocks[0].text).strip()
        yield Candidate(layout, evidence, blocks[0].code, title)


MARKS = Kind(
    "marks",
    "grids that mark a best and a worst",
    _find,
    _read,
    lambda layout: {"best": layout.form},
    has_tasks=True,
    own_option="best",
)
