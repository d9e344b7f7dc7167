"""Works out each part of a report in turn, and lists their tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from rankmedian._consensus.people import person_worths
from rankmedian._support.options import as_threads
from rankmedian._support.warn import withheld
from rankmedian.report._classes import Classes, classes
from rankmedian.report._columns import Column
from rankmedian.report._differences import Differences, differences
from rankmedian.report._held_out import HeldOut, Part, held_out
from rankmedian.report._overall import Overall, chances_against, overall
from rankmedian.report._sample import FEWEST_PEOPLE, Sample
from rankmedian.report._segments import Segments, segments
from rankmedian.report._sides import known_effects


@dataclass(frozen=True, eq=False)
class Request:
    sample: Sample
    columns: list[Column]
    #: The columns to compare by.
    by: list[Column]
    #: The place of the item that the others are set against.
    reference: int | None
    #: The label of each row's person, as it was given.
    people: Any
    #: With those that no ranking compares, which the sample leaves out.
    all_items: list[str]
    seed: int
    n_jobs: int | None


@dataclass(frozen=True, eq=False)
class Contents:
    sample: Sample
    overall: Overall
    chances: pd.DataFrame | None
    differences: Differences
    tested: HeldOut | None = None
    segments: Segments | None = None
    classes: Classes | None = None
    people: pd.DataFrame | None = None

    def tables(self, ids: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
        """`ids` are the identifiers of each row."""
        everyone, found = self.overall, self.differences
        tables: dict[str, pd.DataFrame | None] = {
            "ranking": everyone.ranking,
            "places": everyone.places if everyone.question.has_places else None,
            "counts": everyone.counts if "last" in everyone.question.titles else None,
            "pairwise": everyone.pairwise,
            "reference": self.chances,
            "effects": known_effects(everyone.effects),
            "differences": found.tests,
            "crosstabs": _stacked([each.table() for each in found.crosstabs]),
            "changes": _stacked(
                [each.table_of_changes() for each in found.crosstabs if each.changes]
            ),
            "people": self.people,
        }
        if parts := self.segments:
            members = _by_row(pd.DataFrame({"segment": parts.members()}), ids)
            tables |= {"segments": parts.table(), "splits": parts.splits(), "members": members}
        if self.classes:
            membership = self.classes.membership()
            tables |= {
                "classes": self.classes.table(),
                "class_columns": self.classes.signs,
                "membership": _by_row(membership, ids) if self.people is None else membership,
            }
        if self.tested:
            tables |= {"models": self.tested.models, "importances": self.tested.importances}
        return {name: table for name, table in tables.items() if table is not None and len(table)}


def contents(request: Request) -> Contents:
    sample, columns, seed, n_jobs = request.sample, request.columns, request.seed, request.n_jobs
    threads = as_threads(n_jobs)
    everyone = overall(sample, seed)
    chances = None
    if request.reference is not None:
        chances = chances_against(sample, everyone, request.reference)
    found = differences(sample, columns, request.by, everyone, seed, threads)
    made = Contents(sample, everyone, chances, found)
    # What the fits would warn of has been said of all rows, or is true only of a fold.
    with withheld(UserWarning):
        if sample.groups is not None:
            said = sample.said() | sample.meanings | {"groups": request.people}
            worths = person_worths(sample.Y, random_state=seed, n_jobs=n_jobs, **said)
            made = replace(made, people=worths[everyone.order].rename_axis(columns=None))
        if sample.n_people() < FEWEST_PEOPLE:
            return made
        # One pick for each person cannot tell a mixture of tastes from one taste.
        if sample.groups is not None or everyone.question.kind not in ("choices", "duels"):
            kinds = classes(sample, request.people, found.differing, seed, n_jobs, threads)
            made = replace(made, classes=kinds)
        if not columns:
            return made
        whole = Part(sample, columns)
        tested = held_out(whole, seed, n_jobs)
        differing = [groups.name for groups in found.differing]
        parts = segments(whole, differing, everyone, tested, seed, threads)
    return replace(made, tested=tested, segments=parts)


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame | None:
    return pd.concat(tables) if tables else None


def _by_row(table: pd.DataFrame, ids: pd.DataFrame | None) -> pd.DataFrame:
    parts = [each.reset_index(drop=True) for each in (ids, table) if each is not None]
    return pd.concat(parts, axis=1).set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))
