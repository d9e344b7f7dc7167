"""What kind of question the rankings answer, and so which figures it gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rankmedian import _core
from rankmedian._model.outline import percent

#: In the order of the core's arrays.
FIGURES = ("mean_rank", "first", "top_three", "last", "named", "worth")
#: Up to this share of the rankings may be of another kind, such as cut short.
_FEW = 0.05


class _Kind(NamedTuple):
    #: Each figure's heading.
    titles: dict[str, str]
    #: Completes a sentence about an item, with its share of first places.
    comes_first: str
    #: How an answer is read, beyond the rule that holds for all.
    rule: str


_KINDS = {
    "complete": _Kind(
        {"mean_rank": "Average place", "first": "First choice", "top_three": "In top three"},
        "is the first choice of {}",
        "",
    ),
    "lists": _Kind(
        {
            "worth": "Strength",
            "first": "First choice",
            "top_three": "In top three",
            "named": "Named",
        },
        "is the first choice of {}",
        "Where an answer leaves the order of some items open, they get no place and are not "
        "compared with each other. So there is no average place.",
    ),
    "choices": _Kind(
        {"worth": "Strength", "first": "Chosen"},
        "is chosen {} of the times that it is on offer",
        "The chosen item is above the others on offer, which are not compared with each other.",
    ),
    "best and worst": _Kind(
        {"worth": "Strength", "first": "Best", "last": "Worst"},
        "is picked as best {} of the times that it is shown",
        "The items between the best and the worst get no place, and are not compared with each "
        "other.",
    ),
    "duels": _Kind({"worth": "Strength", "first": "Won"}, "wins {} of its duels", ""),
    "subsets": _Kind(
        {"worth": "Strength", "first": "First when ranked", "last": "Last when ranked"},
        "comes first in {} of the rankings that hold it",
        "",
    ),
}


@dataclass(frozen=True)
class Question:
    kind: str
    #: The figures that it gives, with their headings.
    titles: dict[str, str]
    #: The share of the rankings that hold only some of the items.
    subsets: float
    #: The most items in a ranking.
    longest: int
    n_items: int

    @property
    def of_subsets(self) -> bool:
        """Whether an item's shares depend on the rivals that it met."""
        return self.subsets > _FEW

    @property
    def has_places(self) -> bool:
        """Whether its answers give places other than the first and the last."""
        return self.kind in ("complete", "lists", "subsets") and self.longest > 2

    @property
    def means(self) -> list[str]:
        """Its figures but the worth. Everyone's lies between those of groups; a worth need not."""
        return [figure for figure in self.titles if figure != "worth"]

    @property
    def rule(self) -> str:
        return _KINDS[self.kind].rule

    def says(self, figure: str, value: float) -> str:
        """What follows an item's name in a sentence."""
        phrase = {
            "first": _KINDS[self.kind].comes_first,
            "mean_rank": "has an average place of {}",
            "worth": "has a strength of {}",
            "named": "is named by {}",
            "top_three": "is in the top three of {}",
            "last": "comes last {} of the time",
        }[figure]
        return phrase.format(self.written(figure, value))

    def written(self, figure: str, value: float, form: str = "") -> str:
        """A figure as the page has it. With `form`, "z" or "+z", it is a bare number."""
        if np.isnan(value):
            return ""
        if figure == "mean_rank":
            return format(value, f"{form}.2f")
        if figure == "worth":
            return format(100 * value, f"{form}.{1 if self.n_items <= 20 else 2}f")
        return format(100 * value, f"{form}.0f") if form else percent(value)


def question_of(found: _core.Question, n_rankings: int, n_items: int, are_named: bool) -> Question:
    """`are_named` is whether answers name some items, and so put the others after them."""
    few = _FEW * n_rankings
    n_open = dict(zip(FIGURES, found.n_open, strict=False))
    if found.n_incomplete <= few:
        kind = "complete"
    elif found.longest == 2:
        kind = "duels"
    elif found.most_ranked == 1:
        kind = "choices"
    elif n_open["mean_rank"] <= few:
        kind = "subsets"
    else:
        kind = "lists" if max(n_open["first"], n_open["last"]) > few else "best and worst"
    gives = {
        "first": n_open["first"] < n_rankings,
        "top_three": found.longest > 3 and n_open["top_three"] < n_rankings,
        # Of ordered lists of three, it would repeat the top three.
        "named": are_named and (found.most_ranked != 3 or n_open["first"] > 0),
    }
    titles = {name: title for name, title in _KINDS[kind].titles.items() if gives.get(name, True)}
    if list(titles) == ["worth"]:  # Such as where answers mark nothing but the worst.
        titles["last"] = "Last"
    return Question(kind, titles, found.n_subsets / n_rankings, found.longest, n_items)
