"""Gives each column that is no part of the ranking its use."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from rankmedian.io._messages import Problems, note, option, quoted
from rankmedian.io._table import FileTable, matcher, unnamed
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._choose import Choice, choose_features
from rankmedian.io.columns._people import note_roles, task_giver
from rankmedian.io.columns._private import IDENTIFIER, is_named_as_identifier
from rankmedian.io.exports._survey import Survey


@dataclass(frozen=True)
class Taken:
    """What the layout says of the columns."""

    columns: Sequence[str] = ()
    #: The columns that the rows of one answer share, and other columns that identify a row.
    keys: Sequence[str] = ()
    ids: Sequence[str] = ()
    #: How many answers a row gives, or 0 if it is a whole ranking and so one person's only answer.
    tasks: int = 0


@dataclass(frozen=True)
class Roles:
    """`uses` has the role of each column that is no feature and is not left out."""

    uses: dict[str, str]
    ids: list[str]
    #: Those of `ids` that were known by their looks alone.
    guessed_ids: list[str] = field(default_factory=list)
    choice: Choice = field(default_factory=Choice)


def assign_roles(
    survey: Survey,
    cells: Cells,
    taken: Taken,
    others: Callable[[], Collection[str]] | None,
    problems: Problems,
) -> Roles:
    """`others` finds the columns of other ranking questions. Without it no features are chosen."""
    table, options = survey.table, cells.options
    uses = dict.fromkeys([*taken.keys, *taken.columns], "ranking")
    for role in ("weight", "count", "group"):
        with problems.gathered():
            uses |= _column_for(role, getattr(options, role), uses, taken.keys, table)
    ids = _selected([*taken.keys, *options.ids, *taken.ids], table, problems)
    unused = [name for name in table.columns if name not in uses]
    ids = list(dict.fromkeys(ids + task_giver(table, options, unused, taken.tasks, taken.keys)))
    if others is None:
        return Roles(dict.fromkeys(ids, "identifier") | uses, ids)

    names = _candidates(table, cells, uses, ids, problems)
    first = table.columns[unnamed(0)] if unnamed(0) in names and not options.features else None
    if (
        first
        and options.header_row != 0
        and not taken.keys
        and len(first.labels.texts) == len(table.rows)
    ):
        note(
            f"{table.source}: the first column has no name and was read as the identifier "
            f"{quoted(first.name)}. To use it, list it in {option('features')}."
        )
        names.remove(first.name)
        ids.append(first.name)
    beside = others() if names and not options.features else ()
    choice = choose_features(survey, names, beside, taken.keys, cells, problems)
    note_roles(
        table, options, unused if options.drop == ("*",) or options.features else choice.columns
    )
    guessed = [] if ids else _identifier(survey, choice, uses, options.drop)
    return Roles(dict.fromkeys(ids + guessed, "identifier") | uses, ids + guessed, guessed, choice)


def _selected(patterns: Sequence[str], table: FileTable, problems: Problems) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        with problems.gathered():
            names += [column.name for column in table.select([pattern])]
    return list(dict.fromkeys(names))


def _column_for(
    role: str, name: str | None, uses: dict[str, str], keys: Sequence[str], table: FileTable
) -> dict[str, str]:
    """The column that says something of each row, with that role."""
    if not name:
        return {}
    if (column := table.find(name)) is None:
        raise ValueError(f"{table.absent(name)} {option(role, '')} uses no {role}s.")
    if role == "group" and column.name in keys:
        return {}
    if (other := uses.get(column.name)) == "ranking":
        raise ValueError(f"{column.place} is part of the ranking, so it cannot be the {role}.")
    if other:
        raise ValueError(f"{column.place} cannot be both the {other} and the {role}.")
    return {column.name: role}


def _candidates(
    table: FileTable, cells: Cells, uses: dict[str, str], ids: Sequence[str], problems: Problems
) -> list[str]:
    """The columns that may be features."""
    options = cells.options
    _selected([*options.categorical, *options.tick_all], table, problems)
    unused = {*_selected(options.drop, table, problems), *ids}
    if not options.features:
        return [name for name in table.columns if name not in unused and name not in uses]
    # A household may be both the group and a feature, if the caller lists it.
    taken = {name for name, role in uses.items() if role != "group"}
    for name in options.features:
        if (column := table.find(name)) and column.name in taken:
            problems.found.append(
                f"{column.place} is a ranking, a weight or a count, so not a feature."
            )
        elif column is None and re.search(r"\.(csv|tsv|xlsx|parquet)$", name):
            problems.found.append(
                f"{table.source}: a second file of features goes in {option('join', name)}."
            )
    return [n for n in _selected(options.features, table, problems) if n not in taken | unused]


def _identifier(
    survey: Survey, choice: Choice, uses: Collection[str], dropped: Sequence[str]
) -> list[str]:
    """The column that numbers an export's responses, or else one that is left out as such."""
    own = survey.identifier
    if own and own not in {*choice.columns, *uses} and not matcher(dropped)(own):
        return [own]
    found = [name for name, reason in choice.left_out.items() if reason == IDENTIFIER]
    return sorted(filter(is_named_as_identifier, found))[:1] or found[: len(found) == 1]
