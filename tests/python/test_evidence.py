"""Every part of the library reads a row as brute force does, whatever kind of evidence it is."""

from itertools import combinations, groupby, permutations

import numpy as np
import pytest
from evidence import surveys
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from scipy.special import log_expit
from surveys import RANKERS, quick

import rankmedian as rm
from rankmedian import metrics

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def distances(survey, ranks):
    """Each row's Kendall distance to one ranking; NaN if it knows no pair."""
    return np.array(
        [
            sum(abs(share - (ranks[i] < ranks[j])) for (i, j), share in wins.items())
            if wins
            else np.nan
            for _, wins in survey.readings()
        ]
    )


def weighted_mean(values, weights):
    counted = ~np.isnan(values)
    return np.average(values[counted], weights=weights[counted])


def log_likelihood(survey, scores):
    """Of Plackett-Luce's model: the sum over the orders that a row allows, with Efron's draws."""
    worths, total = np.exp(scores), 0.0
    for ranks, weight, (orders, _) in zip(
        survey.ranks, survey.weights, survey.readings(), strict=True
    ):
        if survey.ties == "equal" or (survey.ties is None and len(orders[0]) == 2):
            left = worths[list(orders[0])].sum()
            for rank, group in groupby(orders[0], key=lambda item: np.nan_to_num(ranks[item])):
                own = worths[list(group)]
                if rank > 0:
                    stages = left - own.sum() * np.arange(len(own)) / len(own)
                    # The last place of all is no choice.
                    stages = stages[:-1] if np.isclose(left, own.sum()) else stages
                    total += weight * (np.log(own).mean() * len(stages) - np.log(stages).sum())
                    left -= own.sum()
        else:
            chosen = worths[np.array(orders, int)]
            left = chosen[:, ::-1].cumsum(axis=1)[:, ::-1]
            total += weight * np.log((chosen / left).prod(axis=1).sum())
    return total


def pairwise_likelihood(survey, scores):
    return (survey.tallies() * log_expit(scores[:, None] - scores)).sum()


@seeded
@given(surveys())
def test_pairs_and_the_consensus(survey):
    wins = survey.tallies()
    found = rm.diagnose(survey.Y, **survey.said, **survey.meanings)
    assert_allclose(found.observed, wins + wins.T)
    assert_allclose(found.pairwise * found.observed, wins)
    best = rm.consensus(survey.Y, **survey.said, **survey.meanings)
    costs = [np.tril(wins[np.ix_(order, order)]).sum() for order in permutations(range(len(wins)))]
    assert best.cost == pytest.approx(min(costs))
    assert best.cost == pytest.approx(np.nansum(survey.weights * distances(survey, best.ranks)))
    assert best.n_rankings == sum(bool(wins) for _, wins in survey.readings())


@seeded
@given(surveys())
def test_metrics_scores_and_evaluate(survey):
    n_rows, n_items = survey.ranks.shape
    guess = np.roll(np.arange(1, n_items + 1), 1)
    said = survey.said | survey.meanings
    expected = distances(survey, guess)
    known = np.array([len(wins) or np.nan for _, wins in survey.readings()])
    strict = [sum(share != 0.5 for share in wins.values()) for _, wins in survey.readings()]
    tau_b = (known - 2 * expected) / np.sqrt(known * np.where(strict, strict, np.nan))
    distance, tau = (weighted_mean(values, survey.weights) for values in (expected, tau_b))
    assert metrics.kendall_distance(survey.Y, guess, **said) == pytest.approx(distance)
    assert metrics.kendall_tau(survey.Y, guess, **said) == pytest.approx(tau)
    tau_x = weighted_mean(1 - 2 * expected / known, survey.weights)
    assert metrics.tau_x(survey.Y, guess, **said) == pytest.approx(tau_x)

    X = np.zeros((n_rows, 1))
    ranker = rm.CRITRanker(ccp_alpha=0, **survey.meanings).fit([[0]], [guess])
    assert ranker.score(X, survey.Y, **survey.said) == pytest.approx(tau)
    table = rm.evaluate({"saved": ranker.model_}, X, survey.Y, baseline=guess, **survey.said)
    assert_allclose(table["kendall_distance"], distance)


@seeded
@given(surveys())
def test_worths(survey):
    worths = rm.fit_plackett_luce(survey.Y, **survey.said, **survey.meanings)
    slopes = approx_fprime(np.log(worths), lambda scores: log_likelihood(survey, scores), 1e-6)
    assert_allclose(slopes, 0, atol=1e-3)


@seeded
@given(surveys())
def test_the_summary(survey):
    table = rm.summarize(survey.Y, random_state=0, **survey.said, **survey.meanings).sort_index()
    worths = rm.fit_plackett_luce(survey.Y, **survey.said, **survey.meanings)
    assert_allclose(table["worth"], worths, atol=1e-6)
    readings = survey.readings()
    for item in range(len(worths)):
        ranks, firsts = np.full((2, len(readings)), np.nan)
        for row, (orders, wins) in enumerate(readings):
            if wins and item in orders[0]:
                ranks[row] = np.mean([order.index(item) + 1 for order in orders])
                # Items that may come first share that place if they drew, and else nobody has it.
                tops = {order[0] for order in orders}
                have_drawn = all(pair in wins for pair in combinations(sorted(tops), 2))
                firsts[row] = (item in tops) * have_drawn / len(tops)
        for column, values in ("mean_rank", ranks), ("first", firsts):
            assert table[column][item] == pytest.approx(weighted_mean(values, survey.weights))


@seeded
@given(surveys())
def test_learners_of_pairs_give_the_share_of_wins(survey):
    wins = survey.tallies() + np.eye(survey.ranks.shape[1])
    usable = sum(bool(wins) for _, wins in survey.readings())
    for ranker in (
        rm.CRITRanker(ccp_alpha=0),
        rm.KNeighborsRanker(usable),
        rm.ForestRanker(1, leaves="pairs", bootstrap=False, shrinkage=0),
    ):
        ranker.set_params(**survey.meanings)
        ranker.fit(np.zeros((len(survey.ranks), 1)), survey.Y, **survey.said)
        assert_allclose(ranker.predict_pairwise([[0]])[0], wins / (wins + wins.T), atol=1 / 254)


@seeded
@given(surveys())
def test_the_linear_model_is_at_the_peak_of_the_likelihood_that_its_plan_names(survey):
    # To a learner, an unset `ties` is a draw.
    survey = survey._replace(ties=survey.ties or "equal")
    ranker = rm.LinearRanker(alpha=1.0, pair_alpha=np.inf, **survey.meanings)
    many = np.full(len(survey.ranks), 100)  # They outweigh the intercepts' prior.
    ranker.fit(np.zeros((len(many), 1)), survey.Y, counts=many, **survey.said)
    likelihoods = {"plackett_luce": log_likelihood, "pairwise": pairwise_likelihood}
    likelihood = likelihoods[ranker.model_.plan["objective"].value]
    slopes = approx_fprime(ranker.intercept_.astype(float), lambda s: likelihood(survey, s), 1e-6)
    assert_allclose(slopes, 0, atol=0.02)


@pytest.mark.parametrize("name", RANKERS)
@settings(seeded, max_examples=10)
@given(surveys())
def test_a_learner_sees_nothing_of_a_row_but_its_reading(name, survey):
    """The same readings are written in another way: as mean places, with an offer of their own."""
    ranks, offers = np.full(survey.ranks.shape, np.nan), np.zeros(survey.ranks.shape, bool)
    for row, (orders, _) in enumerate(survey.readings()):
        for item in orders[0]:
            offers[row, item] = True
            if not np.isnan(survey.ranks[row, item]):
                ranks[row, item] = np.mean([order.index(item) + 1 for order in orders])
    X = np.arange(len(ranks))[:, None] % 3
    as_given = quick(name, **survey.meanings).fit(X, survey.Y, **survey.said)
    rewritten = quick(name, unranked="last", ties=survey.ties)
    rewritten.fit(X, ranks, survey.weights, available=offers)
    assert_allclose(as_given.predict_pairwise(X), rewritten.predict_pairwise(X), atol=1e-4)
    assert_array_equal(as_given.predict(X, survey.available) > 0, survey.offers)
