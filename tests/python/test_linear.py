import math

import numpy as np
import pandas as pd
import pytest
from evidence import ranks_of
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logit
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from rankmedian import LinearRanker, _core


def linear_data(seed, n_rows, n_features, n_items, noise=1.0):
    """Gumbel noise on linear scores makes every pair exactly logistic."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_features))
    scores = X @ rng.normal(size=(n_features, n_items)) / math.sqrt(n_features)
    return X, ranks_of(scores + noise * rng.gumbel(size=scores.shape)), scores


def test_with_two_items_it_is_scikit_learn_s_logistic_regression():
    X, Y, _ = linear_data(0, 500, 4, 2)
    ranker = LinearRanker(alpha=20).fit(X, Y)
    # The two scores share the difference, which halves its penalty.
    oracle = LogisticRegression(C=2 / 20, tol=1e-8).fit(scale(X), Y[:, 0] == 1)
    np.testing.assert_allclose(ranker.coef_[0] - ranker.coef_[1], oracle.coef_[0], atol=1e-3)
    expected = oracle.predict_proba(scale(X))[:, 1]
    np.testing.assert_allclose(ranker.predict_pairwise(X)[:, 0, 1], expected, atol=1e-3)


def test_lightly_penalised_corrections_reach_each_pair_s_own_regression():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(600, 3))
    Y = ranks_of(np.column_stack([X[:, 0], X[:, 1] ** 2, -X[:, 2]]) + rng.normal(size=(600, 3)))
    pairwise = LinearRanker(alpha=100, pair_alpha=1e-4).fit(X, Y).predict_pairwise(X)
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        oracle = LogisticRegression(C=1e6, tol=1e-8).fit(X, Y[:, i] < Y[:, j])
        np.testing.assert_allclose(pairwise[:, i, j], oracle.predict_proba(X)[:, 1], atol=1e-3)


def test_scores_minimise_the_loss_of_the_observed_pairs_with_ties_weights_and_categories():
    X, Y, _ = linear_data(2, 300, 2, 4)
    rng = np.random.default_rng(2)
    Y = np.where(rng.random(Y.shape) < 0.3, np.nan, np.minimum(Y, 3))
    Y[:, :2] = np.nan_to_num(Y[:, :2], nan=2)
    weights = rng.uniform(0.2, 3, 300)
    table = pd.DataFrame({"x": X[:, 0], "side": np.where(X[:, 1] > 0, "right", "left")})
    centred = X[:, 0] - np.average(X[:, 0], weights=weights)
    spread = math.sqrt(np.average(centred**2, weights=weights))
    terms = np.column_stack([np.ones(300), centred / spread, X[:, 1] <= 0, X[:, 1] > 0])
    wins = 0.5 + 0.5 * np.sign(Y[:, None, :] - Y[:, :, None])

    def log_odds(flat):
        scores = terms @ flat.reshape(4, 4)
        return scores[:, :, None] - scores[:, None, :]

    def objective(flat):
        loss = -np.nansum(weights[:, None, None] * wins * log_expit(log_odds(flat)))
        return loss + 5 * np.sum(flat[4:] ** 2) / 2

    expected = expit(log_odds(minimize(objective, np.zeros(16)).x))
    ranker = LinearRanker(alpha=5, pair_alpha=math.inf).fit(table, Y, sample_weight=weights)
    np.testing.assert_allclose(ranker.predict_pairwise(table), expected, atol=1e-3)
    assert ranker.term_names_.tolist() == ["x", "side=left", "side=right", "side missing"]


def test_the_chosen_penalty_follows_the_noise():
    X, clean, _ = linear_data(3, 1200, 5, 4, noise=0)
    _, noisy, _ = linear_data(3, 1200, 5, 4, noise=1000)
    sharp = LinearRanker(random_state=0).fit(X[:1000], clean[:1000])
    flat = LinearRanker(random_state=0).fit(X[:1000], noisy[:1000])
    assert sharp.alpha_ < 0.1
    assert sharp.score(X[1000:], clean[1000:]) > 0.99
    assert flat.alpha_ > 100
    assert np.abs(flat.predict_pairwise(X[1000:]) - 0.5).mean() < 0.02


def test_refitting_with_the_chosen_penalties_gives_the_same_probabilities():
    X, Y, _ = linear_data(4, 400, 5, 5)
    chosen = LinearRanker(random_state=0).fit(X, Y)
    refit = LinearRanker(alpha=chosen.alpha_, pair_alpha=chosen.pair_alpha_).fit(X, Y)
    np.testing.assert_allclose(refit.predict_pairwise(X), chosen.predict_pairwise(X), atol=1e-3)


@pytest.mark.parametrize(("n_rows", "n_features", "n_items"), [(300, 3, 100), (1500, 300, 4)])
def test_many_items_or_features_recover_the_true_order(n_rows, n_features, n_items):
    X, Y, scores = linear_data(5, n_rows + 100, n_features, n_items, noise=0.3)
    ranker = LinearRanker(random_state=0).fit(X[100:], Y[100:])
    assert ranker.score(X[:100], ranks_of(scores[:100])) > 0.75


def test_a_column_of_many_categories_is_learned():
    rng = np.random.default_rng(6)
    codes = rng.integers(0, 2000, 12_000)
    Y = ranks_of(rng.normal(size=(2000, 3))[codes])
    table = pd.DataFrame({"shop": codes.astype(str)})
    ranker = LinearRanker(random_state=0).fit(table[:11_000], Y[:11_000])
    assert ranker.score(table[11_000:], Y[11_000:]) > 0.95


def test_being_missing_is_learned():
    X = np.where(np.arange(100) % 2, np.nan, np.arange(100))[:, None]
    Y = np.where(np.isnan(X), [2, 3, 1], [1, 2, 3])
    assert LinearRanker(random_state=0).fit(X, Y).score(X, Y) == 1


@pytest.mark.parametrize("n_rows", [1, 2, 50])
def test_an_item_that_always_wins_keeps_finite_coefficients(n_rows):
    X = np.arange(n_rows)[:, None] * [1e30, 0]
    ranker = LinearRanker(random_state=0).fit(X, [[2, 3, 1]] * n_rows)
    assert np.isfinite(ranker.intercept_).all()
    assert ranker.predict(X).tolist() == [[2, 3, 1]] * n_rows


@pytest.mark.parametrize(
    "options", [{"alpha": 0}, {"alpha": math.inf}, {"alpha": "auto"}, {"pair_alpha": -1}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        LinearRanker(**options).fit([[0], [1]], [[1, 2]] * 2)


def short_rows(n_rows, n_items, unranked, seed=7):
    """Rows that rank three items, or name one or two as the best, with some ties."""
    X, Y, _ = linear_data(seed, n_rows, 9, n_items)
    rng = np.random.default_rng(seed)
    if unranked == "last":
        shown = rng.choice([1, 1, 1, 2], (n_rows, 1)) >= Y
    else:
        shown = rng.random(Y.shape).argsort(axis=1) < 3
    return X, np.where(shown, np.where(rng.random((n_rows, 1)) < 0.2, np.ceil(Y / 4), Y), np.nan)


@pytest.mark.parametrize(("unranked", "n_items"), [("unknown", 14), ("last", 44)])
def test_on_short_rows_both_stages_are_where_the_gradient_of_their_loss_vanishes(unranked, n_items):
    X, Y = short_rows(400, n_items, unranked)
    weights = np.resize([0.5, 1, 1.5, 1], 400)
    side = np.arange(400) % 3 == 0
    table = pd.DataFrame(X).add_prefix("x").assign(side=np.where(side, "a", "b"))
    centred = X - np.average(X, axis=0, weights=weights)
    numbers = centred / np.sqrt(np.average(centred**2, axis=0, weights=weights))
    terms = np.column_stack([numbers, side, ~side])
    terms -= np.average(terms, axis=0, weights=weights)
    levels = np.nan_to_num(Y, nan=99) if unranked == "last" else Y
    wins = 0.5 + 0.5 * np.sign(levels[:, None, :] - levels[:, :, None])
    wins[np.isnan(Y)[:, None, :] & np.isnan(Y)[:, :, None]] = np.nan

    def fit(pair_alpha):
        ranker = LinearRanker(alpha=5, pair_alpha=pair_alpha, unranked=unranked)
        pairwise = ranker.fit(table, Y, sample_weight=weights).predict_pairwise(table)
        pulls = np.einsum("r,rt,rij->ijt", weights, terms, np.nan_to_num(wins - pairwise))
        return ranker, logit(pairwise.astype(float)), pulls

    ranker, plain, pulls = fit(math.inf)
    gradient = pulls.sum(axis=1)
    if unranked == "last":
        # The loss of scores is then Plackett-Luce's: each row makes one or two choices.
        worths, gradient = np.exp(plain[:, :, 0]), 0
        for stage, place in enumerate(np.sort(levels)[:, :2].T):
            chosen = levels == place[:, None]
            share = chosen / chosen.sum(axis=1, keepdims=True)
            # By Efron's rule, the second choice of a draw finds half of each of the two.
            gone = stage * share * (place == 1)[:, None]
            left = worths * ((levels >= place[:, None]) - gone)
            excess = share - left / left.sum(axis=1, keepdims=True)
            gradient += np.einsum("r,rt,ri->it", weights * (place < 99), terms, excess)
    np.testing.assert_allclose(gradient, 5 * ranker.coef_[:, :-1], atol=0.05)
    _, corrected, pulls = fit(20)
    # Float32 loses the log-odds of a probability near 1. Differences of rows have no intercept.
    unsure = np.abs(plain).max(axis=(1, 2)) < 10
    found = np.diff((corrected - plain)[unsure], axis=0)
    expected = np.einsum("rt,ijt->rij", np.diff(terms[unsure], axis=0), pulls / 20)
    assert np.abs(found).max() > 0.3
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_short_rows_give_one_model_on_any_threads_and_instructions():
    X, Y = short_rows(20_000, 14, "unknown")
    models = [LinearRanker(random_state=0, n_jobs=n).fit(X, Y).model_ for n in (1, 3)]
    _core.allow_avx2(False)
    try:
        models.append(LinearRanker(random_state=0).fit(X, Y).model_)
    finally:
        _core.allow_avx2(True)
    assert len({model.to_bytes() for model in models}) == 1


def test_duels_among_many_items_recover_the_true_order():
    X, Y, scores = linear_data(8, 20_000, 3, 100, noise=0.5)
    shown = np.random.default_rng(8).random(Y.shape).argsort(axis=1) < 2
    ranker = LinearRanker(random_state=0).fit(X[100:], np.where(shown, Y, np.nan)[100:])
    assert ranker.score(X[:100], ranks_of(scores[:100])) > 0.85
