"""Forests and boosting whose leaves hold a score for each item."""

import pickle

import numpy as np
import pytest
from model_bytes import without_reasons
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from rankmedian import AutoRanker, BoostingRanker, ForestRanker, LinearRanker, Model
from rankmedian.metrics import kendall_tau, tau_x

LEARNERS = [ForestRanker, BoostingRanker]


def ranks_of(utilities):
    return (-utilities).argsort(axis=-1, kind="stable").argsort(axis=-1) + 1.0


def world(n_rows, n_items, shown=None, seed=0, signal=1.0):
    """Features, noisy ranks of `shown` random items, and the true utilities."""
    loadings = np.random.default_rng(99).normal(size=(3, n_items))
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, 4))
    utilities = np.c_[signal * (X[:, 0] > 0), signal * X[:, 1], np.ones(n_rows)] @ loadings
    Y = ranks_of(utilities + random.gumbel(size=utilities.shape))
    if shown is not None:
        Y[ranks_of(random.random(Y.shape)) > shown] = np.nan
    return X, Y, utilities


def camps(n_rows, n_items, seed=0):
    """Three turns of one circle of items, whose majorities run in cycles."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, 3))
    camp = (X + random.gumbel(size=X.shape)).argmax(axis=1)
    places = (np.arange(n_items) + camp[:, None] * n_items // 3) % n_items
    return X, ranks_of(places + random.normal(size=places.shape))


def known_pairs(Y, last=False):
    """A design of +1 and -1 for each known pair, its sign, and the items that its row compares."""
    levels = np.nan_to_num(Y, nan=np.inf) if last else Y
    first, second = np.triu_indices(Y.shape[1], 1)
    with np.errstate(invalid="ignore"):
        signs = np.sign(levels[:, second] - levels[:, first])
    rows, pairs = np.nonzero(~np.isnan(signs))
    eye = sparse.eye_array(Y.shape[1], format="csr")
    return (
        eye[first[pairs]] - eye[second[pairs]],
        signs[rows, pairs],
        (~np.isnan(levels)).sum(1)[rows],
    )


def test_a_leaf_ranks_by_the_weighted_mean_ranks_of_its_rows():
    X, Y, _ = world(400, 12)
    X = X[:, :1] > 0
    weights = np.random.default_rng(0).uniform(0.1, 5, len(X))
    forest = ForestRanker(64, bootstrap=False, shrinkage=0, leaves="scores", random_state=0)
    predicted = forest.fit(X, Y, weights).predict([[False], [True]])
    for side, ranks in enumerate(predicted):
        rows = X[:, 0] == side
        assert_array_equal(ranks, ranks_of(-np.average(Y[rows], axis=0, weights=weights[rows])))


def test_incomplete_rows_get_the_scores_of_least_squares_and_not_of_most_wins():
    # Each item only meets its neighbours on a ladder, so all but the ends win half their duels.
    lower = np.random.default_rng(0).integers(5, size=3000)
    upset = np.random.default_rng(1).random(3000) < 0.2
    Y = np.full((3000, 6), np.nan)
    Y[np.arange(3000), lower], Y[np.arange(3000), lower + 1] = 2 - upset, 1 + upset
    design, signs, _ = known_pairs(Y)
    expected = ranks_of(np.linalg.lstsq(design.toarray(), signs, rcond=None)[0])
    forest = ForestRanker(10, leaves="scores", random_state=0).fit(np.zeros((3000, 1)), Y)
    assert_array_equal(forest.predict([[0]])[0], expected)
    assert_array_equal(expected, [6, 5, 4, 3, 2, 1])


def test_items_that_only_meet_one_control_are_learned_at_every_depth():
    random = np.random.default_rng(0)
    X = random.normal(size=(4000, 2))
    Y = np.full((4000, 5), np.nan)
    Y[:, 0] = 1 + (X[:, 0] > 0)
    Y[np.arange(4000), random.integers(1, 5, 4000)] = 2 - (X[:, 0] > 0)
    for depth in (1, 2, None):
        forest = ForestRanker(
            10, max_depth=depth, max_features=None, leaves="scores", random_state=0
        )
        assert_array_equal(forest.fit(X, Y).predict([[-1, 0], [1, 0]])[:, 0], [1, 5])


@pytest.mark.parametrize(
    ("n_items", "shown", "top"), [(8, 2, None), (8, 5, None), (40, None, None), (40, None, 3)]
)
def test_boosting_with_no_split_finds_the_scores_of_logistic_regression(n_items, shown, top):
    X, Y, _ = world(1500, n_items, shown, signal=0)
    Y[(top or n_items) < Y] = np.nan
    design, signs, sizes = known_pairs(Y, last=top is not None)
    peer = LogisticRegression(C=1e3, fit_intercept=False, tol=1e-8, max_iter=1000)
    scores = peer.fit(design, signs, sample_weight=3 / (sizes + 1)).coef_[0]
    options = {"max_depth": 0, "subsample": 1, "learning_rate": 0.2, "early_stopping": False}
    unranked = "last" if top else "unknown"
    ours = BoostingRanker(60, leaves="scores", unranked=unranked, random_state=0, **options)
    error = ours.fit(X, Y).predict_pairwise(X[:1])[0] - expit(scores[:, None] - scores)
    assert np.abs(error).mean() < 0.01


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize(("n_rows", "shown"), [(600, None), (2000, None), (12_000, 2)])
def test_probabilities_are_calibrated(learner, n_rows, shown):
    ranker = learner(leaves="scores", random_state=0).fit(*world(n_rows, 24, shown)[:2])
    X, Y, _ = world(1500, 24, seed=1)
    first, second = np.triu_indices(24, 1)
    stated = ranker.predict_pairwise(X)[:, first, second].ravel()
    met = (Y[:, first] < Y[:, second]).ravel()
    gaps = np.bincount(np.minimum(stated * 10, 9).astype(int), stated - met)
    assert np.abs(gaps).sum() / len(met) < 0.025


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("consensus", ["auto", "kemeny", "copeland"])
def test_the_ranking_follows_every_majority_of_the_model(learner, consensus):
    X, Y, _ = world(300, 37)
    ranker = learner(10, leaves="scores", consensus=consensus, random_state=0).fit(X, Y)
    ranks, pairs = ranker.predict(X), ranker.predict_pairwise(X)
    before = ranks[:, :, None] < ranks[:, None, :]
    assert_array_equal(np.sort(ranks), np.tile(np.arange(1, 38), (300, 1)))
    assert (pairs[before] > 0.5).all()
    assert_allclose(ranker.expected_distance(X), ((1 - pairs) * before).sum((1, 2)), rtol=1e-4)
    assert_array_equal(ranker.predict(X[:1]), ranks[:1])


def test_borda_sums_the_probabilities_of_scores_too():
    X, Y, _ = world(300, 37)
    forest = ForestRanker(10, leaves="scores", consensus="borda", random_state=0).fit(X, Y)
    wins = forest.predict_pairwise(X).sum(axis=2, dtype=float)
    in_order = np.take_along_axis(wins, forest.predict(X).argsort(axis=1), axis=1)
    assert np.diff(in_order).max() < 1e-4


@pytest.mark.parametrize("learner", LEARNERS)
def test_tied_tiers_are_predicted(learner):
    X = np.random.default_rng(0).normal(size=(600, 2))
    tiers = np.arange(30) // 10
    Y = 1 + 10 * np.where(X[:, :1] > 0, tiers, (tiers + 1) % 3)
    ranker = learner(leaves="scores", allow_ties=True, random_state=0).fit(X[:500], Y[:500])
    assert tau_x(Y[500:], ranker.predict(X[500:])) > 0.97


def test_neighbouring_ranks_stay_apart_among_more_items_than_a_leaf_has_values():
    orders = ranks_of(np.random.default_rng(0).random((2, 600)))
    X = np.arange(60)[:, None] % 2
    forest = ForestRanker(random_state=0).fit(X, orders[X[:, 0]])
    assert_array_equal(forest.predict([[0], [1]]), orders)


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("settings", [{}, {"min_samples_leaf": 3, "max_features": 0.5}], ids=str)
def test_the_default_takes_the_kind_that_suits_the_data(learner, settings):
    def kind(X, Y, *_):
        return learner(20, random_state=0, **settings).fit(X, Y).leaves_

    assert kind(*camps(300, 5)) == "pairs"
    assert kind(*world(2000, 30)) == "scores"
    assert kind(*world(2000, 30, shown=2)) == "scores"
    assert kind(*world(50, 250)) == "scores"
    assert kind(*camps(2000, 30)) == "pairs"


@pytest.mark.parametrize("learner", LEARNERS)
def test_each_kind_wins_where_it_should_and_the_argument_forces_it(learner):
    def taus(X, Y, X_new, Y_new):
        rankers = [learner(leaves=kind, random_state=0).fit(X, Y) for kind in ("pairs", "scores")]
        assert [ranker.leaves_ for ranker in rankers] == ["pairs", "scores"]
        return [ranker.score(X_new, Y_new) for ranker in rankers]

    pairs, scores = taus(*camps(800, 12), *camps(1000, 12, seed=1))
    assert pairs > scores + 0.03
    X_new, _, utilities = world(500, 20, seed=1)
    pairs, scores = taus(*world(2000, 20, shown=2)[:2], X_new, ranks_of(utilities))
    assert scores > pairs + 0.03


def test_a_blend_of_sparse_rows_matches_the_best_of_its_members():
    X, Y, _ = world(3000, 20, shown=3)
    X_new, _, utilities = world(1000, 20, seed=1)
    blend, *members = (
        learner(random_state=0).fit(X, Y).score(X_new, ranks_of(utilities))
        for learner in (AutoRanker, LinearRanker, *LEARNERS)
    )
    assert blend > max(members) - 0.005


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("unranked", ["unknown", "last"])
def test_sparse_rows_threads_and_pickles_change_no_byte(learner, unranked):
    X, Y, _ = world(1600, 25, shown=4)
    options = {"n_estimators": 12, "leaves": "scores", "unranked": unranked, "random_state": 0}
    dense = learner(n_jobs=1, **options).fit(X, Y)
    twin = learner(n_jobs=3, **options).fit(X, sparse.csr_array(np.nan_to_num(Y)))
    contents = dense.model_.to_bytes()
    assert pickle.loads(pickle.dumps(twin)).model_.to_bytes() == contents
    assert_array_equal(Model(contents).predict_pairwise(X[:9]), dense.predict_pairwise(X[:9]))
    assert Model(contents).kind == ("forest" if learner is ForestRanker else "boosting")


@pytest.mark.parametrize("shown", [None, 3])
def test_a_tuned_forest_is_refitted_from_its_reported_settings(shown):
    X, Y, _ = world(500, 20, shown)
    common = {"n_estimators": 10, "allow_ties": True, "random_state": 0}
    tuned = ForestRanker(leaves="scores", **common).fit(X, Y)
    names = ("leaves", "splitter", "shrinkage", "min_samples_leaf", "max_features", "tie_band")
    again = ForestRanker(**{name: getattr(tuned, name + "_") for name in names}, **common)
    assert without_reasons(again.fit(X, Y).model_) == without_reasons(tuned.model_)


@pytest.mark.parametrize("shown", [None, 30])
def test_a_large_tuned_forest_is_small_as_good_and_repeatable_from_its_settings(shown):
    X, Y, _ = world(2000, 40, shown, signal=2)
    new, _, utilities = world(1000, 40, seed=1, signal=2)
    common = {"n_estimators": 30, "leaves": "scores", "random_state": 0}
    tuned = ForestRanker(**common).fit(X, Y)
    names = ("splitter", "shrinkage", "min_samples_leaf", "max_features")
    common |= {name: getattr(tuned, name + "_") for name in names}
    again = ForestRanker(**common, min_samples_split=tuned.min_samples_split_).fit(X, Y)
    whole = ForestRanker(**common).fit(X, Y)
    assert without_reasons(again.model_) == without_reasons(tuned.model_)
    assert len(tuned.model_.to_bytes()) < 0.7 * len(whole.model_.to_bytes())
    assert tuned.score(new, ranks_of(utilities)) > whole.score(new, ranks_of(utilities)) - 0.003


def test_noise_gets_more_shrinkage_than_clean_rows():
    X, noise, _ = world(2000, 20, signal=0)
    clean = ranks_of(world(2000, 20)[2])
    forest = ForestRanker(20, leaves="scores", random_state=0)
    assert forest.fit(X, noise).shrinkage_ >= 32
    assert forest.fit(X, clean).shrinkage_ <= 2


def test_a_merged_forest_predicts_as_the_forest_does():
    X, Y, _ = world(300, 20)
    forest = ForestRanker(4, max_depth=2, leaves="scores", random_state=0).fit(X, Y)
    merged = forest.merge()
    assert_array_equal(merged.predict_pairwise(X), forest.predict_pairwise(X))
    assert_array_equal(merged.predict(X), forest.predict(X))


@pytest.mark.parametrize("shown", [None, 4])
def test_the_out_of_bag_score_is_that_of_new_rows(shown):
    forest = ForestRanker(leaves="scores", oob_score=True, random_state=0)
    forest.fit(*world(3000, 20, shown)[:2])
    assert forest.oob_score_ == pytest.approx(
        forest.score(*world(3000, 20, shown, 1)[:2]), abs=0.03
    )


@pytest.mark.parametrize("learner", LEARNERS)
def test_waves_and_tallies_do_as_well_as_the_people_themselves(learner):
    X, Y, _ = world(200, 20)
    X_new, _, utilities = world(1000, 20, seed=1)

    def tau(*data, **said):
        ranker = learner(leaves="scores", random_state=0).fit(*data, **said)
        return kendall_tau(ranks_of(utilities), ranker.predict(X_new))

    people = np.repeat(np.arange(200), 4)
    assert tau(X[people], Y[people], groups=people) > tau(X, Y) - 0.02
    with pytest.warns(UserWarning, match="groups"):
        repeated = tau(X[people], Y[people])
    assert tau(X, Y, counts=np.full(200, 4)) == repeated


@pytest.mark.parametrize("learner", LEARNERS)
def test_weights_decide_between_two_camps(learner):
    X = np.random.default_rng(0).normal(size=(400, 2))
    order = np.arange(1.0, 21)
    first = np.arange(400) % 2 == 0
    Y = np.where(first[:, None], order, order[::-1])
    for favoured, expected in ((first, order), (~first, order[::-1])):
        ranker = learner(leaves="scores", random_state=0).fit(X, Y, np.where(favoured, 9.5, 0.5))
        assert kendall_tau(np.tile(expected, (400, 1)), ranker.predict(X)) > 0.95


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("shown", [None, 3])
def test_importances_go_to_the_features_that_matter(learner, shown):
    ranker = learner(leaves="scores", random_state=0).fit(*world(3000, 20, shown)[:2])
    assert ranker.feature_importances_[:2].sum() > 0.9


@pytest.mark.parametrize(
    ("learner", "option"),
    [
        *((ForestRanker, option) for option in ({"shrinkage": 9}, {"bootstrap": False})),
        *((BoostingRanker, {name: 0.5}) for name in ("learning_rate", "subsample")),
        (BoostingRanker, {"l2_regularization": 50}),
        *((learner, {"max_depth": 1}) for learner in LEARNERS),
        *((learner, {"min_samples_leaf": 90}) for learner in LEARNERS),
        *((learner, {"max_features": 1}) for learner in LEARNERS),
        *((learner, {"splitter": "random"}) for learner in LEARNERS),
    ],
    ids=str,
)
def test_each_option_reaches_the_trees(learner, option):
    X, Y, _ = world(400, 20)
    plain = learner(5, leaves="scores", min_samples_leaf=5, random_state=0)
    before = plain.fit(X, Y).model_.to_bytes()
    assert plain.set_params(**option).fit(X, Y).model_.to_bytes() != before


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("n_rows", [1, 2, 7])
@pytest.mark.parametrize("n_items", [2, 30])
def test_a_handful_of_rows_is_enough(learner, n_rows, n_items):
    order = np.arange(n_items, 0, -1)
    X = np.arange(n_rows)[:, None]
    ranker = learner(leaves="scores", random_state=0).fit(X, np.tile(order, (n_rows, 1)))
    assert_array_equal(ranker.predict([[0]])[0], order)
    assert ranker.predict_pairwise([[0]])[0, -1, 0] > 0.6


def test_hard_votes_are_on_pairs():
    X, Y, _ = world(100, 30, shown=2)
    assert ForestRanker(3, voting="hard").fit(X, Y).leaves_ == "pairs"
    with pytest.raises(ValueError, match="Hard voting is on pairs"):
        ForestRanker(3, voting="hard", leaves="scores").fit(X, Y)
    with pytest.raises(ValueError, match=r"leaves.*'scores'"):
        BoostingRanker(leaves="items").fit(X, Y)
