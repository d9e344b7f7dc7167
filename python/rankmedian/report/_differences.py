"""Which columns' groups rank differently, by tests that allow for the number of columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rankmedian import _core
from rankmedian._support.progress import current_progress
from rankmedian._support.text import quote
from rankmedian.report._columns import Column
from rankmedian.report._crosstabs import Crosstab, crosstab
from rankmedian.report._groups import Groups, groups_of
from rankmedian.report._overall import Overall
from rankmedian.report._sample import FEWEST_PEOPLE, Sample, named

#: How often a report may find a difference where there is none.
ALARMS = 0.05
_MOST_CROSSTABS = 3
_DRAWS = 499
#: Enough to put the columns in order, though not for their p-values.
_DRAWS_TO_SORT = 39


@dataclass(frozen=True, eq=False)
class Differences:
    #: A row for each column that was tested, the clearest first: `groups`, `p_value`, `differs`.
    tests: pd.DataFrame
    #: Those of the columns that differ, in that order.
    differing: list[Groups]
    crosstabs: list[Crosstab]


def chosen_columns(by: Sequence[str], columns: list[Column]) -> list[Column]:
    """A question with several ticks stands for its indicators, such as "transport: Bus"."""
    chosen: dict[str, Column] = {}
    spellings = [(column.feature.name, column.name) for column in columns]
    for name in by:
        start = f"{name}: ".casefold()
        found = named(name, spellings) or [
            at for at, (own, _) in enumerate(spellings) if own.casefold().startswith(start)
        ]
        if not found:
            raise ValueError(
                f'There is no column "{name}" to compare by. Those that can be used are '
                f"{quote([own for own, _ in spellings], 20)}. If it was left out, list it among "
                "the features."
            )
        chosen |= {columns[at].name: columns[at] for at in found}
    return list(chosen.values())


def differences(
    sample: Sample,
    columns: list[Column],
    chosen: list[Column],
    overall: Overall,
    seed: int,
    threads: int,
) -> Differences:
    """There is a crosstab for each chosen column, or else for those that differ most."""
    groups = {column.name: groups_of(column, sample) for column in columns}
    groups = {name: each for name, each in groups.items() if len(each.labels) > 1}
    asked = [column.name for column in chosen]
    if single := [name for name in asked if name not in groups]:
        raise ValueError(
            f"{quote(single)} gives no groups to compare: it has one value among the rows that "
            "hold a ranking, or a different text for each person."
        )
    families = [asked, [name for name in groups if name not in asked]]
    families = [each for each in families if each and sample.n_people() >= FEWEST_PEOPLE]
    tests = tested(sample, [[groups[name] for name in each] for each in families], seed, threads)
    differing = list(tests.index[tests["differs"]])
    crosstabs = []
    for name in asked or differing[:_MOST_CROSSTABS]:
        table = crosstab(sample, groups[name], overall.question.titles, overall.order, threads)
        crosstabs.append(table if name in differing else table.unmarked())
    return Differences(tests, [groups[name] for name in differing], crosstabs)


def tested(sample: Sample, families: list[list[Groups]], seed: int, threads: int) -> pd.DataFrame:
    """Each family has an equal part of the alarms, so a chosen column is not lost among many."""
    rows = []
    for family in families:
        codes = np.array([groups.codes for groups in family])
        found = _core.test_columns(
            *sample.survey(), codes, _DRAWS, seed, threads, current_progress()
        )
        for groups, (p_value, z) in zip(family, found, strict=True):
            rows.append((groups.name, len(groups.labels), min(p_value * len(families), 1), z))
    table = pd.DataFrame(rows, columns=["column", "groups", "p_value", "z"]).set_index("column")
    table["differs"] = table["p_value"] <= ALARMS
    return table.sort_values(["differs", "z"], ascending=False, kind="stable").drop(columns="z")


def clearest(
    sample: Sample, columns: list[Column], count: int, seed: int, threads: int
) -> list[str]:
    """The names of the columns whose groups differ most, in their own order."""
    if len(columns) > count:
        codes = np.array([groups_of(column, sample).codes for column in columns])
        found = _core.test_columns(*sample.survey(), codes, _DRAWS_TO_SORT, seed, threads, None)
        kept = np.argsort([-z for _, z in found], kind="stable")[:count]
        columns = [columns[at] for at in sorted(kept)]
    return [column.name for column in columns]
