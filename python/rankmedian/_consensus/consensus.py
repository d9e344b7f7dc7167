"""Summaries of a set of rankings, without features."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._consensus.rows import Rows, as_rows, checked, pool
from rankmedian._consensus.survey import Effects, Survey, as_effects
from rankmedian._data.indexes import warn_if_reordered
from rankmedian._data.people import as_groups
from rankmedian._data.rankings import as_decoding
from rankmedian._support.options import check_number

#: Of the intervals of effects.
_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Consensus:
    """One ranking that sums up many, and how good it is known to be.

    Attributes
    ----------
    ranks
        Each item's rank, in the order of the columns of `Y`; 1 is best.
    order
        The item names, best first; column numbers if `Y` had no names.
    cost
        The sum over rows of weight times Kendall distance to `ranks`. A pair that a row ties adds
        1/2. With `allow_ties`, a pair that the consensus ties costs half its margin instead.
    lower_bound
        No ranking costs less.
    optimal
        Whether `cost` is proved to be the least. False does not mean that it can be beaten.
    disagreements
        The weight of the pairs that rows order strictly the other way. Without ties it is `cost`.
    n_rankings
        How many rankings it sums up, by their counts. A row that compares no two items, such as a
        blank one, is none; nor is a row of weight 0.
    total_weight
        The weight of those rankings: `cost / total_weight` is their mean distance.
    effects
        With `attributes`, each one's `effect` in log-odds, its 95% interval from `low` to `high`,
        and its `se`; otherwise None. The ranking is then that on neutral ground, and `cost`,
        `lower_bound` and `disagreements` count a win as twice the chance that the attributes alone
        gave the loser.
    """

    ranks: NDArray[np.int32]
    order: NDArray[Any]
    cost: float
    lower_bound: float
    optimal: bool
    disagreements: float
    n_rankings: int | None = None
    total_weight: float | None = None
    effects: Effects | None = None


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How far a set of rankings agrees.

    Attributes
    ----------
    item_names
        The columns of `Y`; their numbers if it had no names.
    pairwise
        At [i, j], the probability p that item i is before item j; 1/2 if never compared.
    observed
        At [i, j], the weight of the rows that compare the two items.
    weakly_transitive
        Whether p[i, j] >= 1/2 and p[j, k] >= 1/2 always imply p[i, k] >= 1/2.
    strictly_transitive
        Whether, besides, no p is 1/2. Then Copeland's ranking is the only Kemeny median.
    offending_triple
        The names of items i, j, k that break weak transitivity, or None.
    noise_margin
        The paper's h: the least distance of a p from 1/2.
    dispersion
        The paper's gamma: the sum of p (1 - p) over pairs.
    median_risk
        The paper's L*: the mean Kendall distance to `median`. It is an upper bound on the least
        such distance unless `median.optimal`.
    median
        The Kemeny consensus, with the number of rankings in `median.n_rankings`.
    """

    item_names: NDArray[Any]
    pairwise: NDArray[np.float64]
    observed: NDArray[np.float64]
    weakly_transitive: bool
    strictly_transitive: bool
    offending_triple: tuple[Any, ...] | None
    noise_margin: float
    dispersion: float
    median_risk: float
    median: Consensus


def consensus(
    Y: Any,
    method: str = "kemeny",
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    time_limit: float | None = None,
    *,
    allow_ties: bool = False,
    counts: ArrayLike | None = None,
    ties: str | None = None,
    available: Any = None,
    attributes: Any = None,
    groups: ArrayLike | None = None,
) -> Consensus:
    """Find one ranking that is close to all the rows of `Y`.

    Parameters
    ----------
    Y
        Ranks, with one row per ranking and one column per item. 1 is best, equal ranks are a tie
        and NaN is an unranked item, as is an absent cell of a SciPy sparse matrix. A row that
        compares no two items is left out.
    method
        "kemeny" finds the least total Kendall distance and proves it, which can take long for
        many items that are ranked at random. "auto" and "local_search" seek the same with bounded
        work. Among equally good rankings, these follow the worths. "copeland", "borda", "pseudo"
        and "least_squares" sort the items by a score.
    sample_weight
        How much each row matters.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    time_limit
        Seconds, after which the best ranking so far is returned with a bound.
    allow_ties
        Tie the items that the rows do not clearly order.
    counts
        How many people gave each row: it counts as if it were repeated that often.
    attributes
        What favours an item in a row, such as `{"home": values}` of shape (rows, items). It is
        estimated and allowed for, as in `summarize`.
    groups
        Who gave each row, where a person has several. Only the intervals of `effects` depend on it.

    Warns
    -----
    UserWarning
        If groups of items are never compared with each other, or an item with any other. Such an
        item comes last. Also if the effect of an attribute is unknown.

    Examples
    --------
    >>> best = consensus([[2, 3, 1], [2, 3, 1], [1, 2, 3]])
    >>> best.ranks.tolist(), best.order.tolist(), best.cost, best.optimal
    ([2, 3, 1], [2, 0, 1], 2.0, True)
    """
    deadline = _deadline(time_limit)
    decoding = as_decoding(method, allow_ties)
    rankings, people, items = checked(
        Y, sample_weight, counts, unranked=unranked, ties=ties, available=available
    )
    survey = Survey(rankings, as_groups(groups, rankings.shape[0]), people)
    warn_if_reordered(Y, groups, "Y", "groups")
    survey, effects = survey.with_attributes(attributes, items)
    rows = pool(rankings, people, items)
    pairs = _core.PairCounts(rows.rankings)
    if survey.attributes is None:
        return replace(_solve(rows, pairs, decoding, deadline), effects=effects or None)
    ground = _core.NeutralGround(*survey, _LEVEL)
    best = _solve(rows, ground.pairs, decoding, deadline)
    effects |= as_effects(ground.effects)
    return replace(best, total_weight=pairs.total_weight, effects=effects)


def diagnose(
    Y: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    time_limit: float | None = 10.0,
    counts: ArrayLike | None = None,
    ties: str | None = None,
    available: Any = None,
) -> Diagnostics:
    """Measure how far the rows of `Y` agree, and whether their majorities form cycles.

    Parameters
    ----------
    Y
        Ranks, with one row per ranking and one column per item. 1 is best, equal ranks are a tie
        and NaN is an unranked item, as is an absent cell of a SciPy sparse matrix. A row that
        compares no two items is left out.
    sample_weight
        How much each row matters.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    time_limit
        Seconds for the search for the median; None lets it run until it has a proof.
    counts
        How many people gave each row: it counts as if it were repeated that often.

    Warns
    -----
    UserWarning
        If groups of items are never compared with each other, or an item with any other. Such an
        item comes last.

    Examples
    --------
    >>> diagnose([[1, 2, 3], [3, 1, 2], [2, 3, 1]]).offending_triple
    (0, 1, 2)
    """
    deadline = _deadline(time_limit)
    rows = as_rows(Y, sample_weight, counts, unranked=unranked, ties=ties, available=available)
    pairs = _core.PairCounts(rows.rankings)
    median = _solve(rows, pairs, as_decoding("kemeny", False), deadline)
    transitivity = _core.Transitivity(pairs)
    triple = transitivity.offending_triple
    return Diagnostics(
        item_names=rows.items,
        pairwise=pairs.probabilities(),
        observed=pairs.observed(),
        weakly_transitive=transitivity.weak,
        strictly_transitive=transitivity.strict,
        offending_triple=None if triple is None else tuple(rows.items[triple].tolist()),
        noise_margin=transitivity.noise_margin,
        dispersion=pairs.dispersion(),
        median_risk=median.cost / pairs.total_weight,
        median=median,
    )


def fit_plackett_luce(
    Y: Any,
    *,
    sample_weight: ArrayLike | None = None,
    unranked: str = "unknown",
    counts: ArrayLike | None = None,
    ties: str | None = None,
    available: Any = None,
) -> NDArray[np.float64]:
    """Estimate each item's Plackett-Luce worth, by maximum likelihood.

    Where items always win, or always lose, half of one of their own rows counts the other way.
    Without `ties`, a drawn duel is half a win each, and any other tie is an unknown order.

    Parameters
    ----------
    Y
        Ranks, with one row per ranking and one column per item. 1 is best, equal ranks are a tie
        and NaN is an unranked item, as is an absent cell of a SciPy sparse matrix. A row that
        compares no two items is left out.
    sample_weight
        How much each row matters.
    unranked
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    available
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    counts
        How many people gave each row: it counts as if it were repeated that often.

    Returns
    -------
    worths
        One for each column of `Y`. They are positive, even where an item always loses, and sum
        to 1. Item i is before item j with probability `worths[i] / (worths[i] + worths[j])`.

    Warns
    -----
    UserWarning
        If groups of items are never compared with each other, or an item with any other. Such an
        item comes last.

    Examples
    --------
    >>> fit_plackett_luce([[1, 2], [2, 1]], counts=[3, 1]).round(3)
    array([0.75, 0.25])
    """
    rows = as_rows(Y, sample_weight, counts, unranked=unranked, ties=ties, available=available)
    return _core.fit_plackett_luce(rows.rankings, rows.counts)


def bounded_median(rows: Rows, pairs: _core.PairCounts | None = None) -> Consensus:
    """The consensus by the method "auto", which never reads the clock.

    `pairs` stand in for those of the rows.
    """
    return _solve(
        rows, pairs or _core.PairCounts(rows.rankings), as_decoding("auto", False), math.inf
    )


def _deadline(time_limit: float | None) -> float:
    if time_limit is None or time_limit == math.inf:
        return math.inf
    return time.monotonic() + check_number("time_limit", time_limit, 0, also="None")


def _solve(
    rows: Rows, pairs: _core.PairCounts, decoding: _core.Decoding, deadline: float
) -> Consensus:
    found = _core.consensus(pairs, decoding, max(deadline - time.monotonic(), 0), _solve_exactly)
    ranks = found.ranks
    return Consensus(
        ranks=ranks,
        order=rows.items[ranks.argsort(kind="stable")],
        cost=found.cost,
        lower_bound=found.lower_bound,
        optimal=found.optimal,
        disagreements=float(pairs.before()[ranks[:, np.newaxis] > ranks].sum()),
        n_rankings=rows.n_rankings,
        total_weight=pairs.total_weight,
    )


def _solve_exactly(
    gains: NDArray[np.float64], ranks: NDArray[np.int32], allow_ties: bool, seconds: float
) -> tuple[list[int], float]:
    deadline = time.monotonic() + seconds
    # SciPy is slow to import, and most profiles never need it.
    from rankmedian._consensus.integer_program import improve

    return improve(gains, ranks, allow_ties, deadline)
