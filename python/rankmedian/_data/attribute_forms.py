"""The forms in which callers give attributes, and their matching to the items."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankmedian._data.indexes import is_labelled
from rankmedian._data.sparse import is_sparse
from rankmedian._data.tables import Coded, Column, as_table
from rankmedian._support.text import quote

_FORMS = "a frame indexed by item, or a dict of values of shape (items,) or (rows, items)"
#: The column that names the items, in a frame that has no index of them.
_ITEM = "item"


@dataclass(frozen=True, eq=False)
class SparseCategories:
    """Categories of shape (rows, items), as a file of offers from a large catalogue gives them."""

    #: A CSR array of places among the `levels`, counted from 1. An absent cell is missing.
    codes: Any
    levels: list[Any]
    ordered: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.codes.shape)

    def __getitem__(self, rows: Any) -> SparseCategories:
        return replace(self, codes=self.codes[rows])


class Values(NamedTuple):
    """One attribute as it was given, with its items along the last axis."""

    name: str
    cells: Any
    items: NDArray[Any]
    #: Each item's place along that axis, or -1. None if they are in order.
    places: NDArray[np.intp] | None = None
    #: If the cells are codes, what they stand for.
    coded: Coded | None = None

    def known(self) -> NDArray[np.intp]:
        """The items that it has."""
        return (
            np.arange(len(self.items)) if self.places is None else np.flatnonzero(self.places >= 0)
        )

    def take(self, items: NDArray[np.intp], rows: NDArray[np.intp] | None = None) -> Column:
        places = items if self.places is None else self.places[items]
        if self.places is not None and (places < 0).any():
            absent = [str(item) for item in self.items[np.unique(items[places < 0])]]
            raise ValueError(
                f'attributes, column "{self.name}" says nothing of {quote(absent)}. Give each item '
                "a value; NaN is a missing one."
            )
        cells = self.cells[places] if rows is None else self.cells[rows, places]
        cells = np.asarray(cells.toarray() if is_sparse(cells) else cells).ravel()
        if self.coded is None:
            return cells
        codes = cells.astype(np.intp) - 1 if is_sparse(self.cells) else cells
        return self.coded._replace(codes=codes)


def named_values(attributes: Any) -> dict[str, Any]:
    """Each attribute's values, by its name."""
    if isinstance(attributes, Mapping):
        return {str(name): values for name, values in attributes.items()}
    if isinstance(attributes, np.ndarray) and attributes.dtype.names:
        return {name: attributes[name] for name in attributes.dtype.names}
    frame = _as_pandas(attributes)
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f'attributes has two columns named "{twice}". Rename or drop one.')
    return {str(name): values for name, values in frame.items()}


def labels_of(attributes: Any) -> list[Any]:
    """The items that a frame of attributes, or a dict of Series or dicts, describes."""
    if not isinstance(attributes, Mapping):
        return list(_as_pandas(attributes).index)
    if not attributes or not all(map(is_labelled, attributes.values())):
        raise ValueError("Give the new items as a frame that is indexed by their names.")
    return list({label: None for values in attributes.values() for label in values.keys()})  # noqa: SIM118


def varies(values: Any) -> bool:
    """Whether it has a value for each row and item."""
    if isinstance(values, list | tuple):
        return bool(values) and np.ndim(values[0]) > 0
    return len(getattr(values, "shape", ())) > 1


def rows_of(attributes: Any, rows: Any) -> Any:
    """The attributes of some rows, in a form that callers could give."""
    if attributes is None:
        return None

    def some(values: Any) -> Any:
        if isinstance(values, list | tuple):
            values = _array(values)
        return getattr(values, "iloc", values.tocsr() if is_sparse(values) else values)[rows]

    return {
        name: some(own) if varies(own) else own for name, own in named_values(attributes).items()
    }


def count_rows(attributes: Any) -> int | None:
    """Those of the first attribute that varies by row."""
    given = {} if attributes is None else named_values(attributes)
    return next((np.shape(own)[0] for own in given.values() if varies(own)), None)


def check_rows(attributes: Any, n_rows: int, n_items: int) -> None:
    """For whoever takes parts of them, which could hide a wrong number."""
    for name, values in ({} if attributes is None else named_values(attributes)).items():
        if varies(values) and np.shape(values)[0] != n_rows:
            raise _wrong_shape(name, np.shape(values), n_items, n_rows)


def by_item(name: str, values: Any, items: NDArray[Any]) -> Values:
    labels = list(values.keys()) if is_labelled(values) else None
    if isinstance(values, Mapping):
        column: Column = _array(list(values.values()))
    elif hasattr(values, "to_frame"):
        column = as_table(values.to_frame()).column(0)
    else:
        column = _array(values)
    cells, coded = (column.codes, column) if isinstance(column, Coded) else (column, None)
    places = _match(name, labels, items)
    if cells.ndim != 1 or (places is None and len(cells) != len(items)):
        raise _wrong_shape(name, cells.shape, len(items), "rows")
    return Values(name, cells, items, places, coded)


def by_row(name: str, values: Any, items: NDArray[Any], n_rows: int) -> Values:
    places, coded = None, None
    if is_sparse(values):
        cells = values.tocsr()
    elif isinstance(values, SparseCategories):
        cells, coded = values.codes, Coded(values.levels, values.codes.data, True, values.ordered)
    elif hasattr(values, "columns"):
        table = as_table(values)
        places = _match(name, table.names, items)
        cells, coded = _stacked([table.column(at) for at in range(table.n_columns)])
    else:
        cells = _array(values)
    if (
        cells.ndim != 2
        or cells.shape[0] != n_rows
        or (places is None and cells.shape[1] != len(items))
    ):
        raise _wrong_shape(name, cells.shape, len(items), n_rows)
    return Values(name, cells, items, places, coded)


def _as_pandas(frame: Any) -> Any:
    if not hasattr(frame, "columns"):
        raise ValueError(f"attributes must be {_FORMS}, not a {type(frame).__name__}.")
    if not hasattr(frame, "index"):
        import pandas as pd

        table = as_table(frame)
        columns = map(table.column, range(table.n_columns))
        frame = pd.DataFrame(dict(zip(table.names or (), map(_decoded, columns), strict=True)))
    is_numbered = frame.index.dtype.kind in "iu" and frame.index.name is None
    return frame.set_index(_ITEM) if is_numbered and _ITEM in frame.columns else frame


def _decoded(column: Column) -> Any:
    if not isinstance(column, Coded):
        return column
    import pandas as pd

    cells = pd.Categorical.from_codes(
        column.codes.tolist(), pd.Index(column.levels), column.ordered
    )
    return cells if column.typed else np.asarray(cells)


def _array(values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), None, values.data)  # type: ignore[call-overload,no-any-return]
    if isinstance(values, np.ndarray):
        return np.asarray(values)
    try:
        cells = np.asarray(values)
    except ValueError:
        raise ValueError(f"attributes must be {_FORMS}, but some rows differ in length.") from None
    # NumPy would turn the numbers that stand beside text into text.
    return np.asarray(values, dtype=object) if cells.dtype.kind in "US" else cells


def _stacked(columns: list[Column]) -> tuple[NDArray[Any], Coded | None]:
    """The columns of a frame side by side, as codes of the same levels if any holds categories."""
    coded = [column for column in columns if isinstance(column, Coded)]
    if not coded:
        return np.array(columns).T, None
    levels: dict[Any, int] = {}
    codes = []
    for column in columns:
        own = (
            column if isinstance(column, Coded) else Coded(column.tolist(), np.arange(len(column)))
        )
        places = [
            levels.setdefault(level, len(levels)) if level == level else -1 for level in own.levels
        ]
        codes.append(np.array([*places, -1])[own.codes])
    ordered = all(column.ordered and column.levels == list(levels) for column in coded)
    return np.array(codes).T, Coded(list(levels), codes[0], coded[0].typed, ordered)


def _match(name: str, labels: list[Any] | None, items: NDArray[Any]) -> NDArray[np.intp] | None:
    """Each item's place among the labels. None where they go by position."""
    if labels is None:
        return None
    known = {str(item): place for place, item in enumerate(items)}
    unknown = [str(label) for label in labels if str(label) not in known]
    is_numbered = labels == list(range(len(labels)))
    are_names = len(unknown) == len(items) or all(isinstance(label, str) for label in labels)
    if unknown and (
        is_numbered or (items.dtype != object and are_names and len(labels) == len(items))
    ):
        return None
    if unknown:
        raise ValueError(
            f'attributes, column "{name}" names {quote(unknown)}, but the items are '
            f"{quote(list(known))}. To rank a new item, add it with the model's with_items."
        )
    columns = [known[str(label)] for label in labels]
    if len(set(columns)) < len(columns):
        twice = items[np.bincount(columns).argmax()]
        raise ValueError(
            f'attributes, column "{name}" has "{twice}" more than once. Give each item once.'
        )
    places = np.full(len(items), -1)
    places[columns] = np.arange(len(columns))
    return places


def _wrong_shape(name: str, shape: tuple[int, ...], n_items: int, n_rows: object) -> ValueError:
    return ValueError(
        f'attributes, column "{name}" has the shape {shape}. It needs ({n_items},) for a value of '
        f"each item, or ({n_rows}, {n_items}) for one in each row."
    )
