"""Fills the page's templates, which escape every value, and writes tables as CSV."""

from __future__ import annotations

import base64
import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import jinja2
import numpy as np
import pandas as pd

import rankmedian
from rankmedian._model.outline import percent
from rankmedian._support.text import as_cell, plain
from rankmedian.report._findings import untested_because
from rankmedian.report._held_out import FOLDS, HeldOut
from rankmedian.report._overall import Overall
from rankmedian.report._sample import Sample
from rankmedian.report._segments import Group, Segments

#: A larger table is not packed into the page.
_MOST_PACKED_CELLS = 50_000
#: A segment shows up to this many items. Of more, it shows its best and those that it moves most.
_MOST_SEGMENT_ITEMS = 10
_MOVED_ITEMS = 3
_MOST_MAPPED_ITEMS = 150
#: Notes that are no reason for doubt.
_ROUTINE = ("the ranking was read from", "dates were read as years")


@dataclass(frozen=True, eq=False)
class Source:
    """Where the rankings came from."""

    title: str
    file: str = ""
    #: As the readers' messages spell it. The page keeps the folders to itself.
    path: str = ""
    columns: pd.DataFrame | None = None
    heard: list[warnings.WarningMessage] = field(default_factory=list)

    def notes(self, only_doubts: bool = False) -> list[str]:
        said = (each.message for each in self.heard if isinstance(each.message, UserWarning))
        texts = (str(s) for s in said if not only_doubts or getattr(s.args[0], "doubt", False))
        return list(
            dict.fromkeys(" ".join(text.replace(self.path, self.file).split()) for text in texts)
        )

    def cautions(self) -> list[str]:
        return [note for note in self.notes() if not any(text in note for text in _ROUTINE)]

    def doubts(self) -> list[str]:
        """The notes that may overturn the findings, and so stand beside them."""
        return self.notes(only_doubts=True)


def render(
    source: Source,
    sample: Sample,
    findings: list[str],
    overall: Overall,
    tested: HeldOut | None,
    segments: Segments | None,
    tables: dict[str, pd.DataFrame],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rankmedian.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain(value) if type(value) is str else value,
    )
    environment.filters |= {
        "percent": lambda share: "" if np.isnan(share) else percent(share),
        "number": lambda value, form=",": "" if np.isnan(value) else format(value, form),
        "records": lambda table: [{"name": at} | row for at, row in table.to_dict("index").items()],
        "along": _along,
        "shade": _shade,
        "heat_map": _heat_map,
        "link": _link,
        "shown_items": _shown_items,
    }
    return environment.get_template("page.html").render(
        source=source,
        sample=sample,
        findings=findings,
        overall=overall,
        tested=tested,
        untested=untested_because(sample),
        segments=segments,
        tables=tables,
        folds=FOLDS,
        most_mapped=_MOST_MAPPED_ITEMS,
        version=rankmedian.__version__,
    )


def as_csv(table: pd.DataFrame) -> bytes:
    """With the mark by which spreadsheets know UTF-8, and no text that they would run."""
    cells = [as_cell(cell) if isinstance(cell, str) else cell for cell in table.index]
    safe = table.set_axis(pd.Index(cells, name=table.index.name)).rename(columns=as_cell)
    for place, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(place, safe.iloc[:, place].map(as_cell, na_action="ignore").to_numpy())
    return safe.to_csv(float_format="%.6g", lineterminator="\n").encode("utf-8-sig")


def _link(table: pd.DataFrame) -> str:
    if table.size > _MOST_PACKED_CELLS:
        return ""
    return "data:text/csv;base64," + base64.b64encode(as_csv(table)).decode()


def _along(value: float, start: float, end: float) -> float:
    """How far a value lies along a chart's axis, in per cent."""
    share = (value - start) / (end - start) if end != start else 0
    return round(100 * float(np.clip(np.nan_to_num(share), 0, 1)), 1)


def _shade(share: float) -> str:
    """The class that colours a pair: w1 to w4 for ever clearer wins, l1 to l4 for losses."""
    if np.isnan(share):
        return "none"
    step = min(int(abs(share - 0.5) * 10 + 0.5), 4)
    return f"{'w' if share > 0.5 else 'l'}{step}" if step else "even"


def _heat_map(pairwise: pd.DataFrame) -> dict[str, str]:
    """An SVG path of unit squares for each shade."""
    paths: dict[str, list[str]] = defaultdict(list)
    shares = pairwise.to_numpy()[:_MOST_MAPPED_ITEMS, :_MOST_MAPPED_ITEMS]
    for (row, column), share in np.ndenumerate(shares):
        paths[_shade(share)].append(f"M{column} {row}h1v1h-1z")
    return {shade: "".join(squares) for shade, squares in paths.items()}


def _shown_items(group: Group, segments: Segments) -> list[Any]:
    items = list(group.mean_ranks.sort_values(kind="stable").index)
    if len(items) <= _MOST_SEGMENT_ITEMS:
        return items
    best = items[: _MOST_SEGMENT_ITEMS // 2]
    moved = segments.shifts(group).drop(best).abs().nlargest(_MOVED_ITEMS).index
    return [item for item in items if item in best or item in moved]
