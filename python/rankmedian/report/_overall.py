"""What all the rankings say together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rankmedian import _core
from rankmedian._consensus.summary import summary_of
from rankmedian._consensus.survey import Effects, EffectWarning
from rankmedian._data.rank_tables import reweighted, take_items
from rankmedian._support.warn import withheld
from rankmedian.report._crosstabs import ENDS, LEVEL
from rankmedian.report._question import FIGURES, Question, question_of
from rankmedian.report._sample import Sample


@dataclass(frozen=True, eq=False)
class Overall:
    question: Question
    #: The table of `summarize` and the other figures, best first. So are the rest.
    ranking: pd.DataFrame
    #: The share that puts the row's item before the column's; NaN if never compared.
    pairwise: pd.DataFrame
    #: The share that gives an item each place, and that leaves its place `open`.
    places: pd.DataFrame
    #: How many rankings an item was `shown` in, and was `best` and `worst` in, without weights.
    counts: pd.DataFrame

    @property
    def order(self) -> list[str]:
        return list(self.ranking.index)

    @property
    def by_worth(self) -> bool:
        """Whether places follow worths and not mean ranks, since items met on unequal terms."""
        return bool(self.ranking.attrs["ranked_by"] == "worth")

    @property
    def effects(self) -> Effects:
        return dict(self.ranking.attrs.get("effects", {}))

    @property
    def consensus(self) -> list[str]:
        """The order that disagrees least with the rankings."""
        return list(self.ranking["kemeny"].sort_values(kind="stable").index)


def overall(sample: Sample, seed: int) -> Overall:
    with withheld(EffectWarning):  # The findings say it.
        table = summary_of(sample.survey(), np.array(sample.items, object), LEVEL, seed, None, {})
    estimates = _estimates(sample, sample.rankings())
    for figure in ("last", "named"):
        table[[figure + end for end in ENDS]] = estimates[figure]
    items, table = table.index, table.sort_values("rank", kind="stable")
    order = table.index

    found, counted, shares = _core.overview(sample.rankings(), sample.counts)
    are_named = sample.meanings["unranked"] == "last"
    question = question_of(found, sample.n_rankings(), len(items), are_named)
    places = pd.DataFrame(shares, items, [*map(str, range(1, found.longest + 1)), "open"])
    n_given = max(np.flatnonzero(shares[:, :-1].any(axis=0)), default=-1) + 1
    places = places.iloc[:, [*range(n_given), *[-1] * bool(shares[:, -1].any())]]
    counts = pd.DataFrame(counted, items, ["shown", *FIGURES[:-1]])[["shown", "first", "last"]]

    pairs = _core.PairCounts(reweighted(sample.rankings(), sample.total_weights()))
    compared = (pairs.observed() > 0) & ~np.eye(len(table), dtype=bool)
    pairwise = pd.DataFrame(np.where(compared, pairs.probabilities(), np.nan), items, sample.items)
    return Overall(
        question,
        table,
        pairwise.loc[order, list(order)],
        places.loc[order],
        counts.set_axis(["shown", "best", "worst"], axis=1).loc[order],
    )


def chances_against(sample: Sample, overall: Overall, reference: int) -> pd.DataFrame:
    """Each other item's chance of being put above that one: counted if every ranking compares the
    two, and else by the worths, which also join items that never met."""
    if overall.by_worth:
        chances = _core.chances_against(*sample.survey(), reference, LEVEL)
    else:
        chances = np.full((len(sample.items), 3), np.nan)
        for item in set(range(len(chances))) - {reference}:
            chances[item] = _estimates(sample, take_items(sample.rankings(), [item, reference]))[
                "first"
            ][0]
    name = sample.items[reference]
    table = pd.DataFrame(
        chances, pd.Index(sample.items, name="item"), ["chance" + end for end in ENDS]
    )
    table = table.assign(head_to_head=overall.pairwise[name], reference=name)
    return table.loc[overall.order].drop(index=name)


def _estimates(sample: Sample, rankings: _core.Rankings) -> dict[str, np.ndarray]:
    """For each figure but the worth, of shape (items, 3)."""
    everyone = np.zeros(rankings.shape[0], np.int32)
    found = _core.crosstab(
        rankings, sample.groups, sample.counts, None, everyone, LEVEL, False, 0, 1
    )
    return dict(zip(FIGURES, found[1].reshape(len(FIGURES), -1, 3), strict=True))
