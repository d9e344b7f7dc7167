"""What trees, forests and boosting choose and report about themselves."""

import warnings
from itertools import permutations

import numpy as np
import pytest
from model_bytes import without_reasons
from sklearn.base import clone
from tree_cases import indicators, noisy_rankings

from rankmedian import BoostingRanker, CRITRanker, ForestRanker, Model, _core


@pytest.mark.parametrize(("n_items", "share", "noise"), [(40, 0.5, 0), (70, 0.15, 0), (40, 0.3, 4)])
@pytest.mark.parametrize("leaves", ["pairs", "scores"])
def test_a_forest_of_many_items_finds_the_one_pair_that_a_feature_swaps(
    n_items, share, noise, leaves
):
    random = np.random.default_rng(0)
    X = random.random((1200, 3))
    swapped = X[:, 0] < share
    others = np.arange(n_items - 2) + noise * random.normal(size=(1200, n_items - 2))
    Y = np.c_[1 + swapped, 2 - swapped, others.argsort().argsort() + 3]
    for seed in range(6):
        forest = ForestRanker(
            3,
            splitter="histogram",
            max_depth=2,
            max_features=None,
            shrinkage=0,
            leaves=leaves,
            random_state=seed,
        )
        first_wins = forest.fit(X, Y).predict_pairwise(X)[:, 0, 1]
        assert np.abs(first_wins - ~swapped).mean() < 0.02


def test_each_tree_of_many_items_searches_its_own_pairs():
    """With the same rows and features, stumps can differ only in their pairs."""
    random = np.random.default_rng(0)
    X, Y = random.random((200, 300)), random.random((200, 40)).argsort() + 1
    settings = {"max_depth": 1, "max_features": None, "bootstrap": False, "shrinkage": 0}
    forest = ForestRanker(30, splitter="histogram", **settings, random_state=0).fit(X, Y)
    assert np.count_nonzero(forest.feature_importances_) > 1


@pytest.mark.parametrize(
    "limit", [{"max_depth": 1000}, {"min_samples_split": 3}, {"max_features": 2}], ids=repr
)
def test_a_limit_that_does_not_smooth_leaves_tuning_on(limit):
    X, Y = noisy_rankings(2000, 4, 5, noise=8)
    assert ForestRanker(20, **limit, random_state=0).fit(X, Y).shrinkage_ >= 16


def test_a_depth_that_is_never_reached_changes_nothing():
    X, Y = noisy_rankings(500, 4, 5, noise=4)
    free, limited = (ForestRanker(10, max_depth=d, random_state=0).fit(X, Y) for d in (None, 1000))
    assert limited.model_.to_bytes() == free.model_.to_bytes()


def test_held_out_distance_on_a_cycle_is_that_of_the_best_ranking():
    Y = np.tile([[1, 2, 3], [2, 3, 1], [3, 1, 2]], (400, 1))
    wins = indicators(Y)
    least = min(
        np.abs(wins - indicators(np.array([p]))).sum(1).mean() for p in permutations([1, 2, 3])
    )
    path = CRITRanker(random_state=0).fit(np.zeros((1200, 1)), Y).pruning_path_
    assert least == pytest.approx(4 / 3)
    assert least <= path["cv_distance"][-1] < least + 0.1


@pytest.mark.parametrize(("allow_ties", "expected"), [(True, 0.2 * 0.5), (False, 0.8 * 0.5)])
def test_held_out_distance_charges_half_for_a_pair_that_one_side_ties(allow_ties, expected):
    Y = np.repeat([[1, 1], [1, 2]], [80, 20], axis=0)
    tree = CRITRanker(allow_ties=allow_ties, random_state=0).fit(np.zeros((100, 1)), Y)
    assert tree.pruning_path_["cv_distance"] == pytest.approx([expected])


@pytest.mark.parametrize("voting", ["soft", "hard"])
def test_a_tuned_forest_with_ties_is_refitted_from_its_reported_settings(voting):
    X, Y = noisy_rankings(400, 4, 4, noise=3)
    tuned = ForestRanker(10, allow_ties=True, voting=voting, random_state=0).fit(X, Y)
    chosen = ("splitter", "shrinkage", "min_samples_leaf", "max_features", "tie_band")
    explicit = clone(tuned).set_params(**{name: getattr(tuned, f"{name}_") for name in chosen})
    assert tuned.tie_band_ in (0.1, 0.15, 0.2)
    assert without_reasons(explicit.fit(X, Y).model_) == without_reasons(tuned.model_)
    assert tuned.set_params(tie_band=0.25).fit(X, Y).tie_band_ == 0.25


@pytest.mark.parametrize(
    "ranker",
    [
        ForestRanker(),
        ForestRanker(min_samples_leaf=1),
        BoostingRanker(),
        BoostingRanker(60, early_stopping=False),
    ],
    ids=repr,
)
@pytest.mark.parametrize("hidden", [0, 0.3])
def test_a_real_binary_feature_leads_noise_and_a_row_number(ranker, hidden):
    random = np.random.default_rng(0)
    real = random.integers(0, 2, 1500)
    X = np.c_[real, random.normal(size=1500), np.arange(1500)]
    Y = (
        np.outer(real, [0.7, 0, 0, -0.7]) + random.normal(size=(1500, 4))
    ).argsort().argsort() + 1.0
    Y[random.random(Y.shape) < hidden] = np.nan
    assert clone(ranker).set_params(random_state=0).fit(X, Y).feature_importances_[0] > 0.75


def test_expected_distance_is_near_the_one_met_or_warns_that_votes_are_no_probabilities():
    X, Y = noisy_rankings(3000, 3, 5, noise=3)
    soft = ForestRanker(random_state=0).fit(X[:1500], Y[:1500])
    met = np.abs(indicators(soft.predict(X[1500:])) - indicators(Y[1500:])).sum(axis=1).mean()
    with warnings.catch_warnings(action="error"):
        assert soft.expected_distance(X[1500:]).mean() == pytest.approx(met, rel=0.15)
    hard = ForestRanker(3, max_depth=2, voting="hard", allow_ties=True, random_state=0).fit(X, Y)
    for model in hard, Model(hard.model_.to_bytes()), Model(hard.merge().to_bytes()):
        with pytest.warns(UserWarning, match="shares of votes.*voting='soft'"):
            model.expected_distance(X)


def test_forest_importances_are_the_shares_of_dispersion_that_features_explain():
    random = np.random.default_rng(0)
    X = random.integers(0, 2, (4000, 3))
    # Each of the first two features moves one pair of its own, by 0.8 and by 0.4.
    swaps = random.random((4000, 2)) < 0.5 + (X[:, :2] - 0.5) * [0.8, 0.4]
    Y = np.c_[1 + swaps[:, 0], 2 - swaps[:, 0], 3 + swaps[:, 1], 4 - swaps[:, 1]]
    found = ForestRanker(random_state=0).fit(X, Y).feature_importances_
    assert found == pytest.approx([0.8, 0.2, 0], abs=0.04)


@pytest.mark.parametrize(("least", "n_leaves"), [(0, 4), (0.019, 4), (0.021, 2), (0.17, 1)])
def test_a_split_must_lower_the_dispersion_by_min_impurity_decrease(least, n_leaves):
    # The first feature moves a pair from 0.1 to 0.9, which lowers the dispersion by 0.16. On each
    # side the second moves another from 0.3 to 0.7, for 0.04 in half of the rows.
    X = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], 10, axis=0)
    first, second = (np.arange(40) % 10 < limit for limit in (1 + 8 * X[:, 0], 3 + 4 * X[:, 1]))
    Y = np.c_[1 + first, 2 - first, 3 + second, 4 - second]
    tree = CRITRanker(min_impurity_decrease=least, ccp_alpha=0).fit(X, Y)
    assert (_core.tree_nodes(tree.model_._core)["left"] < 0).sum() == n_leaves
