"""Files whose numbers are costs."""

import json

import numpy as np
import pandas as pd
import pytest
from layouts import commands_in
from numpy.testing import assert_array_equal

import rankmedian
from rankmedian import ForestRanker, LinearRanker
from rankmedian.io import FileWarning, read_rankings

pytestmark = pytest.mark.filterwarnings("ignore::rankmedian.io.FileWarning")

SOLVERS = ["ant", "bee", "fly"]


def runs(size=200, seed=0):
    """The ant mostly wins by a little, and sometimes fails dearly. The fly is not always tried."""
    random = np.random.default_rng(seed)
    costs = {
        "ant": np.where(random.random(size) < 0.2, 100, -1.5),
        "bee": random.integers(0, 3, size),
        "fly": np.where(random.random(size) < 0.3, np.nan, random.uniform(3, 9, size).round(2)),
    }
    return pd.DataFrame({"task": range(size), "size": random.random(size).round(3), **costs})


def lengthened(table):
    return table.melt(["task", "size"], SOLVERS, "solver", "cost").dropna()


@pytest.mark.parametrize("is_long", [False, True])
def test_costs_are_read_as_they_stand_and_set_the_target(read, is_long):
    table = runs()
    options = {"long": ["task", "solver", "cost"]} if is_long else {"items": SOLVERS, "ids": "task"}
    data = read(lengthened(table) if is_long else table, costs=True, **options)
    assert (data.target, data.notes) == ("costs", [])
    assert_array_equal(data.Y, table[SOLVERS])
    model = data.fit(LinearRanker(random_state=0)).model_
    assert model.target == "costs"
    assert list(model.predict_order({"size": 0.5})[0]) == list(
        table[SOLVERS].mean().sort_values().index
    )
    with pytest.warns(FileWarning, match="Only the order"):
        summary = data.summarize()
    expected = rankmedian.summarize(table[SOLVERS].rank(axis=1), ties="equal")
    assert_array_equal(summary["worth"], expected["worth"])


def test_costs_of_0_and_1_are_no_flags_and_survive_a_sparse_table(read, monkeypatch):
    monkeypatch.setattr("rankmedian.io.layouts._tables.is_too_empty", lambda *_: True)
    long = pd.DataFrame({"task": np.arange(40).repeat(2), "solver": ["ant", "bee"] * 40})
    long = long.assign(size=long.task % 7, cost=[1, 0] * 40)
    data = read(long, long=["task", "solver", "cost"], costs=True)
    assert_array_equal(data.Y.data, long.cost)
    assert_array_equal(data.fit(LinearRanker()).predict({"size": 1}), [[2, 1]])
    assert list(data.summarize()["mean_rank"]) == [2, 1]


def test_measurements_that_are_read_as_ranks_point_to_costs(cli):
    table = runs().assign(ant=lambda own: own.ant + 2, bee=lambda own: own.bee + 1)
    table.to_csv("a.csv", index=False)
    said = cli("fit a.csv --items ant,bee,fly --trees 3 -o m.rkm").err
    assert said.count("--costs") == 1
    runs().to_csv("a.csv", index=False)
    assert "--costs" in cli("fit a.csv --items ant,bee,fly -o m.rkm", status=1).err
    assert "--costs" in cli("fit a.csv -o m.rkm", status=1).err
    with pytest.warns(FileWarning, match="read the file with costs=True"):
        read_rankings("a.csv", ["bee", "fly"], scores=True).fit(
            ForestRanker(n_estimators=3, target="costs")
        )


def test_the_commands_use_the_costs(cli):
    lengthened(runs()).to_csv("a.csv", index=False)
    (command,) = commands_in(cli("fit a.csv --costs --trees 5 -o m.rkm", status=1).err)
    assert "costs: items are ranked by expected cost" in cli(command).out
    later = runs(50, seed=1).dropna()
    lengthened(later).to_csv("b.csv", index=False)
    picks = rankmedian.load("m.rkm").predict(later).argmin(axis=1)
    regret = later[SOLVERS].to_numpy()[range(len(later)), picks] - later[SOLVERS].min(axis=1)
    scores = json.loads(cli("evaluate m.rkm b.csv --json").out)["scores"]
    assert scores[1]["regret"] == pytest.approx(regret.mean())
    assert "regret" in cli("evaluate a.csv --long task,solver,cost --costs --trees 5 --folds 2").out
    assert "Only the order" in cli("consensus a.csv --long task,solver,cost --costs").err


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("timeout", {}, 'row 2, column "ant": "timeout" is not a cost.*finite cost'),
        ("inf", {}, 'row 2, column "ant".*infinite'),
        ("1", {"scores": True}, "does not go with scores="),
        ("1", {"choices": ["ant"]}, "does not go with choices="),
        ("1", {"unranked": "last"}, "not tried"),
    ],
)
def test_what_is_no_cost_is_refused(read, cell, options, message):
    table = runs(20).astype({"ant": str})
    table.loc[0, "ant"] = cell
    with pytest.raises(ValueError, match=message):
        read(table, items=SOLVERS, costs=True, **options)


def test_public_run_times_are_read_whole(shared):
    path = shared / "data/solvers/qbf-2011.csv"
    data, table = read_rankings(path, ["C*"], costs=True), pd.read_csv(path)
    np.testing.assert_allclose(data.Y, table.filter(like="C"))
    assert list(data.X) == list(table.filter(like="A"))
