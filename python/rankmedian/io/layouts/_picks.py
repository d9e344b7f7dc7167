"""The best and the worst of the items shown, for one task in a row or for several."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rankmedian.io._messages import Problems, note, option
from rankmedian.io._table import FileColumn, FileTable, Floats, Integers
from rankmedian.io.columns._cells import Cells
from rankmedian.io.layouts._items import Rankings, check_items, item_labels, named_items, positions

#: What the forms of field trials write in place of a pick.
NO_PICK = ("not observed", "tie")
_SLOT = re.compile(r"(?:option|item|variety)[ _]([a-z]|\d)", re.IGNORECASE)


def as_slot(pick: str) -> str:
    """The letter or the number of a pick such as "Option B"; any other pick as it is."""
    return found[1] if (found := _SLOT.fullmatch(pick)) else pick


def pick_columns(table: FileTable, given: Sequence[str]) -> list[tuple[FileColumn, FileColumn]]:
    """The best and the worst column of each task."""
    bests, worsts = table.select(given[::2]), table.select(given[1::2])
    if len(bests) != len(worsts):
        raise ValueError(
            f"{table.source}: {option('best_worst', given)} matches {len(bests)} best and "
            f"{len(worsts)} worst column(s). Each task needs one of each."
        )
    return list(zip(bests, worsts, strict=True))


def of_task(best: str, names: Sequence[str]) -> list[str]:
    """The names that hold the task's mark, such as the "t2" of "t2_best"."""
    marks = re.findall(r"[^\W\d_]+[ _.]?\d+", best)
    patterns = [re.compile(rf"(?<![^\W\d_]){re.escape(m)}(?!\d)", re.IGNORECASE) for m in marks]
    return [name for name in names if marks and all(p.search(name) for p in patterns)]


def _shown_in_tasks(table: FileTable, bests: list[str], shown: list[str]) -> list[list[str]]:
    if len(bests) == 1:
        return [shown]
    marked = [of_task(best, shown) for best in bests]
    if sorted(name for names in marked for name in names) == sorted(shown) and all(marked):
        return marked
    size, rest = divmod(len(shown), len(bests))
    if rest or size == 1:
        raise ValueError(
            f"{table.source}: {len(shown)} shown columns do not divide among {len(bests)} tasks. "
            f"List those of each task in turn in {option('shown')}."
        )
    return [shown[task * size : (task + 1) * size] for task in range(len(bests))]


def read_picks(table: FileTable, cells: Cells) -> Rankings:
    """With several tasks, a row of the table gives a ranking for each."""
    options = cells.options
    pairs = pick_columns(table, options.best_worst)
    picks = [column for pair in pairs for column in pair]
    listed = dict.fromkeys(column.name for column in table.select(options.shown))
    shown = [name for name in listed if name not in {column.name for column in picks}]
    tasks = _shown_in_tasks(table, [best.name for best, _ in pairs], shown)
    naming = [table.columns[name] for name in shown] or picks
    codes, items = named_items(naming, options.items, cells)
    check_items(items, table.source, len(table.rows) * len(pairs))
    named = {column.name: item for column, item in zip(naming, codes, strict=True)}
    if len(pairs) > 1 and not shown:
        note(
            f"{table.source}: each task compares only its two picks, since no column says what "
            f"else was offered. {option('shown')} names such columns."
        )

    def read_task(task: int) -> Floats:
        offered = np.full((len(table.rows), len(items)), len(pairs) == 1 and not shown)
        slots = [table.columns[name] for name in tasks[task]]
        for column in slots:
            given = np.flatnonzero(named[column.name] >= 0)
            again = np.zeros(len(table.rows), dtype=bool)
            again[given] = offered[given, named[column.name][given]]
            column.refuse(again, "is named twice in this row. Keep one.")
            offered[given, named[column.name][given]] = True
        in_slots = [named[column.name] for column in slots]
        picked = Problems.each(
            lambda c: _picked(c, slots, in_slots, items, cells) if slots else named[c.name],
            pairs[task],
        )
        for column, item in zip(pairs[task], picked, strict=True):
            absent = (item >= 0) & ~offered[np.arange(len(item)), item]
            column.refuse(absent & bool(slots), "was not shown in this row.")
        best, worst = picked
        return _ranks(offered, *_without_clashes(pairs[task][1], best, worst, cells))

    ranks = np.stack(Problems.each(read_task, range(len(pairs))), axis=1).reshape(-1, len(items))
    layout: dict[str, str | list[str]] = {
        "best_worst": [column.name for column in picks],
        "shown": [name for names in tasks for name in names],
    }
    columns = picks + [table.columns[name] for name in shown]
    return Rankings(ranks, items, columns, layout, tasks=len(pairs), ties="unknown")


def _without_clashes(
    column: FileColumn, best: Integers, worst: Integers, cells: Cells
) -> tuple[Integers, Integers]:
    same = (best >= 0) & (best == worst)
    if not cells.options._asked:
        column.refuse(
            same, f"is also the best of this row. Correct one, or see {option('skip_rows')}."
        )
    elif same.any():
        note(
            f"{column.place}: {same.sum():,} row(s) pick one item as both best and worst, the "
            f"first at row {column.rows[same.argmax()]}. They rank nothing."
        )
    return np.where(same, -1, best), np.where(same, -1, worst)


def _ranks(offered: NDArray[np.bool_], best: Integers, worst: Integers) -> Floats:
    """The items between best and worst are tied; a row without either says nothing."""
    rows = np.arange(len(best))
    has_best, has_worst = best >= 0, worst >= 0
    has_middle = offered.sum(axis=1) - has_best - has_worst > 0
    ranks: Floats = np.where(
        offered & (has_best | has_worst)[:, None], 1.0 + has_best[:, None], np.nan
    )
    ranks[rows[has_best], best[has_best]] = 1
    ranks[rows[has_worst], worst[has_worst]] = (1 + has_best + has_middle)[has_worst]
    return ranks


def _picked(
    column: FileColumn,
    shown: list[FileColumn],
    named: list[Integers],
    items: list[str],
    cells: Cells,
) -> Integers:
    """A pick names an item, or a shown column by its name, its letter or its number."""
    labels = item_labels(column, items, cells)
    if unused := set(NO_PICK) - {item.casefold() for item in items}:
        labels = labels.renamed([None if t.casefold() in unused else t for t in labels.texts])
    by_item = positions(labels.texts, items)
    if (by_item >= 0).all():
        return np.append(by_item, -1)[labels.codes]
    letters = [chr(ord("A") + index) for index in range(len(shown))]
    numbers = [str(index + 1) for index in range(len(shown))]
    found = positions(labels.texts, letters + numbers + [c.name for c in shown])
    found = np.where(
        found < 0, positions(list(map(as_slot, labels.texts)), letters + numbers), found
    )
    if (found < 0).any():
        raise column.error(
            labels.first_row(int(np.argmin((found >= 0) * 2 + (by_item >= 0)))),
            "does not say which was picked. Use item names throughout the column, or else the "
            f"letters A to {letters[-1]} or the numbers 1 to {len(shown)} of the shown columns. "
            f"If it means no answer, list it in {option('missing')}.",
        )
    slot = np.append(found % len(shown), -1)[labels.codes]
    item: Integers = np.where(slot >= 0, np.array(named)[slot, np.arange(len(slot))], -1)
    column.refuse((slot >= 0) & (item < 0), "points to an empty cell of the shown columns.")
    return item
