"""From partitions of the input to shards of training rows, all on the workers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import pandas as pd
from dask.distributed import Client
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rankmedian import _core
from rankmedian._data.available import as_offers
from rankmedian._data.encoder import Rows
from rankmedian._data.features import guess_feature, learn_features
from rankmedian._data.people import as_groups
from rankmedian._data.rank_tables import OfferTable, RankTable, rankings_of, stack
from rankmedian._data.rankings import as_counts, item_array, read_ranks
from rankmedian._data.schema import changed, fields_of
from rankmedian._data.shapes import other_spellings
from rankmedian._data.tables import as_table

#: The fields of each feature, which travel without any set-up on a worker.
_Features = list[dict[str, Any]]
#: Some rows of a shard, by the names of its fields.
_Hand = dict[str, NDArray[Any]]


class Shard(NamedTuple):
    rows: Rows
    ranks: RankTable
    sample_weight: NDArray[np.float64] | None = None
    groups: NDArray[np.int64] | None = None
    counts: NDArray[np.int64] | None = None
    available: OfferTable | None = None


class _Part(NamedTuple):
    """One partition as numbers, and what its columns mean. Category codes are its own."""

    values: NDArray[Any]
    header: Any


@dataclass
class _Spread:
    """One argument of the fit, read on the workers. Empty partitions are left out."""

    parts: list[Any]
    headers: list[Any]
    #: Where each part starts, and then the number of rows.
    starts: NDArray[np.int64]

    def overlap(self, start: int, stop: int) -> tuple[list[Any], int, int]:
        """The parts that hold these rows, and the rows' range within those parts."""
        first = np.searchsorted(self.starts, start, "right") - 1
        last = np.searchsorted(self.starts, stop, "left")
        return self.parts[first:last], int(start - self.starts[first]), int(stop - start)


@dataclass
class _Common:
    features: _Features
    items: list[str]
    shared_offer: OfferTable | None


class Piece(NamedTuple):
    """One partition of X, with what belongs to its rows."""

    part: Any
    start: int
    #: For each other field of a Shard, as from `_Spread.overlap`.
    others: dict[str, tuple[list[Any], int, int]]
    common: Any


class Source:
    """The training data, read once and left on the workers. Only names and counts come here."""

    def __init__(
        self, client: Client, X: Any, Y: Any, available: Any = None, **per_row: Any
    ) -> None:
        """`per_row` are the other optional fields of a Shard."""
        given = {"X": (X, _read_features), "Y": (Y, _read_ranks)}
        given |= {name: (it, _READERS[name]) for name, it in per_row.items() if it is not None}
        #: The offer of all rows, if they share one.
        self.shared_offer: OfferTable | None = None
        if available is not None:
            read = partial(_read_offers, items=_items_of(Y))
            if not dask.is_dask_collection(available):
                available = read(available).values
            if dask.is_dask_collection(available) or available.shape[0] != 1:
                given["available"] = available, read
            else:
                self.shared_offer = available
        self._fields = ["ranks", *list(given)[2:]]
        tasks = [_reading(table, read) for table, read in given.values()]
        # One graph, so that X and Y come from one run of whatever steps they have in common.
        # Data in memory travels inside it on purpose: scattered data is lost with its worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            futures = iter(client.compute([task for group in tasks for task in group]))
        self._spreads = [_survey(client, [next(futures) for _ in group]) for group in tasks]
        self.n_rows = int(self._spreads[0].starts[-1])
        if self.n_rows == 0:
            raise ValueError("X has no rows.")
        for name, spread in zip(given, self._spreads, strict=True):
            if spread.starts[-1] != self.n_rows:
                raise ValueError(f"X has {self.n_rows} rows, but {name} has {spread.starts[-1]}.")
        features, ranks = self._spreads[:2]
        self.named = features.headers[0].named
        united = _unite_features(features.headers)
        self.schema = _core.Schema(united, _same(ranks.headers, "Y"))
        common = _Common(list(map(fields_of, united)), self.schema.items, self.shared_offer)
        self._common = client.compute(dask.delayed(common, traverse=False))

    def pieces(self) -> list[Piece]:
        """Their parts are futures, which a task that takes a piece gets as values."""
        features, *others = self._spreads
        return [
            Piece(
                part,
                int(start),
                {
                    name: it.overlap(start, stop)
                    for name, it in zip(self._fields, others, strict=True)
                },
                self._common,
            )
            for part, (start, stop) in zip(features.parts, pairwise(features.starts), strict=True)
        ]

    def shards(self, count: int, seed: int) -> list[Any]:
        """Delayed shards. One shard has the rows in order; several get them dealt at random."""
        pieces = [dask.delayed(Piece)(*piece) for piece in self.pieces()]
        hands = [dask.delayed(_deal, nout=count)(piece, count, seed) for piece in pieces]
        return [dask.delayed(_stack)([hand[shard] for hand in hands]) for shard in range(count)]

    def release(self) -> None:
        self._spreads = []


def partitions_of(table: Any) -> list[Any]:
    """Those of a Dask collection, delayed, each with whole rows."""
    if isinstance(table, da.Array) and table.ndim == 2:
        table = table.rechunk({1: -1})
    # Optimising X and Y apart would give each its own copy of their common steps.
    parts = table.to_delayed(optimize_graph=False)
    return list(parts.ravel() if isinstance(table, da.Array) else parts)


def _reading(table: Any, read: Callable[[Any], _Part]) -> list[Any]:
    """A delayed `_Part` for each partition."""
    if not dask.is_dask_collection(table):
        return [dask.delayed(read(table), traverse=False)]
    parts = partitions_of(table)
    return [dask.delayed(_read)(read, part, place) for place, part in enumerate(parts)]


class _FeatureHeader(NamedTuple):
    named: bool
    features: _Features
    #: The features with no value at all, whose type is therefore open.
    blank: frozenset[str]
    #: The features that are plain text, whose kind is guessed once all of it is known.
    text: frozenset[str]


def _read(read: Callable[[Any], _Part], partition: Any, place: int) -> _Part:
    if getattr(partition, "shape", (1,))[:1] == (0,):
        return _Part(np.empty(0), None)
    try:
        return read(partition)
    except ValueError as error:
        raise ValueError(f"In partition {place}: {error}") from None


def _read_features(X: Any) -> _Part:
    table = as_table(X)
    learned, rows = learn_features(table, guess=False)
    _core.check_features(learned, rows)
    empty = np.asarray(np.isnan(rows).all(axis=0))
    blank = {each.name for each, is_empty in zip(learned, empty, strict=True) if is_empty}
    text = {
        each.name
        for place, each in enumerate(learned)
        if each.categorical and not getattr(table.column(place), "typed", False)
    }
    features = [fields_of(each) for each in learned]
    named = table.names is not None
    return _Part(rows, _FeatureHeader(named, features, frozenset(blank), frozenset(text)))


def _read_ranks(Y: Any) -> _Part:
    ranks, items = read_ranks(Y, "Y", may_be_blank=True)
    _core.check_rankings(rankings_of(ranks), items or [])
    return _Part(ranks, items or [str(item) for item in range(ranks.shape[1])])


def _items_of(Y: Any) -> NDArray[Any]:
    """Without computing a Dask collection."""
    if not dask.is_dask_collection(Y):
        ranks, names = read_ranks(Y, "Y")
        return item_array(names, ranks.shape[1])
    labels = list(Y.columns if hasattr(Y, "columns") else range(Y.shape[1]))
    return item_array(
        None if labels == list(range(len(labels))) else list(map(str, labels)), len(labels)
    )


def _read_offers(available: Any, items: NDArray[Any]) -> _Part:
    return _Part(csr_array(as_offers(available, items, None)), None)


def _read_weights(weights: Any) -> _Part:
    return _Part(np.atleast_1d(np.asarray(weights, np.float64)), None)


def _read_groups(groups: Any) -> _Part:
    """Labels as 64-bit hashes, which agree between partitions that never meet."""
    codes = np.asarray(as_groups(groups, len(groups)))
    labels = groups if isinstance(groups, list | tuple) else np.asarray(groups).ravel().tolist()
    # A partition of whole numbers may hold them as floats.
    texts = [
        repr(int(label) if isinstance(label, float) and label.is_integer() else label)
        for label in dict.fromkeys(labels)
    ]
    return _Part(pd.util.hash_array(np.array(texts, dtype=object)).view(np.int64)[codes], None)


def _read_counts(counts: Any) -> _Part:
    # A partition may have no people at all, which a whole table may not.
    values = np.ravel(counts)
    checked = as_counts(values, len(values)) if values.any() else values
    return _Part(np.asarray(checked, np.int64), None)


_READERS = {"sample_weight": _read_weights, "groups": _read_groups, "counts": _read_counts}


def _summary(part: _Part) -> tuple[int, Any]:
    return part.values.shape[0], part.header


def _survey(client: Client, parts: list[Any]) -> _Spread:
    summaries = client.gather(client.map(_summary, parts))
    kept = [place for place, (length, _) in enumerate(summaries) if length]
    return _Spread(
        [parts[place] for place in kept],
        [summaries[place][1] for place in kept],
        np.cumsum([0, *(summaries[place][0] for place in kept)]),
    )


def _same(columns: list[list[str]], what: str) -> list[str]:
    if any(each != columns[0] for each in columns):
        raise ValueError(f"The partitions of {what} differ in their columns.")
    return columns[0]


def _unite_features(headers: list[_FeatureHeader]) -> list[_core.Feature]:
    names = _same([[each["name"] for each in header.features] for header in headers], "X")
    united = []
    for place, name in enumerate(names):
        filled = [header for header in headers if name not in header.blank] or headers[:1]
        found = [_core.Feature(**header.features[place]) for header in filled]
        kinds = {(f.categorical, f.dates, tuple(f.categories) if f.ordered else ()) for f in found}
        if len(kinds) > 1:
            raise ValueError(
                f'X, column "{name}" is not of one kind in all partitions: numbers, dates, '
                f"categories, or categories in one order. Give it one type, with astype."
            )
        feature = found[0]
        categories = sorted({category for each in found for category in each.categories})
        if any(name in header.text for header in filled):
            feature = guess_feature(name, categories)
        elif feature.categorical and not feature.ordered:
            merged = {
                text: own[at]
                for each in found
                for own in [each.categories]
                for text, at in each.spellings
            }
            spellings = other_spellings(categories, merged)
            feature = changed(feature, categories=categories, spellings=spellings)
        united.append(feature)
    return united


def stack_pieces(pieces: list[Piece]) -> Shard:
    """Their rows, in order. It holds no second copy of more than one piece's features."""
    sizes = np.cumsum([0, *(len(piece.part.values) for piece in pieces)])
    rows = np.empty((sizes[-1], pieces[0].part.values.shape[1]), np.float32)
    hands = []
    for piece, (start, stop) in zip(pieces, pairwise(sizes), strict=True):
        hands += _deal(piece, 1, 0)
        rows[start:stop], hands[-1]["rows"] = hands[-1]["rows"], rows[:0]
    return _stack(hands)._replace(rows=rows)


def _deal(piece: Piece, count: int, seed: int) -> list[_Hand]:
    """Gives a partition's text the values of the common features, and deals it to the shards."""
    part, start, others, common = piece
    arrays = {"rows": part.values}
    for field, (parts, skip, length) in others.items():
        values = parts[0].values if len(parts) == 1 else stack([p.values for p in parts])
        arrays[field] = values[skip : skip + length]
    if (offers := arrays.get("available", common.shared_offer)) is not None:
        try:
            _core.check_rankings(rankings_of(arrays["ranks"], available=offers), common.items)
        except ValueError as error:
            raise ValueError(f"Counting from row {start}: {error}" if start else error) from None
    hands = _hands(arrays, count, seed, start)
    for column, (own, united) in enumerate(zip(part.header.features, common.features, strict=True)):
        if own["categories"] and own["categories"] != united["categories"]:
            encoder = _core.FeatureEncoder(_core.Feature(**united))
            recoded = encoder.cells([*own["categories"], None])[0].astype(np.float32)
            for rows in (hand["rows"] for hand in hands):
                rows[:, column] = recoded[np.nan_to_num(rows[:, column], nan=-1).astype(np.intp)]
    return hands


def _hands(arrays: _Hand, count: int, seed: int, start: int) -> list[_Hand]:
    """A copy of each shard's part of a partition that begins at row `start`."""

    def take(rows: NDArray[np.intp]) -> _Hand:
        return {field: array[rows] for field, array in arrays.items()}

    order = np.arange(len(arrays["rows"]))
    if count == 1:
        return [take(order)]
    random = np.random.default_rng([seed, start])
    if "groups" in arrays:
        homes = pd.util.hash_array(arrays["groups"].view(np.uint64) ^ np.uint64(seed)) % count
        return [take(order[homes == shard]) for shard in range(count)]
    if "counts" in arrays:
        shares = random.multinomial(arrays["counts"], np.full(count, 1 / count)).T
        return [take(order[people > 0]) | {"counts": people[people > 0]} for people in shares]
    random.shuffle(order)
    # Dealing goes on where the last partition stopped, so shards differ by one row at most.
    return [take(order[(shard - start) % count :: count]) for shard in range(count)]


def _stack(hands: list[_Hand]) -> Shard:
    return Shard(**{field: stack([hand[field] for hand in hands]) for field in hands[0]})
