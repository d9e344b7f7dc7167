"""Prints the table of `rankmedian.evaluate`."""

import math
from typing import Any

import pandas as pd

from ._terminal import say, say_table

_OF_RANKINGS = (
    {"kendall_distance": "Kendall distance", "kendall_tau": "Kendall tau", "gain": "gain"},
    "Distance is the pairs in the wrong order per person. Gain is how many fewer a model\n"
    "gets wrong than one ranking for all. Standard errors are in brackets.",
)
_OF_CHOICES = (
    {"kendall_tau": "Kendall tau", "gain": "gain", "top_1": "first right", "log_loss": "log-loss"},
    "Gain is how many fewer pairs a model gets wrong than one ranking for all. Log-loss\n"
    "is that of the first choice, and lower is better. Standard errors are in brackets.",
)
_OF_COSTS = (
    {"regret": "regret", "saving": "saving", "top_1": "cheapest picked"},
    "Regret is the cost of the pick less the least cost. Saving is how much less a model\n"
    "pays than the best single item does. Standard errors are in brackets.",
)


def say_scores(table: pd.DataFrame, *, of_choices: bool = False) -> None:
    """`of_choices` is for rows that say little more than which item came first."""
    titles, legend = _OF_COSTS if "regret" in table else _OF_CHOICES if of_choices else _OF_RANKINGS
    rows = [["model", *titles.values()]]
    scores = table.reset_index().to_dict("records")
    scores[0] |= {"gain": math.nan, "saving": math.nan}
    rows += [[score["model"], *(_figure(score, column) for column in titles)] for score in scores]
    say_table(rows, "<" + ">" * len(titles))
    say(f"\n{legend}")


def _figure(score: dict[Any, Any], column: str) -> str:
    value, error = score[column], score[f"{column}_se"]
    if math.isnan(value):
        return ""
    # Costs come in any unit.
    form = ".3g" if column in ("regret", "saving") and abs(value) < 0.1 else ".3f"
    return f"{value:{form}}" + ("" if math.isnan(error) else f" ({error:{form}})")
