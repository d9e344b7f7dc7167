"""Finds the attributes of a table's items: what differs between the lines of one answer."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rankmedian import _core
from rankmedian._data.schema import declared_in
from rankmedian.io._catalogue import Catalogue
from rankmedian.io._check import first_lines, marks_the_first, note_restated, singles_out_the_first
from rankmedian.io._messages import listing, note, option, quoted
from rankmedian.io._pandas import pd
from rankmedian.io._roles import ALIAS, RESTATES, Roles
from rankmedian.io._source import Source
from rankmedian.io._words import ALTERNATIVE, words_of
from rankmedian.io.columns._families import Family, find_families, other_tags, tags_of
from rankmedian.io.columns._features import guess_features
from rankmedian.io.layouts._chosen import CHOSEN_ITEM
from rankmedian.io.layouts._duels import DUELS, favoured_sides, neutral_column
from rankmedian.io.layouts._layout import Lines, Rankings
from rankmedian.io.layouts._lines import by_row, of_lines
from rankmedian.io.layouts._sides import favoured_side

#: A side that wins a smaller share of the decided duels is the loser's column by another name.
_FEWEST_WINS = 0.02


@dataclass
class Found:
    """`values` are in the form that a fit takes."""

    values: dict[str, Any] = field(default_factory=dict)
    #: For each, the features that say the same, and so serve only learners without attributes.
    features: dict[str, list[str]] = field(default_factory=dict)
    #: What `Recipe` needs to read them in the next file.
    saved: dict[str, Any] = field(default_factory=dict)

    def save_dates(self, name: str, rules: _core.Feature) -> None:
        if rules.dates:
            self.saved.setdefault("dates", {})[name] = rules.date_order.value


def find_attributes(source: Source, rankings: Rankings, roles: Roles, X: pd.DataFrame) -> Found:
    """`roles` learns which columns became attributes, and which were left out after all."""
    found, lines, table = Found(), rankings.lines, source.survey.table
    if source.options.attributes == "":
        return found
    if lines and rankings.layout.kind is DUELS:
        _add_side(found, source, rankings, lines, X)
    elif lines and rankings.layout.kind is CHOSEN_ITEM:
        families = _families(rankings, lines, X, roles)
        _add(found, {n: f.columns for n, f in families.items()}, X, source, rankings, roles)
        families = {name: family for name, family in families.items() if name in found.values}
        found.features = {name: family.members for name, family in families.items()}
        others = sorted(other_tags(families.values(), table.columns))
        found.saved |= {"families": families, "others": others}
    elif lines and roles.of_items:
        frame = guess_features(table, roles.of_items, source.cells)
        _add(found, {name: [name] for name in roles.of_items}, frame, source, rankings, roles)
    if source.catalogue:
        _add_fixed(found, source.catalogue, rankings, [*X.columns, *found.values])
    return found


def _families(rankings: Rankings, lines: Lines, X: pd.DataFrame, roles: Roles) -> dict[str, Family]:
    """Items that are mere codes go by the flags of their offer, as 1 does by "TRAIN_AV"."""
    shown, items = rankings.layout.shown, rankings.items
    taggings = [items, tags_of(items)] * (lines.slots is None)
    taggings += [tags_of(shown)] * (lines.slots is not None or len(shown) == len(items))
    ticks = {indicator.name for indicator in roles.indicators}
    families = find_families([name for name in X.columns if name not in ticks], taggings)
    return {n: f for n, f in families.items() if len({X[c].dtype.kind for c in f.members}) == 1}


def _add(
    found: Found,
    sources: dict[str, list[str]],
    frame: pd.DataFrame,
    source: Source,
    rankings: Rankings,
    roles: Roles,
) -> None:
    """`sources` has the columns of `frame` for each attribute, as `of_lines` takes them."""
    lines, items, file = rankings.lines, rankings.items, source.survey.table.source
    assert lines is not None
    first = first_lines(rankings)
    listed, suspects, rules = bool(source.options.features), [], declared_in(frame)
    for name, columns in sources.items():
        values, members = of_lines(frame, columns, lines), list(filter(None, columns))
        fixed = _by_item(values, lines, items)
        restates = fixed is None and singles_out_the_first(values, first, lines.answers)
        reason = RESTATES if restates and marks_the_first(values, first) else ""
        if fixed is not None and len(columns) == 1 and _is_alias(name, fixed):
            reason = ALIAS
        if reason and not listed:
            roles.left_out |= dict.fromkeys(members, reason)
            roles.columns = [column for column in roles.columns if column not in members]
            continue
        suspects += members * restates
        roles.attributes |= dict.fromkeys(members, name)
        n_answers = rankings.ranks.shape[0]
        found.values[name] = by_row(values, lines, n_answers, items) if fixed is None else fixed
        if members[0] in rules:
            found.save_dates(name, rules[members[0]].feature)
    note_restated(suspects, file)
    if found.values:
        note(_note_of(found.values, sources, file))


def _by_item(values: pd.Series[Any], lines: Lines, items: list[str]) -> pd.Series[Any] | None:
    """Each item's one value, if it has the same in all its lines and has enough to show that."""
    own = np.full(len(items), -1)
    own[lines.items] = np.arange(len(values))
    codes = pd.factorize(values)[0]
    if len(values) < 2 * len(items) or (codes != codes[own[lines.items]]).any():
        return None
    return values.take(own).set_axis(items).where(own >= 0).rename(None)


def _is_alias(name: str, fixed: pd.Series[Any]) -> bool:
    """Whether it is another name or a code of each item, which no new item would share."""
    coded = fixed.dtype.kind != "f" or words_of(name) & (ALTERNATIVE | {"id", "code"})
    return bool(coded and fixed.is_unique and len(fixed) > 2)


def _note_of(values: dict[str, Any], sources: dict[str, list[str]], file: str) -> str:
    said = f"{file}: what differs by item was read as attributes: {listing(list(values), 12)}"
    if len(columns := sources[next(iter(values))]) > 1:
        said += f", from columns such as {listing(list(filter(None, columns))[:2])}"
    if partial := [name for name in values if not all(sources[name])]:
        said += f". An item with no column of {listing(partial, 4)} has 0, or no category"
    if fixed := [name for name, own in values.items() if len(own.shape) == 1]:
        said += f". Each item always has the same {listing(fixed, 6)}, which a model keeps"
    return f"{said}. {option('attributes', '')} reads none."


def _add_side(
    found: Found, source: Source, rankings: Rankings, lines: Lines, X: pd.DataFrame
) -> None:
    table, columns = source.survey.table, rankings.layout.columns
    if len(columns) < 3 or not (side := favoured_side(columns[:2])):
        return
    won = first_lines(rankings)
    share = (won & (lines.slots == side.slot)).sum() / max(won.sum(), 1)
    if not _FEWEST_WINS < share < 1 - _FEWEST_WINS:
        return
    name = f"{side.word} side" if side.word in X else side.word
    neutral, shape = neutral_column(table, source.cells), rankings.ranks.shape
    found.values[name] = favoured_sides(lines, side.slot, table, source.cells, shape)
    found.features[name], found.saved["side"] = [neutral] * bool(neutral), name
    note(
        f"{table.source}: the side in {quoted(columns[side.slot])} may have an advantage"
        f"{f', except where {quoted(neutral)} says so' if neutral else ''}. It was read as the "
        f"attribute {quoted(name)}; {option('attributes', '')} reads none."
    )


def _add_fixed(found: Found, catalogue: Catalogue, rankings: Rankings, taken: list[str]) -> None:
    usual = rankings.layout.columns[:1] if rankings.layout.keys else ()
    key = catalogue.key(rankings.items, usual)
    frame = catalogue.of_items(key, rankings.items, taken)
    found.values |= {str(name): values for name, values in frame.items()}
    found.saved |= {"key": key, "apart": list(frame.columns)}
    for name, own in declared_in(frame).items():
        found.save_dates(name, own.feature)
