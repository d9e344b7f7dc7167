"""Scores the blocks of a file, a batch of rows or of offers at a time."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rankmedian._data.attribute_forms import rows_of
from rankmedian._data.available import as_offers
from rankmedian._data.encoder import Encoded, Rows, interleave
from rankmedian._data.rank_tables import offered_in
from rankmedian._data.sparse import is_sparse
from rankmedian._model.model import Model
from rankmedian.io._options import Options
from rankmedian.io._recipe import Block, Recipe, feature_blocks
from rankmedian.io.layouts._layout import Lines

from ._formats import Format, Wanted
from ._predictions import Batch

#: Rows are scored and written in batches of about this many cells.
_BATCH_CELLS = 1 << 19


class _Rows(NamedTuple):
    """Those of one block, as the model takes them."""

    model: Model
    features: Rows
    available: Any
    attributes: Any
    jobs: int | None

    def requests(self, cells: int) -> Iterator[tuple[slice, Any]]:
        """Each batch's rows, of so many `cells`, and the arguments of the core's predictions."""
        step = max(_BATCH_CELLS // cells, 1)
        for start in range(0, len(self.features), step):
            rows = slice(start, start + step)
            said = self.jobs, self.available, self.attributes
            yield rows, self.model._block_request(self.features[rows], rows, *said)


def scored_batches(
    path: Path, model: Model, options: Options, wanted: Wanted, jobs: int | None
) -> Iterator[Batch]:
    """It reads the blocks of `read_features`, before pandas is imported to frame them."""
    form, offers = wanted.form, None
    listed = None if wanted.available is None else as_offers(wanted.available, model._items, None)
    of_all = form is Format.pairwise or wanted.expected_distance
    if form is Format.offers and (of_all or wanted.leaf):
        raise ValueError(
            "--expected-distance and --leaf are about whole rows. Give --format ranks."
        )
    if model._core.schema.has_attributes() or form is Format.offers:
        from rankmedian.io._offers import KnownOffers
        from rankmedian.io.layouts._lines import mask_of

        offers = KnownOffers(model, options)
    # Any two items may meet in a duel, and there the first has no advantage.
    on_neutral_ground = offers and of_all and Recipe.of(model).options.duels
    for block in feature_blocks(path, model, options):
        features = interleave(block.features) if block.features else np.empty((block.rows, 0), "f")
        rows, lines = _Rows(model, features, listed, None, jobs), None
        if offers:
            shape = block.rows, len(model.item_names)
            lines = None if on_neutral_ground else offers.lines(block.table)
            rows = rows._replace(attributes=offers.attributes(block.table, lines, block.rows))
            if lines is None and form is Format.offers:
                lines = Lines.of_slots(np.broadcast_to(np.arange(shape[1]), shape))
            if lines:
                lines = lines if listed is None else lines.where(listed[0, lines.items])
                rows = rows._replace(available=mask_of(lines, shape))
        if of_all and rows.available is not None:
            raise ValueError(
                f"--format pairwise and --expected-distance are about all items, but {path} offers "
                "only some in a row. Give --format offers."
            )
        if lines and form in (None, Format.offers) and not (of_all or wanted.leaf):
            yield from _of_offers(
                block, rows, lines, is_long=bool(offers and offers.is_long(block.table))
            )
        else:
            yield from _of_rows(block, rows, wanted)
    if offers:
        offers.note_gaps()


def _of_rows(block: Block, rows: _Rows, wanted: Wanted) -> Iterator[Batch]:
    core, items = rows.model._core, len(rows.model.item_names)
    ids = {column.name: column.labels.written().tolist() for column in block.ids}
    methods: dict[Format | None, Any] = {Format.pairwise: core.pairwise, Format.first: core.first}
    for part, request in rows.requests(items**2 if wanted.form is Format.pairwise else items + 4):
        values = methods.get(wanted.form, core.rank)(*request)
        extras: dict[str, Any] = {}
        if (mask := offered_in(rows.available, part)) is not None:  # A row may offer nothing.
            values *= mask.toarray() if is_sparse(mask) else mask
        if wanted.expected_distance:
            extras["expected_distance"] = rows.model.expected_distance(
                Encoded(request[0]), rows.jobs, attributes=rows_of(rows.attributes, part)
            )
        if wanted.leaf:
            extras["leaf"] = rows.model.apply(Encoded(request[0]))
        yield Batch({name: texts[part] for name, texts in ids.items()}, values, extras)


def _of_offers(block: Block, rows: _Rows, lines: Lines, is_long: bool) -> Iterator[Batch]:
    """In the order of the file, where the rows of one task need not stand together."""
    core, order = rows.model._core, np.argsort(lines.answers, kind="stable")
    shares, ranks = np.empty(len(order), np.float32), np.empty(len(order), np.int32)
    answers = lines.answers[order]
    for part, request in rows.requests(len(rows.model.item_names)):
        own = order[slice(*np.searchsorted(answers, [part.start, part.stop]))]
        cells = lines.answers[own] - part.start, lines.items[own]
        shares[own], ranks[own] = core.first(*request)[cells], core.rank(*request)[cells]
    ids = {} if is_long else {"row": block.table.rows.astype(str)}
    ids |= {column.name: column.labels.written() for column in block.ids}
    for start in range(0, len(order), step := _BATCH_CELLS // 8):
        part = slice(start, start + step)
        texts = {name: column[lines.answers[part]].tolist() for name, column in ids.items()}
        yield Batch(texts, lines.items[part], {"share": shares[part], "rank": ranks[part]})
