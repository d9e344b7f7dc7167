"""Which items are on offer, from whatever callers pass as `available`."""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from collections.abc import Set as AbstractSet
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.indexes import is_labelled, warn_if_reordered
from rankmedian._data.rank_tables import OfferTable, offer_table
from rankmedian._data.sparse import is_sparse
from rankmedian._support.text import quote

_FORMS = "a mask of shape (items,) or (rows, items), or a list of item names, for all rows or each"


def is_collection(value: object) -> bool:
    """Whether a value is meant as `available`, and not as a number of threads."""
    return hasattr(value, "__len__") and not isinstance(value, str | bytes)


def as_offers(available: Any, items: NDArray[Any], rows: Any, name: str = "X") -> OfferTable:
    """`items` holds names, or else column numbers. `rows` is the table that the offers go with."""
    if is_sparse(available):
        return _stored_flags(available.reshape(1, -1) if available.ndim == 1 else available, items)
    if not is_collection(available):
        raise ValueError(f"available must be {_FORMS}, not {available!r}.")
    if (lists := _lists_of_names(available, len(items))) is not None:
        warn_if_reordered(rows, available, name, "available")
        return _from_lists(lists, items)
    if _is_sparse_frame(available):
        warn_if_reordered(rows, available, name, "available")
        table = available.sparse.to_coo().tocsr()
        return _stored_flags(table[:, _places(list(available.columns), items)], items)
    labels, cells = _labels_and_cells(available)
    if isinstance(available, AbstractSet) or (
        labels is None and cells.ndim == 1 and all(isinstance(cell, str) for cell in cells)
    ):
        return _from_names(available, items)
    if labels is not None and cells.ndim == 1 and len(cells) and isinstance(cells[0], str):
        return _from_names(cells, items)
    if cells.ndim not in (1, 2):
        raise ValueError(f"available must be {_FORMS}, but it has shape {cells.shape}.")
    if cells.ndim == 2:
        warn_if_reordered(rows, available, name, "available")
    cells = np.atleast_2d(cells)
    if labels is not None:
        cells = cells[:, _places(labels, items)]
    _check_width(cells, items)
    return _as_flags(cells)


def _check_width(table: Any, items: NDArray[Any]) -> None:
    if table.shape[1] != len(items):
        raise ValueError(
            f"available has {table.shape[1]} items, but the model ranks {len(items)}. "
            f"Give {_FORMS}."
        )


def _is_sparse_frame(available: Any) -> bool:
    kinds = getattr(available, "dtypes", None) if hasattr(available, "columns") else None
    return kinds is not None and all(getattr(kind, "fill_value", None) == 0 for kind in kinds)


def _stored_flags(matrix: Any, items: NDArray[Any]) -> OfferTable:
    from scipy.sparse import csr_array

    _check_width(matrix, items)
    table = csr_array(matrix, copy=True)
    table.check_format()
    table.sum_duplicates()
    table.data = _as_flags(table.data)
    table.eliminate_zeros()
    return table


def _lists_of_names(available: Any, n_items: int) -> list[Any] | None:
    """Each row's items, if that is what it holds. Items without names go by their numbers."""
    if isinstance(available, Mapping | AbstractSet) or hasattr(available, "columns"):
        return None
    if isinstance(available, np.ndarray) and available.dtype.kind not in "OU":
        return None
    rows = list(available)
    if not rows or not all(is_collection(row) and not is_labelled(row) for row in rows):
        return None
    cells = {cell for row in rows for cell in row if isinstance(cell, Hashable)}
    if any(isinstance(cell, str) for cell in cells) or isinstance(rows[0], AbstractSet):
        return rows
    is_table = all(len(row) == n_items for row in rows)
    return None if is_table or cells <= {0, 1} else rows


def _from_lists(lists: list[Any], items: NDArray[Any]) -> OfferTable:
    places = {str(item): place for place, item in enumerate(items)}
    columns = []
    for row, names in enumerate(lists):
        try:
            columns.append(sorted({places[str(name)] for name in names}))
        except KeyError as error:
            raise ValueError(
                f"available, row {row}, names {quote(error.args)}, but the items are "
                f"{quote(list(places))}."
            ) from None
    starts = np.cumsum([0, *map(len, columns)])
    return offer_table(_core.Offers.sparse(list(chain(*columns)), starts, len(items)))


def _labels_and_cells(available: Any) -> tuple[list[Any] | None, NDArray[Any]]:
    if isinstance(available, Mapping):
        return list(available), _array(list(available.values())).T
    if is_labelled(available):
        return list(available.index), available.to_numpy()
    if hasattr(type(available), "column_names"):
        return available.column_names, _array(available.columns).T
    if hasattr(available, "columns"):
        return list(available.columns), available.to_numpy()
    if isinstance(available, list | tuple) and available and all(map(is_labelled, available)):
        labels = list(available[0].keys())
        return labels, _array([[row.get(label) for label in labels] for row in available])
    return None, _array(available)


def _array(cells: Any) -> NDArray[Any]:
    try:
        return np.asarray(cells)
    except ValueError:
        raise ValueError(f"available must be {_FORMS}, but its rows differ in length.") from None


def _from_names(names: Collection[Any], items: NDArray[Any]) -> NDArray[np.bool_]:
    known, offered = list(map(str, items)), set(map(str, names))
    if unknown := sorted(offered.difference(known)):
        raise ValueError(f"available names {quote(unknown)}, but the items are {quote(known)}.")
    return np.array([[item in offered for item in known]])


def _places(labels: list[Any], items: NDArray[Any]) -> list[int] | slice:
    """The columns of the model's items. Where one side has no names, they go by position."""
    given, known = list(map(str, labels)), list(map(str, items))
    uses = Counter(given)
    absent = [item for item in known if item not in uses]
    if absent and (items.dtype != object or labels == list(range(len(labels)))):
        return slice(None)
    if absent:
        raise ValueError(
            f"available says nothing of {quote(absent)}. It has {quote(given)}. "
            "Mark every item as True or False."
        )
    if twice := [item for item in known if uses[item] > 1]:
        raise ValueError(f"available has {quote(twice)} more than once. Give each item once.")
    places = {label: place for place, label in enumerate(given)}
    return [places[item] for item in known]


def _as_flags(cells: NDArray[Any]) -> NDArray[np.bool_]:
    if cells.dtype.kind == "b":
        return cells
    if cells.dtype.kind in "iuf":
        wrong = cells[(cells != 0) & (cells != 1)][:1].tolist()
    else:
        flat = cells.ravel().tolist()
        wrong = [
            cell for cell in flat if not (isinstance(cell, Real | np.bool_) and cell in (0, 1))
        ]
    if wrong:
        raise ValueError(
            f"available holds {wrong[0]!r}. A mask has True or 1 for an item on offer, and False "
            "or 0 for any other."
        )
    return cells.astype(bool)
