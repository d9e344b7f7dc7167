"""The items' figures within each group, with intervals and with marks for clear differences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian.report._groups import LETTERS, Groups
from rankmedian.report._question import FIGURES
from rankmedian.report._sample import Sample

LEVEL = 0.95
#: A group of fewer effective people is too small to judge.
FEWEST_JUDGED = 30
#: A group's worths cost the cube of the items.
_MOST_ITEMS_WITH_WORTHS = 300
ENDS = ("", "_low", "_high")


class Lead(NamedTuple):
    """One group's figure for an item is clearly higher than another's. All are places in lists."""

    figure: str
    item: int
    higher: int
    lower: int


@dataclass(frozen=True, eq=False)
class Crosstab:
    groups: Groups
    items: list[str]
    #: A row for each group: its `rankings`, `people`, `effective_people`, and whether `too_small`.
    bases: pd.DataFrame
    #: The figures that are shown.
    shown: list[str]
    #: For each figure, of shape (groups, items, 3): the value and its bounds.
    estimates: dict[str, NDArray[np.float64]]
    #: The same for the second group less the first, of shape (items, 3). Empty unless two.
    changes: dict[str, NDArray[np.float64]]
    #: Of shape (groups, groups, items).
    is_higher: dict[str, NDArray[np.bool_]]

    def unmarked(self) -> Crosstab:
        return replace(self, is_higher={f: np.zeros_like(m) for f, m in self.is_higher.items()})

    def marks(self, figure: str, group: int, item: int) -> str:
        """The letters of the groups in which the item does clearly worse."""
        higher = self.is_higher[figure]
        better = higher[:, group] if figure == "mean_rank" else higher[group]
        return " ".join(LETTERS[other] for other in np.flatnonzero(better[:, item]))

    def widest_lead(self, figure: str, of_item: int | None = None) -> Lead | None:
        values = self.estimates[figure][..., 0]
        gaps = np.where(self.is_higher[figure], values[:, np.newaxis] - values, 0)
        if of_item is not None:
            gaps *= np.arange(len(self.items)) == of_item
        higher, lower, item = map(int, np.unravel_index(gaps.round(9).argmax(), gaps.shape))
        return Lead(figure, item, higher, lower) if gaps.any() else None

    def table(self) -> pd.DataFrame:
        """A row for each group and item."""
        n_groups, n_items = len(self.bases), len(self.items)
        bases = self.bases.reset_index()
        bases.insert(1, "letter", list(LETTERS[:n_groups]))
        table = bases.loc[bases.index.repeat(n_items)].assign(item=self.items * n_groups)
        for figure in self.shown:
            table[[figure + end for end in ENDS]] = self.estimates[figure].reshape(-1, 3)
            table[f"{figure}_marks"] = [
                self.marks(figure, *cell) for cell in np.ndindex(n_groups, n_items)
            ]
        return table.set_axis(pd.Index([self.groups.name] * len(table), name="column"))

    def table_of_changes(self) -> pd.DataFrame:
        """A row for each figure and item."""
        start, end = self.groups.labels[:2]
        rows = [
            [self.groups.name, start, end, item, figure, *estimate]
            for figure in self.shown
            for item, estimate in zip(self.items, self.changes[figure], strict=True)
        ]
        names = ["column", "from", "to", "item", "figure", *("change" + end for end in ENDS)]
        return pd.DataFrame(rows, columns=names).set_index("column")


def crosstab(
    sample: Sample, groups: Groups, figures: Iterable[str], order: list[str], threads: int
) -> Crosstab:
    """`order` lists the items as the table should."""
    n_groups, n_items = len(groups.labels), len(sample.items)
    shown = [f for f in figures if f != "worth" or n_items <= _MOST_ITEMS_WITH_WORTHS]
    shown.sort(key="worth".__eq__)
    counted, estimates, changes, higher = _core.crosstab(
        *sample.survey(), groups.codes, LEVEL, "worth" in shown, FEWEST_JUDGED - 1e-6, threads
    )
    places = pd.Index(sample.items).get_indexer(pd.Index(order))
    estimates = estimates.reshape(n_groups, -1, n_items, 3)[:, :, places]
    changes = changes.reshape(-1, n_items, 3)[:, places]
    higher = higher.reshape(n_groups, n_groups, -1, n_items)[..., places]
    bases = pd.DataFrame(
        counted, pd.Index(groups.labels, name="group"), ["rankings", "people", "effective_people"]
    )
    return Crosstab(
        groups,
        order,
        bases.assign(too_small=bases["effective_people"] < FEWEST_JUDGED - 1e-6),
        shown,
        {figure: estimates[:, at] for at, figure in enumerate(FIGURES)},
        dict(zip(FIGURES, changes, strict=True)) if groups.are_two() else {},
        {figure: higher[:, :, at] > 0 for at, figure in enumerate(FIGURES)},
    )
