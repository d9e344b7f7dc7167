"""Ranking by expected cost."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse

import rankmedian
from rankmedian import AutoRanker, BoostingRanker, ForestRanker, LinearRanker

TAKERS = [ForestRanker, LinearRanker, BoostingRanker, AutoRanker]


def gamble(n_rows=1500, seed=0):
    """Item 0 mostly costs least, but fails dearly where x0 is high. Returns the mean costs too."""
    random = np.random.default_rng(seed)
    X = random.uniform(size=(n_rows, 3))
    risk = np.c_[0.3 * X[:, 0], np.zeros((n_rows, 2))]
    level = 5 * random.normal(size=(n_rows, 1))
    costs = [1, 3, 6] + 14 * (random.random(risk.shape) < risk) + level
    return X, costs, [1, 3, 6] + 14 * risk


def saving(ranker, X, means):
    """The share of what could be saved over the best single item."""
    single, picked = means.mean(axis=0).min(), means[ranker.predict(X) == 1].mean()
    return (single - picked) / (single - means.min(axis=1).mean())


@pytest.mark.parametrize("learner", TAKERS)
def test_the_cheapest_item_comes_first_and_not_the_usual_winner(learner):
    X, costs, means = gamble()
    ranker = learner(target="costs", random_state=0).fit(X, costs)
    fresh, _, means = gamble(seed=1)
    assert saving(ranker, fresh, means) > 0.75
    with pytest.warns(UserWarning, match="looks like measurements.*target='costs'"):
        by_ranks = LinearRanker(random_state=0).fit(X, costs - costs.min() + 1)
    assert saving(by_ranks, fresh, means) < 0
    model = pickle.loads(pickle.dumps(ranker.model_))
    assert (model.target, by_ranks.model_.target) == ("costs", "ranks")
    np.testing.assert_array_equal(model.predict(fresh), ranker.predict(fresh))


@pytest.mark.parametrize("learner", TAKERS)
@pytest.mark.parametrize("n_tried", [1, 2])
def test_rows_may_try_only_some_items(learner, n_tried, recwarn):
    random = np.random.default_rng(0)
    X = random.normal(size=(2500, 2))
    means = X[:, :1] * [1, 0, -1, 0.5] + [0, -0.3, 0.2, 1]
    costs = means + random.normal(size=means.shape) + random.normal(size=(2500, 1))
    costs[random.random(costs.shape).argsort() >= n_tried] = np.nan
    ranker = learner(target="costs", random_state=0).fit(X, costs)
    assert saving(ranker, X, means) > 0.75
    assert not recwarn


@pytest.mark.parametrize("learner", TAKERS)
def test_neither_the_unit_of_costs_nor_their_origin_matters(learner):
    X, costs, _ = gamble(400)
    fits = [learner(target="costs", random_state=0).fit(X, own) for own in (costs, 2.0**70 * costs)]
    assert fits[0].model_.to_bytes() == fits[1].model_.to_bytes()
    shifted = learner(target="costs", random_state=0).fit(X, costs - 100)
    assert (shifted.predict(X) == fits[0].predict(X)).mean() > 0.9


@pytest.mark.parametrize("learner", TAKERS)
def test_threads_and_storage_change_no_model(learner):
    X, costs, _ = gamble(500)
    costs[::3, 0], costs[::7, 1] = np.nan, 0
    stored = sparse.coo_array((costs[~np.isnan(costs)], np.nonzero(~np.isnan(costs))))
    fits = [
        learner(target="costs", random_state=0, n_jobs=threads).fit(X, Y)
        for threads, Y in [(1, costs), (3, stored), (2, pd.DataFrame(costs).astype(object))]
    ]
    assert len({fit.model_.to_bytes() for fit in fits}) == 1


@pytest.mark.parametrize("learner", TAKERS)
def test_pairwise_probabilities_match_how_often_an_item_is_cheaper(learner):
    random = np.random.default_rng(0)
    X = random.normal(size=(3000, 2))
    costs = 50 * (X[:, :1] * [1, 0, -1] + random.normal(size=(3000, 3)))
    ranker = learner(target="costs", random_state=0).fit(X[:1500], costs[:1500])
    chance, cheaper = ranker.predict_pairwise(X[1500:])[:, 0, 1], np.diff(costs[1500:])[:, 0] > 0
    for rows in np.array_split(chance.argsort(), 3):
        assert chance[rows].mean() == pytest.approx(cheaper[rows].mean(), abs=0.06)
    # A forest calibrates on 400 rows, whose shares have a standard error of 0.024.
    wins = np.bincount(costs[1500:].argmin(axis=1)) / 1500
    np.testing.assert_allclose(ranker.predict_first(X[1500:]).mean(axis=0), wins, atol=0.06)


def test_one_tree_without_shrinkage_ranks_each_group_by_its_mean_costs():
    random = np.random.default_rng(0)
    X, costs = np.arange(200)[:, None] // 20, random.exponential(size=(200, 4)) ** 2
    weights = random.uniform(0.5, 2, 200)
    forest = ForestRanker(50, target="costs", bootstrap=False, shrinkage=0, max_features=None)
    forest.fit(X, costs, weights, groups=np.arange(200))
    means = (weights[:, None] * costs).reshape(10, 20, 4).sum(axis=1)
    np.testing.assert_array_equal(forest.predict(X[::20]), means.argsort().argsort() + 1)


def test_a_forest_splits_on_costs_where_their_order_hides_the_pattern():
    random = np.random.default_rng(0)
    X = random.normal(size=(3000, 40))
    loss = np.where(X[:, 0] > 0, 9, 0.5) * (random.random(3000) < 0.4)
    forest = ForestRanker(20, target="costs", random_state=0).fit(
        X, np.c_[loss, np.full(3000, 0.4)]
    )
    assert forest.model_.plan["splits"].value == "costs"
    assert (
        ForestRanker(20, target="costs").fit(*gamble(300)[:2]).model_.plan["objective"].value
        == "squared_error"
    )


def test_the_linear_model_is_least_squares_in_units_of_cost():
    X, costs, _ = gamble(300)
    ranker = LinearRanker(1e-9, target="costs").fit(X, costs)
    terms = sm.add_constant((X - X.mean(axis=0)) / X.std(axis=0))
    expected = np.linalg.lstsq(terms, costs)[0].T
    np.testing.assert_allclose(np.c_[ranker.intercept_, ranker.coef_], expected, atol=2e-3)


@pytest.mark.parametrize("learner", TAKERS[1:])
def test_attributes_explain_costs(learner):
    random = np.random.default_rng(0)
    load = random.uniform(size=(800, 4))
    means = 30 * load + [0, 2, 4, 6]
    costs = means + 3 * random.normal(size=means.shape) + 20 * random.normal(size=(800, 1))
    ranker = learner(target="costs", random_state=0).fit(None, costs, attributes={"load": load})
    assert (
        ranker.predict(None, attributes={"load": load})[means == means.min(1)[:, None]] == 1
    ).mean() > 0.95
    if learner is LinearRanker:
        effect, error = ranker.effects_.loc["load"]
        # Each row gives three independent differences, and the load has a variance of 1/12.
        assert error == pytest.approx(3 / np.sqrt(800 * 3 / 12), rel=0.1)
        assert abs(effect - 30) < 3 * error


@pytest.mark.parametrize("learner", TAKERS)
@pytest.mark.parametrize(
    "costs", [[[2, 1, 3]], [[2, 1, 3]] * 9, [[0, 0, 0]] * 9, [[2, 1, np.nan]] * 2]
)
@pytest.mark.filterwarnings("ignore:No ranking compares")
def test_costs_that_never_vary_give_their_own_order(learner, costs):
    X = np.arange(len(costs))[:, None]
    ranks = learner(target="costs", random_state=0).fit(X, costs).predict(X)
    assert (ranks == np.argsort(costs, kind="stable").argsort() + 1).all()


@pytest.mark.parametrize(
    ("ranker", "cell", "message"),
    [
        (ForestRanker(target="costs"), np.inf, "row 3, column 1: the cost is infinity"),
        (ForestRanker(target="costs"), 1e300, "too large for float32"),
        (ForestRanker(target="costs"), "slow", 'row 3, column 1: "slow" is not a number'),
        (ForestRanker(target="costs", unranked="last"), 1, "cannot come last"),
        (ForestRanker(target="costs", voting="hard"), 1, "Leave leaves and voting unset"),
        (BoostingRanker(target="costs", leaves="pairs"), 1, "Leave leaves unset"),
        (AutoRanker(["neighbors"], target="costs"), 1, 'learners has "neighbors"'),
        (ForestRanker(target="cost"), 1, "target must be"),
        (ForestRanker(), -1, "not a rank.*target='costs'"),
        *(
            (getattr(rankmedian, name)(target="costs"), 1, "takes only ranks")
            for name in ("CRITRanker", "KNeighborsRanker", "KMeansPlackettLuceRanker", "Student")
        ),
    ],
)
def test_bad_costs_and_settings_are_refused(ranker, cell, message):
    X, costs, _ = gamble(30)
    costs = costs.astype(object)
    costs[3, 1] = cell
    with pytest.raises(ValueError, match=message):
        ranker.fit(X, costs)


@pytest.mark.parametrize(
    ("Y", "warns"),
    [
        (np.arange(90).reshape(30, 3) + 100, True),
        (sparse.csr_array(np.full((30, 3), [0.3, 1.7, 2])), True),
        (np.full((30, 3), [1.5, 1.5, 3]), False),
        (np.arange(90).reshape(30, 3) % 10 + 1, False),
    ],
)
def test_measurements_are_told_from_ranks_and_ratings(Y, warns, recwarn):
    LinearRanker(1.0).fit(np.arange(30)[:, None], Y)
    assert any("looks like measurements" in str(each.message) for each in recwarn) == warns


def test_on_real_solvers_a_forest_saves_more_by_costs_than_by_ranks(
    shared, benchmark_script, monkeypatch
):
    monkeypatch.setenv("RANKMEDIAN_SHARED", str(shared))
    script = benchmark_script("costs")
    shares = [script.saving(script.ours("forest"), *script.load(name)) for name in script.SETS]
    # On ranks it saves 0.718, and a forest of scikit-learn on the costs 0.751.
    assert np.mean(shares) > 0.751


def test_a_student_of_costs_picks_as_its_teacher_does():
    X, costs, means = gamble(600)
    teacher = LinearRanker(target="costs", random_state=0).fit(X, costs)
    student = rankmedian.distill(teacher, X, rankmedian.Student(n_points=5000), random_state=0)
    assert student.model_.target == "costs"
    assert saving(student, X, means) > saving(teacher, X, means) - 0.05
    assert student.score(X, costs) == pytest.approx(teacher.score(X, costs), abs=0.03)


def test_a_cluster_refuses_costs():
    from rankmedian import distributed

    with pytest.raises(ValueError, match="on one machine"):
        distributed.fit(ForestRanker(target="costs"), *gamble(30)[:2])
