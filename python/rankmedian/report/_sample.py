"""The rankings that a report is about."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._consensus.survey import RowAttributes, Survey
from rankmedian._data.labels import labelled
from rankmedian._data.rank_tables import OfferTable, RankTable, named_ranks, offered_in, rankings_of
from rankmedian._data.rankings import as_ties, as_unranked
from rankmedian._support.text import plain

#: With fewer people, nothing is tested.
FEWEST_PEOPLE = 20


@dataclass(frozen=True, eq=False)
class Sample:
    ranks: RankTable
    #: Names as they are shown; each is distinct.
    items: list[str]
    #: `unranked` and `ties`.
    meanings: dict[str, Any]
    available: OfferTable | None
    weights: NDArray[np.float64] | None
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None
    #: Those that worths and tests allow for. Models and the worths of people take none.
    attributes: RowAttributes | None = None
    #: The names of the others.
    unused_attributes: Sequence[str] = ()

    @property
    def Y(self) -> Any:
        return named_ranks(self.ranks, self.items)

    def said(self) -> dict[str, Any]:
        """The keyword arguments that describe the rows."""
        return {
            "sample_weight": self.weights,
            "groups": self.groups,
            "counts": self.counts,
            "available": self.available,
        }

    def rankings(self) -> _core.Rankings:
        unranked, ties = as_unranked(self.meanings["unranked"]), as_ties(self.meanings["ties"])
        return rankings_of(self.ranks, unranked, self.weights, ties, self.available)

    def survey(self) -> Survey:
        """As the core's summaries take it."""
        return Survey(self.rankings(), self.groups, self.counts, self.attributes)

    @cached_property
    def given(self) -> NDArray[np.int64]:
        """How many rankings each row stands for; 0 if it compares nothing or has no weight."""
        usable = _core.usable_rows(self.rankings(), self.counts).astype(np.int64)
        return usable if self.counts is None else usable * self.counts

    def total_weights(self) -> NDArray[np.float64]:
        return self.given * (np.float64(1) if self.weights is None else self.weights)

    def n_rankings(self) -> int:
        return int(self.given.sum())

    def n_left_out(self) -> int:
        answers = self.ranks.shape[0] if self.counts is None else int(self.counts.sum())
        return answers - self.n_rankings()

    def n_people(self) -> int:
        return int(self.people_in(np.zeros(len(self.given), np.intp), 1)[0])

    def people_in(self, codes: NDArray[np.intp], size: int) -> NDArray[np.int64]:
        """How many people have a ranking in a row with each code."""
        if self.groups is None:
            return np.bincount(codes, self.given, size).astype(np.int64)
        pairs = np.unique((self.groups * size + codes)[self.given > 0])
        return np.bincount(pairs % size, minlength=size)

    def folds(self, count: int, seed: int) -> NDArray[np.int64]:
        """How many rankings of each row are in each fold."""
        return _core.deal_folds(self.rankings(), self.groups, self.counts, count, seed)

    def part(self, given: NDArray[np.int64]) -> Sample:
        """The sample that holds so many rankings of each row."""
        rows = np.flatnonzero(given)
        return replace(
            self,
            ranks=self.ranks[rows],
            available=offered_in(self.available, rows),
            weights=None if self.weights is None else self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
            counts=None if self.counts is None else given[rows],
            attributes=self.attributes and self.attributes.of_rows(self.rankings(), rows),
        )


def shown_names(names: Sequence[str], labels: Mapping[str, str]) -> list[str]:
    """Plain labels, with the column's number where several are the same."""
    shown = [plain(label) for label in labelled(names, labels)]
    uses = Counter(shown)
    return [f"{text} ({at})" if uses[text] > 1 else text for at, text in enumerate(shown, 1)]


def named(name: str, spellings: Sequence[tuple[str, ...]]) -> list[int]:
    """The place of the entry with that spelling, or else of those with it in another case."""
    exact = [at for at, own in enumerate(spellings) if name in own]
    folded = (at for at, own in enumerate(spellings) if name.casefold() in map(str.casefold, own))
    return exact[:1] or list(folded)
