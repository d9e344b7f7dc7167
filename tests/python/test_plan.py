"""What a fit decided, and all that a file says, reach the model and the user."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from surveys import ESTIMATORS, ITEMS, quick, survey

import rankmedian as rm

X, Y = survey(noise=0.3)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_plan_has_the_fitted_settings_and_is_saved(name):
    ranker = quick(name).fit(X, Y)
    plan = rm.Model(ranker.model_.to_bytes()).plan
    assert plan == ranker.model_.plan
    assert plan
    for key, setting in plan.items():
        assert len(setting.reason.split()) > 2
        assert getattr(ranker, f"{key}_", setting.value) == pytest.approx(setting.value)


@pytest.mark.parametrize("name", ["ForestRanker", "BoostingRanker"])
def test_the_reason_for_the_leaves_follows_the_rows(name):
    def leaves(Y, **options):
        plan = quick(name, **options).fit(X, Y).model_.plan
        return plan["leaves"].value, plan["objective"].value, plan["leaves"].reason

    assert leaves(Y, leaves="scores") == ("scores", "pairwise", "it was given")
    kind, objective, reason = leaves(Y.where(Y == 1), unranked="last")
    assert (kind, objective) == ("scores", "plackett_luce")
    assert "choices" in reason
    never_both = Y.assign(tea=Y.tea[::2], coffee=Y.coffee[1::2])
    assert leaves(never_both) == ("scores", "pairwise", "some pairs are seldom or never compared")


@pytest.mark.parametrize("n_items", [6, 8])
def test_boosting_tries_both_kinds_of_leaf_for_few_items(benchmark_script, n_items):
    X, Y, X_new, Y_new = benchmark_script("worlds").utilities(3000, n_items)
    taus = {
        kind: rm.BoostingRanker(leaves=kind, random_state=0).fit(X, Y).score(X_new, Y_new)
        for kind in ("auto", "pairs", "scores")
    }
    assert taus["auto"] > max(taus.values()) - 0.005 > taus["pairs"]


def test_a_forests_file_does_not_jump_from_one_row_to_the_next(benchmark_script):
    X, Y, *_ = benchmark_script("worlds").utilities(5001, 5)
    sizes = [len(quick("ForestRanker").fit(X[:n], Y[:n]).model_.to_bytes()) for n in (5000, 5001)]
    assert sizes[0] == pytest.approx(sizes[1], rel=0.25)


def test_the_command_line_prints_the_plan(cli):
    X.join(Y).to_csv("survey.csv", index=False)
    fitted = json.loads(cli("fit survey.csv --trees 5 --ties unknown --json -o m.rkm").out)
    plan = rm.load("m.rkm").plan
    assert fitted["plan"] == {name: each._asdict() for name, each in plan.items()}
    assert (fitted["ties"], rm.load("m.rkm").ties) == ("unknown", "unknown")
    shown = " ".join(cli("show m.rkm").out.split())
    assert f"leaves pairs {plan['leaves'].reason}" in shown


@pytest.fixture
def data(tmp_path):
    rows = np.arange(len(X))
    said = pd.DataFrame({"who": rows // 2, "weight": 0.5 + rows % 3, "people": 1 + rows % 2})
    X.join(Y.where(Y < 3)).join(said).to_csv(tmp_path / "survey.csv", index=False)
    options = {"group": "who", "weight": "weight", "count": "people", "ties": "unknown"}
    return rm.io.read_rankings(tmp_path / "survey.csv", ITEMS, unranked="last", **options)


def test_a_file_passes_on_all_that_it_says(data):
    ranker = quick("ForestRanker")
    assert data.fit(ranker) is ranker
    by_hand = quick("ForestRanker", unranked="last", ties="unknown")
    named = pd.DataFrame(data.Y, columns=ITEMS)
    by_hand.fit(data.X, named, data.sample_weight, groups=data.groups, counts=data.counts)
    assert ranker.model_.to_bytes() == data.annotate(by_hand).to_bytes()
    assert ranker.get_params() == by_hand.get_params()

    keep = FunctionTransformer()
    piped = data.fit(make_pipeline(keep, quick("ForestRanker")))
    np.testing.assert_array_equal(piped.predict(data.X), by_hand.predict(data.X))


def test_a_ranker_that_contradicts_its_file_is_told(data):
    with pytest.warns(UserWarning, match='has ties="equal", but the file was read with "unknown"'):
        assert data.fit(quick("LinearRanker", ties="equal")).model_.ties == "unknown"


@pytest.mark.parametrize(
    ("name", "options", "ties"),
    [
        ("maxdiff_row_per_task.csv", {}, "unknown"),
        (
            "ratings_read_as_ranks.csv",
            {"items": ["Library", "Pool", "Market"], "scores": True},
            "equal",
        ),
    ],
)
def test_a_reader_says_what_its_ties_mean(shared, name, options, ties):
    assert rm.io.read_rankings(shared / "faults/files" / name, **options).ties == ties


def test_a_student_is_not_saved_over_the_joined_file(cli):
    X.join(Y).to_csv("survey.csv", index_label="id")
    X.to_csv("people.csv", index_label="id")
    cli("fit survey.csv --id id --trees 3 -o m.rkm")
    refused = cli("distill m.rkm survey.csv --join people.csv -o people.csv", status=1)
    assert "people.csv is also an input" in refused.err
    assert len(pd.read_csv("people.csv")) == len(X)


def test_few_judges_do_not_leave_noisy_rows_unsmoothed_by_luck(benchmark_script):
    """With 435 pairs only 600 rows judge the pilot, and its loss is far from steady."""
    for seed in range(4):
        X, Y, *_ = benchmark_script("worlds").camps(5000, 30, seed=seed)
        assert rm.ForestRanker(leaves="pairs", random_state=0).fit(X, Y).shrinkage_ >= 8
