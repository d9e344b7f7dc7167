"""Top-k hits, NDCG, log-loss and regret, against scikit-learn and brute force."""

import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import sklearn
from evidence import ranks_of, surveys
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import sparse, special
from sklearn import metrics as oracle
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import rankmedian as rm
from rankmedian import metrics
from rankmedian.metrics import log_loss, ndcg, per_row, regret, top_k_accuracy

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
ITEMS = list("abcde")


def complete(size=200):
    random = np.random.default_rng(0)
    scores = random.normal(size=(size, 5))
    return ranks_of(scores + random.gumbel(size=scores.shape)), scores, random.random(size)


def shop(size=300):
    """Choices among some items, by the person and a price that varies."""
    random = np.random.default_rng(1)
    X, price = random.normal(size=(size, 2)), random.normal(size=(size, 5))
    available = random.random((size, 5)).argsort(axis=1) < 4
    utility = X @ random.normal(size=(2, 5)) - 1.5 * price + random.gumbel(size=price.shape)
    ranks = ranks_of(np.where(available, utility, -np.inf))
    Y = pd.DataFrame(np.where(ranks == 1, 1, NAN), columns=ITEMS)
    return X, Y, {"available": available, "attributes": {"price": price}}


def solvers(size=300):
    """Costs below zero too. The first item is usually the cheapest, but dear on average."""
    random = np.random.default_rng(2)
    X = random.normal(size=(size, 2))
    costs = random.normal([-2, 0, 1], 0.3, (size, 3)) + np.outer(X[:, 0], [0, 2, -2])
    costs[:, 0] += 40 * (random.random(size) < 0.2)
    return X, costs


@pytest.mark.parametrize("k", [1, 2, 4])
def test_hits_and_ndcg_are_those_of_scikit_learn(k):
    Y, scores, weights = complete()
    hits = oracle.top_k_accuracy_score(Y.argmin(axis=1), scores, k=k, sample_weight=weights)
    assert top_k_accuracy(Y, ranks_of(scores), k=k, sample_weight=weights) == pytest.approx(hits)
    tied = np.round(scores)
    gain = oracle.ndcg_score(5 - Y, tied, k=k, sample_weight=weights)
    assert ndcg(Y, 9 - tied, k=k, sample_weight=weights) == pytest.approx(gain)
    assert ndcg(Y, 9 - tied) == pytest.approx(oracle.ndcg_score(5 - Y, tied))


def test_log_loss_is_that_of_scikit_learn_with_items_matched_by_name():
    Y, scores, weights = complete()
    shares = special.softmax(scores, axis=1)
    shares[0] = Y[0] == 2
    expected = oracle.log_loss(Y.argmin(axis=1), shares, sample_weight=weights)
    truth, predicted = pd.DataFrame(Y, columns=ITEMS), pd.DataFrame(shares, columns=ITEMS)
    assert log_loss(truth, predicted[ITEMS[::-1]], sample_weight=weights) == pytest.approx(expected)
    assert log_loss(Y, sparse.csr_array(shares), sample_weight=weights) == pytest.approx(expected)
    assert log_loss(Y, [0.2] * 5) == pytest.approx(np.log(5))


@settings(max_examples=40, deadline=None)
@given(surveys())
def test_every_kind_of_evidence_is_read_as_by_brute_force(survey):
    random = np.random.default_rng(0)
    predicted = random.choice([1, 2, 2, 3, NAN], survey.ranks.shape)
    predicted[0, 0] = 1
    shares = random.dirichlet(np.ones(predicted.shape[1]), len(predicted))
    expected = np.full((3, len(predicted)), NAN)
    for row, (orders, wins) in enumerate(survey.readings()):
        items, firsts = sorted(orders[0]), sorted({item for order in orders for item in order[:1]})
        knows_first = bool(wins) and (len(firsts) == 1 or survey.ties != "unknown")
        if knows_first:
            expected[2, row] = -np.log(shares[row, firsts] / shares[row, items].sum()).mean()
        if len(firsts) == len(items):
            continue
        guess = np.nan_to_num(predicted[row], nan=9)
        guesses = [own for own in permutations(items) if (np.diff(guess[list(own)]) >= 0).all()]
        if knows_first:
            expected[0, row] = np.mean([bool({*own[:2]} & {*firsts}) for own in guesses])
        beaten = [i if share == 1 else j for (i, j), share in wins.items() if share != 0.5]
        relevance = np.bincount(beaten, minlength=len(guess))
        expected[1, row] = oracle.ndcg_score([relevance[items]], [-guess[items]], k=2)
    said = survey.meanings | {"available": survey.available}
    found = [per_row(name, survey.Y, predicted, k=2, **said) for name in (top_k_accuracy, ndcg)]
    assert_allclose([*found, per_row("log_loss", survey.Y, shares, **said)], expected, atol=1e-6)


def test_regret_is_among_the_items_that_were_tried():
    costs = [[-3, 7, 0], [NAN, 5, 1], [NAN, 2, NAN], [4, 4, 4], [0, 6, 10]]
    predicted = [[2, 1, 3], [1, 2, 3], [1, 2, 3], [1, 2, 3], [2, 1, 1]]
    assert_allclose(per_row(regret, costs, predicted), [10, 4, NAN, 0, 8])
    assert regret(costs, predicted, sample_weight=[1, 2, 9, 3, 4]) == pytest.approx(5)
    assert regret(costs, costs) == 0
    assert top_k_accuracy(costs, predicted, k=2, target="costs") == pytest.approx(2 / 3)
    assert metrics.kendall_tau(costs, costs, target="costs") == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: log_loss([[1, 2]] * 2, [[1, 0], [1, 2]]), "Y_pred, row 1: 2 is not a probability"),
        (lambda: log_loss([[1, 2]], [[NAN, 1]]), "nan is not a probability"),
        (lambda: log_loss([[1, NAN]], [[0.5, 0.5]]), "unranked='last'"),
        (lambda: regret([[1, NAN]], [1, 2]), "no row of Y_true has two costs"),
        (lambda: regret([[1, 0, 3]], np.int32([[1, 2, 0]]) * 2), "a rank of 0"),
        (lambda: ndcg([[1, 2]], [1, 2], k=0), "k must be"),
        (lambda: per_row("tau_x", [[1, 2]], [1, 2], k=2), "tau_x takes no k"),
        (lambda: metrics.regret_scorer.at(2), "regret takes no k"),
        (lambda: metrics.log_loss_scorer(Ridge(), [[1]], [[1, 2]]), "no predict_first"),
        (
            lambda: rm.evaluate({"a": [[1, 2]]}, None, [[1, NAN]], target="costs"),
            "nothing to score",
        ),
        (
            lambda: rm.evaluate([rm.LinearRanker(), rm.LinearRanker(target="costs")], *solvers()),
            "differ in `target`",
        ),
        (
            lambda: rm.evaluate(
                rm.LinearRanker(), None, [[1, 2]] * 9, attributes={"a": np.eye(10, 2)}
            ),
            '"a" has the shape',
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_scorers_take_offers_and_attributes_and_obey_the_ranker(is_wrapped):
    X, Y, said = shop()
    scaler = StandardScaler().fit(X)
    rows = scaler.transform(X)
    ranker = rm.LinearRanker(unranked="last", alpha=1).fit(rows, Y, **said)
    ranks, shares = ranker.predict(rows, **said), ranker.predict_first(rows, **said)
    chosen, scores = Y.notna().to_numpy(), np.where(ranks > 0, -ranks, -9)
    expected = {
        metrics.top_k_accuracy_scorer: np.mean(ranks[chosen] == 1),
        metrics.top_k_accuracy_scorer.at(2): np.mean(ranks[chosen] <= 2),
        metrics.ndcg_scorer: oracle.ndcg_score(chosen, scores),
        metrics.ndcg_scorer.at(2): oracle.ndcg_score(chosen, scores, k=2),
        metrics.log_loss_scorer: np.log(shares[chosen]).mean(),
    }
    given = (make_pipeline(scaler, ranker), X) if is_wrapped else (ranker, rows)
    for scorer, value in expected.items():
        assert pickle.loads(pickle.dumps(scorer))(*given, Y, **said) == pytest.approx(value, 1e-5)


def test_the_log_loss_of_a_duel_is_that_of_a_choice_between_its_sides():
    X, _, _ = shop()
    ranks = ranks_of(X @ np.eye(2, 4) + np.random.default_rng(0).gumbel(size=(len(X), 4)))
    met = np.random.default_rng(1).random(ranks.shape).argsort(axis=1) < 2
    Y = np.where(met, ranks, NAN)
    ranker = rm.ForestRanker(10, leaves="pairs", random_state=0).fit(X, ranks)
    winners = ranker.predict_first(X, met)[np.arange(len(X)), np.nanargmin(Y, axis=1)]
    for truth in (Y, sparse.csr_array(np.nan_to_num(Y))):
        assert metrics.log_loss_scorer(ranker, X, truth) == pytest.approx(
            np.log(winners).mean(), 1e-5
        )


def test_a_search_routes_offers_to_a_scorer():
    X, Y, said = shop()
    with sklearn.config_context(enable_metadata_routing=True):
        ranker = rm.LinearRanker(unranked="last").set_fit_request(available=True)
        scorer = metrics.top_k_accuracy_scorer.at(4).set_score_request(available=True)
        search = GridSearchCV(ranker, {"alpha": [1]}, scoring=scorer, cv=2)
        assert search.fit(X, Y, available=said["available"]).best_score_ == 1


@pytest.mark.parametrize("learner", [rm.LinearRanker(target="costs", alpha=1), Ridge()])
def test_the_regret_scorer_pays_for_each_pick(learner):
    X, costs = solvers()
    split = [(np.arange(200), np.arange(200, 300))]
    picks = learner.fit(X[:200], costs[:200]).predict(X[200:]).argmin(axis=1)
    paid = costs[split[0][1], picks] - costs[200:].min(axis=1)
    found = cross_val_score(learner, X, costs, scoring=metrics.regret_scorer, cv=split)
    assert found == pytest.approx([-paid.mean()])


def test_evaluate_adds_the_new_columns_after_its_own_and_invents_none():
    X, Y, said = shop()
    ranker = rm.LinearRanker(unranked="last", alpha=1).fit(X, Y, **said)
    entries = {"model": ranker.model_, "ranks": ranker.predict(X, **said)}
    people = np.arange(len(X)) // 3
    table = rm.evaluate(entries, X, Y, groups=people, baseline=[1, 2, 3, 4, 5], k=2, **said)
    names = [name for name in table if not name.endswith("_se")]
    assert names[3:] == ["gain", "rankings", "top_1", "top_2", "ndcg", "log_loss"]
    assert table.columns[8] == "rankings"
    losses = -np.log(ranker.predict_first(X, **said)[Y.notna()])
    assert_allclose(table.log_loss, [NAN, losses.mean(), NAN], 1e-5)
    assert table.log_loss_se["model"] == pytest.approx(
        pd.Series(losses).groupby(people).mean().sem(), 1e-5
    )
    assert table.top_2.tolist()[1:] == pytest.approx(
        [np.mean(entries["ranks"][Y.notna()] <= 2)] * 2
    )

    backward = {
        "available": said["available"][:, ::-1],
        "attributes": {"price": said["attributes"]["price"][:, ::-1]},
    }
    other = rm.evaluate(
        ranker.model_, X, Y[ITEMS[::-1]], groups=people, baseline=[5, 4, 3, 2, 1], k=2, **backward
    )
    assert_allclose(other, table[:2])


@pytest.mark.parametrize("X", [None, pd.DataFrame(index=range(300))])
def test_evaluate_gives_each_fold_its_own_attributes(X):
    _, Y, said = shop()
    Y["new"] = NAN
    price = np.c_[said["attributes"]["price"], np.zeros(300)]
    available = np.c_[said["available"], np.zeros(300, bool)]

    def loss(price):
        attributes = {"price": price, "size": [1, 2, 3, 1, 2, 3]}
        ranker = rm.LinearRanker(unranked="last", alpha=1)
        return rm.evaluate(ranker, X, Y, available=available, attributes=attributes).log_loss.iloc[
            1
        ]

    assert loss(price) < np.log(4) - 0.2
    assert loss(price[::-1]) == pytest.approx(np.log(4), abs=0.1)


def test_a_router_that_is_worse_than_the_best_single_item_shows():
    X, costs = solvers()
    entries = {
        "usually best": np.tile([1, 2, 3], (300, 1)),
        "costs": rm.LinearRanker(alpha=1, random_state=0),
    }
    table = rm.evaluate(entries, X, costs, target="costs")
    lost = costs - costs.min(axis=1, keepdims=True)
    assert costs.mean(axis=0).argmin() == 1
    assert table.regret.tolist()[:2] == pytest.approx(lost.mean(axis=0)[[1, 0]])
    assert table.saving_se["usually best"] == pytest.approx(
        pd.Series(lost[:, 1] - lost[:, 0]).sem()
    )
    assert table.saving["usually best"] < 0 < table.gain["usually best"]
    assert table.saving["costs"] > 0
    own = rm.evaluate({"costs": entries["costs"].set_params(target="costs")}, X, costs)
    assert_allclose(own.loc["costs"], table.loc["costs"])


def test_a_row_with_one_cost_is_fitted_on_but_not_scored():
    X, costs = solvers()
    tried = np.arange(3) == np.arange(300)[:, None] % 3
    tried[:20] = True
    ranker = rm.LinearRanker(alpha=1, target="costs")

    def scores(costs):
        return rm.evaluate(ranker, X, np.where(tried, costs, NAN))

    table = scores(costs)
    assert table.rankings.tolist() == [20, 20]
    costs[20:, 0] -= 1000
    assert scores(costs).regret.tolist() == pytest.approx(
        [(costs[:20, 0] - costs[:20].min(axis=1)).mean()] * 2
    )
    assert table.regret.iloc[1] != pytest.approx(scores(costs).regret.iloc[1])


def test_measurements_given_as_ranks_are_warned_of_once():
    X, costs = solvers()
    with pytest.warns(UserWarning, match="looks like measurements") as heard:
        table = rm.evaluate(rm.LinearRanker(alpha=1), X, costs + 20)
    assert len(heard) == 1
    assert "regret" not in table
