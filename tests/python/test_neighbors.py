import math

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import rankmedian
from rankmedian import KNeighborsRanker
from rankmedian.metrics import kendall_distance


def random_ranks(rng, n_rows, n_items=4):
    return rng.random((n_rows, n_items)).argsort(axis=1) + 1.0


def brute_force(points, Y, queries, k, p=2, weights="uniform", sample_weight=None):
    """The share of wins among the k nearest rows; NaN where none of them saw the pair."""
    distances = cdist(queries, points, "minkowski", p=p)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :k]
    votes = np.ones(nearest.shape) if sample_weight is None else sample_weight[nearest]
    if weights == "distance":
        votes = votes / np.take_along_axis(distances, nearest, axis=1)
    wins = 0.5 + 0.5 * np.sign(Y[:, None, :] - Y[:, :, None])[nearest]
    votes = votes[:, :, None, None] * ~np.isnan(wins)
    with np.errstate(invalid="ignore"):
        return np.nansum(votes * wins, axis=1) / votes.sum(axis=1)


@pytest.mark.parametrize("algorithm", ["kd_tree", "brute"])
@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 60, math.inf])
@pytest.mark.parametrize(("k", "weights"), [(1, "uniform"), (7, "distance"), (250, "uniform")])
def test_votes_equal_those_of_a_brute_force_search(algorithm, p, k, weights):
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(1140, 3)) * [1, 10, 100]).astype(np.float32)
    X, queries = X[:1100], X[1100:]
    Y = random_ranks(rng, len(X))
    ranker = KNeighborsRanker(k, p=p, weights=weights, scale=False, algorithm=algorithm).fit(X, Y)
    expected = brute_force(X, Y, queries, k, p, weights)
    np.testing.assert_allclose(ranker.predict_pairwise(queries), expected, atol=1e-5)


@pytest.mark.parametrize("algorithm", ["kd_tree", "brute"])
@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("k", [1, 20, 300])
def test_equal_distances_go_to_the_earlier_row(algorithm, p, k):
    rng = np.random.default_rng(1)
    X = rng.integers(0, 4, size=(1500, 3))
    Y = random_ranks(rng, len(X))
    ranker = KNeighborsRanker(k, p=p, scale=False, algorithm=algorithm).fit(X, Y)
    expected = brute_force(X, Y, X[:40], k, p)
    np.testing.assert_allclose(ranker.predict_pairwise(X[:40]), expected, atol=1e-6)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_a_table_is_measured_as_its_standardised_one_hot_encoding(p):
    rng = np.random.default_rng(2)
    table = pd.DataFrame(
        {
            "age": rng.normal(40, 15, 400),
            "income": np.where(rng.random(400) < 0.2, np.nan, rng.normal(3e4, 1e4, 400)),
            "region": rng.choice(np.array(["n", "e", "s", None]), 400),
        }
    )
    numbers = table[["age", "income"]]
    standard = (numbers - numbers[:350].mean()) / numbers[:350].std(ddof=0)
    indicators = pd.get_dummies(table["region"], dummy_na=True)
    points = np.column_stack([standard.fillna(0), table["income"].isna(), indicators]).astype(float)
    Y = random_ranks(rng, 350)
    ranker = KNeighborsRanker(5, p=p).fit(table[:350], Y)
    expected = brute_force(points[:350], Y, points[350:], 5, p)
    np.testing.assert_allclose(ranker.predict_pairwise(table[350:]), expected, atol=1e-6)


def test_a_pair_is_counted_only_where_observed_and_by_weight():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(200, 2)).astype(np.float32)
    Y = rng.integers(1, 4, size=(200, 11)).astype(float)
    Y[:, 2:][rng.random((200, 9)) < 0.5] = np.nan
    weights = rng.uniform(0.1, 3, 200)
    ranker = KNeighborsRanker(3, scale=False).fit(X, Y, sample_weight=weights)
    local = brute_force(X, Y, X[:50], 3, sample_weight=weights)
    overall = brute_force(X, Y, X[:50], 200, sample_weight=weights)
    assert np.isnan(local).any()
    expected = np.where(np.isnan(local), overall, local)
    np.testing.assert_allclose(ranker.predict_pairwise(X[:50]), expected, atol=1e-5)


def test_unranked_items_can_come_last_and_are_not_compared_with_each_other(tmp_path):
    Y = [[np.nan, 1, np.nan], [2, 3, 1]]
    KNeighborsRanker(2, unranked="last").fit([[0], [1]], Y).save(tmp_path / "m.rkm")
    pairwise = rankmedian.load(tmp_path / "m.rkm").predict_pairwise([[0]])[0]
    assert (pairwise[0, 1], pairwise[0, 2], pairwise[1, 2]) == (0.5, 0, 0.5)


def test_rows_at_distance_zero_vote_alone_under_distance_weights():
    Y = [[2, 3, 1], [1, 2, 3], [1, 2, 3]]
    ranker = KNeighborsRanker(3, weights="distance").fit([[0], [1e-3], [2e-3]], Y)
    assert ranker.predict_pairwise([[0]])[0, 2, 0] == 1


def test_rows_that_say_nothing_take_no_neighbour_s_place():
    Y = [[1, 2, 3], [1, np.nan, np.nan], [2, 3, 1]]
    ranker = KNeighborsRanker(1).fit([[0], [1], [9]], Y, sample_weight=[0, 1, 1])
    assert ranker.predict([[0]]).tolist() == [[2, 3, 1]]


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_unit_of_the_features_does_not_matter(scale, unit):
    rng = np.random.default_rng(4)
    X, Y = rng.normal(size=(200, 2)), random_ranks(rng, 200)
    ranker = KNeighborsRanker(3, scale=scale)
    expected = ranker.fit(X, Y).predict_pairwise(X)
    np.testing.assert_array_equal(ranker.fit(X * unit, Y).predict_pairwise(X * unit), expected)


@pytest.mark.parametrize("weights", ["uniform", "distance"])
def test_leave_one_out_equals_refitting_without_each_row(weights):
    rng = np.random.default_rng(5)
    X = rng.integers(0, 6, size=(40, 2))
    Y = (X[:, :1] * [0, 0.3, -0.3, 0.1] + rng.normal(size=(40, 4))).argsort(axis=1).argsort(axis=1)
    ranker = KNeighborsRanker(scale=False, weights=weights).fit(X, Y)
    for k, distance in ranker.cv_distances_.items():
        refit = KNeighborsRanker(k, scale=False, weights=weights)
        predicted = [
            refit.fit(np.delete(X, row, 0), np.delete(Y, row, 0)).predict(X[[row]])[0]
            for row in range(40)
        ]
        assert distance == pytest.approx(kendall_distance(Y, predicted))
    assert ranker.cv_distances_[ranker.n_neighbors_] == min(ranker.cv_distances_.values())


@pytest.mark.parametrize("n_rows", [1, 2, 200])
def test_constant_features_give_the_consensus(n_rows):
    ranker = KNeighborsRanker().fit(np.ones((n_rows, 2)), [[2, 3, 1]] * n_rows)
    assert ranker.predict([[5, np.nan]]).tolist() == [[2, 3, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {"n_neighbors": 0},
        {"n_neighbors": 4},
        {"n_neighbors": "best"},
        {"p": 0.5},
        {"p": math.nan},
        {"weights": "rank"},
        {"scale": "yes"},
        {"algorithm": "ball_tree"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        KNeighborsRanker(**options).fit([[0], [1], [2]], [[1, 2]] * 3)
