"""The table of `summarize`, as text and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._terminal import count, say, say_table, some

if TYPE_CHECKING:
    import pandas as pd

#: Each estimate's heading, the factor that it is shown with, and its format.
_SHOWN = {
    "mean_rank": ("mean rank", 1, ".2f"),
    "first": ("first, %", 100, ".1f"),
    "top_three": ("top three, %", 100, ".1f"),
    "worth": ("worth, %", 100, ".1f"),
}


def summary_json(table: pd.DataFrame) -> dict[Any, Any]:
    """The table's `attrs`, with its rows as `items`, or with those of each label under `parts`."""
    if "parts" not in table.attrs:
        return {**table.attrs, "items": table.reset_index().to_dict("records")}
    parts = [{"label": label, **summary_json(part)} for label, part in _parts(table)]
    return {**table.attrs, "by": table.index.names[0], "parts": parts}


def say_summary(table: pd.DataFrame, labels: Mapping[str, str]) -> None:
    is_whole = "parts" not in table.attrs
    by = labels.get(name := str(table.index.names[0]), name)
    for label, part in [(None, table)] if is_whole else _parts(table):
        facts = part.attrs
        answers = count(facts["n_rankings"], "ranking")
        if facts["n_people"] != facts["n_rankings"]:
            answers += (
                f" by {facts['n_people']:,} {'person' if facts['n_people'] == 1 else 'people'}"
            )
        who = "All" if is_whole else f"{by} = {label}"
        say(f"\n{who}: {answers}, in the order of {facts['ranked_by'].replace('_', ' ')}")
        _say_items(part.sort_values("rank", kind="stable"), labels)
        say_effects(facts.get("effects"))
    say(
        f"\nIn brackets are {100 * table.attrs['level']:g}% intervals; those of the ranks hold for "
        "all items at once."
    )
    say("Worth is an item's chance of being chosen first in a Plackett-Luce model.")
    if "raw" in facts:
        say(
            "Rank and worth are those on neutral ground, where all have the same attributes.\n"
            "Mean rank, first and top three are raw counts, which do not allow for them."
        )
    if not is_whole:
        _say_test(table, by, labels)


def say_effects(effects: Mapping[str, Mapping[str, Any]] | None) -> None:
    if not effects:
        return
    rows = [["attribute", "effect in log-odds"]]
    for name, own in effects.items():
        size = f"{own['effect']:.3g} ({own['low']:.3g} to {own['high']:.3g})"
        beside = f", beside {own['beside']}" if "beside" in own else ""
        rows.append([name + beside, "unknown" if math.isnan(own["effect"]) else size])
    say()
    say_table(rows, "<<")


def _parts(table: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    parts: list[tuple[Any, Any]] = [(label, table.xs(label)) for label in table.attrs["parts"]]
    for label, part in parts:
        part.attrs = table.attrs["parts"][label]
    return parts


def _say_items(table: pd.DataFrame, labels: Mapping[str, str]) -> None:
    shown = {name: how for name, how in _SHOWN.items() if table[name].notna().any()}
    if table["top_three_low"].min() == 1:  # No ranking has more than three places.
        del shown["top_three"]
    rows = [["rank", "item", *(heading for heading, _, _ in shown.values()), "answered"]]
    for item, row in table.to_dict("index").items():
        estimates = [_estimate(row, name, *how[1:]) for name, how in shown.items()]
        name = labels.get(str(item), str(item))
        rows.append([_estimate(row, "rank", 1, "d"), name, *estimates, f"{row['answered']:,}"])
    say_table(rows, "<<" + ">" * (len(shown) + 1))


def _estimate(row: Mapping[Any, Any], name: str, factor: int, form: str) -> str:
    if math.isnan(row[name]):
        return "-"
    value, low, high = (format(factor * row[name + end], form) for end in ("", "_low", "_high"))
    return f"{value} ({low}-{high})"


def _say_test(table: pd.DataFrame, by: str, labels: Mapping[str, str]) -> None:
    p_value = table.attrs["p_value"]
    bar = round(1 - table.attrs["level"], 9)
    verdict = "differ" if p_value <= bar else "show no clear difference"
    say(f"\nThe rankings {verdict} by {by}: p = {p_value:.3f} in a permutation test.")
    of_items = _parts(table)[0][1]["p_value"]
    if p_value <= bar and (items := list(of_items.index[of_items <= bar])):
        say(f"Clearly placed differently: {some([labels.get(item, item) for item in items])}")
