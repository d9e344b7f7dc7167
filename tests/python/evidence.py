"""Rows of every kind of evidence, and one brute-force reading of them."""

from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy import sparse


def ranks_of(utilities):
    return (-utilities).argsort(axis=1).argsort(axis=1) + 1.0


class Reading(NamedTuple):
    """What one row says."""

    #: Every order of the items that take part which does not contradict the row.
    orders: list
    #: For each known pair i < j, the wins of i: 1, 1/2 or 0.
    wins: dict


def read(ranks, offer, unranked, ties):
    items = [i for i in np.flatnonzero(offer) if unranked == "last" or not np.isnan(ranks[i])]
    level = np.nan_to_num(ranks, nan=99)
    orders = [order for order in permutations(items) if (np.diff(level[list(order)]) >= 0).all()]
    wins = {}
    for i, j in combinations(items, 2):
        share = np.mean([order.index(i) < order.index(j) for order in orders])
        if share in (0, 1) or (ties != "unknown" and ranks[i] == ranks[j]):
            wins[i, j] = share
    return Reading(orders, wins)


class Survey(NamedTuple):
    ranks: np.ndarray
    offers: np.ndarray
    weights: np.ndarray
    unranked: str
    ties: str | None
    #: How the tables are handed over.
    form: str

    @property
    def Y(self):
        return sparse.csr_array(np.nan_to_num(self.ranks)) if "sparse" in self.form else self.ranks

    @property
    def available(self):
        if "lists" in self.form:
            return [set(np.flatnonzero(offer).tolist()) for offer in self.offers]
        return sparse.csr_array(self.offers) if "mask" in self.form else self.offers

    @property
    def meanings(self):
        return {"unranked": self.unranked, "ties": self.ties}

    @property
    def said(self):
        return {"sample_weight": self.weights, "available": self.available}

    def readings(self, **meanings):
        rows = zip(self.ranks, self.offers, strict=True)
        return [read(*row, **self.meanings | meanings) for row in rows]

    def tallies(self):
        """At [i, j], the weighted wins of i over j."""
        wins = np.zeros(2 * self.ranks.shape[1:])
        for weight, reading in zip(self.weights, self.readings(), strict=True):
            for (i, j), share in reading.wins.items():
                wins[i, j] += weight * share
                wins[j, i] += weight * (1 - share)
        return wins


@st.composite
def _rows(draw, n_items):
    """The ranks of the items on offer, by the kind of evidence, and then those of no offer."""
    size = draw(st.integers(2, n_items))
    kind = draw(st.sampled_from(["choice", "top", "best and worst", "ratings", "anything"]))
    ranks = np.arange(1.0, size + 1)
    if kind in ("choice", "top"):
        ranks[1 if kind == "choice" else draw(st.integers(0, size)) :] = np.nan
    elif kind == "best and worst":
        ranks[1:-1] = 2
    else:
        cells = [1, 2, 3] if kind == "ratings" else [1, 2, 2.5, 7, np.nan]
        ranks[:] = draw(st.lists(st.sampled_from(cells), min_size=size, max_size=size))
    order = np.array(draw(st.permutations(range(n_items))))
    return np.r_[ranks, [np.nan] * (n_items - size)][order], order < size


@st.composite
def surveys(draw):
    """Two opposite rankings come first, so that every pair has gone both ways."""
    n_items = draw(st.integers(2, 5))
    whole = [(np.arange(1.0, n_items + 1)[::step], np.ones(n_items, bool)) for step in (1, -1)]
    rows = whole + draw(st.lists(_rows(n_items), min_size=3, max_size=12))
    weights = draw(st.lists(st.integers(1, 4), min_size=len(rows), max_size=len(rows)))
    return Survey(
        *map(np.array, zip(*rows, strict=True)),
        np.array(weights) / 2.5,
        draw(st.sampled_from(["unknown", "last"])),
        draw(st.sampled_from([None, "equal", "unknown"])),
        draw(st.sampled_from(["dense", "sparse", "mask", "sparse mask", "lists", "sparse lists"])),
    )
