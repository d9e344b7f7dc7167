"""One invented poll, asked in each kind of question."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from rankmedian import report

KINDS = ["complete", "tied", "top-k", "best-worst", "choice", "duel"]
ITEMS = ["parks", "roads", "schools", "buses", "housing", "museums"]


class Poll(NamedTuple):
    X: pd.DataFrame
    Y: pd.DataFrame
    #: The other arguments of `summarize`.
    said: dict

    def report(self, **options):
        return report.from_rankings(self.X, self.Y, **self.said, n_jobs=1, **options)


def poll(kind, weighted=False, people=240, seed=0):
    """The parties differ over parks and roads. Six people are of a third, and age means nothing."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"party": random.choice(["blue", "green"], people)})
    X.loc[:5, "party"] = "pirate"
    X["age"] = random.integers(18, 80, people)
    X["wave"] = np.where(np.arange(people) < people / 2, "spring", "autumn")
    weights = random.uniform(0.3, 2.5, people)
    tasks = 1 if kind in KINDS[:3] else 8 if kind == "duel" else 4
    person = np.repeat(np.arange(people), tasks)
    X = X.iloc[person].reset_index(drop=True)

    side = np.where(X["party"] == "green", 1.6, -1.6)
    liking = np.outer(side, [1, -1, 0, 0, 0, 0]) + np.array([0.2, 0, 1.2, 0, 0.4, -1.2])
    liking += random.gumbel(size=liking.shape)
    shown = {"best-worst": 4, "choice": 3, "duel": 2}.get(kind, 6)
    offered = random.random(liking.shape).argsort(axis=1) < shown
    liking = liking.round() if kind in ("tied", "duel") else liking
    ranks = rankdata(np.where(offered, -liking, np.nan), "min", axis=1, nan_policy="omit") * 1.0
    if kind in ("top-k", "choice"):
        ranks[ranks > (2 if kind == "top-k" else 1)] = np.nan
    elif kind == "best-worst":
        ranks[ranks == 3] = 2
    said = {
        "sample_weight": weights[person] if weighted else None,
        "groups": [f"p{number}" for number in person] if tasks > 1 else None,
        "unranked": "last" if kind in ("top-k", "choice") else "unknown",
        "ties": "unknown" if kind == "best-worst" else "equal",
        "available": offered if kind == "choice" else None,
    }
    return Poll(X, pd.DataFrame(ranks, columns=ITEMS), said)
