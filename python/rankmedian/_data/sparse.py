"""Finds the stored cells of a sparse table. Nothing here checks their values."""

import sys
from typing import Any

import numpy as np

from rankmedian._support.warn import warn


def is_sparse(table: Any) -> bool:
    """Whether it is a SciPy sparse matrix or array. It does not import SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(table))


def _sound(table: Any, name: str, form: str) -> Any:
    """A copy in another format. SciPy's own conversions trust the indexes."""
    try:
        table = table.copy()
        if table.format in ("csr", "csc", "bsr"):
            table.check_format()
            if (np.diff(table.indptr) < 0).any():
                raise ValueError("indptr falls")
        return table.asformat(form)
    except ValueError as error:
        raise ValueError(
            f"{name} is a damaged sparse matrix: {error}. Build it again from rows, columns and "
            f"{'values' if name == 'X' else 'ranks'}, with scipy.sparse.coo_array."
        ) from None


def feature_cells(X: Any) -> Any:
    """SciPy features as a CSR array of float32 with ascending columns. X is not changed."""
    from scipy.sparse import csr_array

    if X.ndim != 2:
        raise ValueError(f"X must have rows and columns, but its shape is {X.shape}.")
    if X.dtype.kind not in "biuf":
        raise ValueError(f"X is sparse and of the type {X.dtype}. Complex data not supported.")
    cells = csr_array(_sound(X, "X", "csr"))
    cells.sum_duplicates()
    # A value past float32 becomes infinite, and the core then names its place.
    with np.errstate(over="ignore"):
        return cells.astype(np.float32, copy=False)


def matrix_cells(Y: Any, name: str) -> Any:
    """SciPy ranks as a CSR array with ascending columns. Y is not changed."""
    from scipy.sparse import csr_array

    cells = _sound(Y, name, "coo")
    rows, columns, values = cells.row, cells.col, cells.data
    if Y.format == "bsr":  # Its blocks are padded with zeros.
        rows, columns, values = (each[values != 0] for each in (rows, columns, values))
    table = csr_array((values, (rows, columns)), shape=Y.shape)
    if table.nnz < len(values):
        places = np.sort(rows.astype(np.int64) * Y.shape[1] + columns)
        row, column = divmod(places[np.argmax(places[1:] == places[:-1])], Y.shape[1])
        raise ValueError(
            f"{name}, row {row}, column {column}: the cell is stored more than once, and SciPy "
            "would add up its ranks. Keep one rank for each row and item, and give a repeated "
            "comparison a row of its own."
        )
    table.sort_indices()
    return table


def frame_cells(Y: Any, name: str) -> Any:
    """The same for a pandas frame of sparse columns filled with NaN or 0; else None."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(Y, pandas.DataFrame) or Y.empty:
        return None
    if not all(
        isinstance(dtype, pandas.SparseDtype)
        and dtype.subtype.kind in "iuf"
        and (pandas.isna(dtype.fill_value) or dtype.fill_value == 0)
        for dtype in Y.dtypes
    ):
        return None
    from scipy.sparse import csc_array

    columns = [column.array for _, column in Y.items()]
    values = np.concatenate([column.sp_values for column in columns])
    rows = np.concatenate([column.sp_index.to_int_index().indices for column in columns])
    starts = np.cumsum([0, *(column.npoints for column in columns)])
    table = csc_array((values, rows, starts), shape=Y.shape).tocsr()
    if not any(pandas.isna(column.fill_value) for column in columns) and _counts_from_zero(table):
        warn(
            f"Each row of {name} shows the ranks 0 to {Y.shape[1] - 1}, so 0 is read as the best "
            f"rank. If 0 marks an unranked item, pass {name}.sparse.to_dense().replace(0, np.nan)."
        )
        return None
    return table


def _counts_from_zero(table: Any) -> bool:
    n_rows, n_items = table.shape
    if table.nnz < n_rows * (n_items - 1):
        return False
    return bool((np.sort(table.toarray(), axis=1) == np.arange(n_items)).all())
