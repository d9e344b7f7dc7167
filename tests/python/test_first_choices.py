"""The probability of coming first: its calibration, for every kind of model."""

import struct
import zlib

import numpy as np
import pandas as pd
import pytest
from evidence import ranks_of
from model_bytes import around_the_plan
from scipy.optimize import minimize
from scipy.special import log_softmax, logit, softmax
from surveys import RANKERS, quick

import rankmedian as rm

N_ITEMS = 4
VARIANTS = [
    *((name, {}) for name in RANKERS),
    ("ForestRanker", {"leaves": "scores"}),
    ("ForestRanker", {"voting": "hard"}),
    ("ForestRanker", {"bootstrap": False, "min_samples_leaf": 1}),
    ("BoostingRanker", {"leaves": "scores"}),
    ("BoostingRanker", {"early_stopping": False}),
    ("CRITRanker", {"ccp_alpha": 0}),
    ("KNeighborsRanker", {"n_neighbors": 1}),
    ("LinearRanker", {"alpha": 1.0}),
]


def divisive(n_rows, seed):
    """Item 0 is loved or hated, so it comes first far more often than its pairs suggest."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n_rows, 2))
    utilities = X[:, :1] * [0, 1, -1, 0] + random.normal(size=(n_rows, N_ITEMS)) * [20, 1, 1, 1]
    return X, ranks_of(utilities)


def coupled(ranker, X):
    wins = ranker.predict_pairwise(X).astype(float).clip(1e-4)
    shares = 1 / (wins.transpose(0, 2, 1) / wins).sum(axis=2)
    return shares / shares.sum(axis=1, keepdims=True)


def log_loss(probabilities, Y):
    return -np.log(probabilities[np.arange(len(Y)), np.nanargmin(Y, axis=1)]).mean()


def calibration_of(ranker):
    """The bytes before the calibration, its slopes and offsets, and the bytes up to the checksum.

    Those start with the substitutes: their count, and six bytes for each pair.
    """
    before, after = around_the_plan(ranker.model_)
    end = next(len(before) - 4 - 6 * n for n in range(N_ITEMS + 1) if before[-4 - 6 * n] == n)
    start = end - 4 * (4 + N_ITEMS)
    return before[:start], np.frombuffer(before[start:end], "<f4").copy(), before[end:] + after


def buses(n_rows, seed):
    """A car, a red bus, a blue bus and a bike. The buses are all but the same to everyone."""
    random = np.random.default_rng(seed)
    utilities = np.log([0.38, 0.39, 0.23]) + random.gumbel(size=(n_rows, 3))
    utilities = utilities[:, [0, 1, 1, 2]] + 0.01 * random.gumbel(size=(n_rows, 4))
    return random.normal(size=(n_rows, 2)), ranks_of(utilities)


@pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)
def test_every_model_learns_how_often_a_divisive_item_comes_first(name, options):
    ranker = quick(name, n_jobs=1, **options).fit(*divisive(1200, 0))
    X, Y = divisive(4000, 1)
    first = ranker.predict_first(X)
    shares = (Y == 1).mean(axis=0)
    np.testing.assert_allclose(first.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(first.mean(axis=0), shares, atol=0.09)
    assert log_loss(first, Y) < log_loss(coupled(ranker, X), Y) - 0.03
    assert log_loss(first, Y) < -shares @ np.log(shares) + 0.04
    np.testing.assert_array_equal(rm.Model(ranker.model_.to_bytes()).predict_first(X), first)
    # In a duel, though, it wins just half the time.
    duel = ranker.predict_first(X, [True, False, False, True])
    allowed = 0.07
    if name == "KMeansPlackettLuceRanker":
        # Worths cannot express that, and their own pair is already further off.
        allowed = abs(float(ranker.predict_pairwise(X)[:, 0, 3].mean()) - 0.5)
    assert duel[:, 0].mean() == pytest.approx(0.5, abs=allowed)


@pytest.mark.parametrize(
    "ranker", [rm.CRITRanker(ccp_alpha=0), rm.LinearRanker(alpha=1.0, pair_alpha=1.0)], ids=str
)
def test_calibration_adds_no_chance_to_a_fit_that_has_none(ranker):
    X, Y = divisive(300, 0)
    files = {ranker.set_params(random_state=s).fit(X, Y).model_.to_bytes() for s in (0, 1)}
    assert len(files) == 1


def test_the_calibration_is_the_most_probable_one_less_what_chance_would_gain():
    # Each row is ranked as its twin is with odds of 4 to 1, and a lone neighbour is sure of it.
    random = np.random.default_rng(0)
    wins = random.random((300, 1)) < 0.5
    wins = np.hstack([wins, wins ^ (random.random((300, 1)) < 0.2)])
    X, Y = np.arange(600.0)[:, None] // 2, np.column_stack([2 - wins.ravel(), 1 + wins.ravel()])
    first = rm.KNeighborsRanker(n_neighbors=1).fit(X, Y).predict_first(X[:1])
    terms = np.array([np.log([1, 1e-4]), [1, 1e-4]]).T
    agreed = 2 * (wins[:, 0] == wins[:, 1]).sum()

    def objective(slopes):
        prior = 4 * (slopes[0] - 1) ** 2 + 0.5 * slopes[1] ** 2
        return prior / 2 - log_softmax(terms @ slopes) @ [agreed, 600 - agreed]

    best = minimize(objective, [0.5, 0.5], bounds=[(0, None)] * 2).x
    plain = np.array([1, 0])
    best -= (best - plain) * 4 / (2 * (objective(plain) - objective(best)))
    assert first.max() == pytest.approx(softmax(terms @ best)[0], abs=0.001)
    assert first.max() == pytest.approx(agreed / 600, abs=0.01)


@pytest.mark.parametrize("leaves", ["pairs", "scores"])
@pytest.mark.parametrize("people", [divisive, buses])
@pytest.mark.parametrize("offer", [[0, 1, 2], [0, 1, 3]], ids=str)
def test_probabilities_follow_the_formula_of_the_file_format(leaves, people, offer):
    X, Y = people(10_000, 0)
    ranker = quick("BoostingRanker", leaves=leaves).fit(X, Y)
    _, numbers, rest = calibration_of(ranker)
    shifts = np.zeros(N_ITEMS)
    for *pair, shift in struct.iter_unpack("<BBf", rest[1 : 1 + 6 * rest[0]]):
        shifts[pair] += shift * (set(pair) <= set(offer))
    assert people is divisive or rest[0] > 0
    wins = ranker.predict_pairwise(X)[:, offer][:, :, offer]
    shares = 1 / (wins.transpose(0, 2, 1) / wins).sum(axis=2)
    shares /= shares.sum(axis=1, keepdims=True)
    breadth = (1 - 2 / 3) / (1 - 2 / N_ITEMS)
    a, c = (1 - breadth) * numbers[:2] + breadth * numbers[2:4]
    offsets = (breadth * numbers[4:] + shifts)[offer]
    expected = softmax(a * np.log(shares) + c * shares + offsets, axis=1)
    np.testing.assert_allclose(
        ranker.predict_first(X, np.isin(range(4), offer))[:, offer], expected, atol=1e-5
    )


@pytest.mark.parametrize("name", RANKERS)
def test_the_riders_of_a_bus_that_is_off_offer_take_the_other_bus(name):
    X, Y = buses(10_000, 0)
    ranker = quick(name).fit(X, Y)
    for offer in [1, 1, 1, 1], [1, 1, 0, 1]:
        counted = np.bincount(np.where(offer, Y, 9).argmin(axis=1), minlength=4) / len(Y)
        np.testing.assert_allclose(ranker.predict_first(X, offer).mean(axis=0), counted, atol=0.04)


@pytest.mark.parametrize(("place", "value"), [(0, -1), (3, 1001), (4, -1001), (7, np.nan)])
def test_a_calibration_out_of_range_is_refused(place, value):
    before, numbers, after = calibration_of(quick("LinearRanker").fit(*divisive(50, 0)))
    numbers[place] = value
    body = before + numbers.tobytes() + after
    with pytest.raises(ValueError, match=r"calibration is out of range|finite"):
        rm.Model(body + struct.pack("<I", zlib.crc32(body)))


def offset_of_divisive_item(X, Y, **rows):
    """How far the calibration moves its log-odds of coming first, on average over seeds."""
    rankers = [rm.LinearRanker(random_state=seed).fit(X, Y, **rows) for seed in range(6)]
    shares = [[it.predict_first(X)[:, 0].mean(), coupled(it, X)[:, 0].mean()] for it in rankers]
    return (logit(shares) @ [1, -1]).mean()


def test_few_people_leave_the_coupling_nearly_alone_however_many_rows_they_give():
    X, Y = divisive(20, 0)
    many = np.repeat(X, 50, axis=0), np.repeat(Y, 50, axis=0)
    assert abs(offset_of_divisive_item(X, Y)) < 0.2
    assert abs(offset_of_divisive_item(*many, groups=np.arange(1000) // 50)) < 0.2
    assert offset_of_divisive_item(X, Y, counts=np.full(20, 50)) > 0.4


def test_weights_decide_whose_choices_count():
    X, Y = divisive(2000, 0)
    weights = np.ones(2000)
    assert offset_of_divisive_item(X, Y, sample_weight=weights) > 0.3
    # In the heavy half, item 0 is never first or last.
    Y[1000:] = np.where(X[1000:, 1:] > 0, [2, 1, 3, 4], [3, 4, 2, 1])
    weights[1000:] = 100
    assert offset_of_divisive_item(X, Y, sample_weight=weights) < -0.05


def test_tied_winners_share_the_first_place():
    Y = np.tile([[1, 1, 3, 4], [1, 3, 1, 4], [2, 3, 4, 1], [2, 3, 4, 1]], (500, 1))
    first = rm.CRITRanker().fit(np.zeros((2000, 1)), Y).predict_first([[0]])
    np.testing.assert_allclose(first[0], [0.25, 0.125, 0.125, 0.5], atol=0.07)


def test_a_row_is_a_choice_among_the_items_that_it_compares():
    X, Y = divisive(4000, 0)
    top_two = np.where(Y <= 2, Y, np.nan)
    first = rm.LinearRanker(unranked="last").fit(X, top_two).predict_first(X)
    np.testing.assert_allclose(first.mean(axis=0), (Y == 1).mean(axis=0), atol=0.03)

    shown = np.random.default_rng(1).permuted(np.tile([1, 1, 1, 0], (4000, 1)), axis=1)
    subsets = np.where(shown, Y, np.nan)
    first = rm.LinearRanker().fit(X, subsets).predict_first(X, shown)
    won = np.bincount(np.nanargmin(subsets, axis=1)) / 4000
    np.testing.assert_allclose(first.mean(axis=0), won, atol=0.025)


@pytest.mark.parametrize(
    "student", [rm.Student(30, n_jobs=1), rm.CRITRanker(max_depth=4, n_jobs=1)], ids=str
)
def test_a_student_follows_the_first_choices_of_its_teacher(student):
    X, Y = divisive(1000, 0)
    teacher = rm.LinearRanker().fit(X, Y)
    taught = rm.distill(teacher, X[:60], student, random_state=0)
    assert np.abs(coupled(teacher, X) - teacher.predict_first(X)).mean() > 0.06
    assert np.abs(taught.predict_first(X) - teacher.predict_first(X)).mean() < 0.025


def test_a_merged_forest_keeps_its_first_choices():
    X, Y = divisive(500, 0)
    forest = rm.ForestRanker(3, max_depth=2, random_state=0).fit(X, Y)
    np.testing.assert_array_equal(forest.merge().predict_first(X), forest.predict_first(X))


def test_the_default_forest_beats_a_classifier_on_vowels(shared):
    table = pd.read_csv(shared / "data/kebi/vowel.csv")
    X, Y = (table.filter(regex=rf"^{letter}\d+$").to_numpy(float) for letter in "AL")
    test = np.random.RandomState(0).permutation(len(Y)) % 5 == 0
    forest = rm.ForestRanker(random_state=0).fit(X[~test], Y[~test])
    # scikit-learn's forest classifier has 0.486.
    assert log_loss(forest.predict_first(X[test]), Y[test]) < 0.4
