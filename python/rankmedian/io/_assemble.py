"""From a file to its rankings, its features and who gave them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rankmedian._data.labels import attach_labels, relabelled
from rankmedian.io._join import Joined
from rankmedian.io._messages import Problems, display_name, listing, note, option, quoted
from rankmedian.io._options import LAYOUTS, Options
from rankmedian.io._pandas import pd
from rankmedian.io._result import RankingData
from rankmedian.io._settle import with_column_names, with_layout, with_unanswered
from rankmedian.io._table import FileTable, Request, Style, clean, join, matcher, unnamed
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._choose import Choice, choose_features, note_choice
from rankmedian.io.columns._features import guess_features
from rankmedian.io.columns._known import KnownFeatures
from rankmedian.io.columns._people import find_groups, identifiers, note_tally, task_giver
from rankmedian.io.columns._private import IDENTIFIER, is_named_as_identifier
from rankmedian.io.columns._ticks import with_indicators
from rankmedian.io.exports._expanded import expanded_grids, folded
from rankmedian.io.exports._header import HeaderFinder
from rankmedian.io.exports._marked import with_picks
from rankmedian.io.exports._survey import Survey
from rankmedian.io.formats._open import Profile, open_data
from rankmedian.io.layouts._find import Questions
from rankmedian.io.layouts._items import Rankings, check_items, positions
from rankmedian.io.layouts._layouts import read_layout
from rankmedian.io.layouts._long import one_row_each

#: The options that a model keeps, to read the next file with.
_LASTING = (
    *LAYOUTS,
    "shown",
    "scores",
    "zero",
    "unranked",
    "ties",
    "weight",
    "count",
    "ids",
    "missing",
)


def request_for(
    options: Options,
    usual: Style,
    features: Sequence[str] = (),
    as_text: Sequence[str] = (),
    texts: Collection[str] = (),
) -> Request:
    """`texts` stood in the second row of the header of a model's training file."""
    ranking = options.layout_columns or (*options.items, "ranking", "L1", "L2")
    numbers = filter(None, [options.weight, options.count])
    people = [*options.ids, *filter(None, [options.group])]
    duels = ranking if options.duels else ()
    expected = [*ranking, *numbers, *people, *options.features, *features]
    written = [*options.categorical, *options.tick_all, *as_text]
    return Request(
        expected=expected,
        as_text=[*people, *options.long[:1], *written, *duels],
        usual=usual,
        header=HeaderFinder(expected, options.header_row is None, options.missing, texts),
    )


def whole_table(path: Path, options: Options, request: Request) -> FileTable | Profile:
    with open_data(path, options, request) as opened:
        return opened if isinstance(opened, Profile) else join(opened)


def read_file(path: Path, options: Options) -> RankingData:
    """The file's rankings, and its other columns as features, typed by their cells."""
    request = request_for(options, Style())
    table = whole_table(path, options, request)
    if isinstance(table, Profile):
        return from_profile(table, options, display_name(path))
    return Assembly(table, options, request).data()


class Assembly:
    """Gives each column of a table its role. It goes on past a problem, to report them all."""

    def __init__(self, table: FileTable, options: Options, request: Request) -> None:
        self.survey = Survey(table)
        self.survey.note_header()
        table = folded(table, expanded_grids(self.survey))
        picks = options.best_worst and not any(map(table.matching, options.best_worst))
        if table is self.survey.table and (picks or not (options.items or options.layout_columns)):
            table = with_picks(self.survey)
        if options.join:
            second = Joined(options, request)
            key = table.get(second.key(table))
            table = second.onto(table)
            second.note_gaps()
            unique = len(key.labels.texts) == len(key.rows) or is_named_as_identifier(key.name)
            if unique and key.name != options.group:
                options = replace(options, ids=(*options.ids, key.name))
        if table is not self.survey.table:
            self.survey = Survey(table)
        self.options = with_unanswered(self.survey, with_column_names(self.survey, options))
        self.questions = Questions(self.survey, Cells(self.options, table.style))
        self.problems = Problems()
        #: The role of each column that is no feature and is not left out.
        self.roles: dict[str, str] = {}
        self.choice = Choice()
        self.X = pd.DataFrame()
        #: Whether the caller lists `choice` itself, so that it needs no note.
        self.quiet = False

    def data(
        self,
        choose: Callable[[Survey, list[str]], KnownFeatures] | None = None,
        usual: Mapping[str, str] | None = None,
    ) -> RankingData:
        """`choose(survey, columns in use)` gives a model's features; without it they are guessed.

        `usual` has the rank column of each item in that model's training file.
        """
        self.options, others = with_layout(self.survey, self.questions, self.options, usual or {})
        table, options = self.survey.table, self.options
        self.survey.note_trials()
        rankings = None
        with self.problems.gathered():
            rankings = read_layout(table, Cells(options, table.style))
            if not options.duels:  # Their reader has said why each blank row is blank.
                _check_blank_rows(table, rankings)
        if rankings:
            self.roles = dict.fromkeys((column.name for column in rankings.columns), "ranking")
        else:
            found = [table.matching(name) for name in options.layout_columns or options.items]
            self.roles = dict.fromkeys((c.name for matches in found for c in matches), "ranking")
            if not (options.duels or all(found)):  # The columns that were meant are unknown.
                self.problems.raise_any()
        table, said = self.read_columns(others, choose, rankings.tasks if rankings else 1)
        self.problems.raise_any()
        assert rankings is not None
        return self._result(rankings, table, said)

    def read_columns(
        self,
        others: Collection[str] = (),
        choose: Callable[[Survey, list[str]], KnownFeatures] | None = None,
        tasks: int = 1,
    ) -> tuple[FileTable, dict[str, Any]]:
        """Reads `X`. Returns the table with a row for each person, and what is said of its rows."""
        table, options, problems = self.survey.table, self.options, self.problems
        cells = Cells(options, table.style)
        for role in ("weight", "count", "group"):
            with problems.gathered():
                self._assign(role)
        ids: list[str] = []
        for pattern in (*options.long[:1], *options.ids):
            with problems.gathered():
                ids += [column.name for column in table.select([pattern])]
        unused = [name for name in table.columns if name not in self.roles]
        ids = list(dict.fromkeys(ids + task_giver(table, options, unused, tasks)))
        known = choose(self.survey, [*self.roles, *ids]) if choose else None
        if known is None:
            self._choose(ids, others, cells)
            passed_over = options.drop == ("*",) or options.features
            note_tally(table, options, unused if passed_over else self.choice.columns)
        self.roles = dict.fromkeys(ids, "identifier") | self.roles
        self.options = replace(options, ids=tuple(ids))
        said: dict[str, Any] = {}
        with problems.gathered():
            if options.long:
                beside = [name for name, role in self.roles.items() if role != "ranking"]
                kept = [*ids, *beside, *(known.sources if known else self.choice.columns)]
                table = one_row_each(table, table.get(options.long[0]), kept)
            with problems.gathered():
                self.X = known.read(table, cells) if known else self._guess(table, cells)
            for role, read, declared in (
                ("weight", cells.weights, table.weights),
                ("count", cells.counts, None),
            ):
                with problems.gathered():
                    names = [name for name, each in self.roles.items() if each == role]
                    said[role] = read(table.get(names[0])) if names else declared
            if "group" in self.roles.values() or not options.group or table.find(options.group):
                said["group"] = find_groups(table, options, ids)
        if known:
            known.note_gaps()
        return table, said

    def _assign(self, role: str) -> None:
        """Finds the column that says something of each row."""
        table, options = self.survey.table, self.options
        if not (name := getattr(options, role)):
            return
        if (column := table.find(name)) is None:
            raise ValueError(f"{table.absent(name)} {option(role, '')} uses no {role}s.")
        other = self.roles.get(column.name)
        if role == "group" and options.long and column is table.find(options.long[0]):
            return
        if other == "ranking":
            raise ValueError(f"{column.place} is part of the ranking, so it cannot be the {role}.")
        if other:
            raise ValueError(f"{column.place} cannot be both the {other} and the {role}.")
        self.roles[column.name] = role

    def _choose(self, ids: list[str], others: Collection[str], cells: Cells) -> None:
        """Chooses the features. Row names, and the identifier of an export, are added to `ids`."""
        survey, options = self.survey, self.options
        names = self._candidates(ids)
        self.choice = choose_features(survey, names, others, cells, self.problems)
        if options._asked and not ids:
            left_out = self.choice.left_out
            found = [name for name, reason in left_out.items() if reason == IDENTIFIER]
            first = next(iter(survey.table.columns))
            named = [name for name in found if name == first or is_named_as_identifier(name)]
            unused = survey.identifier not in {*self.choice.columns, *self.roles}
            dropped = matcher(options.drop)(survey.identifier or "")
            ids += (
                [survey.identifier] if survey.identifier and unused and not dropped else named[:1]
            )
            for name in ids:
                left_out.pop(name, None)
        if not self.quiet:
            note_choice(self.choice, survey, "".join(options.long[:1]))

    def _candidates(self, ids: list[str]) -> list[str]:
        table, options = self.survey.table, self.options

        def selected(patterns: Sequence[str]) -> list[str]:
            names: list[str] = []
            for pattern in patterns:
                with self.problems.gathered():
                    names += [column.name for column in table.select([pattern])]
            return list(dict.fromkeys(names))

        selected([*options.categorical, *options.tick_all])
        unused = {*selected(options.drop), *ids}
        if options.features:
            # A household may be both the group and a feature, if the caller lists it.
            taken = {name for name, role in self.roles.items() if role != "group"}
            for name in options.features:
                if (column := table.find(name)) and column.name in taken:
                    self.problems.found.append(
                        f"{column.place} is a ranking, a weight or a count, so not a feature."
                    )
                elif column is None and re.search(r"\.(csv|tsv|xlsx|parquet)$", name):
                    self.problems.found.append(
                        f"{table.source}: a second file of features goes in {option('join', name)}."
                    )
            return [name for name in selected(options.features) if name not in taken | unused]
        names = [name for name in table.columns if name not in unused and name not in self.roles]
        first = table.columns[unnamed(0)] if unnamed(0) in names else None
        if first and options.header_row != 0 and len(first.labels.texts) == len(table.rows):
            note(
                f"{table.source}: the first column has no name and was read as the identifier "
                f"{quoted(first.name)}. To use it, list it in {option('features')}."
            )
            names.remove(first.name)
            ids.append(first.name)
        return names

    def _guess(self, table: FileTable, cells: Cells) -> pd.DataFrame:
        if table.style.delimiter == "," and any(
            each.mark == "," for each in self.choice.indicators
        ):
            # Lists such as "1,3" are no sign of a decimal comma.
            table.style.decimal = self.options.decimal or ("." if table.style.decimal else None)
        table = with_indicators(table, self.choice.indicators, cells)
        return guess_features(table, self.choice.features, cells, bool(self.survey.tool))

    def _result(self, rankings: Rankings, table: FileTable, said: dict[str, Any]) -> RankingData:
        options, X = self.options, self.X
        unranked: Any = "last" if (options.unranked or rankings.unranked) == "last" else "unknown"
        ids = identifiers([table.get(name) for name in options.ids], len(table.rows))
        if rankings.tasks > 1:
            if said["group"] is None and options.group is None:
                unique = [ids[name].to_numpy(object) for name in ids if ids[name].is_unique]
                said["group"] = unique[0] if unique else table.rows.astype(str).astype(object)
            rows = np.repeat(np.arange(len(X)), rankings.tasks)
            X, ids = (frame.iloc[rows].reset_index(drop=True) for frame in (X, ids))
            said = {role: None if each is None else each[rows] for role, each in said.items()}
        ticks = {each.name: (each.column, each.option) for each in self.choice.indicators}
        columns = [] if rankings.layout else [column.name for column in rankings.columns]
        labels = self.survey.feature_labels(list(X.columns), ticks)
        labels |= self.survey.item_labels(rankings.items, columns)
        labels = self._with_given(labels, [*rankings.items, *X.columns])
        attach_labels(X, labels)
        reading = self._reading(replace(options, unranked=unranked), rankings)
        if columns and options._item_names and columns != rankings.items:
            reading["columns"] = dict(zip(rankings.items, columns, strict=True))
        return RankingData(
            X,
            rankings.ranks,
            said["weight"],
            rankings.items,
            unranked,
            ids,
            said["group"],
            said["count"],
            labels=labels,
            ties=options.ties or rankings.ties,
            _reading=reading,
        )

    def _with_given(self, labels: dict[str, str], names: list[str]) -> dict[str, str]:
        given = dict(self.options.labels or {})
        for old in list(given):  # A column may be called by its whole text too.
            if old not in names and len(found := self.survey.named(old)) == 1 and found[0] in names:
                given[found[0]] = given.pop(old)
        return relabelled(labels, given, names)

    def _reading(self, options: Options, rankings: Rankings) -> dict[str, Any]:
        table, given = self.survey.table, asdict(options)
        choices = {name: given[name] for name in (*_LASTING, "_asked") if given[name]}
        if options.group is not None:
            choices["group"] = options.group
        if options.header_row == 0:
            choices["header_row"] = 0
        more = {
            "ticks": [list(indicator) for indicator in self.choice.indicators],
            "texts": self.survey.second_row(self.choice.columns),
            "joined": bool(options.join),
        }
        reading = {"options": choices | rankings.layout, "style": asdict(table.style)}
        return reading | {name: value for name, value in more.items() if value}


def _check_blank_rows(table: FileTable, rankings: Rankings) -> None:
    blank = np.isnan(rankings.ranks).all(axis=1)
    if blank.all():
        raise ValueError(f"{table.source}: no row ranks any item.")
    if blank.any():
        kind = "task" if rankings.tasks > 1 else "row"
        first = table.rows[blank.argmax() // rankings.tasks]
        note(
            f"{table.source}: {blank.sum():,} {kind}(s) rank no item, the first at row {first}. "
            "They are kept, but count in no fit and no score."
        )


def from_profile(profile: Profile, options: Options, source: str) -> RankingData:
    ranks, voters, items = profile
    columns = ("weight", "count", "group", "ids", "features", "drop", "categorical", "tick_all")
    for name in (*LAYOUTS, "question", "join", "scores", *columns):
        if getattr(options, name) and (name, options.drop) != ("drop", ("*",)):
            # The name of a column may have come through another flag, such as --by.
            cause = "it has no columns" if name == "features" else f"{option(name)} does not apply"
            raise ValueError(f"{source} is a PrefLib file, so {cause}.")
    if options.items:
        found = positions([clean(name) for name in options.items], items)
        if (found < 0).any():
            raise ValueError(
                f"{source} has no item {quoted(options.items[found.argmin()])}. "
                f"Its items are {listing(items)}."
            )
        ranks, items = ranks[:, found], [items[index] for index in found]
    check_items(items, source, len(ranks))
    nothing = pd.DataFrame(index=pd.RangeIndex(len(ranks)))
    unranked: Literal["unknown", "last"] = "last" if options.unranked == "last" else "unknown"
    labels = relabelled({}, options.labels or {}, items)
    return RankingData(
        nothing,
        ranks,
        voters,
        items,
        unranked,
        nothing.copy(),
        labels=labels,
        ties=options.ties or "equal",
        _tallied=True,
    )
