"""People's own worths, and classes of people."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.sparse import coo_array
from scipy.special import expit, log_softmax, logsumexp, softmax
from scipy.stats import rankdata

import rankmedian
from rankmedian import fit_plackett_luce, latent_classes, person_worths

CLASSES = np.array([[2.0, 1, 0, -1, -2], [-2, -1, 0, 1, 2], [-1, 1, 3, -2, 0]])


def rank(means, random):
    return rankdata(-means - random.gumbel(size=means.shape), axis=1)


def panel(people=90, rows=4, shares=(0.5, 0.3, 0.2), tastes=0.0):
    """Complete rankings, who gave them, and each person's class."""
    random = np.random.default_rng(0)
    classes = np.repeat(np.arange(len(shares)), np.round(np.multiply(shares, people)).astype(int))
    own = CLASSES[classes] + tastes * random.normal(size=(people, 5))
    groups = np.repeat(np.arange(people), rows)
    return rank(own[groups], random), groups, classes


def as_evidence(kind, Y):
    """The arguments for what a question of this kind would have recorded of the rankings."""
    shown = np.random.default_rng(1).random(Y.shape).argsort() < {"duel": 2}.get(kind, 4)
    within = rankdata(np.where(shown, Y, np.nan), axis=1, nan_policy="omit")
    return {
        "complete": {"Y": Y},
        "top two": {"Y": np.where(Y <= 2, Y, np.nan), "unranked": "last"},
        "pick two": {"Y": np.where(Y <= 2, 1, np.nan), "unranked": "last"},
        "best-worst": {"Y": np.where(within == 3, 2, within), "ties": "unknown"},
        "choice": {"Y": np.where(within == 1, 1, np.nan), "unranked": "last", "available": shown},
        "duel": {"Y": within},
    }[kind]


def log_likelihoods(worths, Y, unranked="unknown", available=None, ties=None):
    """Of each row under each set of worths, by summing over every order that the row allows."""
    levels = np.where(np.isnan(Y), np.inf, Y) if unranked == "last" else Y
    levels = levels if available is None else np.where(available, levels, np.nan)
    orders = np.array(list(permutations(range(Y.shape[1]))))
    ordered = worths[:, orders]
    chances = (ordered / ordered[..., ::-1].cumsum(-1)[..., ::-1]).prod(-1)
    placed = levels[:, orders]
    allowed = ~(np.fmax.accumulate(placed, axis=-1) > placed).any(-1)
    return np.log(allowed @ chances.T)


def by_person(values, groups):
    return pd.DataFrame(values).groupby(groups).sum().to_numpy()


def worths_of(*arguments, random_state=0, **keywords):
    return person_worths(*arguments, random_state=random_state, **keywords).to_numpy()


def membership_of(*arguments, random_state=0, **keywords):
    return latent_classes(*arguments, random_state=random_state, **keywords).membership.to_numpy()


both = pytest.mark.parametrize("result_of", [worths_of, membership_of])
KINDS = ["complete", "top two", "pick two", "best-worst", "choice", "duel"]


def test_worths_of_two_items_are_those_of_a_logit_with_random_effects():
    random = np.random.default_rng(0)
    wins = random.binomial(6, expit(random.normal(0.5, 1.3, 600)))
    Y = np.where((np.arange(6) < wins[:, None]).reshape(-1, 1), [1, 2], [2, 1])
    found = person_worths(Y, np.repeat(np.arange(600), 6), random_state=0)

    nodes, masses = np.polynomial.hermite_e.hermegauss(40)

    def joint(mean, deviation):
        chances = expit(mean + deviation * nodes)
        return masses * chances ** wins[:, None] * (1 - chances) ** (6 - wins[:, None])

    mean, deviation = minimize(lambda x: -np.log(joint(*x).sum(1)).sum(), [0, 1]).x
    posterior = joint(mean, deviation) @ (mean + deviation * nodes) / joint(mean, deviation).sum(1)
    assert_allclose(np.log(found[0] / found[1]), posterior, atol=0.08)
    assert found.attrs["worths"][0] == pytest.approx(expit(mean), abs=0.01)
    assert 2 * found.attrs["spread"][0] == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_worths_are_near_the_posterior_means_under_the_true_population(kind):
    random = np.random.default_rng(0)
    root = np.r_[[0.5 * CLASSES[0]], 0.7 * np.eye(5)]
    groups = np.repeat(np.arange(200), 8)
    own, others = (0.3 * CLASSES[2] + random.normal(size=(n, 6)) @ root for n in (200, 2000))
    survey = as_evidence(kind, rank(own[groups], random))
    weights = softmax(by_person(log_likelihoods(np.exp(others), **survey), groups), axis=1)
    expected = weights @ (others - others.mean(1, keepdims=True))
    found = np.log(worths_of(groups=groups, **survey))
    errors = found - found.mean(1, keepdims=True) - expected
    assert np.mean(errors**2) < 0.08 * expected.var(0).mean()


def test_an_item_that_a_person_never_saw_follows_those_that_move_with_it():
    random = np.random.default_rng(0)
    scores = random.normal(size=150)
    groups = np.repeat(np.arange(150), 5)
    Y = rank(np.outer(scores, CLASSES[0])[groups], random)
    Y[groups < 30, 0] = np.nan
    found = person_worths(Y, groups, random_state=0)
    assert found.attrs["n_factors"] >= 1
    assert np.corrcoef(np.log(found[0] / found[2])[:30], scores[:30])[0, 1] > 0.8


def test_people_who_do_not_differ_all_get_the_common_worths():
    Y, groups, _ = panel(shares=(1,))
    found = person_worths(Y, groups, random_state=0)
    assert max(found.attrs["spread"].values()) == 0
    assert_allclose(found, np.tile(fit_plackett_luce(Y), (90, 1)))


def test_a_population_of_classes_is_learned_as_such():
    Y, groups, classes = panel()
    found = person_worths(Y, groups, random_state=0)
    assert found.attrs["n_classes"] == 3
    assert_allclose(found, softmax(CLASSES[classes], axis=1), atol=0.12)
    centred = CLASSES - CLASSES.mean(1, keepdims=True)
    assert_allclose(list(found.attrs["spread"].values()), centred[classes].std(0), atol=0.25)


@pytest.mark.parametrize("law", ["normal", "reversed"])
def test_one_population_of_another_law_is_one_class_with_the_common_worths(law):
    random = np.random.default_rng(0)
    noise = random.normal(size=(5000, 5)) if law == "normal" else -random.gumbel(size=(5000, 5))
    Y = rankdata(-0.7 * CLASSES[0] - noise, axis=1)
    found = latent_classes(Y, random_state=0)
    two = found.held_out.loc[2]
    assert two["gain"] > 3 * two["gain_error"]
    assert found.n_classes == 1
    assert_allclose(found.worths.loc[1], fit_plackett_luce(Y))
    with pytest.warns(UserWarning, match="Each person gave only one answer.*groups="):
        assert_allclose(worths_of(Y), np.tile(fit_plackett_luce(Y), (5000, 1)))


def test_a_tally_drawn_from_mallows_law_is_one_class():
    Y = np.array(list(permutations(range(1, 6))))
    swaps = np.triu(Y[:, :, None] > Y[:, None, :]).sum((1, 2))
    counts = np.random.default_rng(0).multinomial(20_000, softmax(-0.7 * swaps))
    found = latent_classes(Y, counts=counts, random_state=0)
    assert found.n_classes == 1
    two = found.held_out.loc[2]
    assert two["misfit"] > two["gain"] - 2 * two["gain_error"] > 0


def test_single_answers_from_two_camps_move_toward_their_camps():
    Y, _, classes = panel(people=400, rows=1, shares=(0.5, 0.5))
    with pytest.warns(UserWarning, match="only one answer"):
        found = worths_of(Y)
    assert np.mean((found[:, 4] > found[:, 0]) == classes) > 0.9


@pytest.mark.parametrize("kind", KINDS)
def test_planted_classes_are_found_and_membership_follows_bayes_rule(kind):
    Y, groups, classes = panel(people=150, rows=12)
    survey = as_evidence(kind, Y)
    found = latent_classes(groups=groups, random_state=0, **survey)
    assert found.n_classes == 3
    assert np.mean(found.membership.idxmax(axis=1) - 1 == classes) > 0.9
    fits = by_person(log_likelihoods(found.worths.to_numpy(), **survey), groups)
    expected = softmax(fits + np.log(found.shares.to_numpy()), axis=1)
    assert_allclose(found.membership, expected, atol=0.01)
    assert_allclose(found.shares, found.membership.mean())


def test_a_mixture_is_where_scipy_finds_the_most_likely_one():
    Y, groups, _ = panel(people=600, rows=1, shares=(0.6, 0.4))
    rows, counts = np.unique(Y, axis=0, return_counts=True)

    def loss(x):
        fits = log_likelihoods(np.exp(x[2:].reshape(2, 5)), rows) + log_softmax(x[:2])
        return -counts @ logsumexp(fits, axis=1)

    best = minimize(loss, np.r_[0, 0, CLASSES[:2].ravel()], method="L-BFGS-B").x
    found = latent_classes(Y, groups, 2, random_state=0)
    assert_allclose(found.shares, softmax(best[:2]), atol=0.005)
    assert_allclose(found.worths, softmax(best[2:].reshape(2, 5), axis=1), atol=0.015)
    assert found.held_out.loc[2, "log_likelihood"] == pytest.approx(-loss(best) / 600, abs=0.04)
    assert found.held_out.loc[2, "log_likelihood"] < -loss(best) / 600


def test_the_held_out_likelihood_of_one_class_has_its_closed_form():
    found = latent_classes([[1, 2], [2, 1]], counts=[7000, 3000], random_state=0)
    values = np.log(np.repeat([0.7, 0.3], [7000, 3000]))
    assert found.n_classes == 1
    one = found.held_out.loc[1]
    assert one["log_likelihood"] == pytest.approx(values.mean(), abs=1e-3)
    assert one["error"] == pytest.approx(values.std() / 100, rel=0.01)


@pytest.mark.parametrize("n_classes", [1, 2, 5])
def test_a_given_number_of_classes_is_kept_with_the_largest_first(n_classes):
    Y, groups, _ = panel()
    found = latent_classes(Y, groups, n_classes, random_state=0)
    assert list(found.worths.index) == list(found.held_out.index) == [*range(1, n_classes + 1)]
    assert found.shares.is_monotonic_decreasing
    assert_allclose(found.worths.sum(axis=1), 1)
    assert repr(found).count("% of people") == n_classes


@both
def test_threads_and_sparse_ranks_give_the_same_bytes(result_of):
    Y, groups, _ = panel(tastes=1)
    Y = as_evidence("best-worst", Y)["Y"]
    expected = result_of(Y, groups, n_jobs=1)
    assert_array_equal(result_of(Y, groups, n_jobs=3), expected)
    assert_array_equal(result_of(coo_array(np.nan_to_num(Y)), groups), expected)


@both
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.filterwarnings("ignore:Each person gave only one answer")
def test_counts_equal_repeated_rows(result_of, grouped):
    Y, groups, _ = panel(tastes=0.5)
    counts = 1 + np.arange(len(Y)) % 3
    rows = np.repeat(np.arange(len(Y)), counts)
    tallied = result_of(Y, groups if grouped else None, counts=counts)
    repeated = result_of(Y[rows], groups[rows] if grouped else None)
    assert np.ptp(tallied[:, 0]) > 0.1
    assert_allclose(tallied if grouped else tallied[rows], repeated, atol=1e-6)


@both
def test_every_option_changes_the_result(result_of):
    Y, groups, _ = panel(people=40, tastes=1)
    Y = np.where(Y > 3, np.nan, np.maximum(Y, 2))
    offered = ~np.isnan(Y) | (np.arange(5) > 1)
    given = {"groups": groups, "ties": "unknown", "unranked": "last"}
    plain = result_of(Y, **given)
    for change in [
        {"groups": np.roll(groups, 1)},
        {"ties": "equal"},
        {"unranked": "unknown"},
        {"available": offered},
        {"sample_weight": 1 + groups % 2 / 2},
        {"sample_weight": 1 + np.arange(len(Y)) % 2 / 2},
        {"counts": 1 + groups % 2},
        {"random_state": 1},
    ]:
        assert not np.array_equal(result_of(Y, **given | change), plain), change


def test_weights_move_the_shares_and_add_no_evidence():
    Y, groups, classes = panel(shares=(0.7, 0.3))
    weights = np.where(classes == 0, 1.5, 14)[groups]
    found = latent_classes(Y, groups, random_state=0, sample_weight=weights)
    assert_allclose(found.shares, [0.8, 0.2], atol=0.01)
    scaled = latent_classes(Y, groups, random_state=0, sample_weight=weights * 1001)
    assert_allclose(scaled.held_out, found.held_out)


def test_a_draw_is_half_a_win_for_each():
    random = np.random.default_rng(0)
    wins = random.binomial(4, expit(random.normal(0, 2, 100)))
    Y = np.tile([[1, 2], [2, 1], [1, 1]], (102, 1))
    counts = np.r_[np.c_[wins, 4 - wins, np.zeros(100, int)], [[3, 1, 0], [2, 0, 2]]]
    found = worths_of(Y, np.repeat(np.arange(102), 3), "equal", counts=counts.ravel())
    assert found[-1, 0] > 0.6
    assert_allclose(found[-1], found[-2])


def test_results_keep_labels_and_a_person_with_no_usable_row_is_typical():
    Y, groups, _ = panel(tastes=1)
    Y[groups == 1] = np.nan
    frame = pd.DataFrame(Y, columns=list("abcde"))
    who = pd.Series([f"p{89 - group}" for group in groups], name="guest")
    worths = person_worths(frame, who, random_state=0)
    classes = latent_classes(frame, who, random_state=0)
    for index in (worths.index, classes.membership.index):
        assert (index.name, list(index)) == ("guest", list(who.unique()))
    assert list(worths.columns) == list(classes.worths.columns) == list("abcde")
    assert_allclose(worths.sum(axis=1), 1)
    assert worths.loc["p88"].to_dict() == worths.attrs["worths"]
    assert worths.attrs["n_people"] == 89
    assert_array_equal(classes.membership.loc["p88"], classes.shares)
    assert list(latent_classes(frame.iloc[[9, 0]]).membership.index) == [9, 0]


def test_one_person_is_one_class():
    found = latent_classes([[1, 2, 3], [2, 1, 3]], groups=[("a", 1), ("a", 1)])
    assert (found.n_classes, len(found.held_out)) == (1, 0)
    assert list(found.membership.index) == [("a", 1)]


@both
def test_progress_is_reported_and_can_end_the_fit(result_of):
    def stop(stage, done, total):
        if done > 1:
            raise KeyboardInterrupt

    with rankmedian.progress(stop), pytest.raises(KeyboardInterrupt):
        result_of(*panel()[:2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_classes": 0}, 'n_classes must be a whole number of at least 1, or "auto"'),
        ({"n_classes": "best"}, "n_classes must be"),
        ({"n_classes": 9}, "at most 8"),
        ({"n_classes": 3}, "3 classes need as many people with a usable ranking"),
        ({"groups": [1]}, "one label for each of the 2 rows"),
        ({"groups": [1, None]}, "the label is missing"),
        ({"counts": [0, 0]}, "counts are all zero"),
        ({"ties": "unknown", "Y": [[1, 1]]}, "No row of Y compares two items"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        latent_classes(**{"Y": [[1, 2], [2, 1]]} | change)


@pytest.mark.filterwarnings("ignore:No ranking compares")
def test_too_many_worths_are_refused_with_the_limit():
    rows = np.repeat(np.arange(60_000), 2)
    Y = coo_array((np.tile([1, 2], 60_000), (rows, np.tile([0, 1], 60_000))), (60_000, 2000))
    with pytest.raises(ValueError, match="limit of 100 million"):
        person_worths(Y)
