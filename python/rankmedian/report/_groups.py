"""Sorts the rows into a few groups by one column. The tests and the crosstabs use the same."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from rankmedian.report._columns import GIVEN_ONCE, Column
from rankmedian.report._conditions import NOT_GIVEN, value_text
from rankmedian.report._sample import Sample

LETTERS = ascii_uppercase
_OTHERS = "all other answers"
#: Numbers with no more values than this are taken as they are.
_MOST_VALUES = 8
_MOST_BANDS = 4
_PEOPLE_FOR_A_BAND = 40
#: A cut between bands may move past this share of the people, to reach a round number.
_SLACK = 0.05


@dataclass(frozen=True, eq=False)
class Groups:
    name: str
    #: Each has a ranking.
    labels: list[str]
    #: Each row's place among them.
    codes: NDArray[np.uint8]

    def are_two(self) -> bool:
        """Whether the first two are all the groups, but for those that hold what is left."""
        return sum(label not in (GIVEN_ONCE, _OTHERS, NOT_GIVEN) for label in self.labels) == 2


def groups_of(column: Column, sample: Sample) -> Groups:
    known = ~np.isnan(column.values)
    values, places = np.unique(column.values[known], return_inverse=True)
    codes = np.full(len(known), len(values))
    codes[known] = places
    people = sample.people_in(codes, len(values) + 1)
    is_few = (people[:-1] > 0).sum() <= _MOST_VALUES and not (people[:-1] == 1).any()
    if column.feature.categorical or is_few:
        labels, group_of = _categories(column, values, people[:-1])
    else:
        labels, group_of = _bands(column, values, people[:-1])
    labels, codes = [*labels, NOT_GIVEN], np.append(group_of, len(labels))[codes]
    order = np.flatnonzero(np.bincount(codes, sample.given, len(labels)))
    groups = _in_order(column.name, labels, codes, order)
    if column.feature.categorical and not column.feature.ordered and groups.are_two():
        # Waves that are stacked in a file keep their order: "before", and then "after".
        first, second = (np.flatnonzero(codes == code) for code in order[:2])
        if second.max() < first.min():
            return _in_order(column.name, labels, codes, np.r_[order[1::-1], order[2:]])
    return groups


def _in_order(
    name: str, labels: list[str], codes: NDArray[np.intp], order: NDArray[np.intp]
) -> Groups:
    places = np.zeros(len(labels), np.uint8)
    places[order] = np.arange(len(order))
    return Groups(name, [labels[code] for code in order], places[codes])


def _categories(
    column: Column, values: NDArray[np.float32], people: NDArray[np.int64]
) -> tuple[list[str], NDArray[np.intp]]:
    """The commonest values, as many as there are letters for, and a group of the rest."""
    kept = np.sort(np.argsort(-people, kind="stable")[: len(LETTERS) - 2])
    group_of = np.full(len(values), len(kept))
    group_of[kept] = np.arange(len(kept))
    return [*(value_text(column.feature, value) for value in values[kept]), _OTHERS], group_of


def _bands(
    column: Column, values: NDArray[np.float32], people: NDArray[np.int64]
) -> tuple[list[str], NDArray[np.intp]]:
    """Bands of about equal size, cut at round numbers."""
    count = int(np.clip(people.sum() // _PEOPLE_FOR_A_BAND, 2, _MOST_BANDS))
    are_whole = not (values % 1).any()
    shares = people.cumsum() / people.sum()
    cuts = set()
    for share in np.arange(1, count) / count:
        low, middle, high = np.searchsorted(shares, [share - _SLACK, share, share + _SLACK])
        # Where many share one value, it is a band of its own.
        for below, above in [(low, high)] if low < high else [(low - 1, low), (low, low + 1)]:
            if below >= 0 and above < len(values):
                cut = _roundest(*map(float, values[[below, middle, above]]))
                cuts.add(np.float32(math.ceil(cut) if are_whole else cut))
    starts, first = np.unique(np.searchsorted(values, sorted(cuts)), return_index=True)
    # A round fraction of a year is no round date.
    edges = values[starts] if column.feature.dates else np.array(sorted(cuts))[first]
    labels = [
        _band_text(column, low, high, are_whole) for low, high in pairwise([None, *edges, None])
    ]
    return labels, np.searchsorted(starts, np.arange(len(values)), side="right")


def _roundest(low: float, middle: float, high: float) -> float:
    """The roundest number above `low` and up to `high`; of several, the nearest to `middle`."""
    power = 10.0 ** math.ceil(math.log10(max(abs(low), abs(high))))
    while True:
        for step in (power, power / 2):
            first, last = math.floor(low / step) + 1, math.floor(high / step)
            first += bool(np.float32(first * step) <= np.float32(low))
            if first <= last:
                return min(max(round(middle / step), first), last) * step
        power /= 10
        if power < 1e-3 * (high - low):
            return high


def _band_text(
    column: Column, low: np.float32 | None, high: np.float32 | None, are_whole: bool
) -> str:
    feature = column.feature
    under, more = ("before", "later") if feature.dates else ("under", "more")
    if high is None:
        return "any answer" if low is None else f"{value_text(feature, low)} or {more}"
    if low is None:
        return f"{under} {value_text(feature, high)}"
    if feature.dates or not are_whole:
        return f"{value_text(feature, low)} to {under} {value_text(feature, high)}"
    return " to ".join(dict.fromkeys(value_text(feature, end) for end in (low, high - 1)))
