"""`summarize`, against closed forms and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from statsmodels.discrete.conditional_models import ConditionalLogit
from statsmodels.discrete.discrete_model import Logit
from statsmodels.stats.proportion import proportion_confint

import rankmedian
from rankmedian import summarize
from rankmedian.datasets import sample_plackett_luce

NAN = np.nan
WORTHS = np.array([0.2, 0.4, 0.05, 0.25, 0.1])
ESTIMATES = ["rank", "mean_rank", "first", "top_three", "worth"]


def rankings(size, seed=0):
    return sample_plackett_luce(WORTHS, size, seed).astype(float)


def subsets(Y, shown, seed=0):
    return np.where(np.random.default_rng(seed).random(Y.shape).argsort(1) < shown, Y, NAN)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, rtol=1e-5)


def worth_errors(log_worths, covariance):
    """By the delta method, from those of all items but the first, whose log-worth is 0."""
    worths = np.exp(np.r_[0, log_worths])
    worths /= worths.sum()
    slopes = (np.diag(worths) - np.outer(worths, worths))[:, 1:]
    return worths, np.sqrt(np.diag(slopes @ covariance @ slopes.T))


def test_places_are_weighted_means_in_which_tied_items_share():
    Y = pd.DataFrame([[2, 9, 1, 5], [1, 1, 2, 2], [NAN, 2, NAN, 1]], columns=list("abcd"))
    table = summarize(Y, sample_weight=[0.5, 0.25, 0.25])
    assert list(table.index) == list("abcd")
    assert list(table.mean_rank) == pytest.approx([5.5 / 3, 11.5 / 4, 5.5 / 3, 10.5 / 4])
    assert list(table["first"]) == pytest.approx([0.5 / 3, 0.5 / 4, 2 / 3, 1 / 4])
    assert list(table.top_three) == pytest.approx([1, 2 / 4, 2.5 / 3, 3.5 / 4])
    assert list(table.answered) == [2, 3, 2, 3]
    assert table.attrs["effective_people"] == pytest.approx(16 / 6)
    as_lists = summarize(Y, unranked="last")
    assert list(as_lists.mean_rank) == pytest.approx([7 / 3, 7.5 / 3, 8 / 3, 7.5 / 3])
    assert list(as_lists.answered) == [2, 3, 2, 3]


@pytest.mark.parametrize("level", [0.8, 0.95, 0.999])
def test_a_share_gets_the_wider_of_wilsons_and_students_bounds(level):
    Y = rankings(200)
    table = summarize(Y, level)
    wins = Y == 1
    alpha = 2 * stats.norm.sf(stats.t.isf((1 - level) / 2, len(Y) - 1))
    wilson = proportion_confint(wins.sum(axis=0), len(Y), alpha, "wilson")
    student = stats.t.interval(level, len(Y) - 1, wins.mean(axis=0), stats.sem(wins))
    lowest = np.minimum(wilson[0], student[0]).clip(0)
    assert table.first_low.to_numpy() == pytest.approx(lowest, abs=1e-5)
    assert table.first_high.to_numpy() == pytest.approx(np.maximum(wilson[1], student[1]), abs=1e-5)


@pytest.mark.parametrize("top", [5, 2])
def test_worths_and_errors_agree_with_a_conditional_logit(top):
    Y = rankings(300)
    row, place, item = np.nonzero(Y[:, None, :] > np.arange(min(top, 4))[:, None])
    chosen = Y[row, item] == place + 1
    fit = ConditionalLogit(chosen, np.eye(5)[item, 1:], groups=row * 5 + place).fit(
        method="newton", disp=False
    )
    worths, errors = worth_errors(fit.params, fit.cov_params())
    table = summarize(np.where(top >= Y, Y, NAN), unranked="last")
    assert table.worth.to_numpy() == pytest.approx(worths, rel=1e-4)
    # Ours is the larger of this error and the sandwich, which differs from it by chance.
    assert (table.worth_se / errors).min() == pytest.approx(1, abs=0.005)
    assert (table.worth_se / errors).max() < 1.1


@pytest.mark.parametrize("unranked", ["unknown", "last"])
def test_long_rows_get_the_errors_of_the_likelihoods_curvature(unranked):
    # Each choice among the items left adds the covariance of a multinomial.
    n = 40
    Y = sample_plackett_luce(np.linspace(1, 4, n), 400, 0).astype(float)
    Y = subsets(Y, 34) if unranked == "unknown" else np.where(Y <= 34, Y, NAN)
    table = summarize(Y, unranked=unranked)
    worths, information = table.worth.to_numpy(), np.zeros((n, n))
    for row in Y:
        left = np.nan_to_num(row, nan=n) if unranked == "last" else row
        shares = worths * (left >= row[~np.isnan(row), None])
        shares /= shares.sum(axis=1, keepdims=True)
        information += np.diag(shares.sum(axis=0)) - shares.T @ shares
    _, errors = worth_errors(np.log(worths[1:] / worths[0]), np.linalg.inv(information[1:, 1:]))
    assert (table.worth_se / errors).min() == pytest.approx(1, abs=0.005)
    assert (table.worth_se / errors).max() < 1.2


def test_errors_of_grouped_duels_agree_with_a_clustered_logit():
    random = np.random.default_rng(0)
    person = np.repeat(np.arange(200), 15)
    utility = np.log(WORTHS) + 2 * random.normal(size=(200, 5))[person]
    Y = subsets(stats.rankdata(-utility - random.gumbel(size=utility.shape), axis=1), 2)
    row, item = np.nonzero(~np.isnan(Y))
    sides = np.eye(5)[item[::2]] - np.eye(5)[item[1::2]]
    won = Y[row, item][::2] < Y[row, item][1::2]
    fit = Logit(won, sides[:, 1:]).fit(disp=False, cov_type="cluster", cov_kwds={"groups": person})
    worths, errors = worth_errors(fit.params, fit.cov_params())
    table = summarize(Y, groups=person)
    assert table.worth.to_numpy() == pytest.approx(worths, rel=1e-4)
    assert table.worth_se.to_numpy() == pytest.approx(errors, rel=0.003)
    assert (summarize(Y).worth_se < 0.8 * errors).all()
    assert (table.attrs["n_rankings"], table.attrs["n_people"]) == (3000, 200)


def test_a_short_list_is_the_same_as_one_with_the_rest_tied():
    Y = sample_plackett_luce(np.arange(1.0, 13), 150, 0)
    how = {"groups": np.arange(150) // 3, "random_state": 0}
    lists = summarize(np.where(Y <= 2, Y, NAN), unranked="last", **how)
    tied = summarize(np.minimum(Y, 3), **how)
    assert_same(*(table.filter(regex="mean_rank|first|worth") for table in (lists, tied)))
    assert lists.filter(like="top_three").isna().all(axis=None)


def test_only_those_who_name_an_item_put_it_in_the_top_three():
    Y = [[1, 2, 3, NAN, NAN], [NAN, NAN, NAN, 1, NAN], [2, NAN, NAN, 1, NAN], [1, 2, 4, 3, NAN]]
    assert list(summarize(Y, unranked="last").top_three) == [3 / 4, 2 / 4, 1 / 4, 3 / 4, 0]


def test_many_rows_get_the_worths_of_the_plain_fit():
    Y = subsets(rankings(50_000), 3)
    expected = rankmedian.fit_plackett_luce(Y)
    assert summarize(Y).worth.to_numpy() == pytest.approx(expected, rel=1e-5)


def test_incomplete_rankings_are_ranked_by_worth():
    # The second item wins most often, but has only met the weakest.
    Y = [[1, NAN, 2, NAN], [2, NAN, 1, NAN], [NAN, NAN, 1, 2], [NAN, NAN, 2, 1]]
    Y += [[NAN, 1, NAN, 2], [NAN, 2, NAN, 1]]
    table = summarize(Y, counts=[700, 300, 900, 100, 750, 250])
    assert (table.attrs["ranked_by"], table.mean_rank.idxmin()) == ("worth", 1)
    assert list(table["rank"]) == list(table.rank_low) == list(table.rank_high) == [1, 3, 2, 4]


def test_complete_rankings_are_ranked_by_mean_rank_beside_the_consensus():
    table = summarize([[1, 2, 3, 4], [4, 1, 2, 3]], counts=[600, 400])
    assert table.attrs["ranked_by"] == "mean_rank"
    assert (list(table["rank"]), list(table.kemeny)) == ([2, 1, 3, 4], [1, 2, 3, 4])


@pytest.mark.parametrize(("wins", "level"), [(59, 0.95), (62, 0.95), (59, 0.9), (62, 0.99)])
def test_two_items_are_told_apart_as_by_a_sign_test(wins, level):
    table = summarize([[1, 2], [2, 1]], level, counts=[wins, 100 - wins], random_state=0)
    is_clear = 2 * stats.norm.sf((wins - 50) / 5) < 1 - level
    assert list(table.rank_high) == [1 if is_clear else 2, 2]


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("shown", [3, 5])
def test_counts_are_repeats_and_weights_are_ratios(shown, grouped):
    random = np.random.default_rng(0)
    Y = subsets(rankings(60) // 1.5 + 1, shown)
    counts, weights = random.integers(4, size=60), random.random(60)
    groups = random.integers(25, size=60) if grouped else None
    table = summarize(Y, 0.95, weights, groups, 0, counts=counts)
    rows = np.repeat(np.arange(60), counts)
    repeated = summarize(Y[rows], 0.95, weights[rows] * 1e9, groups[rows] if grouped else None, 0)
    assert_same(table, repeated)
    assert table.attrs == pytest.approx(repeated.attrs)
    stored = sparse.csr_array(np.nan_to_num(Y))
    assert table.equals(summarize(stored, 0.95, weights, groups, 0, counts=counts))


def test_a_person_who_repeats_an_answer_adds_no_evidence():
    Y = rankings(40)
    once = summarize(Y, random_state=0)
    often = summarize(np.tile(Y, (9, 1)), groups=np.tile(np.arange(40), 9), random_state=0)
    assert_same(*(table.loc[:, :"top_three_high"] for table in (once, often)))
    assert often.worth_se.to_numpy() == pytest.approx(once.worth_se, rel=0.25)


@pytest.mark.parametrize("size", [1, 2, 3, 50, 10**12])
@pytest.mark.parametrize("last", [4, NAN])
def test_unanimity_leaves_the_doubt_that_its_size_allows(size, last):
    Y = [[2, 3, 1, 4], [2, 3, 1, last]]
    table = summarize(Y, counts=[size // 2, size - size // 2] if size > 1 else [1, 0])
    assert list(table["rank"]) == [2, 3, 1, 4]
    for name in ESTIMATES:
        assert table[name].between(table[f"{name}_low"], table[f"{name}_high"]).all()
    assert set(table.rank_high - table.rank_low) == {3 if size < 5 else 0}
    # Were the favourite's share this low, all would still choose it one time in twenty.
    assert table.first_low[2] <= 0.05 ** (1 / size)
    assert table.worth_low[2] <= 0.05 ** (1 / size)


def test_one_person_is_no_sample():
    table = summarize(rankings(500), groups=["ann"] * 500)
    assert set(zip(table.rank_low, table.rank_high, strict=True)) == {(1, 5)}
    assert set(zip(table.worth_low, table.worth_high, strict=True)) == {(0, 1)}
    assert table.worth_se.isna().all()


def test_an_item_that_nobody_ranks_may_have_any_rank():
    Y = np.c_[np.full(2000, NAN), rankings(2000)]
    with pytest.warns(UserWarning, match="No ranking compares column 0"):
        table = summarize(Y)
    assert table.loc[0, ["rank", "rank_low", "rank_high", "answered"]].tolist() == [6, 1, 6, 0]
    assert table.loc[0, "mean_rank":"worth_se"].isna().all()
    assert list(table.rank_high[1:]) == [4, 2, 6, 3, 5]
    assert table.worth_se[1:].to_numpy() == pytest.approx(summarize(Y[:, 1:]).worth_se)


def test_leagues_that_never_meet_may_lie_in_any_order():
    Y = [[1, 2, NAN, NAN], [2, 1, NAN, NAN], [NAN, NAN, 1, 2], [NAN, NAN, 2, 1]]
    with pytest.warns(UserWarning, match="2 groups that are never compared"):
        table = summarize(Y, counts=[9000, 1000, 4000, 6000])
    assert (list(table.rank_low), list(table.rank_high)) == ([1, 2, 2, 1], [3, 4, 4, 3])
    assert (table.worth_low == 0).all()
    assert table.worth_high.to_numpy() == pytest.approx([0.9, 0.1, 0.4, 0.6], abs=0.011)
    assert table.worth_se.isna().all()


def test_weights_that_look_like_a_tally_get_a_warning():
    with pytest.warns(UserWarning, match="pass them as counts="):
        summarize([[1, 2], [2, 1]], sample_weight=[30, 12])


def test_the_voters_of_a_preflib_file_are_people(tmp_path):
    (path := tmp_path / "votes.soc").write_text("# NUMBER ALTERNATIVES: 2\n70: 2,1\n30: 1,2\n")
    table = rankmedian.io.read_rankings(path).summarize()
    assert (table.attrs["n_people"], list(table.rank_low)) == (100, [2, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level must be"),
        ({"groups": [1]}, "one label for each of the 2 rows"),
        ({"sample_weight": [0, 0]}, "weight"),
        ({"by": "region"}, "one label for each of the 2 rows"),
        ({"by": ["a", "a"]}, "from 2 to 200 different labels"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        summarize([[1, 2], [2, 1]], **options)
