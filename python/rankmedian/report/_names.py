"""What a report calls the items and columns of a file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from rankmedian._data.sparse import is_sparse
from rankmedian._model.outline import NAME_WIDTH
from rankmedian._support.text import plain
from rankmedian._support.warn import warn
from rankmedian.io._messages import FileWarning, option
from rankmedian.io._reading import Reading
from rankmedian.io._result import RankingData
from rankmedian.io.exports._wording import without_markup

WRITE_IN = "one person's own answer"
MOST_NAMED = 3


def whole_names(
    labels: Mapping[str, str], reading: Reading | None, given: Mapping[str, str]
) -> dict[str, str]:
    """Under each label that the readers cut short, the text that it stands for."""
    whole = {}
    for name, label in labels.items():
        text = name
        if reading:
            survey = reading.source.survey
            is_item = reading.roles.uses.get(name) == "ranking" and name in survey.parts
            text = (survey.parts[name][1] if is_item else "") or survey.texts.get(name, name)
        if len(text := without_markup(text)) > NAME_WIDTH and label not in given.values():
            whole[plain(label)] = plain(text)
    return whole


def write_ins(data: RankingData, reading: Reading | None) -> dict[str, str]:
    """A label for each item that the cells name, and only those of one person."""
    if not (reading and (layout := reading.layout)) or layout.items:
        return {}
    if not {"choices", "ranking"} & layout.options.keys() or data.available is not None:
        return {}
    rows, items = data.Y.nonzero() if is_sparse(data.Y) else np.nonzero(~np.isnan(data.Y))
    if data.groups is not None:
        person = np.unique(data.groups, return_inverse=True)[1]
        rows, items = np.unique([person[rows], items], axis=1)
    counts = None if data.counts is None or data.groups is not None else data.counts[rows]
    people = np.bincount(items, counts)
    labels = {data.item_names[at]: WRITE_IN for at in np.flatnonzero(people == 1)}
    if labels:
        warn(
            f"The page does not show the name of {len(labels):,} item(s) that only one person "
            f"named. To show it, list all the items in {option('items')}.",
            FileWarning,
        )
    return labels


def listed(names: Iterable[str]) -> str:
    """As a sentence names them."""
    quoted = [f"“{name}”" for name in names]
    if len(quoted) > MOST_NAMED + 1:
        quoted[MOST_NAMED:] = [f"{len(quoted) - MOST_NAMED:,} others"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))
