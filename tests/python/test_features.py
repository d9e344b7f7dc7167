import re
import tracemalloc
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from rankmedian import _core
from rankmedian._data.encoder import Encoder
from rankmedian._data.features import learn_features
from rankmedian._data.tables import as_table

NAN = np.nan
COLUMNS = {
    "age": [30, None, 50, 41],
    "job": ["nurse", "clerk", None, "nurse"],
    "union": [True, None, False, True],
    "pay": [1.5, 2.5, None, 0.1],
}
ENCODED = np.array(
    [[30, 1, 1, 1.5], [NAN, 0, NAN, 2.5], [50, NAN, 0, NAN], [41, 1, 1, 0.1]], np.float32
)


def rows_of(columns):
    return [list(row) for row in zip(*columns.values(), strict=True)]


NAMED = {
    "dict of columns": dict,
    "records": lambda c: [dict(zip(c, row, strict=True)) for row in rows_of(c)],
    "pandas": pd.DataFrame,
    "pandas objects": lambda c: pd.DataFrame(c, dtype=object),
    "pandas nullable": lambda c: pd.DataFrame(c).convert_dtypes(),
    "pandas arrow": lambda c: pd.DataFrame(c).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categorical": lambda c: pd.DataFrame(c).astype(
        {"job": pd.CategoricalDtype(["unused", "nurse", "clerk"])}
    ),
    "polars": pl.DataFrame,
    "polars categorical": lambda c: pl.DataFrame(c).cast({"job": pl.Categorical}),
    "polars wide numbers": lambda c: pl.DataFrame(c).cast(
        {"age": pl.Int128, "pay": pl.Decimal(9, 2)}
    ),
    "arrow": pa.table,
}
UNNAMED = {
    "list of rows": rows_of,
    "object array": lambda c: np.array(rows_of(c), dtype=object),
    "string array": lambda c: np.array([["" if x is None else x for x in r] for r in rows_of(c)]),
}
FORMS = NAMED | UNNAMED


def learn(X):
    return learn_features(as_table(X))


def encoder_of(X):
    return Encoder(learn(X)[0])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_one_table_is_learned_alike(form):
    features, rows = learn(FORMS[form](COLUMNS))
    assert_array_equal(rows, ENCODED, strict=True)
    assert [feature.categories for feature in features] == [[], ["clerk", "nurse"], [], []]
    names = list(COLUMNS) if form in NAMED else ["x0", "x1", "x2", "x3"]
    assert [feature.name for feature in features] == names


@pytest.mark.parametrize("copies", [1, 10], ids=["by cell", "by column"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_read_alike_and_named_columns_in_any_order(form, copies):
    columns = {name: values * copies for name, values in COLUMNS.items()}
    if form in NAMED:
        columns = {"id": ["unused"] * 4 * copies, **dict(reversed(columns.items()))}
    rows = encoder_of(COLUMNS).encode(FORMS[form](columns))
    assert_array_equal(rows, np.tile(ENCODED, (copies, 1)), strict=True)


def test_one_dict_is_one_row():
    record = {"pay": "1.5", "union": True, "job": "nurse", "age": Decimal(30), "unused": ["a"]}
    assert_array_equal(encoder_of(COLUMNS).encode(record), ENCODED[:1])


@pytest.mark.parametrize("copies", [1, 20])
@pytest.mark.parametrize(
    ("trained", "asked", "codes"),
    [
        (["a", "b", "c"], ["c", "new", "b"], [2, NAN, 1]),
        (pd.Categorical([1, 2]), [2.0, NAN, 1.0], [1, NAN, 0]),
        (pd.Categorical([1.0, 2.0]), ["2", "1.0", "01", "1.5"], [1, 0, 0, NAN]),
        (pd.Categorical(["1", "2"]), [2, 3], [1, NAN]),
        (pd.Categorical(["1.0", "2.0"]), ["2", 1], [1, 0]),
        (pd.Categorical(["007", "010"]), [10, 7], [1, 0]),
        (pd.Categorical(["01", "001"]), [1], [NAN]),
        (pd.Categorical(["1.1", "x"]), ["1.10"], [NAN]),
        (pd.Categorical([0.1, 0.2]), np.float32([0.2, 0.1]), [1, 0]),
        (pd.Categorical([2**60, 2**60 + 1]), [2**60 + 1, 2**60], [1, 0]),
        (["FALSE", "TRUE"], [True, False], [1, 0]),
        (["a", "b"], [NAN, NAN], [NAN, NAN]),
        (["a", "b"], [None, pd.NA], [NAN, NAN]),
        (pd.Categorical(["nan", "None"]), [NAN, None, "nan"], [NAN, NAN, 1]),
    ],
)
def test_categories_are_matched_by_name(trained, asked, codes, copies):
    frame = pd.concat([pd.DataFrame({"c": asked})] * copies)
    rows = encoder_of(pd.DataFrame({"c": trained})).encode(frame)
    assert_array_equal(rows[:, 0], codes * copies)


@pytest.mark.parametrize("n_rows", [0, 1, 40])
@pytest.mark.parametrize("dtype", [pl.Null, pl.String, pl.Float64, pl.Boolean])
def test_a_column_of_only_missing_values_may_have_any_type(dtype, n_rows):
    frame = pl.DataFrame({name: pl.Series([None] * n_rows, dtype=dtype) for name in COLUMNS})
    assert_array_equal(encoder_of(COLUMNS).encode(frame), np.full((n_rows, 4), NAN))


def test_a_numeric_array_holds_category_names_and_never_codes():
    numbered = encoder_of(pd.DataFrame({"c": pd.Categorical([5, 7])}))
    assert_array_equal(numbered.encode(np.array([[7.0], [0.0]])), [[1], [NAN]])
    with pytest.raises(ValueError, match=r'column "job" holds numbers.*"clerk", "nurse"'):
        encoder_of(COLUMNS).encode(ENCODED)


def test_a_model_without_names_reads_frames_by_position_or_by_their_numbers():
    X = np.arange(6.0).reshape(2, 3)
    encoder = encoder_of(X)
    assert_array_equal(encoder.encode(pd.DataFrame(X, columns=["c", "a", "b"])), X)
    assert_array_equal(encoder.encode(pd.DataFrame(X)[[2, 0, 1]]), X)


def test_masked_cells_are_missing():
    X = np.ma.masked_array([[1, 2]], mask=[[False, True]])
    assert_array_equal(learn(X)[1], [[1, NAN]])


def test_a_float32_array_is_not_copied():
    X = np.ones((50, 3), np.float32)
    assert learn(X)[1] is X
    assert encoder_of(X).encode(X) is X


def test_a_large_frame_takes_little_more_memory_than_its_rows():
    frame = pd.DataFrame(np.ones((200_000, 10))).assign(c=pd.Categorical(["a", "b"] * 100_000))
    tracemalloc.start()
    rows = learn(frame)[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * rows.nbytes


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones(3), "its shape is (3,)"),
        (np.ones((0, 3)), "X has no rows"),
        (np.ones((3, 0)), "X has 0 feature(s)"),
        (None, "not NoneType"),
        ("survey.csv", "read_rankings"),
        ({"\ud800": [1]}, "not valid Unicode"),
        ({"a": ["b\ud800"]}, "not valid Unicode"),
        ([[1, 2], [3]], "row 1 has 1 values, but row 0 has 2"),
        ([[1, 2], [3, [4]]], 'row 1, column "x1": a value of type list'),
        ([{"a": 1}, {"b": 2}], 'row 1 has no "a"'),
        ({"a": [1, 2], "b": [1]}, 'column "b" has the shape (1,)'),
        (np.ones((2, 2), complex), "Complex data"),
        (sparse.eye(3), "sparse"),
        (pl.LazyFrame({"a": [1]}), "lazy frame"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), '2 columns named "a"'),
        (pd.DataFrame({"stay": pd.to_timedelta([1], "D")}), 'column "stay" has the type timedelta'),
        ({"day": [date(2020, 1, 1), "soon"]}, "row 1, column \"day\": 'soon' is not a date"),
        (np.broadcast_to(1.0, (_core.MAX_ROWS + 1, 99)), "the limit is 1,000,000,000"),
        (np.broadcast_to(1.0, (10**6, _core.MAX_FEATURES + 1)), "the limit is 1,000,000"),
    ],
)
def test_a_table_that_cannot_be_learned_is_refused_with_its_cause(X, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        learn(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (pd.DataFrame(COLUMNS).drop(columns="pay"), 'X has no column "pay"'),
        (pd.DataFrame(COLUMNS)[[*COLUMNS, "age"]], '2 columns named "age"'),
        ({"age": 1, "job": "a", "union": 1}, 'X has no column "pay"'),
        (COLUMNS | {"pay": [1, 2, "n/b", 4]}, "row 2, column \"pay\": 'n/b' is not a number"),
        (pl.DataFrame(COLUMNS | {"pay": ["1", "x", "", None]}), 'row 1, column "pay"'),
        (np.ones((2, 3)), "X has 3 features, but the model is expecting 4"),
    ],
)
def test_a_table_that_does_not_suit_the_model_is_refused_with_its_cause(X, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        encoder_of(COLUMNS).encode(X)
