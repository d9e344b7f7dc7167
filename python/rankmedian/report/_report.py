"""The public entrances, which run each part of a report in turn."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rankmedian import _core
from rankmedian._consensus.survey import Survey
from rankmedian._data.answers import as_answers
from rankmedian._data.labels import attached_labels
from rankmedian._data.rank_tables import meanings_of, named_ranks, offer_table, table_of, take_items
from rankmedian._data.rankings import item_array
from rankmedian._support.atomic import atomic_writer
from rankmedian._support.options import as_seed, as_threads
from rankmedian._support.text import quote
from rankmedian._support.warn import warn, withheld
from rankmedian.io._inspect import describe_columns
from rankmedian.io._messages import display_name
from rankmedian.io._read import checked_options, read_file
from rankmedian.report._columns import columns_of
from rankmedian.report._contents import Request, contents
from rankmedian.report._differences import chosen_columns
from rankmedian.report._findings import findings
from rankmedian.report._names import whole_names, write_ins
from rankmedian.report._page import render
from rankmedian.report._sample import Sample, named, shown_names
from rankmedian.report._sides import with_sides
from rankmedian.report._source import Source
from rankmedian.report._tables import as_csv, as_workbook

WORKBOOK = "tables.xlsx"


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
        "ranking" and "pairwise", and those of the other parts that apply. "people", "membership"
        and "members" have a row for each person, and are not in the page.
    """

    html: str
    findings: list[str]
    tables: dict[str, pd.DataFrame]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the page to `path`. After any failure, an old file there is still whole."""
        with atomic_writer(Path(path)) as stream:
            stream.write(self.html.encode())

    def save_tables(self, folder: str | os.PathLike[str]) -> None:
        """Writes each table as NAME.csv, and all as tables.xlsx, into a new or old `folder`."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            with atomic_writer(Path(folder, f"{name}.csv")) as stream:
                stream.write(as_csv(table))
        with atomic_writer(Path(folder, WORKBOOK)) as stream:
            stream.write(as_workbook(self.tables))

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def from_file(
    path: str | os.PathLike[str],
    *,
    by: str | Sequence[str] = (),
    reference: str | None = None,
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
    by : str or list of str, optional
        The columns that get a crosstab. By default, those that differ most.
    reference : str, optional
        An item. Each other one gets its chance of beating it.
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
    with _noting() as heard:
        checked = checked_options(options, "from_file")
        data, reading = read_file(file, checked)
        data._note_unranked(options.get("unranked"))
        data = data._ranked()
        given = checked.labels or {}
        labels = data.labels | {
            item: label
            for item, label in write_ins(data, reading).items()
            if data.labels.get(item) not in given.values()
        }
        source = Source(
            title or name,
            name,
            str(file),
            describe_columns(reading) if reading else None,
            data.ids,
            (*reading.source.survey.texts, *reading.source.survey.texts.values())
            if reading
            else (),
            whole_names(data.labels, reading, given),
        )
        Y, said = named_ranks(data.Y, data.item_names), data._said() | data._meanings()
        request = _request(data.X, Y, labels, said, by, reference, random_state, n_jobs)
        return _build(request, source, heard)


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
    by: str | Sequence[str] = (),
    reference: str | None = None,
    title: str = "Rankings",
    random_state: Any = 0,
    n_jobs: int | None = None,
    attributes: Any = None,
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
    by : str or list of str, optional
        The columns that get a crosstab. By default, those that differ most.
    reference : str, optional
        An item. Each other one gets its chance of beating it.
    title : str
        The page's heading.
    random_state : int, NumPy generator or None, default 0
        Seeds the intervals, the folds and the models.
    n_jobs : int, optional
        The most threads; by default, every usable core.
    attributes : dict, optional
        What favours a side in each duel, as in `summarize`. For other rankings, the findings say
        that they are left out.
    """
    said = {"sample_weight": sample_weight, "groups": groups, "counts": counts}
    said |= {"unranked": unranked, "ties": ties, "available": available, "attributes": attributes}
    with _noting() as heard:
        labels = attached_labels(X, [str(name) for name in getattr(Y, "columns", ())])
        source = Source(title, whole_names=whole_names(labels, None, {}))
        request = _request(X, Y, labels, said, by, reference, random_state, n_jobs)
        return _build(request, source, heard)


@contextmanager
def _noting() -> Iterator[list[UserWarning]]:
    """Gathers this thread's warnings for the page, and then passes each on to the caller once."""
    heard: list[UserWarning] = []
    try:
        with withheld(UserWarning) as heard:
            yield heard
    finally:
        for text, category in {str(each): type(each) for each in heard}.items():
            warn(text, category)


def _request(
    X: Any,
    Y: Any,
    labels: Mapping[str, str],
    said: dict[str, Any],
    by: str | Sequence[str],
    reference: str | None,
    random_state: Any,
    n_jobs: int | None,
) -> Request:
    as_threads(n_jobs)
    X = pd.DataFrame(X) if isinstance(X, Mapping) else X
    attributes = said.pop("attributes", None)
    rankings, names, groups, counts = as_answers(X, Y, **said)
    survey, unused = with_sides(
        Survey(rankings, groups, counts), attributes, item_array(names, rankings.shape[1])
    )
    rankings, sides = survey.rankings, survey.attributes
    names = names or [f"item {place}" for place in range(rankings.shape[1])]
    shown = shown_names(names, labels)
    items = list(zip(names, shown, strict=True))
    compared = _core.leagues(rankings) >= 0
    if compared.any() and not compared.all():
        absent = list(compress(shown, ~compared))
        warn(f"Left out, since no ranking compares them with another item: {quote(absent)}.")
        sides = sides and sides.of_items(rankings, np.flatnonzero(compared))
        rankings = take_items(rankings, np.flatnonzero(compared))
        items = list(compress(items, compared))
    sample = Sample(
        table_of(rankings),
        [label for _, label in items],
        meanings_of(rankings),
        offer_table(rankings.available),
        rankings.weights,
        groups,
        counts,
        sides,
        unused,
    )
    columns = columns_of(X, sample, labels)
    chosen = chosen_columns([by] if isinstance(by, str) else list(map(str, by or ())), columns)
    place = None if reference is None else _place_of(str(reference), items)
    seed = as_seed(random_state) % 2**32
    return Request(sample, columns, chosen, place, said["groups"], shown, seed, n_jobs)


def _place_of(reference: str, items: list[tuple[str, str]]) -> int:
    if len(found := named(reference, items)) != 1:
        raise ValueError(
            f'The reference must be one of the items that are compared, not "{reference}". They '
            f"are {quote([name for name, _ in items], 20)}."
        )
    return found[0]


def _build(request: Request, source: Source, heard: list[UserWarning]) -> Report:
    made = contents(request)
    tables = made.tables(source.ids)
    if (uses := source.uses()) is not None:
        tables["columns"] = uses
    sentences = findings(made, source.whole_names)
    names = [*request.all_items, *(name for each in request.columns for name in each.names())]
    names += [each.name for each in sides.features] if (sides := made.sample.attributes) else []
    notes = source.notes(heard, names)
    page = render(made, source, sentences, notes, tables, [each.name for each in request.columns])
    return Report(page, sentences + [note.text for note in notes if note.is_doubt], tables)
