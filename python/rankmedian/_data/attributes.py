"""What is known of the items, from whatever callers pass as `attributes`.

The core takes a row of values for each item of a fixed attribute, and for each offer of the others.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.attribute_forms import Values, by_item, by_row, named_values, varies
from rankmedian._data.encoder import Rows, encode_column, to_rows
from rankmedian._data.features import learn_features
from rankmedian._data.rank_tables import offers_of, table_of
from rankmedian._data.tables import Column, Table
from rankmedian._support.text import quote
from rankmedian._support.warn import warn, withheld


class BlankWarning(UserWarning):
    """An item with no attributes is on offer. That does no harm where only ranked items count."""


class Offered(NamedTuple):
    """The row and the item of each offer, in the core's order."""

    rows: NDArray[np.intp]
    items: NDArray[np.intp]
    shape: tuple[int, int]

    @classmethod
    def of(cls, offers: _core.Offers | None, n_rows: int, n_items: int) -> Offered:
        shape = n_rows, n_items
        if offers is None:
            return cls(*np.divmod(np.arange(n_rows * n_items), n_items), shape)
        if offers.masks is not None:
            n_masks = len(offers.masks)
            rows, items = np.divmod(np.flatnonzero(offers.masks.view(np.bool_)), n_items)
        else:
            assert offers.starts is not None
            assert offers.items is not None
            n_masks, items = len(offers.starts) - 1, offers.items.astype(np.intp)
            rows = np.arange(n_masks).repeat(np.diff(offers.starts))
        if n_masks == n_rows:
            return cls(rows, items, shape)
        if n_masks != 1:
            raise ValueError(
                f"available has {n_masks} rows, but X has {n_rows}. Give one mask for all rows, or "
                "one for each."
            )
        return cls(np.arange(n_rows).repeat(len(items)), np.tile(items, n_rows), shape)


class Attributes(NamedTuple):
    """Those of a fit or a summary."""

    #: The rankings. Where they are sparse, only the items that take part are now on offer.
    rankings: _core.Rankings
    varying: list[_core.Feature]
    #: Of shape (offers, varying).
    values: Rows
    fixed: list[_core.Feature]
    #: Of shape (items, fixed).
    fixed_values: Rows

    def schema(self, features: Sequence[_core.Feature], items: Sequence[str]) -> _core.Schema:
        fixed_values = self.fixed_values.ravel().tolist()
        return _core.Schema(features, items, self.varying, self.fixed, fixed_values)


def learn_attributes(attributes: Any, rankings: _core.Rankings, items: NDArray[Any]) -> Attributes:
    """Finds the kind and the rules of each attribute, as of a feature, and encodes it by them."""
    given = named_values(attributes)
    if not given:
        raise ValueError("attributes holds none. Give at least one, or leave the argument out.")
    changing = {name: values for name, values in given.items() if varies(values)}
    if changing and rankings.starts is not None and rankings.unranked == _core.Unranked.unknown:
        rankings = _offering_the_ranked(rankings)
    offered = Offered.of(rankings.available, *rankings.shape) if changing else None
    columns = {
        name: by_item(name, values, items).take(np.arange(len(items)))
        for name, values in given.items()
        if name not in changing
    }
    fixed, fixed_values = _learn(columns, len(items), lambda item: f'item "{items[item]}"')
    _warn_if_constant(fixed, fixed_values, np.zeros(1, np.intp))
    if offered is None:
        return Attributes(rankings, [], np.empty((0, 0), np.float32), fixed, fixed_values)
    columns = {name: _offered(name, values, offered, items) for name, values in changing.items()}
    varying, values = _learn(columns, len(offered.rows), _places(offered, items))
    _warn_if_constant(varying, values, np.flatnonzero(np.diff(offered.rows, prepend=-1)))
    return Attributes(rankings, varying, values, fixed, fixed_values)


class AttributeEncoder:
    """Reads attributes by the rules of a model. Threads may share it."""

    def __init__(self, schema: _core.Schema, items: NDArray[Any]) -> None:
        self._items = items
        self._varying = {own.name: (own, _core.FeatureEncoder(own)) for own in schema.attributes}
        self._fixed = {
            own.name: (own, _core.FeatureEncoder(own)) for own in schema.fixed_attributes
        }
        self._kept = schema.fixed_values.reshape(len(items), len(self._fixed))
        self.names = list(self._varying)
        #: Whether numeric arrays need nothing but a cast.
        self.numeric = all(encoder.keeps_numbers for _, encoder in self._varying.values())

    def encode(self, attributes: Any, offers: _core.Offers | None, n_rows: int) -> Rows | None:
        """The values for each offer. Fixed attributes may be given too, if they are unchanged."""
        given = {} if attributes is None else named_values(attributes)
        if absent := [name for name in self.names if name not in given]:
            raise ValueError(
                f"The model needs the attribute {quote(absent)}, which varies by row. Pass "
                f'attributes={{"{absent[0]}": values}}, of shape (rows, items) or (items,).'
            )
        for name in given.keys() - self._varying.keys():
            self._check_unchanged(name, given[name])
        if not self.names:
            return None
        offered = Offered.of(offers, n_rows, len(self._items))
        values = np.empty((len(offered.rows), len(self.names)), np.float32)
        for at, (name, rules) in enumerate(self._varying.items()):
            column = _offered(name, given[name], offered, self._items)
            values[:, at] = _encode(column, *rules, _places(offered, self._items))
        if np.isnan(values).any() and (blank := np.isnan(values).all(axis=1)).any():
            warn(
                f"attributes, {_places(offered, self._items)(int(blank.argmax()))}: the item is on "
                f"offer, but has no value of {quote(self.names)}. It is scored as if its values "
                "were unknown. If it is not on offer, say so with available.",
                BlankWarning,
            )
        return values

    def of_new_items(self, attributes: Any, items: NDArray[Any]) -> Rows:
        """The fixed attributes. Any others are ignored, as unused columns of X are."""
        given = named_values(attributes)
        if absent := [name for name in self._fixed if name not in given]:
            raise ValueError(
                f"The new items have no attribute {quote(absent)}, which the model was fitted on."
            )
        values = np.empty((len(items), len(self._fixed)), np.float32)
        for at, (name, rules) in enumerate(self._fixed.items()):
            column = by_item(name, given[name], items).take(np.arange(len(items)))
            values[:, at] = _encode(column, *rules, lambda item: f'item "{items[item]}"')
        return values

    def _check_unchanged(self, name: str, given: Any) -> None:
        if name not in self._fixed:
            known = [*self._fixed, *self._varying]
            raise ValueError(
                f'The model has no attribute "{name}". '
                + (f"It has {quote(known)}." if known else "It was fitted without attributes.")
            )
        kept = self._kept[:, list(self._fixed).index(name)]
        if not varies(given):
            values = by_item(name, given, self._items)
            items = values.known()
            found = _encode(values.take(items), *self._fixed[name], lambda _: "")
            if np.array_equal(found, kept[items], equal_nan=True):
                return
        raise ValueError(
            f'The attribute "{name}" was fixed at the fit, and the model keeps its values. These '
            "differ. To change it at prediction, give it the shape (rows, items) at the fit; for a "
            "new item, use with_items."
        )


def _offering_the_ranked(rankings: _core.Rankings) -> _core.Rankings:
    """So that memory follows the ranks, and not the rows times the items."""
    assert rankings.items is not None
    assert rankings.starts is not None
    said = rankings.unranked, rankings.weights, rankings.ties, offers_of(table_of(rankings))
    cells = rankings.ranks, rankings.items, rankings.starts, rankings.shape[1]
    return _core.Rankings.sparse(*cells, *said, rankings.target)


def _offered(name: str, given: Any, offered: Offered, items: NDArray[Any]) -> Column:
    if not varies(given):
        return by_item(name, given, items).take(offered.items)
    values: Values = by_row(name, given, items, offered.shape[0])
    return values.take(offered.items, offered.rows)


def _places(offered: Offered, items: NDArray[Any]) -> Callable[[int], str]:
    return lambda at: f'row {offered.rows[at]}, item "{items[offered.items[at]]}"'


def _learn(
    columns: Mapping[str, Column], size: int, place: Callable[[int], str]
) -> tuple[list[_core.Feature], Rows]:
    if not columns:
        return [], np.empty((size, 0), np.float32)
    with _reworded(place):
        return learn_features(
            Table(size, len(columns), list(columns), list(columns.values()).__getitem__)
        )


def _encode(
    column: Column,
    feature: _core.Feature,
    encoder: _core.FeatureEncoder,
    place: Callable[[int], str],
) -> Rows:
    if encoder.keeps_numbers and isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        return to_rows(column)
    with _reworded(place):
        return to_rows(encode_column(feature, column, encoder))


@contextlib.contextmanager
def _reworded(place: Callable[[int], str]) -> Iterator[None]:
    """The encoder of features speaks of X and its rows. `place` says what such a row is here."""

    def reword(message: object) -> str:
        def start(found: re.Match[str]) -> str:
            return ", ".join(
                filter(None, ["attributes", found[1] and place(int(found[1])), "column"])
            )

        return re.sub(r"^X(?:, row (\d+))?, column", start, str(message))

    try:
        with withheld(UserWarning, start="X, column") as warnings:
            yield
    except ValueError as error:
        raise ValueError(reword(error)) from None
    for warning in warnings:
        warn(reword(warning), type(warning))


def _warn_if_constant(
    features: list[_core.Feature], values: Rows, starts: NDArray[np.intp]
) -> None:
    """`starts` are those of each row's values."""
    for feature, column in zip(features, values.T, strict=True):
        filled = np.nan_to_num(column, nan=-np.inf)
        if (np.minimum.reduceat(filled, starts) == np.maximum.reduceat(filled, starts)).all():
            warn(
                f'attributes, column "{feature.name}" never differs between the items of a row, so '
                "it has no effect of its own on their order. If it describes the person or the "
                "occasion, make it a column of X."
            )
