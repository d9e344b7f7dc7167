"""The second file that `attributes` names: a row for each item, with its fixed attributes."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from rankmedian.io._messages import listing, note, option, quoted
from rankmedian.io._options import Options
from rankmedian.io._pandas import pd
from rankmedian.io._table import FileTable, Integers, Request, fold, matcher
from rankmedian.io._words import ITEM, words_of
from rankmedian.io.columns._cells import Cells
from rankmedian.io.columns._features import guess_features
from rankmedian.io.columns._private import why_private
from rankmedian.io.formats._open import whole_table, with_columns
from rankmedian.io.layouts._items import item_labels, positions, without_zeros
from rankmedian.io.layouts._keys import one_row_each


class Catalogue:
    """An item may come in several rows that agree, so a long table of offers will do."""

    def __init__(self, options: Options, table: FileTable | None = None) -> None:
        # Sheets, rows and encodings that were given describe the first file.
        kept = ("missing", "dates", "drop", "categorical")
        path = Path(options.attributes or "")
        own = Options.of({name: getattr(options, name) for name in kept})
        self.table = table or with_columns(whole_table(path, own, Request()), path)
        self.cells = Cells(own, self.table.style)

    def key(
        self, items: Sequence[str], usual: Collection[str], values: Collection[str] = ()
    ) -> str:
        """The column that names the items. `values` are columns that describe them."""

        def merit(name: str) -> tuple[bool, int, bool]:
            texts = without_zeros(self.table.columns[name].as_written().labels.texts, items)
            known = int((positions(texts, items) >= 0).sum())
            return fold(name) in map(fold, [*usual, "item"]), known, bool(words_of(name) & ITEM)

        names = [name for name in self.table.columns if fold(name) not in map(fold, values)]
        if not names:
            raise self.table.absent(next(iter(usual), "item"))
        return max(names, key=merit)

    def rows(
        self, key: str, columns: Sequence[str], items: Sequence[str]
    ) -> tuple[FileTable, list[str], Integers]:
        """Those columns with one row for each item, its name, and its place in `items` or -1."""
        column = self.table.get(key)
        labels = item_labels(column, items, self.cells)
        column.refuse(labels.codes < 0, "should name an item. Fill it in on every row.", {})
        table = one_row_each(self.table, [key], columns)
        firsts = np.searchsorted(self.table.rows, table.rows)
        names = without_zeros(labels.written()[firsts].tolist(), items)
        places = positions(names, items)
        again = pd.Index(places).duplicated() & (places >= 0)
        column.take(firsts).refuse(again, "names the item of an earlier row. Keep one.", {})
        return table, names, places

    def of_items(self, key: str, items: Sequence[str], taken: Collection[str]) -> pd.DataFrame:
        """The attributes for a fit, but for those that the first file has `taken`."""
        source, options = self.table.source, self.cells.options
        dropped, as_written = matcher(options.drop), matcher(options.categorical)
        columns = {n: c for n, c in self.table.columns.items() if n != key and not dropped(n)}
        unfit = {
            name: "in the first file too"
            if name in taken
            else why_private(column, name, self.cells)
            for name, column in columns.items()
            if name in taken or not as_written(name)
        }
        if left := [f"{quoted(name)}, which is {why}" for name, why in unfit.items() if why]:
            note(f"{source}: left out {'; '.join(left)}.")
        names = [n for n, column in columns.items() if not (unfit.get(n) or column.is_empty)]
        table, listed, places = self.rows(key, names, items)
        if absent := [items[at] for at in np.setdiff1d(np.arange(len(items)), places)]:
            raise ValueError(
                f"{self.table.get(key).place} has no row for {listing(absent, 8)}. Give each item "
                "a row, with empty cells for what is not known."
            )
        if not names:
            raise ValueError(
                f"{source} gives no attribute of the items. Leave out {option('attributes')}."
            )
        if others := [name for name, place in zip(listed, places, strict=True) if place < 0]:
            note(
                f"{source}: no ranking has {listing(others, 4)}. To rank such items too, give "
                "this file again at prediction."
            )
        frame = guess_features(table, names, self.cells)
        return frame.iloc[np.argsort(places)[len(others) :]].set_axis(list(items))
