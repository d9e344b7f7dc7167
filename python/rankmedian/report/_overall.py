"""What all the rankings say together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rankmedian import _core
from rankmedian._consensus.summary import summarize
from rankmedian._data.rank_tables import reweighted
from rankmedian.report._sample import Sample

_FEW_PARTIAL = 0.05


@dataclass(frozen=True, eq=False)
class Overall:
    #: The table of `summarize`, best first.
    ranking: pd.DataFrame
    #: The share that puts the row's item before the column's, in that order; NaN if never compared.
    pairwise: pd.DataFrame
    #: The order that disagrees least with the rankings.
    consensus: list[str]
    #: Whether rankings leave items out, so that places follow worths and not mean ranks.
    by_worth: bool
    #: Whether many rankings say nothing of some items, so a first place depends on the rivals met.
    of_subsets: bool


def overall(sample: Sample, seed: int) -> Overall:
    table = summarize(sample.Y, random_state=seed, **sample.meanings, **sample.said())
    table = table.sort_values("rank", kind="stable")
    weights = sample.total_weights()
    counts = _core.PairCounts(reweighted(sample.rankings(), weights))
    compared = (counts.observed() > 0) & ~np.eye(len(table), dtype=bool)
    items = pd.Index(sample.items, name="item")
    pairwise = pd.DataFrame(np.where(compared, counts.probabilities(), np.nan), items, sample.items)
    return Overall(
        table,
        pairwise.loc[table.index, list(table.index)],
        table["kemeny"].sort_values(kind="stable").index.tolist(),
        table.attrs["ranked_by"] == "worth",
        (sample.meanings["unranked"] == "unknown" or sample.available is not None)
        and sample.share_partial() > _FEW_PARTIAL,
    )
