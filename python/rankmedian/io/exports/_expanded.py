"""A grid that is exported with a column for each item and rank, folded into one for each item."""

import re
from dataclasses import replace

import numpy as np

from rankmedian.io._table import FileColumn, FileTable
from rankmedian.io.exports._header import name_of_part
from rankmedian.io.exports._survey import Survey

_ITEM_AND_RANK = re.compile(r"(.+) - (\d{1,4}|N/A)")


def expanded_grids(survey: Survey) -> dict[str, tuple[str, str, str]]:
    """The question, the item and the rank that each column of such a grid stands for."""
    found = {}
    for block in survey.blocks:
        matches = [match for part in block.parts if (match := _ITEM_AND_RANK.fullmatch(part))]
        items, ranks = {match[1] for match in matches}, {match[2] for match in matches}
        whole = len(items) * len(ranks) == len(matches) == len(block.parts)
        columns = (survey.table.columns[name] for name in block.columns)
        if whole and {"1", "2"} <= ranks and all(len(c.labels.texts) <= 1 for c in columns):
            for name, match in zip(block.columns, matches, strict=True):
                found[name] = block.text, match[1], match[2]
    return found


def folded(table: FileTable, grids: dict[str, tuple[str, str, str]]) -> FileTable:
    columns: dict[str, FileColumn] = {}
    for name, column in table.columns.items():
        if name not in grids:
            columns[name] = column
            continue
        question, item, rank = grids[name]
        ranks = np.where(column.labels.codes >= 0, float(rank.replace("N/A", "nan")), np.nan)
        if earlier := columns.get(own := name_of_part(question, item)):
            ranks = np.fmin(ranks, np.asarray(earlier.cells))
        columns[own] = FileColumn(own, ranks, column.rows, column.source, (question, item))
    return replace(table, columns=columns) if grids else table
