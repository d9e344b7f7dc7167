"""Rows that choose among the items on offer, and the way from a call to what it says of them."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from evidence import ranks_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from surveys import ESTIMATORS, RANKERS, quick

import rankmedian as rm
from rankmedian import inspection, metrics, report
from rankmedian._data.rankings import as_rankings

ITEMS = list("ABCD")
UTILITIES = np.array([3, 0, -1.5, 0])
CAFE = Path(__file__).resolve().parents[2] / "examples" / "cafe.csv"


@cache
def choices(n_rows, slope=0):
    """D is on offer half the time. The first feature can draw people from A to B."""
    random = np.random.default_rng(1)
    X = random.normal(size=(n_rows, 2))
    offers = np.ones((n_rows, 4), bool)
    offers[:, 3] = random.random(n_rows) < 0.5
    utilities = UTILITIES + slope * X[:, :1] * [-1, 1, 0, 0] + random.gumbel(size=(n_rows, 4))
    Y = np.where(ranks_of(np.where(offers, utilities, -99)) == 1, 1, np.nan)
    return X, pd.DataFrame(Y, columns=ITEMS), offers


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_losers_of_a_choice_keep_their_odds(name):
    X, Y, offers = choices(20_000)
    ranker = quick(name, unranked="last").fit(X, Y, available=offers)
    assert_allclose(ranker.predict_pairwise(X).mean(axis=0)[1, 2:], [expit(1.5), 0.5], atol=0.05)
    assert_allclose(ranker.predict_first(X).mean(axis=0), softmax(UTILITIES), atol=0.02)
    assert ranker.predict_first(X, ["B", "C"])[:, 1].mean() == pytest.approx(expit(1.5), abs=0.06)


@pytest.mark.parametrize("name", RANKERS)
def test_the_middle_of_a_best_worst_task_is_no_draw(name):
    random = np.random.default_rng(0)
    utilities = -0.5 * np.arange(6)
    shown = ranks_of(random.random((6000, 6))) <= 4
    ranks = ranks_of(np.where(shown, utilities + random.gumbel(size=shown.shape), -99))
    X, Y = random.normal(size=(6000, 2)), np.where(shown, np.where(ranks == 3, 2, ranks), np.nan)
    pairs = quick(name, ties="unknown").fit(X, Y).predict_pairwise(X).mean(axis=0)
    assert_allclose(pairs[0], expit(-utilities), atol=0.035)


@pytest.mark.parametrize("name", ["BoostingRanker", "ForestRanker", "LinearRanker", "AutoRanker"])
def test_choices_are_learned_from_the_features(name):
    X, Y, offers = choices(6000, slope=2)
    ranker = getattr(rm, name)(unranked="last", random_state=0)
    ranker.fit(X[:4000], Y[:4000], available=offers[:4000])
    truth = softmax(np.where(offers, UTILITIES + 2 * X[:, :1] * [-1, 1, 0, 0], -np.inf), axis=1)
    chosen = Y[4000:].to_numpy() == 1
    found = ranker.predict_first(X[4000:], offers[4000:])
    assert -np.log(found[chosen]).mean() < -np.log(truth[4000:][chosen]).mean() + 0.025


def test_a_conditional_logit_has_the_same_slopes():
    from statsmodels.discrete.conditional_models import ConditionalLogit

    X, Y, offers = choices(1500, slope=1)
    rows, items = np.nonzero(offers)
    own = np.eye(4)[items][:, 1:]
    peer = ConditionalLogit(
        (Y.to_numpy() == 1)[offers], np.hstack([own, own * X[rows, :1]]), groups=rows
    ).fit(method="newton")
    ranker = rm.LinearRanker(alpha=1e-3, unranked="last").fit(X[:, :1], Y, available=offers)
    behind = ranker.predict_pairwise([[0], [1]])[:, 1:, 0].astype(float)
    log_odds = np.log(behind / (1 - behind))
    assert_allclose([*log_odds[0], *(log_odds[1] - log_odds[0])], peer.params, atol=0.05)


@pytest.mark.parametrize(
    ("name", "lightgbm"),
    [("swissmetro", 0.663), ("modecanada", 0.531), ("electricity", 1.153), ("car", 1.525)],
)
def test_boosting_predicts_real_choices_as_well_as_lightgbm(
    shared, benchmark_script, monkeypatch, name, lightgbm
):
    monkeypatch.setenv("RANKMEDIAN_SHARED", str(shared))
    script = benchmark_script("choices")
    as_columns = script.load(name).as_columns()
    assert script.log_loss(script.ours("boosting"), as_columns) <= lightgbm + 0.005


def test_with_attributes_boosting_beats_the_best_peer_of_each_study(
    shared, benchmark_script, monkeypatch
):
    monkeypatch.setenv("RANKMEDIAN_SHARED", str(shared))
    script = benchmark_script("choices")
    losses = [script.log_loss(script.ours("boosting"), script.load(name)) for name in script.SETS]
    excess = np.subtract(losses, [0.663, 0.531, 1.153, 1.506])
    assert excess.mean() <= -0.003
    assert excess.max() <= 0.005


def test_every_form_of_an_offer_gives_one_model_and_one_prediction():
    X, Y, offers = choices(300)
    frame = pd.DataFrame(offers, columns=ITEMS)
    names = [[item for item in ITEMS[::-1] if row[item]] for row in frame.to_dict("records")]
    forms = [frame[ITEMS[::-1]], sparse.coo_array(offers), names, pd.Series(names)]
    forms.append(frame.astype(pd.SparseDtype(bool, False)))
    plain = quick("LinearRanker", unranked="last").fit(X, Y, available=offers)
    for form in forms:
        ranker = quick("LinearRanker", unranked="last").fit(X, Y, available=form)
        assert ranker.model_.to_bytes() == plain.model_.to_bytes()
        assert_array_equal(ranker.predict_first(X, form), plain.predict_first(X, offers))
        assert ranker.score(X, Y, available=form) == plain.score(X, Y, available=offers)


def test_sparse_choices_stay_sparse():
    rows = np.arange(5000)
    shown = (rows[:, None] * 7 + [0, 1, 500]) % 2000
    Y = sparse.coo_array((np.ones(5000), (rows, shown[:, 0])), shape=(5000, 2000))
    for offers in (
        sparse.coo_array((np.ones(15_000), (rows.repeat(3), shown.ravel())), shape=Y.shape),
        shown.tolist(),
    ):
        rankings, _ = as_rankings(Y, unranked="last", available=offers)
        assert (rankings.ranks.size, rankings.available.items.size) == (5000, 15_000)


def test_an_order_lists_only_the_items_on_offer():
    ranker = rm.CRITRanker().fit([[0]], pd.DataFrame([[2, 3, 4, 1]], columns=ITEMS))
    for each in ranker, ranker.model_:
        assert each.predict_order({"x0": 0}, available=["C", "D"]).tolist() == [["D", "C"]]
        found = each.predict_order([[0], [0]], available=[["C", "A", "D"], ["B"]])
        assert found.tolist() == [["D", "A", "C"], ["B", None, None]]


@pytest.mark.parametrize(
    "call",
    [
        lambda X, Y, **said: rm.BoostingRanker().fit(X, Y, **said),
        lambda X, Y, **said: rm.CRITRanker().fit(X, Y.fillna(2)).score(X, Y, **said),
        lambda X, Y, **said: rm.evaluate(rm.LinearRanker(), X, Y, **said),
        lambda X, Y, **said: rm.consensus(Y, **said),
        lambda X, Y, **said: rm.summarize(Y, **said),
        lambda X, Y, **said: metrics.kendall_tau(Y, [1, 2, 3, 4], **said),
    ],
)
def test_a_ranked_item_that_is_not_on_offer_is_refused_with_its_row(call):
    X, Y, offers = choices(300)
    offers = offers.copy()
    offers[17, 0] = False
    assert Y["A"][17] == 1
    with pytest.raises(ValueError, match=r'row 17\b.*"A".*not on offer'):
        call(X, Y, available=offers)
    with pytest.raises(ValueError, match=r"299.*300|300.*299"):
        call(X, Y, available=offers[1:])


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_meanings_are_saved_with_the_model(name):
    X, Y, offers = choices(300)
    ranker = quick(name, unranked="last", ties="unknown").fit(X, Y, available=offers)
    for model in rm.Model(ranker.model_.to_bytes()), pickle.loads(pickle.dumps(ranker)).model_:
        assert (model.unranked, model.ties) == ("last", "unknown")


def test_a_student_and_the_scores_of_a_saved_model_keep_its_meanings(tmp_path):
    data = rm.io.read_rankings(CAFE, unranked="last")
    ranker = data.fit(quick("ForestRanker"))
    ranker.save(tmp_path / "cafe.rkm")
    saved = rm.load(tmp_path / "cafe.rkm")
    student = rm.distill(saved, data.X, quick("Student"))
    with pytest.warns(UserWarning, match="was fitted on these"):
        table = rm.evaluate({"saved": saved, "student": student.model_}, data.X, data.Y)
    for name, each in ("saved", ranker), ("student", student):
        ranks = each.predict(data.X)
        tau = metrics.kendall_tau(data.Y, ranks, unranked="last")
        assert tau > metrics.kendall_tau(data.Y, ranks) + 0.05
        assert [each.score(data.X, data.Y), table["kendall_tau"][name]] == pytest.approx([tau] * 2)


def test_evaluate_fits_and_scores_each_fold_with_its_offers():
    X, Y, offers = choices(600, slope=2)
    seen = []

    class Noting(rm.LinearRanker):
        def fit(self, X, y, sample_weight=None, *, available=None):
            seen.append((self.unranked, self.ties, available[:, 3].sum()))
            return super().fit(X, y, available=available)

    said = {"unranked": "last", "ties": "unknown", "available": offers}
    table = rm.evaluate({"own": make_pipeline(StandardScaler(), Noting())}, X, Y, folds=3, **said)
    assert {each[:2] for each in seen} == {("last", "unknown")}
    assert sum(each[2] for each in seen) == 2 * offers[:, 3].sum()
    whole = rm.LinearRanker(unranked="last").fit(X, Y, available=offers).predict(X)
    distance = metrics.kendall_distance(Y, whole, **said)
    assert table["kendall_distance"]["own"] == pytest.approx(distance, abs=0.02)


def test_importances_and_scorers_skip_the_items_that_were_not_on_offer():
    X, Y, offers = choices(600, slope=2)
    ranker = quick("LinearRanker", unranked="last").fit(X, Y, available=offers)
    distance = metrics.kendall_distance(Y, ranker.predict(X), unranked="last", available=offers)
    assert distance < metrics.kendall_distance(Y, ranker.predict(X), unranked="last") - 0.004
    assert metrics.kendall_distance_scorer(ranker, X, Y, available=offers) == pytest.approx(
        -distance
    )
    found = inspection.permutation_importance(ranker.model_, X, Y, available=offers)
    assert found.baseline == pytest.approx(distance)


def test_the_report_reads_offers():
    _, Y, offers = choices(4000)
    page = report.from_rankings(None, Y, unranked="last", available=offers)
    table = rm.summarize(Y, unranked="last", available=offers, random_state=0)
    assert_allclose(page.tables["ranking"]["worth"][ITEMS], table["worth"][ITEMS])
    assert table["worth"]["D"] == pytest.approx(table["worth"]["B"], rel=0.3)


def test_columns_numbered_from_0_are_matched_by_label():
    random = np.random.default_rng(0)
    X = random.normal(size=(300, 4))
    Y = pd.DataFrame(ranks_of(X))
    ranker = quick("LinearRanker").fit(X, Y)
    assert ranker.score(X, Y[[3, 2, 1, 0]]) == ranker.score(X, Y) > 0.9
    assert metrics.kendall_tau(Y[[3, 2, 1, 0]], Y) == 1
