"""The columns that may explain the rankings, less whatever only one person typed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rankmedian import _core
from rankmedian._data.features import learn_features
from rankmedian._data.labels import attached_labels
from rankmedian._data.people import warn_if_unstated
from rankmedian._data.schema import make_feature
from rankmedian._data.tables import as_table
from rankmedian.report._sample import Sample, shown_names

GIVEN_ONCE = "answers given once"


@dataclass(frozen=True, eq=False)
class Column:
    #: As it is shown; each is distinct. The feature has its own name.
    name: str
    feature: _core.Feature
    #: Numbers, years or the places of categories, and NaN where a row has none.
    values: NDArray[np.float32]

    def take(self, rows: NDArray[np.intp]) -> Column:
        return Column(self.name, self.feature, self.values[rows])

    def names(self) -> list[str]:
        """Its own and those of its categories, all of which a page may show."""
        return [self.name, self.feature.name, *self.feature.categories]


def columns_of(X: Any, sample: Sample, labels: Mapping[str, str]) -> list[Column]:
    if X is None or getattr(X, "shape", ())[1:] == (0,):
        return []
    table = as_table(X)
    if table.n_rows != sample.ranks.shape[0]:
        raise ValueError(f"X has {table.n_rows} rows, but Y has {sample.ranks.shape[0]}.")
    features, rows = learn_features(table)
    if sample.groups is None and sample.counts is None:
        warn_if_unstated(rows, None)
    names = [feature.name for feature in features]
    shown = shown_names(names, attached_labels(X, names) | dict(labels))
    return [
        _pooled(Column(name, feature, values), sample)
        for name, feature, values in zip(shown, features, rows.T.copy(), strict=True)
    ]


def _pooled(column: Column, sample: Sample) -> Column:
    """The categories that one person alone gave become one. A scale's steps were not typed."""
    feature = column.feature
    if not feature.categorical or feature.ordered:
        return column
    categories = feature.categories
    codes = np.nan_to_num(column.values, nan=len(categories)).astype(np.intp)
    shared = sample.people_in(codes, len(categories) + 1)[:-1] > 1
    if shared.all():
        return column
    kept = [name for name, is_shared in zip(categories, shared, strict=True) if is_shared]
    places = np.append(np.where(shared, shared.cumsum() - 1, len(kept)), np.nan)
    pooled = make_feature(feature.name, [*kept, GIVEN_ONCE])
    return Column(column.name, pooled, places.astype(np.float32)[codes])


def frame_of(columns: list[Column]) -> pd.DataFrame:
    """For the models. Categories get neutral names, so that none is read again as missing."""

    def cells(column: Column) -> Any:
        if not column.feature.categorical:
            return column.values
        names = pd.Index([f"c{place}" for place in range(len(column.feature.categories))])
        codes: Any = np.nan_to_num(column.values, nan=-1).astype(np.int32)
        return pd.Categorical.from_codes(codes, names, ordered=column.feature.ordered)

    return pd.DataFrame({column.name: cells(column) for column in columns})
