"""A column for the best of the items shown and one for the worst, for one task or for several."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from rankmedian.io._messages import Problems, listing, note, option
from rankmedian.io._table import FileColumn, FileTable, Integers, clean, natural_key
from rankmedian.io._words import BEST_WORDS, ITEM, NO_PICK, WORST_WORDS, words_of
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Survey
from rankmedian.io.layouts._design import shown_by_design
from rankmedian.io.layouts._items import check_items, item_labels, named_items, positions
from rankmedian.io.layouts._layout import Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._sample import Sample
from rankmedian.io.layouts._tables import Mask, Offers

_PICKED_SLOT = re.compile(r"(?:option|item|variety)[ _]([a-z]|\d)", re.IGNORECASE)
_SLOT = re.compile(r"(|.*[\W_])([A-Za-z])|(.*?)(\d+)|(.*[a-z])([A-Z])")
_WORD = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{})(?![a-z])"
_BEST, _WORST = (re.compile(_WORD.format("|".join(w))) for w in (BEST_WORDS, WORST_WORDS))
#: A task shows no more items than this, so higher numbers are no positions.
_MOST_SLOTS = 7


def _as_slot(pick: str) -> str:
    """The letter or the number of a pick such as "Option B"; any other pick as it is."""
    return found[1] if (found := _PICKED_SLOT.fullmatch(pick)) else pick


def _numbers_in(name: str) -> tuple[str, ...]:
    return tuple(number.lstrip("0") for number in re.findall(r"\d+", name))


def _pairs(table: FileTable, given: Sequence[str]) -> list[tuple[FileColumn, FileColumn]]:
    """The best and the worst column of each task."""
    bests, worsts = table.select(given[::2]), table.select(given[1::2])
    if len(bests) != len(worsts):
        raise ValueError(
            f"{table.source}: {option('best_worst', given)} matches {len(bests)} best and "
            f"{len(worsts)} worst column(s). Each task needs one of each."
        )
    return list(zip(bests, worsts, strict=True))


def _in_tasks(bests: Sequence[FileColumn], shown: list[FileColumn]) -> list[list[FileColumn]]:
    """The shown columns of each task: those that have its number, or else an equal share."""
    numbers = [_numbers_in(best.name) for best in bests]
    own: dict[tuple[str, ...], list[FileColumn]] = {each: [] for each in numbers}
    for column in shown:
        own.get(_numbers_in(column.name)[: len(numbers[0])], []).append(column)
    if (
        len(own) == len(bests)
        and sum(map(len, own.values())) == len(shown)
        and (all(own.values()) or not shown)
    ):
        return list(own.values())
    size, rest = divmod(len(shown), len(bests))
    if rest or size == 1:
        raise ValueError(
            f"{bests[0].source}: {len(shown)} shown columns do not divide among {len(bests)} "
            f"tasks. List those of each task in turn in {option('shown')}."
        )
    return [shown[task * size : (task + 1) * size] for task in range(len(bests))]


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    """With several tasks, a row of the table gives a ranking for each."""
    table = survey.table
    pairs = _pairs(table, layout.columns)
    picks = {column.name: column for pair in pairs for column in pair}
    shown = {c.name: c for c in table.select(layout.shown) if c.name not in picks}
    tasks = _in_tasks([best for best, _ in pairs], list(shown.values()))
    layout = replace(
        layout, columns=tuple(picks), shown=tuple(c.name for task in tasks for c in task)
    )
    others: list[str] = []
    if cells.options.design:
        tasks, others = shown_by_design(table, [best for best, _ in pairs], cells.options)
    naming = [column for task in tasks for column in task] or list(picks.values())
    codes, items = named_items(naming, layout.items, cells)
    check_items(items, table.source, len(table.rows) * len(pairs))
    named = {column.name: item for column, item in zip(naming, codes, strict=True)}
    if not any(tasks):
        _note_unshown(table.source, [] if layout.items else items, len(pairs))

    def read_task(task: int) -> tuple[Integers, Mask, Mask]:
        if own := tasks[task]:
            slots = slots_of(own, [named[column.name] for column in own])
            best, worst = Problems.each(lambda c: picked(c, own, slots, items, cells), pairs[task])
        else:
            best, worst = (named[column.name] for column in pairs[task])
            slots = np.broadcast_to(np.arange(len(items)), (len(best), len(items)))
            if len(pairs) > 1:
                slots = np.column_stack([best, np.where(best == worst, -1, worst)])
        clear = ~_clashes(pairs[task][1], (best >= 0) & (best == worst))[:, None]
        return slots, (slots == best[:, None]) & clear, (slots == worst[:, None]) & clear

    offers = Offers.of_tasks(Problems.each(read_task, range(len(pairs))))
    rankings = offers.as_best_and_worst(layout, items, len(table.rows) * len(pairs), len(pairs))
    return replace(rankings, others=tuple(others))


def _may_be_positions(texts: Sequence[str]) -> bool:
    slots = {*ascii_lowercase[:_MOST_SLOTS], *map(str, range(1, _MOST_SLOTS + 1))}
    return {_as_slot(text).lower() for text in texts} <= slots


def _note_unshown(source: str, items: Sequence[str], tasks: int) -> None:
    if items and _may_be_positions(items):
        note(
            f"{source}: {listing(items)} were read as the items. If they are positions, say what "
            f"stood there with {option('shown')} or {option('design')}.",
            doubt=True,
        )
    elif tasks > 1:
        note(
            f"{source}: each task compares only its two picks, since no column says what "
            f"else was offered. {option('shown')} names such columns."
        )


def slots_of(shown: Sequence[FileColumn], named: Sequence[Integers]) -> Integers:
    """The item in each row and shown column."""
    slots = np.column_stack(named)
    for at, column in enumerate(shown):
        again = (slots[:, :at] == slots[:, [at]]).any(axis=1) & (slots[:, at] >= 0)
        column.refuse(
            again,
            "is named twice in this row. Keep one.",
            {"skip_rows": column.rows[again].tolist()},
        )
    return slots


def _clashes(column: FileColumn, same: Mask) -> Mask:
    """A few people pick one item as both best and worst. Where many do, a column is mistaken."""
    if same.mean() > 0.2:
        column.refuse(
            same, f"is also the best of this row. Correct one, or see {option('skip_rows')}.", {}
        )
    if same.any():
        note(
            f"{column.place}: {same.sum():,} row(s) pick one item as both best and worst, the "
            f"first at row {column.rows[same.argmax()]}. They rank nothing."
        )
    return same


def picked(
    column: FileColumn, shown: Sequence[FileColumn], slots: Integers, items: list[str], cells: Cells
) -> Integers:
    """A pick names an item, or a shown column by its name, its letter or its number."""
    labels = item_labels(column, items, cells)
    if unused := NO_PICK - {item.casefold() for item in items}:
        labels = labels.renamed([None if t.casefold() in unused else t for t in labels.texts])
    by_item = positions(labels.texts, items)
    item: Integers = np.append(by_item, -1)[labels.codes]
    absent = (item >= 0) & ~(slots == item[:, None]).any(axis=1)
    letters = [chr(ord("A") + index) for index in range(len(shown))]
    numbers = [str(index + 1) for index in range(len(shown))]
    found = positions(labels.texts, letters + numbers + [c.name for c in shown])
    found = np.where(
        found < 0, positions(list(map(_as_slot, labels.texts)), letters + numbers), found
    )
    # Where items have numbers too, a position is often not among those shown.
    if (by_item >= 0).all() and ((found < 0).any() or absent.mean() <= 0.2):
        column.refuse(
            absent, "was not shown in this row.", {"skip_rows": column.rows[absent].tolist()}
        )
        return item
    if (found < 0).any():
        raise column.error(
            labels.first_row(int(np.argmin((found >= 0) * 2 + (by_item >= 0)))),
            "does not say which was picked. Use item names throughout the column, or else the "
            f"letters A to {letters[-1]} or the numbers 1 to {len(shown)} of the shown columns. "
            f"If it means no answer, list it in {option('missing')}.",
        )
    slot = np.append(found % len(shown), -1)[labels.codes]
    item = np.where(slot >= 0, slots[np.arange(len(slot)), slot], -1)
    column.refuse((slot >= 0) & (item < 0), "points to an empty cell of the shown columns.", {})
    return item


def best_and_worst_columns(names: Sequence[str], survey: Survey) -> dict[str, tuple[str, str]]:
    """Columns whose names or texts differ only in a word for best and one for worst."""
    pairs: dict[str, tuple[str, str]] = {}
    for wording in (dict(zip(names, names, strict=True)), survey.texts):
        taken = {name for pair in pairs.values() for name in pair}
        bests, worsts = (
            {
                f"{wording[name][: found.start()]}\0{wording[name][found.end() :]}": name
                for name in names
                if name not in taken
                for found in word.finditer(wording[name])
            }
            for word in (_BEST, _WORST)
        )
        pairs |= {stem: (name, worsts[stem]) for stem, name in bests.items() if stem in worsts}
    return {stem: pairs[stem] for stem in sorted(pairs, key=natural_key)}


class ShownColumns:
    """Finds the columns that say which items a task showed, such as "t1_a", "t1_b" and "t1_c"."""

    def __init__(self, names: Sequence[str], sample: Sample) -> None:
        self._sample = sample
        slots: dict[str, dict[int, str]] = {}
        #: The columns, and their families, under the numbers of their task.
        self._names: dict[tuple[str, ...], list[str]] = {}
        self._families: dict[tuple[str, ...], list[list[str]]] = {}
        for name in names:
            self._names.setdefault(_numbers_in(name), []).append(name)
            if (found := _SLOT.fullmatch(name)) and not sample.is_measured(name):
                stem, slot = (group for group in found.groups() if group is not None)
                place = (
                    int(slot[:6]) if slot.isdecimal() else ascii_lowercase.index(slot.lower()) + 1
                )
                slots.setdefault(stem, {})[place] = name
        for stem, family in slots.items():
            if sorted(family) == list(range(1, len(family) + 1)):
                self._families.setdefault(_numbers_in(stem), []).append(
                    [family[p] for p in sorted(family)]
                )

    def of(self, picks: Sequence[str]) -> list[str]:
        """The columns that hold the picks, or to which these point by a letter or a number."""
        sample, numbers = self._sample, _numbers_in(picks[0])
        alike = [
            n
            for n in self._names.get(numbers, [])
            if n not in picks and not sample.is_measured(n) and sample.overlap(n, picks[0]) >= 0.5
        ]
        texts = {_as_slot(text) for name in picks for text in sample.names(name).texts}
        for own in (
            self._families.get(numbers, []),
            self._families.get(numbers[-1:], []),
            self._families.get((), []),
        ):
            families = [
                f
                for f in [*own, alike]
                if len(f) > 1 and set(f).isdisjoint(picks) and sample.share_distinct(f) >= 0.9
            ]
            if holding := [family for family in families if self._holds(family, picks)]:
                return holding[0]
            pointed = [
                (all(map(sample.is_worded, family)) + bool(words_of(family[0]) & ITEM), family)
                for family in families
                if family is not alike
                and 2
                * len(
                    texts & {*ascii_lowercase[: len(family)], *map(str, range(1, len(family) + 1))}
                )
                > len(texts)
            ]
            best = [family for merit, family in pointed if merit == max(pointed)[0] > 0]
            if len(best) == 1:
                return best[0]
        return []

    def _holds(self, family: Sequence[str], picks: Sequence[str]) -> bool:
        values = self._sample.items([*picks, *family])
        values = values[~np.isnan(values[:, : len(picks)]).any(axis=1)]
        found = (values[:, len(picks) :, None] == values[:, None, : len(picks)]).any(axis=1)
        # Ranks hold every position, and name no item.
        ranks = not self._sample.is_worded(family[0]) and np.nanmax(values, initial=0) < len(family)
        return bool(len(values) and found.all(axis=1).mean() >= 0.8 and not ranks)


def with_shown(layout: Layout, sample: Sample) -> Layout:
    """Picks that were named, with the columns that say what they were made among."""
    if layout.shown or layout.items or sample.cells.options.design:
        return layout
    pairs = [[c.name for c in pair] for pair in _pairs(sample.table, layout.columns)]
    picks = {
        name
        for pair in [*pairs, *best_and_worst_columns(sample.columns, sample.survey).values()]
        for name in pair
    }
    finder = ShownColumns([name for name in sample.columns if name not in picks], sample)
    shown = (
        [name for names in tasks for name in names]
        if all(tasks := list(map(finder.of, pairs)))
        else []
    )
    if not shown or len(set(shown)) < len(shown):
        return layout
    note(
        f"{sample.table.source}: the picks were read as made among {listing(shown, 6)}. "
        f"{option('shown')} names other columns."
    )
    return replace(layout, shown=tuple(shown))


def _find(sample: Sample) -> Iterator[Candidate]:
    """A question for each trait. Tasks whose headings differ only in a number make one."""
    pairs = best_and_worst_columns(sample.discrete, sample.survey)
    picks = {name for pair in pairs.values() for name in pair}
    finder = ShownColumns([name for name in sample.columns if name not in picks], sample)
    questions: dict[str, list[tuple[str, tuple[str, str], list[str]]]] = {}
    for stem, pair in pairs.items():
        key, shown = re.sub(r"\d+", "#", stem), finder.of(pair)
        if sample.share_distinct(pair) >= 0.8 and (shown or sample.overlap(*pair)):
            # Traits that are judged on one set of items stay apart, even if they are numbered.
            apart = shown and key in questions and questions[key][0][2] == shown
            questions.setdefault(stem + "#" if apart else key, []).append((stem, pair, shown))
    for tasks in questions.values():
        stems, both, shown_in = zip(*tasks, strict=True)
        columns = tuple(name for pair in both for name in pair)
        shown = [name for names in shown_in for name in names] if all(shown_in) else []
        texts = sorted({text for name in columns for text in sample.names(name).texts})
        known = bool(shown or sample.cells.options.design)
        placed = not known and _may_be_positions(texts)
        worded = all(map(sample.is_worded, columns))
        evidence = signs(
            (
                True,
                1 if placed and len(texts) < 3 else 2,
                "the headings speak of a best and a worst, and these differ",
            ),
            (known, 3, "other columns say what was shown"),
            (
                not known and not placed and len(texts) > 2 and (worded or len(tasks) > 2),
                1,
                "the picks name items",
            ),
            (
                placed,
                0,
                f"the picks may be positions, which need {option('shown')} or {option('design')}",
            ),
        )
        stem = stems[0] if len(stems) == 1 else re.sub(r"\d+", "", stems[0])
        title = clean(stem.replace("\0", "").replace("[]", "").replace("__", "_")).strip(" _.-:")
        layout = Layout(PICKS, columns, shown=tuple(shown))
        yield Candidate(
            layout,
            evidence,
            text=title if len(title) > 2 else "",
            slight=not known,
            usable=not placed,
        )


PICKS = Kind(
    "picks",
    "best and worst",
    _find,
    _read,
    lambda layout: {"best_worst": list(layout.columns)},
    True,
)
