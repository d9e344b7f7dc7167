"""A trained model. Nothing here imports scikit-learn or pandas."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.attribute_forms import count_rows, labels_of, rows_of
from rankmedian._data.attributes import AttributeEncoder, BlankWarning
from rankmedian._data.available import as_offers, is_collection
from rankmedian._data.encoder import Encoded, Encoder, Rows
from rankmedian._data.labels import relabelled
from rankmedian._data.rank_tables import (
    OfferTable,
    meanings_of,
    never_empty,
    offered_in,
    offers_of,
    take_items,
)
from rankmedian._data.rankings import as_rankings, labels_beside
from rankmedian._model import export
from rankmedian._model.outline import require_tree
from rankmedian._support.options import as_threads
from rankmedian._support.text import quote
from rankmedian._support.warn import warn, withheld

FilePath = str | os.PathLike[str]


class Setting(NamedTuple):
    """One thing that a fit decided."""

    value: int | float | str
    reason: str


class Model:
    """A trained model, from `load` or an estimator's `model_`. Any number of threads may share it.

    `contents` is the bytes of a model file. The model reads raw cells, such as dates and missing
    codes, by the rules that it learned at the fit.
    """

    __module__ = "rankmedian"

    def __init__(self, contents: bytes | _core.Model) -> None:
        """Reads the contents of a model file."""
        if not isinstance(contents, bytes | bytearray | memoryview | _core.Model):
            raise ValueError("Model takes the bytes of a model file. For a path, use load(path).")
        core = contents if isinstance(contents, _core.Model) else _core.Model(bytes(contents))
        self._core = core
        self._encoder = Encoder(core.schema.features)
        self._rank_row, self._among_in_row = _core.row_ranker(core)
        names, places = core.schema.items, range(len(core.schema.items))
        unnamed = names == [str(place) for place in places]
        self._items = np.array(places) if unnamed else np.array(names, dtype=object)
        self._attributes = AttributeEncoder(core.schema, self._items)
        self._needs_care = bool(self._attributes.names) or not self._encoder.names

    @property
    def kind(self) -> str:
        """The learner: "tree", "forest", "boosting", "neighbors", "linear", "blend" and so on."""
        return self._core.kind

    @property
    def item_names(self) -> list[str]:
        """One for each column of ranks; "0", "1", ... if Y had no names."""
        return self._core.schema.items

    @property
    def feature_names(self) -> list[str]:
        """The columns that the model reads; "x0", "x1", ... if X had no names."""
        return list(self._encoder.names)

    @property
    def attribute_names(self) -> list[str]:
        """The attributes that vary by row, which every prediction needs."""
        return list(self._attributes.names)

    @property
    def categories(self) -> dict[str, list[str]]:
        """The categories of each categorical feature; lowest first if they are ordered."""
        features = self._core.schema.features
        return {feature.name: feature.categories for feature in features if feature.categorical}

    @property
    def unranked(self) -> str:
        """What an unranked item meant at the fit: "unknown" or "last". Its scores keep to that."""
        # Before format 3, only the command line kept it, among its notes.
        noted: Any = self.metadata if not self._core.plan else {}
        for key in ("reading", "options", "unranked"):
            noted = noted.get(key) if isinstance(noted, dict) else None
        return "last" if noted == "last" else self._core.unranked.name

    @property
    def ties(self) -> str | None:
        """What equal ranks meant at the fit: "equal", "unknown", or None if that was not said."""
        ties: str | None = meanings_of(self._core)["ties"]
        return ties

    @property
    def target(self) -> str:
        """What Y held at the fit: "ranks" or "costs"."""
        return self._core.target.name

    @property
    def plan(self) -> dict[str, Setting]:
        """What the fit chose, by name. Each has a `value` and a `reason`.

        A model saved before version 0.3.0 has none.
        """
        return {each.name: Setting(each.value, each.reason) for each in self._core.plan}

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of the notes saved with the model. Other text from C++ is under "text"."""
        text = self._core.metadata
        try:
            notes = json.loads(text or "{}")
        except (ValueError, RecursionError):
            notes = None
        return notes if isinstance(notes, dict) else {"text": text}

    def with_metadata(self, metadata: Mapping[str, Any]) -> Model:
        """The same model with `metadata`, a dict that JSON can hold, in place of its own."""
        try:
            text = json.dumps(dict(metadata), allow_nan=False) if metadata else ""
        except (TypeError, ValueError) as error:
            raise ValueError(f"metadata must be a dict that JSON can hold: {error}.") from None
        return Model(self._core.with_metadata(text))

    @property
    def labels(self) -> dict[str, str]:
        """The label that rules, tables and pictures show, for each item or feature that has one."""
        labels = self.metadata.get("labels")
        entries = labels.items() if isinstance(labels, dict) else ()
        return {name: label for name, label in entries if isinstance(label, str)}

    def with_labels(self, labels: Mapping[str, str]) -> Model:
        """The same model with more `labels`, each under the name or the label that it replaces.

        The names by which columns are matched stay as they are.
        """
        known = relabelled(self.labels, labels, [*self.item_names, *self.feature_names])
        return self.with_metadata(self.metadata | {"labels": known}) if labels else self

    def with_items(self, frame: Any) -> Model:
        """A model that also ranks the items of `frame`, after the known ones, with no new fit.

        The frame is indexed by item, and has a column for each fixed attribute of the fit.
        """
        labels, n_known = labels_of(frame), len(self._items)
        if labels == list(range(len(labels))) and "0" in self.item_names:
            names = [str(n_known + place) for place in labels]
        else:
            names = list(map(str, labels))
        if known := sorted(set(names) & set(self.item_names)):
            raise ValueError(f"The model has {quote(known)} already. Give only new items.")
        values = self._attributes.of_new_items(frame, np.array(labels, dtype=object))
        return Model(self._core.with_items(names, values))

    def predict(
        self, X: Any, n_jobs: Any = None, available: Any = None, *, attributes: Any = None
    ) -> NDArray[np.int32]:
        """Ranks of shape (rows, items); 1 is best.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. `n_jobs` is the most threads
        that a batch may use; None is every usable core.

        With `available`, as in `predict_first`, only the items on offer are ranked, and the others
        get rank 0. It may also come second: `predict(X, mask)`.
        `attributes` gives those that vary by row, as at the fit.
        """
        if (
            n_jobs is not None
            and type(n_jobs) is not int
            and is_collection(n_jobs)
            and available is None
        ):
            return self.predict(X, None, n_jobs, attributes=attributes)
        if available is not None or attributes is not None or self._needs_care:
            return self._among(X, n_jobs, available, attributes, shares=False)
        if self._encoder.numeric and (ranks := self._rank_row(X)) is not None:
            return ranks
        rows = self._encoder.encode(X, sparse=True)
        if (ranks := self._rank_row(rows)) is not None:
            return ranks
        return self._core.rank(rows, as_threads(n_jobs))

    def predict_first(
        self, X: Any, available: Any = None, n_jobs: int | None = None, *, attributes: Any = None
    ) -> NDArray[np.float32]:
        """Each item's probability of being ranked first, of shape (rows, items); a row sums to 1.

        `available` says which items are on offer: a mask of shape (items,) or (rows, items), which
        may be sparse; or a list of names, for all rows or for each. The names of a frame, Series or
        dict are matched. Other items get 0.

        X is an array, a data frame, a dict or a list of rows. `n_jobs` is the most threads that a
        batch may use; None is every usable core.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._among(X, n_jobs, available, attributes, shares=True)

    def predict_order(
        self, X: Any, n_jobs: Any = None, available: Any = None, *, attributes: Any = None
    ) -> NDArray[Any]:
        """Item names of shape (rows, items), best first; column numbers if Y had no names.

        Tied items keep the order of their columns. With `available`, as in `predict_first`, a row
        lists only its offer. It is as long as the largest, and shorter ones end in None.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. `n_jobs` is the most threads
        that a batch may use; None is every usable core.
        `attributes` gives those that vary by row, as at the fit.
        """
        ranks = self.predict(X, n_jobs, available, attributes=attributes)
        if ranks.all():
            return self._items[ranks.argsort(axis=1, kind="stable")]
        sizes = np.count_nonzero(ranks, axis=1)[:, np.newaxis]
        places = np.where(ranks > 0, ranks, len(self._items) + 1).argsort(axis=1, kind="stable")
        order = self._items[places[:, : sizes.max()]]
        if sizes.min() < sizes.max():
            order = order.astype(object)
            order[np.arange(sizes.max()) >= sizes] = None
        return order

    def predict_pairwise(
        self, X: Any, n_jobs: int | None = None, *, attributes: Any = None
    ) -> NDArray[np.float32]:
        """At [row, i, j], the probability that item i is before item j; 1/2 where i is j.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. `n_jobs` is the most threads
        that a batch may use; None is every usable core.
        `attributes` gives those that vary by row, as at the fit.
        """
        return self._core.pairwise(*self._request(X, n_jobs, None, attributes))

    def expected_distance(
        self, X: Any, n_jobs: int | None = None, *, attributes: Any = None
    ) -> NDArray[np.float32]:
        """For each row, how many pairs the model expects its ranking to get wrong.

        X is an array, a list of rows, a data frame, a dict of one row or of columns, or a list of
        dicts or of pandas rows. Named columns are matched by name. `n_jobs` is the most threads
        that a batch may use; None is every usable core.
        `attributes` gives those that vary by row, as at the fit.
        """
        if self._core.counts_votes:
            warn(
                "This forest has voting='hard', so its pairwise values are shares of votes, not "
                "probabilities, and the expected distance is often far too low. Fit it with "
                "voting='soft', or measure the distance on held-out rows."
            )
        return self._core.expected_distance(*self._request(X, n_jobs, None, attributes))

    def apply(self, X: Any) -> NDArray[np.int32]:
        """The number of the leaf that each row of X reaches in a tree, as its text shows it.

        All nodes are numbered in preorder, from 0, so the numbers of leaves have gaps.
        """
        require_tree(self._core, "has numbered leaves")
        return _core.apply_tree(self._core, self._encoder.encode(X))

    def export_text(
        self, max_depth: int | None = None, *, recurrence: Mapping[int, float] | None = None
    ) -> str:
        """A tree's rules, with each leaf's number, size, ranking and mean ranks, to `max_depth`.

        `recurrence`, from `rankmedian.inspection.split_recurrence`, is shown beside each split.
        """
        return export.export_text(self._core, self.labels, max_depth, None, recurrence)

    def export_graphviz(
        self, max_depth: int | None = None, *, recurrence: Mapping[int, float] | None = None
    ) -> str:
        """A tree as a diagram in Graphviz's DOT language, down to `max_depth`.

        `recurrence`, from `rankmedian.inspection.split_recurrence`, is shown beside each split.
        """
        return export.export_graphviz(self._core, self.labels, max_depth, recurrence)

    def save(self, path: FilePath) -> None:
        """Writes the model file. After any failure, an old file at `path` is still whole."""
        self._core.save(_path_bytes(path))

    def to_bytes(self) -> bytes:
        """The contents of the model file, which `Model(contents)` reads."""
        return self._core.to_bytes()

    def _among(
        self, X: Any, n_jobs: Any, available: Any, attributes: Any, *, shares: bool
    ) -> NDArray[Any]:
        """Shares or ranks. One row of plain arrays takes a quick way."""
        as_threads(n_jobs)
        if self._attributes.numeric:
            if type(X) is dict:
                X = Encoded(self._encoder.encode(X))
            row = X.rows if type(X) is Encoded else X if self._encoder.numeric else None
            if (found := self._among_in_row(row, available, attributes, shares)) is not None:
                return found
        predict = self._core.first if shares else self._core.rank
        return predict(*self._request(X, n_jobs, available, attributes))

    def _request(
        self, X: Any, n_jobs: Any, available: Any, attributes: Any
    ) -> tuple[Rows, int, _core.Offers | None, Rows | None]:
        """The arguments of the core's predictions."""
        table = None if available is None else as_offers(available, self._items, X)
        if X is None and not self._encoder.names:
            X = np.empty((count_rows(attributes) or (1 if table is None else table.shape[0]), 0))
        rows, offers = self._encoder.encode(X, sparse=True), offers_of(table)
        values = None
        if attributes is not None or self._attributes.names:
            values = self._attributes.encode(attributes, offers, rows.shape[0])
        return rows, as_threads(n_jobs), offers, values

    def _block_request(
        self, rows: Rows, block: slice, n_jobs: Any, offers: OfferTable | None, attributes: Any
    ) -> tuple[Rows, int, _core.Offers | None, Rows | None]:
        """The same for the encoded `rows` of one block, with the offers and attributes of all."""
        # A row with nothing on offer counts in no score, and may get any ranks.
        own = offers_of(never_empty(offered_in(offers, block)))
        with withheld(BlankWarning):
            values = self._attributes.encode(rows_of(attributes, block), own, rows.shape[0])
        return rows, as_threads(n_jobs), own, values

    def _truth(self, Y: Any, n_rows: int | None, **said: Any) -> _core.Rankings:
        """True rankings with the model's items as columns. `said` goes to `as_rankings`."""
        rankings, given = as_rankings(Y, known=self._items, **said)
        if n_rows not in (None, rankings.shape[0]):
            raise ValueError(f"X has {n_rows} rows, but Y has {rankings.shape[0]}.")
        columns = self._columns_in(labels_beside(Y, given, self.item_names), rankings.shape[1])
        return rankings if columns == sorted(columns) else take_items(rankings, columns)

    def _columns_in(self, given: list[str] | None, n_items: int) -> list[int]:
        """Each item's column in a table of ranks, by name where both have names."""
        items = self.item_names
        if n_items != len(items):
            raise ValueError(f"Y has {n_items} items, but the model ranks {len(items)}.")
        places = {item: place for place, item in enumerate(given or items)}
        if not (absent := [item for item in items if item not in places]):
            return [places[item] for item in items]
        if self._items.dtype == object:
            raise ValueError(f"Y has no column {quote(absent)}. It has {quote(list(places))}.")
        return list(range(n_items))

    def __reduce__(self) -> tuple[type[Model], tuple[bytes]]:
        return Model, (self.to_bytes(),)

    def __deepcopy__(self, memo: object) -> Model:
        return self

    def __repr__(self) -> str:
        features, items = len(self._encoder.names), len(self._items)
        return f"<rankmedian.Model: {self.kind}, {features} features, {items} items>"


def load(path: FilePath) -> Model:
    """Reads the model file at `path`. It runs no code from it; a damaged one is a ValueError."""
    return Model(_core.Model.load(_path_bytes(path)))


def as_model(source: Any) -> Model:
    """The model itself, or that of a fitted estimator."""
    if isinstance(source, Model):
        return source
    if not hasattr(source, "_model"):
        raise ValueError(
            f"Expected a rankmedian Model or a fitted ranker, not a {type(source).__name__}."
        )
    model: Model = source._model()
    return model


def _path_bytes(path: FilePath) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise ValueError(f"The path {path!r} holds a null character.")
    return encoded
