"""What the columns of a table in memory are taken for, and the warnings where that is doubtful."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rankmedian
from rankmedian._data.encoder import Encoder
from rankmedian._data.features import learn_features
from rankmedian._data.schema import make_feature
from rankmedian._data.tables import as_table
from rankmedian.io import read_rankings

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)
UP, DOWN = [1, 2, 3], [3, 2, 1]
BANDS = ["low", "middle", "high", "top"]


def learn(X):
    features, rows = learn_features(as_table(X))
    return features[0], rows[:, 0]


def read(cell, **rules):
    return Encoder([make_feature("c", **rules)]).encode({"c": cell})[0, 0]


def year_of(moment):
    start, end = dt.datetime(moment.year, 1, 1), dt.datetime(moment.year + 1, 1, 1)
    return moment.year + (moment - start) / (end - start)


@seeded
@given(
    moment=st.datetimes(dt.datetime(1001, 1, 1), dt.datetime(9998, 1, 1)),
    hours_ahead=st.sampled_from([0, -8, 5.5]),
    form=st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%b %d, %Y %I:%M %p %z", "%d-%B-%Y, %H:%M %z"]),
)
def test_a_date_is_its_year_by_the_standard_librarys_calendar(moment, hours_ahead, form):
    zone = dt.timezone(dt.timedelta(hours=hours_ahead))
    local = moment.replace(tzinfo=dt.UTC).astimezone(zone)
    expected = np.float32(year_of(moment.replace(second=0, microsecond=0)))
    for cell in (local.strftime(form), local, moment, np.datetime64(moment)):
        assert read(cell, dates=True) == expected


@pytest.mark.parametrize("text", ["2023-02-29", "2024-13-01", "2024-01-31 25:00", "1 Foo 2024"])
def test_a_day_that_never_was_is_refused(text):
    with pytest.raises(ValueError, match="is not a date"):
        read(text, dates=True)


@seeded
@given(
    value=st.floats(-1e12, 1e12),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\u2019."]),
    form=st.sampled_from(["{:,.3f}", "{:.3f}", "€ {:,.3f}", "{:+,.3f}€"]),
)
def test_a_number_is_read_back_in_any_style(value, marks, form):
    text = form.format(value).translate(str.maketrans(",.", marks))
    assert read(text, decimal_mark=marks[1], unit="€") == np.float32(float(f"{value:.3f}"))


@pytest.mark.parametrize("text", ["1,234", "12,34,5", "1.2.3", "--1", "3a", "5 kg", "1e999", "1_0"])
def test_text_that_is_not_surely_one_number_is_refused(text):
    with pytest.raises(ValueError, match=f"'{text}'"):
        read(text)


DAYS = [dt.datetime(2019, 1, 15), None, dt.datetime(2020, 7, 2)]
DATED = {
    "pandas": lambda: pd.DataFrame({"c": DAYS}),
    "pandas, zoned": lambda: pd.DataFrame({"c": pd.to_datetime(DAYS, utc=True).tz_convert("EST")}),
    "pandas, arrow": lambda: pd.DataFrame({"c": DAYS}).convert_dtypes(dtype_backend="pyarrow"),
    "polars dates": lambda: pl.DataFrame({"c": DAYS}).cast(pl.Date),
    "polars, zoned": lambda: pl.DataFrame({"c": DAYS}).select(
        pl.col("c").dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")
    ),
    "arrow": lambda: pa.table({"c": DAYS}),
    "records": lambda: [{"c": day and day.date()} for day in DAYS],
    "numpy": lambda: {"c": np.array(DAYS, "M8[D]")},
}


@pytest.mark.parametrize("form", DATED)
def test_typed_dates_are_years(form):
    feature, values = learn(DATED[form]())
    assert feature.dates
    assert_allclose(values, [2019 + 14 / 365, np.nan, 2020.5], rtol=1e-7)
    assert_array_equal(Encoder([feature]).encode(DATED[form]())[:, 0], values)


def test_dates_and_counts_of_days_are_not_taken_for_each_other():
    with pytest.raises(ValueError, match=r"18262\.0 is not a date"):
        read(18262, dates=True)
    with pytest.raises(ValueError, match="is a date, and the model was not fitted on dates"):
        read(dt.date(2020, 1, 1))


ORDERED = {
    "pandas": lambda cells: pd.DataFrame({"c": pd.Categorical(cells, BANDS, ordered=True)}),
    "polars": lambda cells: pl.DataFrame({"c": cells}, {"c": pl.Enum(BANDS)}),
    "arrow": lambda cells: pa.table(ORDERED["pandas"](cells)),
}


@pytest.mark.parametrize("form", ORDERED)
def test_an_ordered_category_keeps_its_order_and_its_unused_levels(form):
    feature, values = learn(ORDERED[form](["high", None, "low"]))
    assert (feature.ordered, feature.categories) == (True, BANDS)
    assert_array_equal(values, [2, np.nan, 0])


def test_a_parquet_file_keeps_the_order_of_its_categories(tmp_path):
    frame = ORDERED["pandas"](["high", "low"]).assign(L1=[1, 2], L2=[2, 1])
    frame.to_parquet(tmp_path / "bands.parquet")
    assert read_rankings(tmp_path / "bands.parquet").X.c.dtype == frame.c.dtype


@pytest.mark.parametrize(
    ("cells", "words", "values"),
    [
        (["1.5", "20", "3"], "read as numbers", [1.5, 20, 3]),
        (["30", "41", "n/a"], "read as numbers", [30, 41, np.nan]),
        (["1,5", "1.200,25"], "read as numbers", [1.5, 1200.25]),
        ([1.5, "n/a", 2], 'read as numbers, and "n/a" as missing', [1.5, np.nan, 2]),
        (["2020-07-02", "2021-01-01"], "read as dates", [2020.5, 2021]),
        (["1", "2", "10"], "may be codes", [0, 2, 1]),
        ([f"{n:03}" for n in range(20)], "may be codes", range(20)),
        ([1.5, "lots", 2], 'mixes numbers with text such as "lots"', [0, 2, 1]),
        (["1.5", "lots", "2"], 'mixes numbers with text such as "lots"', [0, 2, 1]),
        (["01/02/2024", "03/04/2024"], "no one clear reading", [0, 1]),
        (["a", "a ", "b"], '"a " merged', [0, 0, 1]),
        (["a", "A", "b"], '"A" merged', [0, 0, 1]),
        (["a", "N/A", "b"], '"N/A" read as missing', [0, np.nan, 1]),
    ],
)
@pytest.mark.parametrize("form", [pd.DataFrame, lambda c: [{"c": cell} for cell in c["c"]]])
def test_doubtful_text_gets_a_warning_and_none_once_it_is_typed(form, cells, words, values):
    with pytest.warns(UserWarning, match=f'column "c".*{words}'):
        assert_array_equal(learn(form({"c": cells}))[1], values)
    assert learn(pd.DataFrame({"c": pd.Categorical(cells)}))[0].categorical


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["North", "north", "North", "N/A", "South"], ["North", "North", "North", None, "South"]),
        (["it\u2019s", "It's.", "it's", "it's", "None"], ["it's"] * 4 + ["None"]),
        (["TRUE", "false", "true"], ["True", "False", "True"]),
        (["3.10", "3.1", "3.9"], ["3.10", "3.1", "3.9"]),
        (["1", "2", "3 or more"], ["1", "2", "3 or more"]),
        (["1 - North", "2 - South"], ["1 - North", "2 - South"]),
        (["10 - Fully content", "8", "0 (not at all)", "10 - Fully content"], [10, 8, 0, 10]),
        (["Never (1)", "2", "3", "Very likely - 5", "4=Often"], [1, 2, 3, 5, 4]),
        (["$1.5", "n/a", "$1,200.25"], [1.5, None, 1200.25]),
        (["02-Jul-20", "Fri Jan 1 2021", "02.07.20"], [2020.5, 2021, 2020.5]),
        (["1.2.10", "47.11.10", "2.3.11"], ["1.2.10", "47.11.10", "2.3.11"]),
    ],
)
def test_a_file_and_a_frame_give_the_same_feature(tmp_path, recwarn, cells, expected):
    frame, path = pd.DataFrame({"c": cells}), tmp_path / "survey.csv"
    frame.assign(L1=1, L2=2).to_csv(path, index=False)
    for X in (frame, read_rankings(path).X):
        feature, values = learn(X)
        assert_array_equal(Encoder([feature]).encode(frame)[:, 0], values)
        named = dict(enumerate(feature.categories))
        assert [None if np.isnan(v) else named.get(v, v) for v in values.tolist()] == expected


@pytest.mark.parametrize("first", ["id", "Timestamp"])
def test_a_labelled_point_is_its_number_at_the_fit_and_at_prediction(tmp_path, recwarn, first):
    def write(cells):
        rows = "".join(f"2024-01-{n + 1} 10:00,{cell},1,2\n" for n, cell in enumerate(cells))
        path.write_text(f"{first},c,L1,L2\n{rows}")
        return path

    path = tmp_path / "survey.csv"
    data = read_rankings(write([7, 8, "10 - Fully content", 9]), features=["c"])
    assert data.X.c.tolist() == [7, 8, 10, 9]
    model = data.fit(rankmedian.CRITRanker()).model_
    later = read_rankings(write(["10 - Fully content", "1 - Not at all"] * 3), model=model)
    assert later.X.c.tolist() == [10, 1] * 3


@pytest.mark.parametrize("code", ["9 - Refused", "99 - Refused"])
def test_a_labelled_code_beyond_a_scale_is_no_point_of_it(tmp_path, code):
    path = tmp_path / "survey.csv"
    path.write_text("c,L1,L2\n" + "".join(f"{cell},1,2\n" for cell in [1, 2, 3, 4, 5, code]))
    with pytest.raises(ValueError, match=f'row 7.*"{code}" is not a number'):
        read_rankings(path)


@pytest.mark.parametrize(
    "form",
    [
        "%d-%b-%y",
        "%d.%m.%y",
        "%a %b %d %Y",
        "%A, %B %d, %Y",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %Y %H:%M:%S GMT+0000 (Greenwich Mean Time)",
    ],
)
def test_a_date_may_have_a_weekday_or_a_short_year(form):
    for day in pd.date_range("1970-01-01", "2060-01-01", freq="431D").to_pydatetime():
        assert read(day.strftime(form), dates=True) == np.float32(year_of(day))


@pytest.mark.parametrize(
    "values",
    [
        [20240311, 20240312, 20240313],
        1.7e9 + 60 * np.arange(500),
        pd.date_range("2024-03-11", periods=500, freq="min"),
    ],
    ids=["days as numbers", "seconds", "timestamps"],
)
def test_values_that_float32_merges_get_a_warning(values):
    with pytest.warns(UserWarning, match='column "c".*different values are only'):
        learn(pd.DataFrame({"c": values}))
    if not isinstance(values, pd.Index):
        with pytest.warns(UserWarning, match="float32"):
            learn(np.array(values)[:, None])


def test_values_that_only_round_get_none():
    random = np.random.default_rng(0)
    learn(random.normal([0, 100, 1e9], [1, 15, 1e8], (100_000, 3)))
    learn(pd.DataFrame({"c": pd.date_range("2024-03-11", periods=500)}))


def test_labelled_rows_are_matched_by_name():
    X = pd.DataFrame({"first": [0.0, 9.0] * 20, "second": [9.0, 0.0] * 20})
    ranker = rankmedian.CRITRanker().fit(X, [UP, DOWN] * 20)
    turned = X[["second", "first"]]
    assert ranker.predict(turned.iloc[3]).tolist() == [DOWN]
    assert ranker.predict([turned.iloc[0], X.iloc[1], turned.iloc[1]]).tolist() == [UP, DOWN, DOWN]


@pytest.mark.parametrize("argument", ["y", "sample_weight", "groups", "counts"])
def test_indexes_in_different_orders_get_a_warning(argument):
    X = pd.DataFrame({"x": [3.0, 1.0, 2.0, 0.0]})
    given = {"y": np.array([UP, DOWN] * 2)}
    given[argument] = pd.DataFrame(given["y"]) if argument == "y" else pd.Series([1, 2, 3, 4])
    with pytest.warns(UserWarning, match="same labels in different orders"):
        ranker = rankmedian.CRITRanker(ccp_alpha=0).fit(X.sort_values("x"), **given)
    with pytest.warns(UserWarning, match="same labels in different orders"):
        ranker.score(X.sort_values("x"), pd.DataFrame([UP, DOWN] * 2))


def test_the_rules_of_a_file_are_dropped_from_a_column_that_was_changed(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("born,pay,L1,L2\n1980-01-01,-5,1,2\n2000-01-01,0,2,1\n1990-01-01,5,1,2\n")
    with warnings.catch_warnings(action="ignore"):
        X = read_rankings(path, missing=["pay=0"]).X
    born, pay = learn_features(as_table(X))[0]
    assert (born.dates, pay.missing) == (True, ["0"])
    born, pay = learn_features(as_table(X.assign(born=2024 - X.born).fillna(0)))[0]
    assert (born.dates, pay.missing) == (False, [])
