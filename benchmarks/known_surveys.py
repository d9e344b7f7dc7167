"""Simulated surveys whose true figures are known."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

import rankmedian


@dataclass(frozen=True)
class World:
    """Utilities are Gumbel noise on means that fall in steps, with two items to a step."""

    people: int
    items: int = 6
    #: The range of the means.
    spread: float = 1.5
    #: With several rows, each person also has tastes of their own.
    rows: int = 1
    #: Weights are log-normal, and heavy people are the more decided.
    weighted: bool = False
    #: Each row ranks a random subset of this size.
    shown: int | None = None
    #: Each row lists this many, and the rest come last.
    top: int | None = None
    #: Utilities are rounded, so that a row has ties.
    ties: bool = False
    #: Each row marks only its best and its worst.
    best_worst: bool = False

    @property
    def means(self):
        steps = np.arange(self.items) // 2
        return -self.spread * steps / steps.max()

    def draw(self, random, people=None, boost=0):
        """The arguments of `summarize`. `boost` adds to the first item's utility, by person."""
        people = people or self.people
        person = np.repeat(np.arange(people), self.rows)
        weights = np.exp(0.7 * random.normal(size=people))[person] if self.weighted else None
        utility = random.gumbel(size=(len(person), self.items))
        utility += self.means * (weights[:, None] ** 0.3 if self.weighted else 1)
        utility[:, 0] += np.broadcast_to(boost, people)[person]
        if self.rows > 1:
            utility += random.normal(size=(people, self.items))[person]
        if self.shown:
            utility[random.random(utility.shape).argsort(axis=1) >= self.shown] = -np.inf
        Y = rankdata(-(utility.round() if self.ties else utility), axis=1)
        length = self.shown or self.items
        Y[(self.top or length) < Y] = np.nan
        if self.best_worst:
            Y[(Y > 1) & (length > Y)] = 2
        return {
            "Y": Y,
            "sample_weight": weights,
            "groups": person if self.rows > 1 else None,
            "unranked": "last" if self.top else "unknown",
            "ties": "unknown" if self.best_worst else None,
            "available": np.isfinite(utility) if self.top and self.shown else None,
        }

    def truth(self, rows):
        """Each statistic in a sample of that many rows, with equal items averaged."""
        sample = self.draw(np.random.default_rng(0), rows // self.rows)
        del sample["groups"]
        Y, weights, offered = sample["Y"], sample["sample_weight"], sample["available"]
        absent = np.isnan(Y) & (not self.top) if offered is None else ~offered
        levels = np.where(absent, np.inf, np.nan_to_num(Y, nan=self.items + 1))
        start, end = (rankdata(levels, way, axis=1) for way in ("min", "max"))
        size, length = end - start + 1, self.shown or self.items
        values = {
            "mean_rank": (start + end) / 2,
            "first": (start == 1) / size,
            "top_three": np.clip((4 - start) / size, 0, 1),
            "last": (end == length) / size,
            "named": ~np.isnan(Y),
        }
        truth = {
            name: np.ma.average(np.ma.array(value, mask=absent), axis=0, weights=weights).data
            for name, value in values.items()
        }
        if self.rows > 1 or self.weighted or self.ties:
            truth["worth"] = rankmedian.fit_plackett_luce(**sample)
        else:
            truth["worth"] = np.exp(self.means) / np.exp(self.means).sum()
        if self.shown or self.top:
            truth["chance"] = truth["worth"] / (truth["worth"] + truth["worth"][-2:].mean())
        else:
            above = (np.sign(Y[:, -1:] - Y) + 1) / 2
            truth["chance"] = np.average(above, axis=0, weights=weights)
        return {name: value.reshape(-1, 2).mean(axis=1).repeat(2) for name, value in truth.items()}
