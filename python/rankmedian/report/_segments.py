"""The groups of people whom a small tree finds to rank differently."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from sklearn.base import clone

from rankmedian import _core
from rankmedian.inspection import split_recurrence
from rankmedian.report._conditions import condition
from rankmedian.report._crosstabs import FEWEST_JUDGED, Crosstab, crosstab
from rankmedian.report._groups import Groups
from rankmedian.report._held_out import MOST_COLUMNS, HeldOut, Part
from rankmedian.report._overall import Overall

#: A split is firm if it recurs at least this often.
_FIRM = 0.5
#: Of these, the charts show the first that the question gives.
_CHARTED = ("mean_rank", "named", "top_three", "first", "last")
_LOWER_IS_BETTER = ("mean_rank", "last")


@dataclass(eq=False)
class Group:
    """Everyone, one side of a split, or a segment, which is split no further."""

    #: The values of each feature that leads here.
    conditions: dict[str, str]
    share: float
    #: A segment's, from 1.
    number: int = 0
    split_by: str = ""
    recurrence: float = 0
    sides: list[Group] = field(default_factory=list)

    def splits_firmly(self) -> bool:
        return self.recurrence >= _FIRM

    def who(self) -> str:
        return "; ".join(f"{feature}: {values}" for feature, values in self.conditions.items())


@dataclass(frozen=True, eq=False)
class Segments:
    everyone: Group
    leaves: list[Group]
    #: With a group for each leaf.
    figures: Crosstab
    #: The one that the charts show, and everyone's for each item.
    figure: str
    overall: pd.Series[float]

    def members(self) -> np.ndarray:
        """The segment of each row."""
        return self.figures.groups.codes.astype(np.intp) + 1

    def of(self, leaf: Group) -> pd.DataFrame:
        """The charted figure, its bounds, and by how much it is better than everyone's."""
        cells = self.figures.estimates[self.figure][leaf.number - 1]
        table = pd.DataFrame(cells, self.overall.index, ["value", "low", "high"])
        sign = -1 if self.figure in _LOWER_IS_BETTER else 1
        table["shift"] = sign * (table["value"] - self.overall)
        table["is_clear"] = (self.overall < table["low"]) | (self.overall > table["high"])
        table["is_clear"] &= not self.figures.bases["too_small"].iloc[leaf.number - 1]
        return table.dropna().sort_values("value", ascending=sign < 0, kind="stable")

    def table(self) -> pd.DataFrame:
        """A row for each segment and item."""
        parts = []
        for at, leaf in enumerate(self.leaves):
            own = {
                "segment": leaf.number,
                "who": leaf.who(),
                "share": leaf.share,
                "rankings": self.figures.bases["rankings"].iloc[at],
                "item": self.overall.index,
            }
            for figure in ("mean_rank", *self.figures.shown):
                own[figure] = self.figures.estimates[figure][at, :, 0]
            ascending = self.figure in _LOWER_IS_BETTER
            parts.append(
                pd.DataFrame(own).sort_values(self.figure, ascending=ascending, kind="stable")
            )
        return pd.concat(parts).set_index("segment")

    def splits(self) -> pd.DataFrame:
        rows, waiting = [], [self.everyone]
        while waiting:
            if (group := waiting.pop()).sides:
                rows.append([group.who() or "everyone", group.split_by, group.recurrence])
                waiting += group.sides[::-1]
        return pd.DataFrame(rows, columns=["who", "split_by", "recurrence"]).set_index("who")


def segments(
    whole: Part, differing: list[str], overall: Overall, tested: HeldOut, seed: int, threads: int
) -> Segments | None:
    """None unless the tree beat one ranking for all, and still has a split on all the rows.

    It gets only the `differing` columns, since a split by noise can recur in halves of the same
    people. A split below the first must be firm, as must those above it, and leave sides that
    are large enough to judge.
    """
    if not (differing and tested.beats_one_ranking("tree")):
        return None
    whole, used = (each.keeping(differing[:MOST_COLUMNS]) for each in (whole, tested.used))
    rows_and_ranks, said = (used.X, used.sample.Y), used.sample.said()
    tree = clone(tested.rankers["tree"]).fit(*rows_and_ranks, **said)
    nodes = _core.tree_nodes(tree.model_._core)
    if len(nodes["left"]) == 1:
        return None
    recurrence = split_recurrence(tree, *rows_and_ranks, random_state=seed, **said)
    columns, ends, weights = whole.columns, tree.apply(whole.X), whole.sample.total_weights()
    leaves: list[Group] = []
    codes = np.zeros(len(ends), np.uint8)

    def group_at(node: int, stop: int, turns: dict[int, set[bool]], may_split: bool) -> Group:
        """In preorder, the node's subtree is the run of nodes up to `stop`."""
        rows = (node <= ends) & (ends < stop)
        counted = rows & (weights > 0)
        conditions = {
            columns[at].name: condition(columns[at].feature, columns[at].values, counted, taken)
            for at, taken in turns.items()
        }
        group = Group(conditions, float(np.average(rows, weights=weights)))
        at, right = int(nodes["feature"][node]), int(nodes["right"][node])
        sides = whole.sample.people_in(np.where(rows, ends >= right, 2), 3)[:2]
        is_sound = recurrence.get(node, 0) >= _FIRM and sides.min() >= FEWEST_JUDGED
        if node == 0 or (may_split and is_sound):
            group.split_by, group.recurrence = columns[at].name, recurrence[node]
            for is_right, side in enumerate([(node + 1, right), (right, stop)]):
                taken = turns | {at: turns.get(at, set()) | {bool(is_right)}}
                group.sides.append(group_at(*side, taken, group.splits_firmly()))
        else:
            codes[rows] = len(leaves)
            leaves.append(group)
            group.number = len(leaves)
        return group

    everyone = group_at(0, len(nodes["left"]), {}, True)
    groups = Groups("segment", [str(leaf.number) for leaf in leaves], codes)
    figures = crosstab(whole.sample, groups, overall.question.means, overall.order, threads)
    figure = next(each for each in _CHARTED if each in figures.shown)
    return Segments(everyone, leaves, figures, figure, overall.ranking[figure])
