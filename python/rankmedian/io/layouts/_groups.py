"""Qualtrics's "pick, group and rank": people drag items into boxes, and order each box."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rankmedian.io._messages import Problems, listing, note, option
from rankmedian.io._words import BEST, WORST
from rankmedian.io.columns._cells import Cells
from rankmedian.io.exports._survey import Survey
from rankmedian.io.exports._wording import place_in
from rankmedian.io.layouts._items import check_items, positions
from rankmedian.io.layouts._layout import Candidate, Kind, Layout, Rankings, signs
from rankmedian.io.layouts._rank_cells import places_of, rank_values
from rankmedian.io.layouts._sample import Sample

#: The question's code, the box and the item.
_COLUMN = re.compile(r"(.+)_(\d{1,4})_(\d{1,6})_RANK", re.IGNORECASE)
_TEXT = re.compile(r"(.*?) - Ranks - (.*?) - (.+)")


def _parts(
    names: Sequence[str], survey: Survey
) -> tuple[str, dict[int, str], list[int], list[str]]:
    """The question's text and each box's name; and the box and the item of each column."""
    question, boxes, own, items = "", {}, [], []
    for name in names:
        code, text = _COLUMN.fullmatch(name), _TEXT.fullmatch(survey.texts[name])
        assert code is not None
        question, box, item = (
            text.groups() if text else ("", f"{code[1]}_{code[2]}", f"{code[1]}_{code[3]}")
        )
        boxes[int(code[2])] = box
        own.append(int(code[2]))
        items.append(item)
    return question, dict(sorted(boxes.items())), own, items


def _read(layout: Layout, survey: Survey, cells: Cells) -> Rankings:
    """The boxes follow each other, and within one its own order holds."""
    table = survey.table
    names = list(filter(_COLUMN.fullmatch, layout.columns))
    _, boxes, own, parts = _parts(names, survey)
    items = list(layout.items or dict.fromkeys(parts))
    check_items(items, table.source, len(table.rows))
    places = {box: found[0] if (found := place_in(name)) else box for box, name in boxes.items()}
    values = np.full((len(table.rows), len(items)), np.nan)
    given = Problems.each(lambda name: rank_values(table.columns[name], layout, cells), names)
    for box, item, ranks in zip(own, positions(parts, items), given, strict=True):
        if item >= 0:
            values[:, item] = np.fmin(values[:, item], places[box] * (len(parts) + 1) + ranks)
    if len(boxes) > 1 and not all(map(place_in, boxes.values())):
        note(
            f"{table.source}: the boxes {listing(list(boxes.values()))} were read in that order, "
            f"best first. {option('question', names[0].rsplit('_', 2)[0])} reads one alone.",
            doubt=True,
        )
    # An item that was left out stands between those in a good box and those in a bad one.
    bad = any(WORST.search(name) and not BEST.search(name) for name in boxes.values())
    return Rankings(layout, places_of(values), items, "unknown" if bad else "last")


def _find(sample: Sample) -> Iterator[Candidate]:
    questions: dict[str, list[tuple[int, int, str]]] = {}
    for name in sample.columns:
        if found := _COLUMN.fullmatch(name):
            questions.setdefault(found[1], []).append((int(found[2]), int(found[3]), name))
    for code, entries in questions.items():
        names = tuple(name for *_, name in sorted(entries))
        evidence = signs((True, 8, "the codes are those of items that were dragged into boxes"))
        # These list each box's items again.
        lists = tuple(column.name for column in sample.table.matching(f"{code}_*_GROUP"))
        text = _parts(names, sample.survey)[0]
        yield Candidate(Layout(GROUPS, names + lists), evidence, code, text)


GROUPS = Kind("groups", "items dragged into boxes", _find, _read, lambda _: {})
