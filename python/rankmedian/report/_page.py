"""Fills the page's templates, which escape every value."""

from __future__ import annotations

import base64
import math
from collections import defaultdict
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

import rankmedian
from rankmedian._model.outline import percent
from rankmedian._support.text import plain
from rankmedian.report._contents import Contents
from rankmedian.report._crosstabs import FEWEST_JUDGED, Crosstab
from rankmedian.report._findings import no_difference
from rankmedian.report._groups import LETTERS
from rankmedian.report._held_out import FOLDS, MOST_COLUMNS
from rankmedian.report._source import Note, Source
from rankmedian.report._tables import as_csv

#: A larger table is not packed into the page.
_MOST_PACKED_CELLS = 50_000
#: A card shows up to this many items. Of more, it shows its best and those that it moves most.
_MOST_CARD_ITEMS = 10
_MOVED_ITEMS = 3
_MOST_CROSSED_ITEMS = 30
#: Groups side by side, as many as a phone has room for.
_MOST_SIDE_BY_SIDE = 6
_MOST_MAPPED_ITEMS = 150


def render(
    contents: Contents,
    source: Source,
    findings: list[str],
    notes: list[Note],
    tables: dict[str, pd.DataFrame],
    column_names: list[str],
) -> str:
    return (
        _environment()
        .get_template("page.html")
        .render(
            **vars(contents),
            question=contents.overall.question,
            source=source,
            findings=findings,
            notes=notes,
            tables=tables,
            column_names=column_names,
            no_difference=no_difference(contents),
            letters=LETTERS,
            folds=FOLDS,
            most_columns=MOST_COLUMNS,
            fewest_judged=FEWEST_JUDGED,
            most_mapped=_MOST_MAPPED_ITEMS,
            version=rankmedian.__version__,
        )
    )


@cache
def _environment() -> jinja2.Environment:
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
        "figure": jinja2.pass_context(
            lambda page, value, name, form="": page["question"].written(name, value, form)
        ),
        "whole": jinja2.pass_context(lambda page, name: page["source"].whole_names.get(name, name)),
        "records": lambda table: [{"name": at} | row for at, row in table.to_dict("index").items()],
        "largest": np.nanmax,
        "along": _along,
        "shade": _shade,
        "heat_map": _heat_map,
        "histogram": _histogram,
        "link": _link,
        "card_items": _card_items,
        "crossed_items": _crossed_items,
        "side_by_side": _side_by_side,
    }
    return environment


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


def _histogram(shares: Any, tallest: float) -> str:
    """An SVG path of bars that are 1 wide, and hang from a line at 0 up to -100."""
    heights = (round(100 * share / tallest) for share in shares)
    return "".join(f"M{at}.1 0v-{high}h.8V0z" for at, high in enumerate(heights) if high)


def _card_items(table: pd.DataFrame) -> pd.DataFrame:
    """Of a table with the best item first, and with each one's `shift` from everyone's figure."""
    if len(table) <= _MOST_CARD_ITEMS:
        return table
    best = table.index[: _MOST_CARD_ITEMS // 2]
    moved = table["shift"].drop(best).abs().nlargest(_MOVED_ITEMS).index
    return table[table.index.isin([*best, *moved])]


def _crossed_items(table: Crosstab) -> list[int]:
    """The places of the items that have a mark, and of the best others."""
    marked = np.any([table.is_higher[figure].any(axis=(0, 1)) for figure in table.shown], axis=0)
    return sorted(np.argsort(~marked, kind="stable")[:_MOST_CROSSED_ITEMS].tolist())


def _side_by_side(count: int) -> list[list[int]]:
    parts = np.array_split(np.arange(count), math.ceil(count / _MOST_SIDE_BY_SIDE))
    return [part.tolist() for part in parts]
