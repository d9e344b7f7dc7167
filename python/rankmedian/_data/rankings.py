"""The one check of rankings and of the options that go with them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._data.available import as_offers
from rankmedian._data.indexes import is_labelled
from rankmedian._data.orders import looks_like_orders, names_places
from rankmedian._data.rank_tables import RankTable, rankings_of
from rankmedian._data.sparse import frame_cells, is_sparse, matrix_cells
from rankmedian._support.options import check_choice, check_flag, refuse_option
from rankmedian._support.warn import warn

_LAST_EXACT_INTEGER = 2**24  # of float32
_MOST_PEOPLE = 2**53  # so that sums of counts are exact in a double
_ROWS_SCREENED = 2000
_MOST_RATINGS = 20
_AS_COSTS = "To rank by expected cost, set target='costs' (--costs on the command line)."
_SHAPE = "one row per ranking and one column per item"


def as_unranked(unranked: object) -> _core.Unranked:
    meanings = _core.Unranked.__members__
    return meanings[check_choice("unranked", unranked, meanings)]


def as_ties(ties: object) -> _core.Ties:
    if ties is None:
        return _core.Ties.unset
    if not (isinstance(ties, str) and ties in ("equal", "unknown")):
        refuse_option("ties", ties, "'equal', 'unknown'", "None")
    return _core.Ties.__members__[ties]


def as_target(target: object) -> _core.Target:
    meanings = _core.Target.__members__
    return meanings[check_choice("target", target, meanings)]


def as_decoding(method: object, allow_ties: object) -> _core.Decoding:
    methods = _core.ConsensusMethod.__members__
    chosen = methods[check_choice("The consensus method", method, methods)]
    return _core.Decoding(chosen, check_flag("allow_ties", allow_ties))


def as_rankings(
    Y: Any,
    *,
    unranked: str = "unknown",
    ties: str | None = None,
    target: str = "ranks",
    available: Any = None,
    sample_weight: ArrayLike | None = None,
    name: str = "Y",
    known: NDArray[Any] | None = None,
    fits: bool = False,
) -> tuple[_core.Rankings, list[str] | None]:
    """Check a table of ranks, and return it with its item names if its columns or rows have any.

    `name` is what errors call the table, and `known` are the items of a model, for `available` to
    name where Y does not. `fits` says that a ranker will learn from it. A C-ordered float32 array
    is not copied, and a sparse table stays sparse.
    """
    meanings = as_unranked(unranked), _weights(sample_weight), as_ties(ties)
    kind = as_target(target)
    table, items = read_numbers(Y, name) if target == "costs" else read_ranks(Y, name, fits=fits)
    offers = None
    if available is not None:
        unnamed = known if known is not None and len(known) == table.shape[1] else None
        labels = item_array(items, table.shape[1]) if items or unnamed is None else unnamed
        offers = as_offers(available, labels, Y, name)
    rankings = rankings_of(table, *meanings, offers, kind)
    _core.check_rankings(rankings, items or [])
    return rankings, items


def item_array(names: list[str] | None, n_items: int) -> NDArray[Any]:
    """The names, or else the column numbers."""
    return np.arange(n_items) if names is None else np.array(names, dtype=object)


def labels_beside(Y: Any, items: list[str] | None, others: list[str] | None) -> list[str] | None:
    """The item names of Y. The labels 0, 1, ... of pandas count only beside the same ones."""
    labelled = is_labelled(Y[0]) if isinstance(Y, list | tuple) else hasattr(Y, "columns")
    numbers = [str(place) for place in range(len(others or ()))]
    return items or (numbers if labelled and others and set(others) == set(numbers) else None)


def read_ranks(
    Y: Any, name: str, *, among: bool = False, may_be_blank: bool = False, fits: bool = False
) -> tuple[RankTable, list[str] | None]:
    """The ranks alone. With `among` they were predicted for offers, and have 0 for other items."""
    if (sparse := _sparse_table(Y, name)) is not None:
        table, items = sparse
        stored = _Cells(name, items, may_be_blank).stored(table)
        if fits:
            _warn_of_measurements(table[:_ROWS_SCREENED].data, table.shape[1], name)
        return stored, items
    blocks, items = _blocks(Y, name)
    cells = _Cells(name, items, may_be_blank)
    start = 0
    for index, block in enumerate(blocks):
        blocks[index] = cells.numbers(block, start)
        start += block.shape[1]
    ranks = to_float32(blocks)
    if among:
        return ranks + 1, items
    cells.check_lowest(ranks)
    head = np.hstack([block[:_ROWS_SCREENED] for block in blocks])
    _warn_of_orders(head, items, name)
    if fits:
        _warn_of_measurements(head, ranks.shape[1], name)
    return ranks, items


def read_numbers(Y: Any, name: str, kind: str = "cost") -> tuple[RankTable, list[str] | None]:
    """Any that float32 holds. The core refuses an infinity, and so one that is too large."""
    with np.errstate(over="ignore", under="ignore"):
        if (sparse := _sparse_table(Y, name)) is not None:
            table, items = sparse[0].astype(np.float32), sparse[1]
        else:
            blocks, items = _blocks(Y, name)
            starts = np.cumsum([0, *(block.shape[1] for block in blocks)])
            parse = _Cells(name, items, False, kind).parsed
            table = np.hstack(list(map(parse, blocks, starts)), dtype=np.float32, casting="unsafe")
    if np.isnan(table.data if sparse else table).all():
        raise ValueError(f"{name} holds no {kind}: every cell is missing.")
    return table, items


def _blocks(Y: Any, name: str) -> tuple[list[NDArray[Any]], list[str] | None]:
    """A dense table as runs of columns that have one type, and its item names."""
    if Y is None:
        raise ValueError(
            f"This call requires y to be passed, but the target y is None. {name} needs {_SHAPE}."
        )
    blocks, items = _frame_columns(Y, name) or _labelled_rows(Y, name) or ([_table(Y, name)], None)
    _check_shape((len(blocks[0]), sum(block.shape[1] for block in blocks)), name)
    return blocks, items


def a_measurement(cells: NDArray[Any], n_items: int) -> float | None:
    """Ranks are whole, or halves where ties share them; ratings have few different values."""
    values = np.unique(cells[~np.isnan(cells)])
    measured = (values * 2.0 % 1).any() or len(values) > max(2 * n_items, _MOST_RATINGS)
    return float(values[len(values) // 2]) if measured else None


def _warn_of_measurements(cells: NDArray[Any], n_items: int, name: str) -> None:
    if (example := a_measurement(cells, n_items)) is not None:
        warn(
            f"{name} looks like measurements, such as {example:g}, but is read as "
            f"ranks: only their order counts, and lower is better. {_AS_COSTS} If only the order "
            "matters, pass whole ranks."
        )


def _check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2:
        raise ValueError(f"{name} must have {_SHAPE}, but its shape is {shape}.")
    n_rows, n_items = shape
    if n_rows == 0:
        raise ValueError(f"{name} has no rows.")
    if n_items < 2:
        raise ValueError(f"{name} has {n_items} column(s), but a ranking needs at least 2 items.")
    if n_items > _core.MAX_ITEMS:
        raise ValueError(f"{name} has {n_items} items; the limit is {_core.MAX_ITEMS}.")


def _warn_of_orders(head: NDArray[Any], items: list[str] | None, name: str) -> None:
    if items and names_places(items):
        sign, otherwise = f'"{items[0]}", "{items[1]}"', "name the columns after the items"
    elif looks_like_orders(head):
        sign = ", ".join(f"{code:.0f}" for code in np.unique(head[~np.isnan(head)])[:3])
        otherwise = "number them from 1"
    else:
        return
    warn(
        f"{name} seems to list item codes in order ({sign}, ...), but it is read as ranks, with a "
        f"column for each item. If so, pass rankmedian.orders_to_ranks({name}). If they are "
        f"ranks, {otherwise}."
    )


def as_counts(counts: Any, n_rows: int) -> NDArray[np.int64] | None:
    """Check how many people gave each row: whole numbers, not negative and not all zero."""
    if counts is None:
        return None
    if isinstance(counts, np.ma.MaskedArray):
        counts = np.where(np.ma.getmaskarray(counts), np.nan, counts.data)
    expected = f"counts must hold one number for each of the {n_rows} rows"
    try:
        given = np.asarray(counts)
    except ValueError:
        raise ValueError(f"{expected}, not lists of them.") from None
    if given.shape != (n_rows,):
        raise ValueError(f"{expected}, but its shape is {given.shape}.")
    if given.dtype.kind in "iuf":
        numbers = given.astype(np.float64)
    else:
        numbers = np.array([_number(cell) for cell in given], dtype=np.float64)
    whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))
    if not whole.all():
        row = whole.argmin()
        raise ValueError(
            f"counts, row {row}: {given[row]} is not a number of people. Counts are whole and not "
            "negative; for how much a row matters, use sample_weight."
        )
    if numbers.max(initial=0) >= _MOST_PEOPLE or numbers.sum() >= _MOST_PEOPLE:
        raise ValueError("counts add up to 2**53 or more. Pass such numbers as sample_weight.")
    if not numbers.any():
        raise ValueError("counts are all zero, so there is no ranking.")
    return numbers.astype(np.int64)


def _sparse_table(Y: Any, name: str) -> tuple[Any, list[str] | None] | None:
    """A sparse matrix or frame as a CSR array, and its item names; None for anything else."""
    if is_sparse(Y):
        _check_shape(Y.shape, name)
        if Y.dtype.kind not in "iuf":
            raise ValueError(
                f"{name} holds values of type {Y.dtype}, which are not ranks. Store each ranked "
                "item's rank as a number, 1 for the best."
            )
        return matrix_cells(Y, name), None
    if (table := frame_cells(Y, name)) is None:
        return None
    _check_shape(Y.shape, name)
    return table, _item_names(list(Y.columns), name)


def _table(Y: Any, name: str) -> NDArray[Any]:
    if isinstance(Y, np.ma.MaskedArray):
        Y = np.where(np.ma.getmaskarray(Y), np.nan, Y.data)
    try:
        table = np.asarray(Y)
    except ValueError:
        raise ValueError(
            f"The rows of {name} differ in length. It needs {_SHAPE}; NaN marks an unranked item."
        ) from None
    if table.shape == (0,):
        raise ValueError(f"{name} has no rows.")
    if table.ndim != 2:
        raise ValueError(f"{name} must have {_SHAPE}, but its shape is {table.shape}.")
    return table


def _frame_columns(Y: Any, name: str) -> tuple[list[NDArray[Any]], list[str] | None] | None:
    """A frame's columns, each of shape (rows, 1), and its item names; None for anything else."""
    if isinstance(Y, np.ndarray | list | tuple):
        return None
    import narwhals as nw

    try:
        frame = nw.from_native(Y, pass_through=True)
    except nw.exceptions.DuplicateError:
        _refuse_repeats([str(label) for label in Y.columns], name)
        raise
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame) or not frame.columns:
        return None
    items = _item_names(frame.columns, name)
    columns = []
    for series in frame.iter_columns():
        if series.dtype.is_numeric() and (series.null_count() or series.dtype == nw.Decimal):
            column = series.cast(nw.Float64).to_numpy()
        elif series.dtype.is_numeric():
            column = series.to_numpy()
        else:
            column = np.fromiter(series.to_list(), dtype=object, count=len(series))
            column[series.is_null().to_numpy()] = None
        columns.append(column[:, np.newaxis])
    return columns, items


def _item_names(labels: list[Any], name: str) -> list[str] | None:
    """The labels as text, unless they are just 0, 1, 2 and so on."""
    if labels == list(range(len(labels))):
        return None
    items = [str(label) for label in labels]
    _refuse_repeats(items, name)
    return items


def _labelled_rows(Y: Any, name: str) -> tuple[list[NDArray[Any]], list[str] | None] | None:
    """A list of labelled rows as one block, and its item names; None for anything else."""
    if not (isinstance(Y, list | tuple) and Y and all(map(is_labelled, Y))):
        return None
    columns: dict[Any, int] = {}
    for row in Y:
        if len(set(row.keys())) < len(row):
            _refuse_repeats(list(map(str, row.keys())), name)
        for label, _ in row.items():
            columns.setdefault(label, len(columns))
    table = np.full((len(Y), len(columns)), None, dtype=object)
    for cells, row in zip(table, Y, strict=True):
        for label, cell in row.items():
            cells[columns[label]] = cell
    return [table], _item_names(list(columns), name)


def _refuse_repeats(items: Sequence[str], name: str) -> None:
    item, count = Counter(items).most_common(1)[0]
    if count > 1:
        raise ValueError(f'{name} has {count} columns named "{item}". Give each item its own name.')


class _Cells:
    """Checks of single cells, whose errors say where the cell is."""

    def __init__(
        self, name: str, items: list[str] | None, may_be_blank: bool, kind: str = "rank"
    ) -> None:
        self._kind = kind
        self._name = name
        self._items = items
        self._may_be_blank = may_be_blank

    def _refuse(self, row: int, column: int, cause: str) -> NoReturn:
        label = f'"{self._items[column]}"' if self._items else column
        raise ValueError(f"{self._name}, row {row}, column {label}: {cause}")

    def numbers(self, block: NDArray[Any], start: int) -> NDArray[Any]:
        """The columns from `start` on as numbers that are finite and not negative, or NaN."""
        block = self.parsed(block, start)
        if np.fmin.reduce(block, axis=None) < 0 or np.fmax.reduce(block, axis=None) == np.inf:
            row, column = np.argwhere((block < 0) | np.isinf(block))[0]
            self._refuse(
                row,
                start + column,
                f"{block[row, column]} is not a rank. Ranks start at 1, and NaN is unranked. "
                f"{_AS_COSTS}",
            )
        return block

    def stored(self, table: Any) -> Any:
        """A CSR array with the same checks on its stored cells, and float32 values."""
        values = table.data

        def refuse(faults: NDArray[np.bool_], cause: str) -> None:
            if faults.any():
                at = faults.argmax()
                row = int(np.searchsorted(table.indptr, at, "right")) - 1
                self._refuse(row, table.indices[at], f"{values[at]} {cause}")

        refuse(
            (values < 0) | np.isinf(values),
            "is not a rank. Ranks start at 1, and an absent cell is unranked.",
        )
        if np.isnan(values).all() and not self._may_be_blank:
            raise ValueError(f"{self._name} holds no rank: every cell is missing.")
        if table.nnz < table.shape[0] * table.shape[1]:
            refuse(
                values == 0,
                "is stored, and could mean best or unranked. Start ranks at 1; if 0 marks an "
                f"unranked item, call {self._name}.eliminate_zeros() first.",
            )
        ranks = _stored_to_float32(values, table.indptr)
        if (values == 0).any():
            self.check_lowest(ranks.reshape(table.shape))
        return type(table)((ranks, table.indices, table.indptr), shape=table.shape)

    def parsed(self, block: NDArray[Any], start: int) -> NDArray[Any]:
        if block.dtype.kind in "iuf":
            return block
        numbers = np.empty(block.shape)
        for (row, column), cell in np.ndenumerate(block):
            number = _number(cell)
            if number is None and self._kind != "rank":
                self._refuse(row, start + column, f'"{cell}" is not a number. NaN is not tried.')
            if number is None:
                self._refuse(
                    row,
                    start + column,
                    f'"{cell}" is not a rank. Each column is an item and holds its ranks as '
                    "numbers, 1 for the best; NaN marks an unranked item. If the rows list items, "
                    "best first, rankmedian.orders_to_ranks turns them into ranks.",
                )
            numbers[row, column] = number
        return numbers

    def check_lowest(self, ranks: NDArray[np.float32]) -> None:
        lowest = np.fmin.reduce(ranks, axis=None)
        if np.isnan(lowest) and not self._may_be_blank:
            raise ValueError(f"{self._name} holds no rank: every cell is missing.")
        if lowest != 0:
            return
        n_items = ranks.shape[1]
        strays = np.flatnonzero((np.sort(ranks, axis=1) != np.arange(n_items)).any(axis=1))
        if strays.size:
            zeros = np.argwhere(ranks == 0)
            row, column = zeros[np.isin(zeros[:, 0], strays).argmax()]
            stray = row if row in strays else strays[0]
            self._refuse(
                row,
                column,
                f"a rank of 0 could mean best or unranked, since row {stray} is not a permutation "
                f"of 0..{n_items - 1}. Start ranks at 1, and use NaN for an unranked item. "
                f"{_AS_COSTS}",
            )


def _number(cell: Any) -> float | None:
    """The rank in a cell of any type: NaN if it is missing, and None if it is no number."""
    if cell is None or type(cell).__name__ == "NAType":
        return np.nan
    if isinstance(cell, bool | np.bool_ | np.complexfloating | np.datetime64 | np.timedelta64):
        return None
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def to_float32(blocks: list[NDArray[Any]]) -> NDArray[np.float32]:
    """Join the columns, renumbering each row whose order the cast could change."""
    with np.errstate(over="ignore", under="ignore"):
        if len(blocks) == 1:
            ranks = np.ascontiguousarray(blocks[0], dtype=np.float32)
        else:
            ranks = np.empty((len(blocks[0]), len(blocks)), dtype=np.float32)
            np.concatenate(blocks, axis=1, out=ranks, casting="unsafe")
    rounded = np.zeros(len(ranks), dtype=bool)
    for start, block in enumerate(blocks):
        if block.dtype.kind == "f" and block.itemsize > 4:
            cast = ranks[:, start : start + block.shape[1]]
            changed = (cast < block) | (cast > block)
            if changed.any():
                rounded |= changed.any(axis=1)
        elif block.dtype.kind != "f" and int(block.max()) > _LAST_EXACT_INTEGER:
            rounded |= (block > _LAST_EXACT_INTEGER).any(axis=1)
    if rounded.any():
        ranks[rounded] = _dense_ranks(np.hstack([block[rounded] for block in blocks]))
    return ranks


def _stored_to_float32(values: NDArray[Any], starts: NDArray[Any]) -> NDArray[np.float32]:
    """The same for the stored cells of a CSR array."""
    with np.errstate(over="ignore", under="ignore"):
        ranks = values.astype(np.float32)
    if values.dtype.kind == "f":
        changed = (ranks < values) | (ranks > values)
    else:
        changed = values > np.int64(_LAST_EXACT_INTEGER)
    rounded = np.unique(np.searchsorted(starts, np.flatnonzero(changed), "right") - 1)
    sizes = np.diff(starts)[rounded]
    for size in np.unique(sizes):
        cells = starts[rounded[sizes == size], np.newaxis] + np.arange(size)
        ranks[cells] = _dense_ranks(values[cells])
    return ranks


def _dense_ranks(values: NDArray[Any]) -> NDArray[np.float32]:
    order = np.argsort(values, axis=1)
    rising = np.take_along_axis(values, order, axis=1)
    steps = np.ones(values.shape, dtype=np.float32)
    steps[:, 1:] = rising[:, 1:] != rising[:, :-1]
    ranks = np.empty_like(steps)
    np.put_along_axis(ranks, order, steps.cumsum(axis=1), axis=1)
    ranks[np.isnan(values)] = np.nan
    ranks[values == 0] = 0  # left for the check of zeros to refuse
    return ranks


def _weights(sample_weight: ArrayLike | None) -> NDArray[np.float64] | None:
    if sample_weight is None:
        return None
    try:
        return np.asarray(sample_weight, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"sample_weight must hold one number for each row: {error}") from None
