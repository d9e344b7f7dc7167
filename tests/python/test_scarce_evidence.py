"""Items, pairs and categories about which the rows say little or nothing."""

import numpy as np
import pandas as pd
import pytest
from evidence import ranks_of
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import expit, logit
from surveys import ESTIMATORS, quick, survey

import rankmedian as rm

N = np.nan


def duels(n_items, *results):
    """Each result is a winner, a loser and how often."""
    Y = np.full((len(results), n_items), N)
    for row, (winner, loser, _) in enumerate(results):
        Y[row, [winner, loser]] = 1, 2
    return {"Y": Y, "counts": [count for *_, count in results]}


def star(*records):
    """Each item meets only the last one, and wins a share of so many duels."""
    hub = len(records)
    wins = [(item, hub, round(share * count)) for item, (share, count) in enumerate(records)]
    losses = [(hub, item, count - wins[item][2]) for item, (_, count) in enumerate(records)]
    return duels(hub + 1, *wins, *losses)


@pytest.mark.parametrize("ties", [None, "equal"])
def test_a_draw_is_half_a_win_for_the_worths(ties):
    Y = [[1, N, 2], [2, N, 1], [1, N, 1], [N, 1, 2], [N, 2, 1]]
    said = {"counts": [12, 2, 186, 130, 70], "ties": ties}
    odds = np.array([(12 + 93) / (2 + 93), 130 / 70, 1])
    assert_allclose(rm.fit_plackett_luce(Y, **said), odds / odds.sum(), atol=1e-6)
    assert_allclose(rm.summarize(Y, **said)["worth"].sort_index(), odds / odds.sum(), atol=1e-6)


def test_other_items_many_duels_leave_a_pairs_odds_alone():
    results = (0, 1, 6_000_000), (1, 0, 4_000_000), (2, 1, 18), (1, 2, 2)
    _, b, c = rm.fit_plackett_luce(**duels(3, *results))
    assert c / (b + c) == pytest.approx(0.9, abs=1e-4)


def test_a_newcomers_one_win_moves_nobody_else():
    old = (0, 1, 600), (1, 0, 400), (0, 2, 700), (2, 0, 300), (1, 2, 610), (2, 1, 390)
    before = rm.summarize(**duels(3, *old), random_state=0).sort_index()
    after = rm.summarize(**duels(4, *old, (3, 2, 1)), random_state=0).sort_index()
    assert after["worth"][3] == pytest.approx(2 * after["worth"][2], rel=1e-3)
    assert_allclose(after["worth"][:3] / after["worth"][:3].sum(), before["worth"], atol=1e-4)
    widths = after["worth_high"] - after["worth_low"]
    assert widths[:3].max() < 0.05
    assert widths[3] > 0.9


@pytest.mark.parametrize("name", ["ForestRanker", "BoostingRanker", "LinearRanker", "AutoRanker"])
def test_items_that_never_meet_are_compared_through_their_opponent(name):
    tally = star(*((share, 1000) for share in np.linspace(0.9, 0.1, 6)))
    Y = np.repeat(tally["Y"], tally["counts"], axis=0)
    X = np.random.default_rng(0).normal(size=(len(Y), 3))
    pairs = getattr(rm, name)(random_state=0).fit(X, Y).predict_pairwise(X[:500]).mean(axis=0)
    assert pairs[0, 5] == pytest.approx(expit(2 * logit(0.9)), abs=0.012)
    assert (np.diff(pairs[0, :6]) > 0).all()


@pytest.mark.parametrize("method", ["kemeny", "auto", "local_search"])
def test_among_equally_good_rankings_the_consensus_follows_the_worths(method):
    tally = star((0.6, 2000), (0.9, 20), (0.05, 20), (0.45, 2000))
    assert rm.consensus(**tally, method=method).order.tolist() == [1, 0, 4, 3, 2]


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_item_that_no_row_ranks_is_named_and_put_last(name):
    X, Y = survey(noise=0.3)
    Y.insert(2, "kefir", N)
    with pytest.warns(UserWarning, match='No ranking compares "kefir".*put last'):
        ranker = quick(name).fit(X, Y)
    for model in ranker, rm.Model(ranker.model_.to_bytes()):
        assert (model.predict(X)[:, 2] == 5).all()
        assert (model.predict(X, ["kefir", "tea"])[:, 2] == 2).all()
        assert not model.predict_first(X)[:, 2].any()
        assert model.predict_first(X, ["kefir"])[:, 2].all()
        assert (model.predict_pairwise(X)[:, [0, 1, 3, 4], 2] > 0.999).all()


def test_leagues_that_never_meet_are_named_once():
    tally = duels(4, (0, 1, 9), (1, 0, 6), (2, 3, 5), (3, 2, 10))
    Y = pd.DataFrame(np.repeat(tally["Y"], tally["counts"], axis=0), columns=list("abcd"))
    X = np.arange(30.0)[:, None]
    for call in quick("ForestRanker").fit, lambda *data: rm.evaluate(rm.LinearRanker(), *data):
        with pytest.warns(UserWarning, match='{"a", "b"}, {"c", "d"}') as caught:
            call(X, Y)
        assert len(caught) == 1


def regions():
    """Three regions of 40, 30 and 30% each have a favourite."""
    random = np.random.default_rng(0)
    region = random.choice(3, 3000, p=[0.4, 0.3, 0.3])
    X = pd.DataFrame({"region": np.array(list("abc"))[region], "luck": random.normal(size=3000)})
    return X, ranks_of(3 * np.eye(3)[region] + random.gumbel(size=(3000, 3)))


@pytest.mark.parametrize(
    "name", ["ForestRanker", "BoostingRanker", "LinearRanker", "KNeighborsRanker", "AutoRanker"]
)
def test_an_unseen_category_gets_about_the_overall_shares(name):
    X, Y = regions()
    ranker = getattr(rm, name)(random_state=0) if name[0] != "K" else quick(name)
    ranker.fit(X, Y)
    with pytest.warns(UserWarning, match='"region": the fit had no category "z"'):
        first = ranker.predict_first(X.assign(region="z"))
    assert_allclose(first.mean(axis=0), (Y == 1).mean(axis=0), atol=0.1)


@pytest.mark.parametrize("form", [pd.DataFrame, list, lambda rows: rows[1]])
def test_only_a_category_that_is_new_gets_a_warning(form, recwarn):
    model = quick("CRITRanker").fit(*regions()).model_
    model.predict(form([{"region": "a", "luck": 0}, {"region": None, "luck": 0}]))
    model.predict(form([{"region": "N/A", "luck": 0}, {"region": " B", "luck": 0}]))
    assert not recwarn
    with pytest.warns(UserWarning, match='no category "z"'):
        model.predict(form([{"region": "a", "luck": 0}, {"region": "z", "luck": 0}]))


def test_a_fit_that_would_take_gigabytes_for_nothing_is_refused_with_the_way_out():
    rows = np.arange(30_000)
    items = np.r_[rows % 1000, (rows + 1 + rows // 1000) % 1000]
    Y = sparse.coo_array((np.repeat([1, 2], 30_000), (np.r_[rows, rows], items)))
    with pytest.raises(ValueError, match=r"limit .* is 2000000000 .* leaves of scores"):
        rm.CRITRanker().fit(rows[:, None], Y)
    with pytest.raises(ValueError, match=r"n_points must be from 1 to \d+ for this many"):
        rm.Student(n_points=10**9).fit(*survey())
