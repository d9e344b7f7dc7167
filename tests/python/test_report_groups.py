"""Which columns a report says differ, how it groups their values, and its crosstabs."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from polls import poll
from scipy import stats

from rankmedian import report
from rankmedian.report import _contents

EITHER = np.array([[1, 2], [2, 1]])


@pytest.fixture(autouse=True)
def _without_models(monkeypatch):
    """They take most of the time, and the groups do not rest on them."""
    monkeypatch.setattr(_contents, "held_out", lambda *_: None)
    monkeypatch.setattr(_contents, "segments", lambda *_: None)
    monkeypatch.setattr(_contents, "classes", lambda *_: None)


def groups_by(column, **options):
    Y = EITHER[np.arange(len(column)) % 2]
    made = report.from_rankings(pd.DataFrame({"x": column}), Y, by="x", **options)
    return made.tables["crosstabs"].groupby("group", sort=False)["people"].first().to_dict()


def test_groups_that_share_an_order_but_not_its_strength_differ(cli, files):
    file = files / "same_order_other_strength.csv"
    said = cli("report -o page.html --tables out", file).out
    assert "“north”, “tea” is the first choice of 68%, against 40% for “south”" in said
    tea = pd.read_csv("out/crosstabs.csv", keep_default_na=False).query("item == 'tea'")
    expected = pd.read_csv(file).groupby("region")["tea"].agg(lambda ranks: (ranks == 1).mean())
    assert tea["first"].tolist() == pytest.approx(expected.tolist())
    assert tea["first_marks"].tolist() == tea["mean_rank_marks"].tolist() == ["B", ""]


def test_groups_that_differ_only_in_first_choices_differ():
    Y = [[1, 2, 3], [3, 2, 1], [2, 1, 3], [2, 3, 1], [1, 3, 2], [3, 1, 2]]
    X = pd.DataFrame({"x": ["camps"] * 2 + ["mixed"] * 6})
    made = report.from_rankings(X, Y[:2] + Y, counts=[60] * 2 + [20] * 6)
    assert made.tables["crosstabs"]["mean_rank"].tolist() == pytest.approx([2] * 6)
    assert "The rankings clearly differ by “x”." in made.findings


def test_the_test_allows_for_the_number_of_columns():
    X = pd.DataFrame({"x": ["a"] * 100 + ["b"] * 100})
    Y = EITHER[np.repeat([0, 1, 0, 1], [60, 40, 42, 58])]
    noise = pd.DataFrame(np.random.default_rng(0).random((200, 40)) < 0.5).add_prefix("q")
    exact = stats.fisher_exact([[60, 40], [42, 58]]).pvalue

    def p_value(X, **options):
        return report.from_rankings(X, Y, **options).tables["differences"]["p_value"]["x"]

    assert p_value(X) == pytest.approx(exact, abs=0.015)
    assert p_value(X.join(noise)) == pytest.approx(1 - (1 - exact) ** 41, abs=0.15)
    assert p_value(X.join(noise), by="x") == 2 * p_value(X)


def test_a_column_that_does_not_differ_gets_no_marks():
    X = pd.DataFrame({"x": ["a"] * 100 + ["b"] * 100, "y": ["c", "d"] * 100})
    Y = EITHER[np.repeat([0, 1, 0, 1], [58, 42, 42, 58])]
    assert report.from_rankings(X[["x"]], Y).tables["crosstabs"]["first_marks"].any()
    made = report.from_rankings(X, Y, by="x")
    assert not made.tables["crosstabs"]["first_marks"].any()
    assert "the gaps below may be chance" in made.html


@pytest.mark.parametrize("name", ["complete", "choices among 3, 3 rows each, weights"])
def test_the_intervals_cover_the_truth(benchmark_script, name):
    intervals = benchmark_script("intervals")
    found = intervals.coverage_of_report(intervals.REPORTED[name], 40, truth_rows=60_000)
    assert found.pop("marks") <= 0.08
    assert min(found.values()) >= 0.9


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (
            np.arange(20, 70).repeat(4),
            {"under 30": 40, "30 to 44": 60, "45 to 54": 40, "55 or more": 60},
        ),
        (np.linspace(0.001, 0.999, 100), {"under 0.5": 50, "0.5 or more": 50}),
        ([1, 2, 5, np.nan] * 10, {"1": 10, "2": 10, "5": 10, "not given": 10}),
        ([0] * 90 + list(range(11, 21)), {"under 10": 90, "10 or more": 10}),
        (["b", "a", "a", "c"] * 5 + ["d", "e"], {"a": 10, "b": 5, "c": 5, "answers given once": 2}),
        (["before"] * 20 + ["after"] * 20, {"before": 20, "after": 20}),
        (
            pd.Categorical(["low", "high"] * 9 + ["mid"], ["low", "mid", "high"], True),
            {"low": 9, "mid": 1, "high": 9},
        ),
        (pd.to_datetime(["2024-09-01", "2024-03-01"] * 10), {"2024-03-01": 10, "2024-09-01": 10}),
    ],
    ids=["ages", "fractions", "few", "mostly 0", "texts", "waves", "scale", "dates"],
)
def test_a_column_is_grouped_by_its_values(column, expected):
    assert list(groups_by(column).items()) == list(expected.items())


def test_the_rarest_of_many_categories_are_taken_together():
    found = groups_by([f"town {n:02}" for n in range(40) for _ in range(50 - n)])
    assert list(found)[-2:] == ["town 23", "all other answers"]
    assert found["all other answers"] == sum(range(11, 27))


def test_a_small_group_is_marked_so_and_differs_from_none():
    X = pd.DataFrame({"x": ["few", "many", "more", "more"]})
    made = report.from_rankings(X, EITHER[[0, 1, 0, 1]], counts=[29, 300, 150, 150], by="x")
    table = made.tables["crosstabs"].query("item == 'item 0'")
    assert table["too_small"].tolist() == [True, False, False]
    assert table["first_marks"].tolist() == ["", "", "B"]
    assert made.html.count(">too small to judge<") == 2


def test_the_change_of_a_panel_is_as_sure_as_mcnemars():
    changes = np.repeat([[0, 0], [1, 1], [0, 1], [1, 0]], [450, 450, 70, 30], axis=0)
    X, Y = pd.DataFrame({"wave": [1, 2] * 1000}), EITHER[changes.ravel()]

    def change(**options):
        table = report.from_rankings(X, Y, by="wave", **options).tables["changes"]
        return table.query("item == 'item 1' and figure == 'first'").iloc[0, -3:].tolist()

    paired = 1.96 * np.sqrt(100 - 40**2 / 1000) / 1000
    apart = 1.96 * np.sqrt(2 * 0.48 * 0.52 / 1000)
    person = np.arange(2000) // 2
    assert change(groups=person) == pytest.approx([0.04, 0.04 - paired, 0.04 + paired], abs=1e-3)
    assert change() == pytest.approx([0.04, 0.04 - apart, 0.04 + apart], abs=1e-3)


def test_the_command_takes_columns_and_writes_a_workbook(cli):
    asked = poll("complete")
    ticks = np.resize(["Bus;Car", "Bus", "Car;Bike", "Bike"], len(asked.X))
    asked.X.assign(travel=ticks, country="here").join(asked.Y).to_csv("poll.csv", index=False)
    cli("report poll.csv -o page.html --by Party,age --by travel --tables out")
    table = pd.read_csv("out/crosstabs.csv")
    names = ["party", "age", "travel: Bike", "travel: Bus", "travel: Car"]
    assert sorted(table["column"].unique()) == sorted(names)
    book = openpyxl.load_workbook("out/tables.xlsx")
    assert {file.stem for file in Path("out").glob("*.csv")} < set(book.sheetnames)
    sheet = pd.read_excel("out/tables.xlsx", "crosstabs", engine="calamine")
    pd.testing.assert_frame_equal(sheet, table, check_dtype=False, rtol=1e-5)
    lines = list(book["by party"].values)
    assert lines[0][:10:4] == ("party", None, None)
    assert lines[0][1::4] == ("blue", "green", "pirate")
    roads = [line for line in lines if line and line[0] == "roads"][1]
    green = table.query("group == 'green' and item == 'roads'").iloc[0]
    assert roads[4] == "B"
    assert roads[5:8] == pytest.approx(
        green[["first", "first_low", "first_high"]].tolist(), rel=1e-5
    )

    assert 'no column "town"' in cli("report poll.csv -o a.html --by town", status=1).err
    assert "no groups" in cli("report poll.csv -o a.html --by country", status=1).err
    cli("report poll.csv -o page.html --tables default")
    assert set(pd.read_csv("default/crosstabs.csv")["column"]) == {"party"}
