"""The public entrances, which run each part of a report in turn."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rankmedian import _core
from rankmedian._data.answers import as_answers
from rankmedian._data.labels import attached_labels
from rankmedian._data.rank_tables import meanings_of, named_ranks, offer_table, table_of, take_items
from rankmedian._data.tables import as_table
from rankmedian._support.atomic import atomic_writer
from rankmedian._support.options import as_seed, as_threads
from rankmedian._support.text import quote
from rankmedian._support.warn import warn
from rankmedian.io._inspect import describe_columns
from rankmedian.io._messages import display_name
from rankmedian.io._read import checked_options, read_file
from rankmedian.report._findings import findings
from rankmedian.report._held_out import FEWEST_PEOPLE, held_out
from rankmedian.report._overall import overall
from rankmedian.report._page import Source, as_csv, render
from rankmedian.report._sample import Sample, shown_names
from rankmedian.report._segments import segments


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A finished report, from `from_file` or `from_rankings`.

    Attributes
    ----------
    html : str
        The page. It holds its charts and tables, runs no script and loads nothing.
    findings : list of str
        The sentences with which it opens, and then any doubt about how the file was read.
    tables : dict of str to DataFrame
        "ranking" and "pairwise"; and where they apply "segments", "splits", "members", "models",
        "importances" and "columns". "members", the segment of each row, is not in the page.
    """

    html: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to `path`. After any failure, an old file there is still whole."""
        with atomic_writer(Path(path)) as stream:
            stream.write(self.html.encode())

    def save_tables(self, folder: str | os.PathLike[str]) -> None:
        """Writes each table as NAME.csv into `folder`, which is made if need be."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            with atomic_writer(Path(folder, f"{name}.csv")) as stream:
                stream.write(as_csv(table))

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def from_file(
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> Report:
    """Report on the rankings in a file, and on what its other columns say about them.

    Parameters
    ----------
    path : path
        Any file that `rankmedian.io.read_rankings` reads. It need have no features.
    title : str, optional
        The page's heading; by default, the file's name.
    random_state : int, NumPy generator or None, default 0
        Seeds the intervals, the folds and the models.
    n_jobs : int, optional
        The most threads; by default, every usable core.
    **options
        Those of `rankmedian.io.read_rankings`, such as `question`, `weight` or `drop`.
    """
    file = Path(path)
    name = Path(display_name(file)).name
    with _Noting() as heard:
        data, reading = read_file(file, checked_options(options, "from_file"))
        data._note_unranked(options.get("unranked"))
        Y = named_ranks(data.Y, data.item_names)
        sample = _sample(data.X, Y, data.labels, **data._said(), **data._meanings())
        columns = describe_columns(reading) if reading else None
        source = Source(title or name, name, str(file), columns, heard)
        return _build(sample, source, data.ids, random_state, n_jobs)


def from_rankings(
    X: Any,
    Y: Any,
    *,
    sample_weight: ArrayLike | None = None,
    groups: Any = None,
    counts: ArrayLike | None = None,
    unranked: str = "unknown",
    ties: str | None = None,
    available: Any = None,
    title: str = "Rankings",
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> Report:
    """Report on rankings in memory, and on what the features say about them.

    Parameters
    ----------
    X : array, data frame, records or None
        The features, if there are any.
    Y : array, data frame or SciPy sparse matrix of shape (rows, items)
        Ranks: 1 is best, equal ranks are a tie, and NaN or an absent cell is an unranked item.
    sample_weight : array of shape (rows,), optional
        How much each row matters.
    groups : array of shape (rows,), optional
        Who gave each row, where a person has several.
    counts : array of shape (rows,), optional
        How many people gave each row.
    unranked : {"unknown", "last"}
        "unknown" skips the pairs of an unranked item; "last" puts it after every ranked one.
    ties : {"equal", "unknown"}, optional
        What equal ranks mean: "equal" is a draw, and "unknown" an order that was not recorded.
    available : mask or lists of names, optional
        The items on offer in each row, as in `predict_first`. Others take no part in it.
    title : str
        The page's heading.
    random_state : int, NumPy generator or None, default 0
        Seeds the intervals, the folds and the models.
    n_jobs : int, optional
        The most threads; by default, every usable core.
    """
    with _Noting() as heard:
        sample = _sample(
            X,
            Y,
            {},
            sample_weight=sample_weight,
            groups=groups,
            counts=counts,
            unranked=unranked,
            ties=ties,
            available=available,
        )
        return _build(sample, Source(title, heard=heard), None, random_state, n_jobs)


class _Noting(warnings.catch_warnings):
    """Gathers warnings for the page, and then passes each on to the caller once."""

    def __init__(self) -> None:
        super().__init__(record=True, action="always", category=UserWarning)

    def __enter__(self) -> list[warnings.WarningMessage]:
        self.heard = cast("list[warnings.WarningMessage]", super().__enter__())
        return self.heard

    def __exit__(self, *error: Any) -> None:
        super().__exit__(*error)
        kinds: dict[str, Any] = {str(each.message): each.category for each in self.heard}
        for text, category in kinds.items():
            warn(text, category)


def _sample(X: Any, Y: Any, labels: Mapping[str, str], **said: Any) -> Sample:
    X = pd.DataFrame(X) if isinstance(X, Mapping) else X
    X = None if getattr(X, "shape", ())[1:] == (0,) else X
    rankings, items, groups, counts = as_answers(X, Y, **said)
    n_rows, n_items = rankings.shape
    items = items or [f"item {place}" for place in range(n_items)]
    features: list[str] = []
    if X is not None:
        table = as_table(X)
        if table.n_rows != n_rows:
            raise ValueError(f"X has {table.n_rows} rows, but Y has {n_rows}.")
        features = list(table.names or (f"x{place}" for place in range(table.n_columns)))
    labels = attached_labels(X, [*items, *features]) | dict(labels)
    shown = dict(zip(features, shown_names(features, labels), strict=True))
    items = shown_names(items, labels)
    compared = _core.leagues(rankings) >= 0
    if compared.any() and not compared.all():
        absent = list(compress(items, ~compared))
        warn(f"Left out, since no ranking compares them with another item: {quote(absent)}.")
        rankings, items = (
            take_items(rankings, np.flatnonzero(compared)),
            list(compress(items, compared)),
        )
    offers = offer_table(rankings.available)
    return Sample(
        X,
        table_of(rankings),
        items,
        shown,
        meanings_of(rankings),
        offers,
        rankings.weights,
        groups,
        counts,
    )


def _build(
    sample: Sample, source: Source, ids: pd.DataFrame | None, random_state: Any, n_jobs: int | None
) -> Report:
    seed = as_seed(random_state) % 2**32
    as_threads(n_jobs)
    everyone = overall(sample, seed)
    tables = {"ranking": everyone.ranking, "pairwise": everyone.pairwise}
    tested = parts = None
    if sample.X is not None and sample.n_people() >= FEWEST_PEOPLE:
        tested = held_out(sample, seed, n_jobs)
        if parts := segments(sample, tested, seed):
            members = pd.DataFrame({"segment": parts.members})
            if ids is not None:
                members = pd.concat([ids.reset_index(drop=True), members], axis=1)
            members.index = pd.RangeIndex(1, len(members) + 1, name="row")
            tables |= {"segments": parts.table(), "splits": parts.splits(), "members": members}
        tables["models"] = tested.models
        if tested.importances is not None:
            tables["importances"] = tested.importances
    if source.columns is not None and len(source.columns):
        tables["columns"] = source.columns.set_index("column")
    sentences = findings(sample, everyone, tested, parts)
    page = render(source, sample, sentences, everyone, tested, parts, tables)
    return Report(page, sentences + source.doubts(), tables)
