"""Scores on people whom a model has not seen, in Python and on the command line."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import rankmedian as rm
from rankmedian.io import FileWarning, read_rankings
from rankmedian.metrics import kendall_tau, per_row

ITEMS = ["a", "b", "c", "d"]
SURVEYS = {
    "gss_job_values": "^(high_income|security|short_hours|advancement|meaning)$",
    "carconf": "^(price|exterior|brand|tech.equip|country|interior)$",
    "evs1999": "^[A-D]$",
    "game": r"^ch\.",
}
LEARNERS = {
    "tree": lambda: rm.CRITRanker(random_state=0),
    "forest": lambda: rm.ForestRanker(30, random_state=0),
    "boosting": lambda: rm.BoostingRanker(random_state=0),
    "linear": lambda: rm.LinearRanker(random_state=0),
    "neighbors": rm.KNeighborsRanker,
    "clusters": lambda: rm.KMeansPlackettLuceRanker(random_state=0),
    "blend": lambda: rm.AutoRanker(random_state=0),
}


def panel(people=200, waves=4, signal=1.0, seed=0):
    """People with fixed features and tastes of their own, asked several times."""
    random = np.random.default_rng(seed)
    features = random.normal(size=(people, 4))
    tastes = signal * features + random.normal(size=features.shape)
    person = np.repeat(np.arange(people), waves)
    ranks = stats.rankdata(random.normal(tastes[person], 0.1), axis=1)
    return (
        pd.DataFrame(features[person]).add_prefix("x_"),
        pd.DataFrame(ranks, columns=ITEMS),
        person,
    )


def tally(seed=0, people=6000):
    """Two binary features and three items: rows of people, and the same in at most 24 rows."""
    random = np.random.default_rng(seed)
    X = random.integers(2, size=(people, 2))
    ranks = stats.rankdata(random.normal(np.c_[2 * X, np.ones(people)]), axis=1)
    rows = pd.DataFrame(np.c_[X, ranks], columns=["urban", "young", *ITEMS[:3]])
    return rows, rows.value_counts().rename("n").reset_index()


def scores(cli, command):
    printed = cli(f"evaluate {command} --json")
    result = json.loads(printed.out)
    return result, result["scores"][-1], printed.err


@pytest.mark.parametrize("name", LEARNERS)
def test_no_learner_gains_on_a_panel_of_noise(name):
    X, Y, person = panel(signal=0)
    score = rm.evaluate({name: LEARNERS[name]()}, X, Y, groups=person).loc[name]
    assert score.gain < 2 * score.gain_se
    assert score.kendall_tau < 0.08


def test_an_identifier_that_repeats_gives_the_tau_of_new_people(cli):
    X, Y, person = panel()
    X.join(Y).assign(person=person).to_csv("panel.csv", index=False)
    command = "panel.csv --items a,b,c,d --model forest --trees 30"
    _, grouped, err = scores(cli, f"{command} --id person")
    new = LEARNERS["forest"]().fit(X, Y, groups=person).score(*panel(3000, 1, seed=1)[:2])
    assert grouped["kendall_tau"] == pytest.approx(new, abs=0.06)
    assert "those of 200 people" in err
    assert scores(cli, f"{command} --group person")[1] == grouped
    _, leaked, err = scores(cli, f"{command} --id person --group ''")
    assert leaked["kendall_tau"] > new + 0.2
    assert err.count("--group on the command line") == 1


def test_the_command_prints_what_the_function_returns(cli):
    X, Y, person = panel(60)
    extra = {"who": person, "n": person % 3 + 1, "w": person % 4 + 0.5}
    X.join(Y.mask(Y > 2)).assign(**extra).to_csv("panel.csv", index=False)
    flags = "--group who --count n --weight w --unranked last --folds 3 --seed 7 --model linear"
    result = scores(cli, f"panel.csv --items a,b,c,d {flags}")[0]
    said = {"groups": person, "counts": extra["n"], "sample_weight": extra["w"]}
    ranker = rm.LinearRanker(random_state=7, unranked="last")
    table = rm.evaluate({"linear": ranker}, X, Y.mask(Y > 2), folds=3, random_state=7, **said)
    assert result["rows"] == extra["n"].sum()
    printed = pd.DataFrame(result["scores"]).set_index("model")
    pd.testing.assert_frame_equal(printed, table.drop(columns="rankings"))


def test_the_command_shows_first_places_for_lists_and_distances_for_rankings(cli):
    X, Y, _ = panel(60, waves=1)
    X.join(Y).to_csv("whole.csv", index=False)
    X.join(Y.mask(Y > 1)).to_csv("first.csv", index=False)
    flags = "--items a,b,c,d --model linear"
    assert "log-loss" not in cli(f"evaluate whole.csv {flags}").out
    command = f"first.csv {flags} --unranked last"
    score, lines = scores(cli, command)[1], cli(f"evaluate {command}").out.splitlines()
    assert lines[2].endswith("log-loss")
    shown = [f"{score[name]:.3f} ({score[name + '_se']:.3f})" for name in ("top_1", "log_loss")]
    assert lines[4].endswith("  ".join(shown))


@pytest.mark.parametrize(
    ("flag", "arguments"),
    [
        ("--weight w", lambda d: ({}, {"sample_weight": d.w})),
        ("--count n", lambda d: ({}, {"counts": d.n})),
        ("--group who", lambda d: ({}, {"groups": d.who})),
        ("--unranked last", lambda d: ({"unranked": "last"}, {})),
    ],
    ids=["weight", "count", "group", "unranked"],
)
def test_the_fit_of_the_command_line_obeys_what_is_said_of_the_rows(cli, flag, arguments):
    X, Y, person = panel(60)
    Y = Y.mask(Y > 2)
    data = X.join(Y).assign(who=person, n=person % 3 + 1, w=person % 4 + 0.5)
    data.to_csv("panel.csv", index=False)
    cli(f"fit panel.csv --items a,b,c,d --features x_* --trees 10 {flag} -o model.rkm")
    settings, said = arguments(data)
    expected = rm.ForestRanker(10, random_state=0, **settings).fit(X, Y, **said).predict_pairwise(X)
    assert_array_equal(rm.load("model.rkm").predict_pairwise(X), expected)
    plain = rm.ForestRanker(10, random_state=0).fit(X, Y).predict_pairwise(X)
    assert np.abs(plain - expected).max() > 0.05


def test_the_person_of_a_best_worst_table_is_its_group(cli, shared):
    path = shared / "faults/files/maxdiff_row_per_task.csv"
    command = f"{path} --best-worst best,worst --shown a,b,c --model forest"
    for flag in ("", "--id person", "--id task,person"):
        _, score, err = scores(cli, f"{command} {flag}")
        assert 'column "person" repeats' in err
        assert score["gain"] < 2 * score["gain_se"]
        assert score["kendall_tau"] < 0.25


def test_blank_rows_are_no_rankings_anywhere(cli, shared):
    path = shared / "faults/files/skipped_question.csv"
    pd.read_csv(path).dropna().to_csv("answered.csv", index=False)
    items = "--items Library,Pool,Playground,Market"
    for command in ("consensus", "evaluate", "fit -o model.rkm"):
        printed = cli(f"{command} {items}", path).out
        assert "7 rankings" in printed
        assert printed == cli(f"{command} {items} answered.csv").out


def test_a_tally_with_counts_scores_as_its_people_do(cli):
    rows, tallied = tally()
    rows.to_csv("people.csv", index=False)
    tallied.to_csv("tally.csv", index=False)
    _, people, err = scores(cli, "people.csv --items a,b,c --model tree")
    assert not err
    result, counted, err = scores(cli, "tally.csv --items a,b,c --model tree --count n")
    assert (result["rows"], err) == (6000, "")
    for figure in ("kendall_tau", "gain", "kendall_tau_se", "gain_se"):
        assert counted[figure] == pytest.approx(people[figure], rel=0.02)
    assert "6,000 rankings" in cli("consensus tally.csv --items a,b,c --count n").out
    assert "--count" in cli("fit tally.csv --items a,b,c --weight n -o model.rkm").err


def test_errors_count_people_and_not_their_rows():
    X, Y, _ = panel(80, waves=1)
    guess = {"guess": np.tile([1, 2, 3, 4], (80, 1))}
    once = rm.evaluate(guess, X, Y, baseline=[4, 3, 2, 1])
    distances = per_row("kendall_distance", Y, guess["guess"])
    assert once.kendall_distance["guess"] == pytest.approx(distances.mean())
    assert once.kendall_distance_se["guess"] == pytest.approx(stats.sem(distances))
    assert once.gain_se["guess"] == pytest.approx(stats.sem(6 - 2 * distances))

    rows = np.repeat(np.arange(80), 3)
    repeated = {"guess": guess["guess"][rows]}, X.iloc[rows], Y.iloc[rows]
    grouped = rm.evaluate(*repeated, groups=rows, baseline=[4, 3, 2, 1])
    assert_allclose(grouped.drop(columns="rankings"), once.drop(columns="rankings"))
    counted = rm.evaluate(guess, X, Y, counts=[3] * 80, baseline=[4, 3, 2, 1])
    assert_allclose(counted, rm.evaluate(*repeated, baseline=[4, 3, 2, 1]))


def test_a_model_is_scored_as_it_is_with_its_items_matched_by_name():
    X, Y, _ = panel(200, waves=1)
    model = rm.LinearRanker().fit(X[:100], Y[:100]).model_
    with pytest.warns(UserWarning, match="favours the baseline"):
        table = rm.evaluate(model, X[100:], Y[100:][["c", "a", "d", "b"]])
    assert table.kendall_tau["linear"] == pytest.approx(
        kendall_tau(Y[100:], model.predict(X[100:]))
    )


@pytest.mark.filterwarnings("error")
def test_pipelines_searches_and_other_libraries_are_cross_validated_by_person():
    X, Y, person = panel(100, signal=0)
    rankers = [
        make_pipeline(StandardScaler(), rm.KNeighborsRanker()),
        GridSearchCV(rm.LinearRanker(), {"alpha": [0.1, 10]}, cv=2),
        RandomForestRegressor(10, random_state=0),
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        table = rm.evaluate(rankers, X, Y, groups=[f"p{number}" for number in person])
    assert table.index.tolist()[1:] == ["Pipeline", "GridSearchCV", "RandomForestRegressor"]
    assert (table.kendall_tau < 0.15).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"groups": [0, 1] * 10}, "5 folds need as many groups"),
        ({"groups": [0, 1]}, "one label for each of the 20 rows"),
        ({"groups": [*range(19), None]}, "groups, row 19: the label is missing"),
        ({"counts": [0.5] * 20}, "not a number of people"),
        ({"folds": 1}, "folds"),
        ({"baseline": [1, 2]}, "baseline has the shape"),
        ({"rankers": rm.LinearRanker}, r"Give LinearRanker\(\)"),
        ({"rankers": ["forest"]}, "holds a str"),
        ({"rankers": [rm.LinearRanker(), rm.LinearRanker(unranked="last")]}, "rankers differ"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_with_its_cause(arguments, words):
    X, Y, _ = panel(20, waves=1)
    with pytest.raises(ValueError, match=words):
        rm.evaluate(**{"rankers": rm.LinearRanker(), "X": X, "Y": Y} | arguments)


def with_waves(X):
    return X.assign(wave=np.arange(len(X)) % 4, mood=np.random.default_rng(1).random(len(X)))


@pytest.mark.parametrize("people", [40, 3000])
@pytest.mark.parametrize(
    "change", [lambda X: X, with_waves, lambda X: (8 * X).round()], ids=["fixed", "waves", "coarse"]
)
def test_a_panel_without_groups_gets_a_warning_in_any_order(people, change):
    X, Y, person = panel(people)
    order = np.random.default_rng(0).permutation(len(X))
    for rows in (slice(None), order):
        data = change(X).iloc[rows], Y.iloc[rows]
        with pytest.warns(UserWarning, match="pass groups="):
            rm.LinearRanker(alpha=1).fit(*data)
        with warnings.catch_warnings(action="error"):
            rm.LinearRanker(alpha=1).fit(*data, groups=person[rows])


def test_a_tally_without_counts_gets_a_warning():
    tallied = tally()[1]
    with pytest.warns(UserWarning, match="add up to 6,000 over 24 rows.*counts="):
        rm.LinearRanker().fit(tallied[["urban", "young"]], tallied[ITEMS[:3]], tallied.n)


@pytest.mark.filterwarnings("error")
def test_ordinary_data_gets_no_warning(shared):
    tree = rm.CRITRanker(max_depth=1, ccp_alpha=0)
    paths = [*shared.glob("data/kebi/*.csv"), *shared.glob("data/ties/*.csv")]
    assert len(paths) > 21
    for path in paths:
        data = read_rankings(path)
        tree.fit(data.X, data.Y)
    for name, items in SURVEYS.items():
        frame = pd.read_csv(shared / f"data/surveys/{name}.csv")
        ranks = frame.filter(regex=items)
        tree.fit(frame.drop(columns=ranks.columns), ranks)
    X, Y, _ = panel(500, waves=1)
    rm.LinearRanker().fit(X, Y, sample_weight=np.arange(1000, 1500))
    rm.LinearRanker().fit(pd.get_dummies(np.arange(500) % 100), Y)


def test_the_reader_gives_groups_and_counts(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("who,n,age,L1,L2\n07,2,30,1,2\n7,1,40,2,1\n07,0,30,1,2\n,1,5,1,2\n,1,6,1,2\n")
    with pytest.warns(FileWarning, match="repeats"):
        data = read_rankings(path, ids=["who"], count="n")
    assert pd.factorize(data.groups)[0].tolist() == [0, 1, 0, 2, 3]
    assert (data.counts.tolist(), list(data.X)) == ([2, 1, 0, 1, 1], ["age"])
    with pytest.raises(ValueError, match='row 5, column "who": the empty cell should name a group'):
        read_rankings(path, group="who")
    with pytest.raises(ValueError, match="both the weight and the count"):
        read_rankings(path, weight="n", count="n")
