"""Checked ranks as a table that can be indexed: a NumPy array, or a CSR array if they are sparse.

`table[rows]` and `table[:, items]` mean the same for both.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rankmedian import _core
from rankmedian._data.sparse import is_sparse

RankTable: TypeAlias = Any
#: The same for the items on offer, with one row that all share or one for each. A sparse one stores
#: only those on offer.
OfferTable: TypeAlias = Any

#: Work on rows times items is done on this many cells at a time.
BLOCK_CELLS = 2**22


def table_of(rankings: _core.Rankings) -> RankTable:
    if rankings.starts is None:
        return rankings.ranks
    from scipy.sparse import csr_array

    return csr_array((rankings.ranks, rankings.items, rankings.starts), shape=rankings.shape)


def offer_table(offers: _core.Offers | None) -> OfferTable | None:
    if offers is None:
        return None
    if offers.masks is not None:
        return offers.masks.view(np.bool_)
    from scipy.sparse import csr_array

    assert offers.starts is not None
    cells = np.ones(offers.starts[-1], np.bool_), offers.items, offers.starts
    return csr_array(cells, shape=(len(offers.starts) - 1, offers.n_items))


def offers_of(table: OfferTable | None) -> _core.Offers | None:
    if table is None:
        return None
    if not is_sparse(table):
        return _core.Offers(table.view(np.uint8))
    table = table if table.has_sorted_indices else table.sorted_indices()
    return _core.Offers.sparse(table.indices, table.indptr, table.shape[1])


def offered_in(table: OfferTable | None, rows: Any) -> OfferTable | None:
    """The offers of some rows."""
    return table if table is None or table.shape[0] == 1 else table[rows]


def never_empty(table: OfferTable | None) -> OfferTable | None:
    """The offers, with the first item in each row that has none."""
    if table is None or (filled := np.asarray(table.sum(axis=1)).ravel() > 0).all():
        return table
    from scipy.sparse import csr_array

    rows = np.flatnonzero(~filled)
    first = csr_array((np.ones(len(rows), np.bool_), (rows, 0 * rows)), shape=table.shape)
    return csr_array(table) + first


def rankings_of(
    table: RankTable,
    unranked: _core.Unranked = _core.Unranked.unknown,
    weights: ArrayLike | None = None,
    ties: _core.Ties = _core.Ties.unset,
    available: OfferTable | None = None,
    target: _core.Target = _core.Target.ranks,
) -> _core.Rankings:
    said = unranked, weights, ties, offers_of(available), target
    if not is_sparse(table):
        return _core.Rankings(table, *said)
    table = table if table.has_sorted_indices else table.sorted_indices()
    return _core.Rankings.sparse(table.data, table.indices, table.indptr, table.shape[1], *said)


def reweighted(rankings: _core.Rankings, weights: ArrayLike | None) -> _core.Rankings:
    offers = offer_table(rankings.available)
    return rankings_of(
        table_of(rankings), rankings.unranked, weights, rankings.ties, offers, rankings.target
    )


def take_rows(rankings: _core.Rankings, rows: Any) -> _core.Rankings:
    """Some rows, with all that is said of them."""
    weights = None if rankings.weights is None else rankings.weights[rows]
    offers = offered_in(offer_table(rankings.available), rows)
    return rankings_of(
        table_of(rankings)[rows], rankings.unranked, weights, rankings.ties, offers, rankings.target
    )


def take_items(rankings: _core.Rankings, columns: Any) -> _core.Rankings:
    """The same for some items."""
    table, offers = table_of(rankings)[:, columns], offer_table(rankings.available)
    offers = None if offers is None else offers[:, columns]
    return rankings_of(
        table, rankings.unranked, rankings.weights, rankings.ties, offers, rankings.target
    )


def meanings_of(source: _core.Rankings | _core.Model) -> dict[str, Any]:
    """`unranked` and `ties`, as callers spell them."""
    ties = None if source.ties == _core.Ties.unset else source.ties.name
    return {"unranked": source.unranked.name, "ties": ties}


def named_ranks(table: RankTable, items: Sequence[str] | None) -> Any:
    """A frame with the items as its columns, which are sparse if the table is.

    Without names it is the table itself.
    """
    if items is None:
        return table
    import pandas as pd

    if not is_sparse(table):
        return pd.DataFrame(table, columns=list(items))
    by_item = table.tocsc().astype(np.result_type(table.dtype, np.float32))
    columns = {}
    for place in range(len(items)):
        column = pd.arrays.SparseArray.from_spmatrix(by_item[:, [place]])  # type: ignore[attr-defined]
        column.fill_value = np.nan
        columns[place] = column
    return pd.DataFrame(columns, copy=False).set_axis(list(items), axis=1)


def stack(tables: Sequence[RankTable]) -> RankTable:
    """The rows of several tables in one, which is sparse if all of them are."""
    if not all(map(is_sparse, tables)):
        return np.concatenate([densified(table) for table in tables])
    from scipy.sparse import csr_array, vstack

    return csr_array(vstack(tables, format="csr"))


def densified(table: RankTable) -> NDArray[Any]:
    """The table with NaN for each unranked item."""
    if not is_sparse(table):
        return np.asarray(table)
    cells = table.tocoo()
    ranks = np.full(table.shape, np.nan, np.result_type(table.dtype, np.float32))
    ranks[cells.row, cells.col] = cells.data
    return ranks


def row_blocks(n_rows: int, n_items: int) -> list[slice]:
    size = max(BLOCK_CELLS // n_items, 1)
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
