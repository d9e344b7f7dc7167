"""Classes of people who rank alike, and the columns that describe them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rankmedian._consensus.people import LatentClasses, latent_classes
from rankmedian.report._crosstabs import crosstab
from rankmedian.report._differences import tested
from rankmedian.report._groups import Groups
from rankmedian.report._sample import Sample

_MOST_COLUMNS = 3
_SIGN = ["class", "column", "group", "share", "other_group", "other_share"]


@dataclass(frozen=True, eq=False)
class Classes:
    found: LatentClasses
    #: For each class and column that describes it: the two groups that are clearly the furthest
    #: apart in their `share` of people whose likeliest class it is.
    signs: pd.DataFrame

    def average(self) -> pd.Series[float]:
        """Each item's worth, averaged over the classes by their shares."""
        return self.found.worths.mul(self.found.shares, axis=0).sum()

    def of(self, number: int) -> pd.DataFrame:
        """A class's worths, the best first, and by how much they are above the average."""
        worths = self.found.worths.T[number].sort_values(ascending=False, kind="stable")
        return pd.DataFrame({"value": worths}).assign(shift=worths - self.average(), is_clear=False)

    def table(self) -> pd.DataFrame:
        """A row for each class and item, the best first."""
        table = self.found.worths.stack().rename("worth").reset_index()  # type: ignore[call-overload]
        table.insert(1, "share", self.found.shares[table["class"]].to_numpy())
        by_class = table.sort_values(["class", "worth"], ascending=[True, False], kind="stable")
        return pd.DataFrame(by_class.set_index("class"))

    def membership(self) -> pd.DataFrame:
        chances = self.found.membership
        table = chances.rename(columns="class_{}".format).rename_axis(columns=None)
        return table.assign(likeliest=chances.idxmax(axis=1))


def classes(
    sample: Sample,
    people: Any,
    differing: list[Groups],
    seed: int,
    n_jobs: int | None,
    threads: int,
) -> Classes | None:
    """None unless several classes predict held-out people better than one.

    Only columns whose groups rank differently may describe a class, so no new alarms arise here.
    """
    said = sample.said() | sample.meanings | {"groups": people}
    found = latent_classes(sample.Y, random_state=seed, n_jobs=n_jobs, **said)
    if found.n_classes == 1:
        return None
    members = _as_choices(sample, found)
    tests = tested(members, [differing] if differing else [], seed, threads)
    by_name = {groups.name: groups for groups in differing}
    signs = []
    for name in tests.index[tests["differs"]][:_MOST_COLUMNS]:
        table = crosstab(members, by_name[name], ["first"], members.items, threads)
        labels, shares = table.groups.labels, table.estimates["first"][..., 0]
        for at in range(found.n_classes):
            if lead := table.widest_lead("first", at):
                sides = ([labels[side], shares[side, at]] for side in (lead.higher, lead.lower))
                signs.append([at + 1, name, *next(sides), *next(sides)])
    return Classes(
        found, pd.DataFrame(signs, columns=_SIGN).set_index("class").sort_index(kind="stable")
    )


def _as_choices(sample: Sample, found: LatentClasses) -> Sample:
    """Each row chooses its person's likeliest class, and a person's rows weigh as one."""
    n_rows = len(sample.given)
    person = np.arange(n_rows) if sample.groups is None else sample.groups
    likeliest = found.membership.to_numpy().argmax(axis=1)[person]
    ranks = np.full((n_rows, found.n_classes), np.nan, np.float32)
    ranks[np.arange(n_rows), likeliest] = 1
    weights: Any = (sample.given > 0) * (1.0 if sample.weights is None else sample.weights)
    if sample.groups is not None:
        weights /= np.maximum(np.bincount(person, sample.given), 1)[person]
    return replace(
        sample,
        ranks=ranks,
        items=list(map(str, found.shares.index)),
        meanings={"unranked": "last", "ties": None},
        available=None,
        weights=weights,
        attributes=None,
    )
