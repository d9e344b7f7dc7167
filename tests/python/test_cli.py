"""The commands give what the Python interface gives, and fail cleanly."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import rankmedian
from rankmedian import _core
from rankmedian.io import read_rankings
from rankmedian.io.formats import _text
from rankmedian.metrics import kendall_distance, per_row

ITEMS = ["tea", "coffee", "milk"]
FIT = "fit survey.csv --items tea,coffee,milk --id id -o model.rkm"
TREE = f"{FIT} --model tree --max-depth 2 --set ccp_alpha=0"


@pytest.fixture
def survey(cli):
    random = np.random.default_rng(0)
    people = pd.DataFrame({"id": [f"{i:03}" for i in range(120)]})
    people["age"] = random.integers(18, 80, 120)
    people["city"] = random.choice(["Köln", "Lyon", "York"], 120)
    taste = np.column_stack([people.city == "York", people.age / 50, np.full(120, 0.7)])
    people[ITEMS] = stats.rankdata(random.normal(-taste, 0.2), axis=1).astype(int)
    people.to_csv("survey.csv", index=False)
    return people


def table(text):
    return pd.read_csv(io.StringIO(text), dtype={"id": str})


@pytest.mark.parametrize(
    ("kind", "estimator", "flags", "arguments"),
    [
        ("crit", "CRITRanker", "--min-samples-leaf 9", {"min_samples_leaf": 9}),
        (
            "forest",
            "ForestRanker",
            "--trees 5 --set voting=hard",
            {"n_estimators": 5, "voting": "hard"},
        ),
        (
            "knn",
            "KNeighborsRanker",
            "--neighbors 3 --set scale=false",
            {"n_neighbors": 3, "scale": False},
        ),
        ("linear", "LinearRanker", "--allow-ties", {"allow_ties": True}),
        ("boosting", "BoostingRanker", "--jobs 1", {}),
        ("auto", "AutoRanker", "--set learners=linear,forest", {"learners": ["linear", "forest"]}),
        ("kmeans-pl", "KMeansPlackettLuceRanker", "", {}),
    ],
)
def test_each_kind_predicts_as_its_estimator_does(cli, survey, kind, estimator, flags, arguments):
    cli(f"{FIT} --model {kind} --seed 3 {flags}")
    ranker = getattr(rankmedian, estimator)(**arguments)
    if "random_state" in ranker.get_params():
        ranker.set_params(random_state=3)
    expected = ranker.fit(survey[["age", "city"]], survey[ITEMS]).predict(survey)
    predicted = table(cli("predict model.rkm survey.csv").out)
    assert list(predicted) == ["id", *ITEMS]
    assert list(predicted["id"]) == list(survey["id"])
    assert_array_equal(predicted[ITEMS], expected)
    shown = json.loads(cli("show model.rkm --json").out)
    assert shown["kind"] == ranker.model_.kind
    assert shown["blend"] == (pytest.approx(ranker.weights_, abs=1e-6) if kind == "auto" else None)


def test_one_seed_gives_one_file(cli, survey):
    def fitted(flags):
        cli(f"{FIT} --trees 5 {flags}")
        return Path("model.rkm").read_bytes()

    assert fitted("--jobs 1") == fitted("--jobs 2 --seed 0") != fitted("--seed 1")


def test_every_format_of_predictions_says_the_same(cli, survey):
    cli(TREE)
    model = rankmedian.load("model.rkm")
    cli("predict model.rkm survey.csv --format order -o orders.tsv")
    assert_array_equal(read_rankings("orders.tsv", ITEMS, ids="id").Y, model.predict(survey))
    records = json.loads(cli("predict model.rkm survey.csv --json --expected-distance").out)
    assert [record["order"] for record in records] == model.predict_order(survey).tolist()
    assert [list(record["ranks"].values()) for record in records] == model.predict(survey).tolist()
    assert records[7]["ids"] == {"id": "007"}
    distances = [record["expected_distance"] for record in records]
    assert_allclose(distances, model.expected_distance(survey), atol=1e-4)
    pairs = table(cli("predict model.rkm survey.csv --format pairwise").out)
    assert_allclose(pairs["tea > milk"], model.predict_pairwise(survey)[:, 0, 2], atol=1e-4)


def test_predict_reads_columns_as_the_training_file_was_read(cli):
    rows = ["01;1.500;01/02/2020;1;2", "02;-9;01/03/2020;2;1", "x3;2.500;02/01/2021;2;1"]
    Path("old.csv").write_text("zip;pay;day;a;b\n" + "\n".join(rows * 9))
    cli(
        "fit old.csv --items a,b --categorical zip --missing pay=-9 --decimal , --dates day-first "
        "--model linear -o model.rkm"
    )
    Path("new.csv").write_text("Day;other;PAY;zip\n01/02/2020;q;1.500;1\n01/03/2020;q;-9;77\n")
    meant = {"zip": ["01", None], "pay": [1500, np.nan], "day": 2020 + np.array([31, 60]) / 366}
    printed = cli("predict model.rkm new.csv --format pairwise")
    expected = rankmedian.load("model.rkm").predict_pairwise(meant)[:, 0, 1]
    assert_allclose(table(printed.out)["a > b"], expected, atol=1e-4)
    assert '1 row(s) have a category that the model has not seen, such as "77"' in printed.err


def test_a_long_table_gets_one_prediction_for_each_person(cli, survey):
    survey.melt(["id", "age", "city"], ITEMS, "drink", "rank").to_csv("long.csv", index=False)
    cli(TREE)
    wide = cli("predict model.rkm survey.csv").out
    cli(TREE.replace("survey.csv", "long.csv --long id,drink,rank"))
    assert cli("predict model.rkm long.csv").out == cli("predict model.rkm survey.csv").out == wide


def test_a_model_fitted_on_arrays_takes_columns_in_order(cli, survey):
    ranker = rankmedian.CRITRanker(max_depth=2).fit(survey[["age"]].values, survey[ITEMS].values)
    ranker.save("model.rkm")
    assert "--features" in cli("predict model.rkm survey.csv", status=1).err
    predicted = table(cli("predict model.rkm survey.csv --features age").out)
    assert_array_equal(predicted, ranker.predict(survey[["age"]].values))
    printed = cli("evaluate model.rkm survey.csv --items tea,coffee,milk --drop id,city --json")
    distance = json.loads(printed.out)["scores"][1]["kendall_distance"]
    assert distance == pytest.approx(kendall_distance(survey[ITEMS].values, predicted.values))


def test_a_model_fitted_on_a_frame_reads_that_frame_from_csv(cli, survey):
    X = pd.DataFrame({"old": survey.age > 50, "zone": pd.Categorical(survey.age // 20)})
    ranker = rankmedian.LinearRanker().fit(X, survey[ITEMS])
    ranker.save("model.rkm")
    X.astype({"zone": float}).to_csv("frame.csv", index=False)
    printed = cli("predict model.rkm frame.csv --format pairwise")
    assert_allclose(
        table(printed.out)["tea > coffee"], ranker.predict_pairwise(X)[:, 0, 1], atol=1e-4
    )


def test_predict_streams_from_a_pipe_in_blocks(cli, survey, monkeypatch):
    cli(TREE)
    whole = cli("predict model.rkm survey.csv").out
    contents = Path("survey.csv").read_bytes()
    monkeypatch.setattr(_text, "BATCH_CHARACTERS", 500)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(contents)))
    assert cli("predict model.rkm -").out == whole
    # Rows come out before the reader has come to a fault at the end.
    Path("survey.csv").write_bytes(contents + b"x,old,York,1,2,3\n")
    early = cli("predict model.rkm survey.csv", status=1).out
    assert len(early) > len(whole) / 2
    assert whole.startswith(early)
    for threads in (1, 2):
        monkeypatch.setattr(_core, "default_threads", lambda threads=threads: threads)
        assert cli("predict model.rkm survey.csv", status=1).out == early


def test_predict_imports_no_scikit_learn_and_is_quiet_when_its_reader_leaves(cli, survey):
    cli(TREE)
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-X", "importtime", "-m", "rankmedian"]
    command += ["predict", "model.rkm", "survey.csv"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert "rankmedian.io" in run.stderr
    assert "sklearn" not in run.stderr
    assert "typer" not in run.stderr
    assert all(line.startswith("import time") for line in run.stderr.splitlines())


def test_a_plain_prediction_is_the_one_that_the_parser_would_ask_for(cli, survey):
    cli(TREE)
    parsed = cli("predict --format ranks model.rkm survey.csv").out
    assert cli("predict model.rkm survey.csv").out == parsed
    assert cli("predict model.rkm survey.csv -o -").out == parsed
    cli("predict model.rkm survey.csv --output ranks.csv")
    assert Path("ranks.csv").read_text("utf-8") == parsed
    assert "Usage" in cli("predict model.rkm --help").out
    assert "also an input" in cli("predict model.rkm survey.csv -o survey.csv", status=1).err


def test_cross_validation_reports_paired_standard_errors(cli, survey):
    flags = "--items tea,coffee,milk --id id --model tree --max-depth 1 --set ccp_alpha=0 --folds 3"
    baseline, tree = json.loads(cli(f"evaluate survey.csv {flags} --json").out)["scores"]
    fold_of = np.random.RandomState(0).permutation(120) % 3
    ours, theirs = np.empty((2, 120))
    for fold in range(3):
        train, test = survey[fold_of != fold], survey[fold_of == fold]
        ranker = rankmedian.CRITRanker(max_depth=1, ccp_alpha=0)
        predicted = ranker.fit(train[["age", "city"]], train[ITEMS]).predict(test)
        ours[test.index] = per_row(kendall_distance, test[ITEMS], predicted)
        for_all = rankmedian.consensus(train[ITEMS]).ranks
        theirs[test.index] = per_row(kendall_distance, test[ITEMS], for_all)
    assert baseline["kendall_distance"] == pytest.approx(theirs.mean())
    assert tree["kendall_distance"] == pytest.approx(ours.mean())
    assert tree["kendall_distance_se"] == pytest.approx(stats.sem(ours))
    assert tree["gain_se"] == pytest.approx(stats.sem(theirs - ours))
    assert f"{tree['gain']:.3f} ({tree['gain_se']:.3f})" in cli(f"evaluate survey.csv {flags}").out


def test_a_saved_model_is_compared_with_the_baseline_of_its_training_rows(cli, survey):
    cli(TREE)
    assert "fitted on these rankings" in cli("evaluate model.rkm survey.csv").err
    other = survey[survey.city == "York"].drop(columns="id").iloc[:, ::-1]
    other.assign(w=other.age).to_csv("other.csv", index=False)
    printed = cli("evaluate model.rkm other.csv --weight w --json")
    assert not printed.err
    guesses = rankmedian.consensus(survey[ITEMS]).ranks, rankmedian.load("model.rkm").predict(other)
    for score, guess in zip(json.loads(printed.out)["scores"], guesses, strict=True):
        expected = kendall_distance(other[ITEMS], guess, sample_weight=other.age)
        assert score["kendall_distance"] == pytest.approx(expected)


def test_consensus_obeys_a_file_of_top_choices(cli):
    Path("votes.csv").write_text("one,two\nc,\nc,\nc,\na,c\nb,a\nc,a\n")
    as_top = json.loads(cli("consensus votes.csv --choices one,two --json").out)
    assert (as_top["order"], as_top["optimal"]) == (["c", "a", "b"], True)
    Path("votes.csv").write_text("one,two\nc,\nc,\nc,\na,c\nb,a\n")
    as_subsets = cli("consensus votes.csv --choices one,two --unranked unknown").out
    assert as_subsets.split()[:8] == ["rank", "item", "1", "b", "2", "a", "3", "c"]


def test_show_prints_the_rules(cli, survey):
    cli(TREE)
    model = rankmedian.load("model.rkm")
    assert model.export_text(1) in cli("show model.rkm --max-depth 1").out
    assert cli("show model.rkm --graphviz").out == model.export_graphviz()


@pytest.mark.parametrize(
    "what", ["", "survey.csv --plot pairwise", "survey.csv --plot importances"]
)
def test_show_draws_pictures(cli, survey, what):
    pytest.importorskip("matplotlib")
    cli(TREE)
    cli(f"show model.rkm {what} -o picture.svg")
    assert ("coffee" if "pairwise" in what else "city") in Path("picture.svg").read_text("utf-8")


def test_names_stay_text_in_spreadsheets_and_on_the_terminal(cli):
    rows = "".join(
        f"{name},{x},1,2,3\n" for x, name in enumerate(["@SUM(A1)", "-7", "\x1b]0;x\x07"])
    )
    Path("odd.csv").write_text("id,[/x],=1+1,[bold]b,\x1b[2J\n" + rows)
    printed = [
        cli("fit odd.csv --items '=*,[bold]b,*2J' --id id --model tree -o model.rkm"),
        cli("show model.rkm"),
        cli("consensus odd.csv --items '=*,[bold]b,*2J'"),
        cli("predict model.rkm odd.csv --format order"),
        cli("predict model.rkm odd.csv"),
    ]
    for out, err in printed:
        assert "[bold]b" in out
        assert "\x1b" not in out + err
    cells = pd.read_csv(io.StringIO(printed[-1].out))
    assert list(cells)[1] == "'=1+1"
    assert list(cells["id"][:2]) == ["'@SUM(A1)", "-7"]
    assert printed[-2].out.splitlines()[2].startswith("-7,'=1+1 > ")


def test_progress_is_drawn_only_on_a_terminal(cli, survey, monkeypatch):
    assert not cli(f"{FIT} --trees 5").err
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda stream: True)
    printed = cli(f"{FIT} --trees 5 --json")
    assert "Fitting forest" in printed.err
    assert json.loads(printed.out)["rows"] == 120


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "fit survey.csv --items a,b -o out.csv",
            "rankmedian fit survey.csv -o out.csv --items tea,coffee,milk",
        ),
        ("fit absent.csv -o out.csv", "absent.csv: No such file"),
        ("fit bad.csv --items tea,milk -o out.csv", 'bad.csv, row 3, column "tea": "-1"'),
        ("fit votes.soc -o out.csv", "rankmedian consensus votes.soc"),
        ("fit out.csv -o out.csv", "also an input"),
        ("fit survey.csv -o nowhere/out.csv", "nowhere does not exist"),
        (f"{FIT} --model bush", "tree, forest, knn"),
        (f"{FIT} --model tree --trees 5", "--trees does not apply to --model tree"),
        (f"{FIT} --set depth=3", "max_depth"),
        (f"{FIT} --trees 0", "n_estimators must be"),
        (f"{FIT} --zero first", "--zero best or --zero unranked"),
        ("predict model.rkm bad.csv -o out.csv", 'no column "city"'),
        ("predict cut.rkm survey.csv -o out.csv", "cut.rkm"),
        ("predict survey.csv model.rkm -o out.csv", "survey.csv"),
        ("predict model.rkm survey.csv -o out.xlsx", ".csv, .tsv or .json"),
        ("evaluate model.rkm", "file of rankings"),
        ("evaluate model.rkm survey.csv --trees 3", "scored as they are"),
        ("show model.rkm --plot pairwise -o out.png", "need a data file"),
        ("consensus votes.soc --method best", "kemeny"),
    ],
)
def test_a_failure_is_one_message_and_changes_no_file(cli, survey, command, message):
    cli(TREE)
    Path("out.csv").write_text("precious")
    Path("bad.csv").write_text("age,tea,milk\n1,1,2\n2,-1,2\n")
    Path("votes.soc").write_text("# NUMBER ALTERNATIVES: 2\n1: 1,2\n")
    Path("cut.rkm").write_bytes(Path("model.rkm").read_bytes()[:-9])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    printed = cli(command, status=1)
    assert printed.err.splitlines()[-1].startswith("error: ")
    assert message in printed.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_demo_beats_the_baseline_with_a_reloaded_model(cli):
    lines = cli("demo").out.splitlines()

    def distance(name):
        line = next(line for line in lines if line.startswith(name + "  "))
        return float(line.removeprefix(name).split()[0])

    assert distance("forest") < distance("one ranking for all")
    assert sum(line.startswith("  predicted") for line in lines) == 3
    assert not list(Path().iterdir())
