"""The rankings that a report is about."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.labels import labelled
from rankmedian._data.rank_tables import OfferTable, RankTable, named_ranks, offered_in, rankings_of
from rankmedian._data.rankings import as_ties, as_unranked
from rankmedian._data.sparse import is_sparse
from rankmedian._support.text import plain


@dataclass(frozen=True, eq=False)
class Sample:
    #: None if there are no features.
    X: Any
    ranks: RankTable
    #: Names as they are shown; each is distinct.
    items: list[str]
    #: The shown name of each feature, under its own.
    features: dict[str, str]
    #: `unranked` and `ties`.
    meanings: dict[str, Any]
    available: OfferTable | None
    weights: NDArray[np.float64] | None
    groups: NDArray[np.int64] | None
    counts: NDArray[np.int64] | None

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

    def given(self) -> NDArray[np.int64]:
        """How many rankings each row stands for; 0 if it compares nothing or has no weight."""
        usable = _core.usable_rows(self.rankings(), self.counts).astype(np.int64)
        return usable if self.counts is None else usable * self.counts

    def total_weights(self) -> NDArray[np.float64]:
        return self.given() * (np.float64(1) if self.weights is None else self.weights)

    def n_rankings(self) -> int:
        return int(self.given().sum())

    def n_left_out(self) -> int:
        answers = self.ranks.shape[0] if self.counts is None else int(self.counts.sum())
        return answers - self.n_rankings()

    def n_people(self) -> int:
        if self.groups is None:
            return self.n_rankings()
        return len(np.unique(self.groups[self.given() > 0]))

    def share_partial(self) -> float:
        """The share of the rankings that leave items out."""
        ranks = self.ranks
        ranked = np.diff(ranks.indptr) if is_sparse(ranks) else (~np.isnan(ranks)).sum(axis=1)
        return float(np.average(ranked < len(self.items), weights=self.given()))

    def folds(self, count: int, seed: int) -> NDArray[np.int64]:
        """How many rankings of each row are in each fold."""
        return _core.deal_folds(self.rankings(), self.groups, self.counts, count, seed)

    def part(self, given: NDArray[np.int64]) -> Sample:
        """The sample that holds so many rankings of each row."""
        from sklearn.utils import _safe_indexing

        rows = np.flatnonzero(given)
        return replace(
            self,
            X=_safe_indexing(self.X, rows),
            ranks=self.ranks[rows],
            available=offered_in(self.available, rows),
            weights=None if self.weights is None else self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
            counts=None if self.counts is None else given[rows],
        )


def shown_names(names: Sequence[str], labels: Mapping[str, str]) -> list[str]:
    """Plain labels, with the column's number where several are the same."""
    shown = [plain(label) for label in labelled(names, labels)]
    uses = Counter(shown)
    return [f"{text} ({at})" if uses[text] > 1 else text for at, text in enumerate(shown, 1)]
