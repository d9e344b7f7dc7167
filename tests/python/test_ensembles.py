"""Forests and boosting, and the agreement of every fast path with the plain one."""

import numpy as np
import pytest
from model_bytes import without_reasons
from scipy.special import expit
from sklearn.base import clone
from tree_cases import indicators, mixed_table, noisy_rankings

from rankmedian import BoostingRanker, CRITRanker, ForestRanker, Model, _core, consensus, progress

LEARNERS = {
    "tree": CRITRanker(),
    "tuned forest": ForestRanker(6),
    "histogram forest": ForestRanker(3, splitter="histogram", min_samples_leaf=2, voting="hard"),
    "one random tree": ForestRanker(1, splitter="random", shrinkage=4),
    "boosting": BoostingRanker(6),
}


@pytest.fixture
def restore_vector_path():
    before = _core.use_avx2()
    yield
    _core.allow_avx2(before)


@pytest.mark.usefixtures("restore_vector_path")
@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize("case", ["plain", "wide", "weighted", "partial"])
def test_one_seed_gives_one_file_on_any_threads_and_instruction_set(name, case):
    n_rows, n_items = (1200, 14) if case == "wide" else (2500, 6)
    frame, Y = mixed_table(n_rows, n_items)
    random = np.random.default_rng(0)
    weights = random.uniform(0.2, 2, n_rows) if case == "weighted" else None
    if case == "partial":
        Y[random.random(Y.shape) < 0.02] = np.nan
    results = set()
    for n_jobs, vectors in (1, True), (3, True), (2, False):
        _core.allow_avx2(vectors)
        ranker = clone(LEARNERS[name]).set_params(n_jobs=n_jobs, random_state=7)
        ranker.fit(frame, Y, weights)
        results.add((ranker.model_.to_bytes(), ranker.predict_pairwise(frame).tobytes()))
    assert len(results) == 1


@pytest.mark.usefixtures("restore_vector_path")
@pytest.mark.parametrize("n_items", [6, 14])
def test_a_search_by_the_items_leads_finds_one_pair_on_any_instruction_set(n_items):
    random = np.random.default_rng(0)
    X = random.normal(size=(7000, 4))
    dislike = random.normal(size=(7000, n_items)) + np.outer(X[:, 1], np.arange(n_items) % 3)
    dislike[:, 0] = -20
    dislike[:, 1] = -20 + np.sign(X[:, 0])
    Y = dislike.argsort().argsort() + 1
    files = set()
    for vectors in True, False:
        _core.allow_avx2(vectors)
        forest = ForestRanker(10, min_samples_leaf=20, random_state=0).fit(X[:6000], Y[:6000])
        files.add(forest.model_.to_bytes())
    assert len(files) == 1
    assert np.mean(forest.predict(X[6000:])[:, 0] == Y[6000:, 0]) > 0.97


def test_seeds_differ():
    X, Y = noisy_rankings(100, 3, 4)
    assert len({ForestRanker(3, random_state=s).fit(X, Y).model_.to_bytes() for s in (0, 1)}) == 2


def test_bagging_without_bootstrap_is_its_one_tree_to_a_byte():
    X, Y = noisy_rankings(500, 3, 5)
    limits = {"max_depth": 3, "min_samples_leaf": 20}
    forest = ForestRanker(300, **limits, max_features=None, bootstrap=False).fit(X, Y)
    tree = CRITRanker(**limits, ccp_alpha=0).fit(X, Y)
    assert forest.predict_pairwise(X) == pytest.approx(tree.predict_pairwise(X), abs=0.51 / 254)


def test_shrinkage_counts_the_parent_as_that_many_rows():
    X = np.repeat([[0.0], [1.0]], [30, 10], axis=0)
    Y = np.repeat([[1, 2], [2, 1]], [30, 10], axis=0)
    forest = ForestRanker(1, shrinkage=10, bootstrap=False).fit(X, Y)
    expected = [(30 + 10 * 0.75) / 40, (0 + 10 * 0.75) / 20]
    assert forest.predict_pairwise([[0], [1]])[:, 0, 1] == pytest.approx(expected, abs=0.51 / 254)


def test_hard_voting_counts_whole_votes_and_takes_their_kemeny_median():
    X, Y = noisy_rankings(300, 3, 5, noise=3)
    settings = {"min_samples_leaf": 5, "voting": "hard", "random_state": 0}
    # The first trees of a forest are those of a smaller one, so each vote is a difference.
    totals = [n * ForestRanker(n, **settings).fit(X, Y).predict_pairwise(X) for n in range(1, 6)]
    votes = np.diff(totals, axis=0, prepend=0)
    ranks = np.round(votes.sum(axis=2) + 0.5)
    assert (np.sort(ranks, axis=2) == np.arange(1, 6)).all()
    predicted = ForestRanker(5, **settings).fit(X, Y).predict(X)
    for row in range(40):
        distance = np.abs(indicators(ranks[:, row]) - indicators(predicted[[row]])).sum()
        best = consensus(ranks[:, row], method="kemeny").ranks
        assert distance == np.abs(indicators(ranks[:, row]) - indicators(best[None])).sum()


def test_out_of_bag_score_estimates_the_held_out_score():
    X, Y = noisy_rankings(6000, 4, 5)
    forest = ForestRanker(60, min_samples_leaf=1, oob_score=True, random_state=0)
    forest.fit(X[:2000], Y[:2000])
    assert forest.oob_score_ == pytest.approx(forest.score(X[2000:], Y[2000:]), abs=0.025)
    assert forest.score(X[:2000], Y[:2000]) > forest.oob_score_ + 0.2


def test_out_of_bag_score_needs_bootstrap_and_warns_of_unscored_rows():
    X, Y = noisy_rankings(100, 2, 3)
    with pytest.raises(ValueError, match="bootstrap"):
        ForestRanker(oob_score=True, bootstrap=False).fit(X, Y)
    with pytest.warns(UserWarning, match="seen by every tree"):
        ForestRanker(2, oob_score=True, random_state=0).fit(X, Y)


def test_forest_smooths_noisy_data_more_and_explicit_settings_stop_that():
    clean, noisy = (noisy_rankings(2000, 4, 5, noise=noise) for noise in (0, 8))
    assert ForestRanker(random_state=0).fit(*clean).shrinkage_ <= 3
    assert ForestRanker(random_state=0).fit(*noisy).shrinkage_ >= 16
    for explicit in {"min_samples_leaf": 1}, {"shrinkage": 0}:
        forest = ForestRanker(5, **explicit).fit(*noisy)
        assert (forest.shrinkage_, forest.splitter_) == (0, "exact")


def test_tuned_forest_is_the_forest_with_its_chosen_settings():
    X, Y = noisy_rankings(400, 4, 4, noise=3)
    tuned = ForestRanker(10, random_state=0).fit(X, Y)
    chosen = ("splitter", "shrinkage", "min_samples_leaf", "max_features")
    explicit = clone(tuned).set_params(**{name: getattr(tuned, f"{name}_") for name in chosen})
    assert without_reasons(explicit.fit(X, Y).model_) == without_reasons(tuned.model_)


@pytest.mark.parametrize("voting", ["hard", "soft"])
def test_merged_forest_predicts_exactly_as_the_forest(voting):
    frame, Y = mixed_table(600, 4)
    forest = ForestRanker(5, max_depth=3, voting=voting, random_state=0).fit(frame, Y)
    merged = forest.merge()
    fresh = mixed_table(3000, 4, seed=1)[0].replace({"of_4": {"1": "unseen"}})
    assert merged.kind == "tree"
    assert np.array_equal(merged.predict_pairwise(fresh), forest.predict_pairwise(fresh))
    assert np.array_equal(merged.predict(fresh), forest.predict(fresh))


def test_merging_refuses_past_the_number_of_cells():
    forest = ForestRanker(20, min_samples_leaf=2).fit(*noisy_rankings(500, 6, 4))
    with pytest.raises(ValueError, match="more than 100000 cells"):
        forest.merge()


def test_boosting_takes_newton_steps_on_the_logistic_loss():
    group = np.repeat([0, 1], [60, 40])
    wins = np.concatenate([np.arange(60) < 45, np.arange(40) < 10])
    Y = np.where(wins[:, None], [1, 2], [2, 1])
    settings = {"subsample": 1.0, "learning_rate": 0.5, "early_stopping": False}
    booster = BoostingRanker(3, **settings, l2_regularization=2, random_state=0)
    odds = np.full(2, np.log(55.5 / 45.5))
    for _ in range(3):
        p, sizes = expit(odds), np.array([60, 40])
        odds += 0.5 * ([45, 10] - sizes * p) / (sizes * p * (1 - p) + 2)
    predicted = booster.fit(group[:, None], Y).predict_pairwise([[0], [1]])[:, 0, 1]
    assert predicted == pytest.approx(expit(odds), abs=2e-4)


def test_boosting_stops_early_on_noise_and_goes_on_with_signal():
    X, Y = noisy_rankings(1000, 3, 4, noise=0.2)
    noise = BoostingRanker(random_state=0).fit(X, Y[::-1])
    signal = BoostingRanker(random_state=0).fit(X, Y)
    assert noise.n_estimators_ < 25 < signal.n_estimators_
    assert noise.validation_loss_.min() > 0.99 * noise.validation_loss_[0]
    assert signal.validation_loss_.min() < signal.validation_loss_[0] / 2


@pytest.mark.parametrize("learner", [ForestRanker, BoostingRanker])
def test_hiding_half_the_ranks_costs_little(learner):
    X, Y = noisy_rankings(3000, 2, 6, noise=0.5)
    hidden = np.where(np.random.default_rng(0).random(Y.shape) < 0.5, np.nan, Y)
    whole, partial = (
        learner(40, random_state=0).fit(X[:2000], ranks[:2000]).score(X[2000:], Y[2000:])
        for ranks in (Y, hidden)
    )
    assert partial > whole - 0.03 > 0.5


@pytest.mark.parametrize("learner", [CRITRanker, ForestRanker, BoostingRanker])
def test_one_row_teaches_its_ranking(learner):
    assert learner().fit([[1.0]], [[2, 3, 1]]).predict([[5.0]]).tolist() == [[2, 3, 1]]


def test_forest_of_many_items_learns_as_well_from_a_few_pairs_as_from_all():
    X, Y = noisy_rankings(900, 2, 40)
    exact, histogram = (
        ForestRanker(10, splitter=splitter, min_samples_leaf=5, random_state=0)
        .fit(X[:600], Y[:600])
        .score(X[600:], Y[600:])
        for splitter in ("exact", "histogram")
    )
    assert histogram > exact - 0.01 > 0.4


def test_forest_ties_what_rows_tie_but_not_a_clear_majority_against_dissent():
    X = np.repeat([[0.0], [1.0]], 100, axis=0)
    Y = np.repeat([[1, 1], [1, 2], [2, 1]], [100, 68, 32], axis=0)
    forest = ForestRanker(allow_ties=True, random_state=0).fit(X, Y)
    assert forest.predict([[0], [1]]).tolist() == [[1, 1], [1, 2]]
    assert Model(forest.model_.to_bytes()).predict([[1]]).tolist() == [[1, 2]]
    assert forest.set_params(shrinkage=0).fit(X, Y).predict([[1]]).tolist() == [[1, 1]]


def test_large_nodes_that_are_previewed_split_as_well_on_any_threads():
    X, Y = noisy_rankings(80_000, 4, 4)
    X[::13, 1] = np.nan
    settings = {"max_depth": 3, "max_features": None, "bootstrap": False, "random_state": 0}
    settings["shrinkage"] = 0
    alone, shared = (ForestRanker(1, **settings, n_jobs=n).fit(X, Y) for n in (1, 2))
    exact = ForestRanker(1, **settings, splitter="exact").fit(X, Y)
    assert alone.model_.to_bytes() == shared.model_.to_bytes()
    assert alone.score(X, Y) == pytest.approx(exact.score(X, Y), abs=0.005)


def test_a_previewed_tree_sends_each_training_row_to_the_leaf_that_learned_it():
    random = np.random.default_rng(0)
    X = random.normal(size=(6000, 3))
    X[:, 1] = np.where(np.arange(6000) % 500 == 0, np.nan, X[:, 1])
    Y = np.argsort(np.nan_to_num(X) + 0.3 * random.normal(size=X.shape), axis=1) + 1
    tree = ForestRanker(1, shrinkage=0, bootstrap=False, random_state=0)
    np.testing.assert_array_equal(tree.fit(X, Y).predict(X), Y)


def test_a_large_default_forest_is_small_as_good_and_repeatable_from_its_settings():
    X, Y = noisy_rankings(9000, 2, 5)
    train, test = (X[:6000], Y[:6000]), (X[6000:], Y[6000:])
    tuned = ForestRanker(30, random_state=0).fit(*train)
    names = ["splitter", "shrinkage", "min_samples_leaf", "min_samples_split", "max_features"]
    settings = {name: getattr(tuned, name + "_") for name in names}
    again = ForestRanker(30, **settings, random_state=0).fit(*train)
    np.testing.assert_array_equal(again.predict_pairwise(X), tuned.predict_pairwise(X))
    whole = ForestRanker(30, **settings | {"min_samples_split": 2}, random_state=0).fit(*train)
    assert tuned.min_samples_leaf_ == 3
    assert len(tuned.model_.to_bytes()) < 0.9 * len(whole.model_.to_bytes())
    assert tuned.score(*test) > whole.score(*test) - 0.003


def test_boosting_on_plenty_of_rows_keeps_its_first_fit_and_then_learns_from_the_judges():
    X, Y = noisy_rankings(8000, 3, 4, noise=0.5)
    stages = set()
    with progress(lambda stage, *_: stages.add(stage)):
        ranker = BoostingRanker(random_state=0).fit(X, Y)
    assert stages == {"boosting"}
    best = ranker.validation_loss_.argmin()
    assert best < ranker.n_estimators_ <= 1.2 * best + 1
    refitted = BoostingRanker(ranker.n_estimators_, early_stopping=False, leaves=ranker.leaves_)
    twin = refitted.set_params(random_state=0).fit(X, Y).predict_pairwise(X)
    assert np.abs(ranker.predict_pairwise(X) - twin).mean() < 0.02


def test_a_forest_tries_many_features_only_where_few_of_them_matter():
    random = np.random.default_rng(0)
    X = random.normal(size=(1500, 300))
    Y = (X[:, :4] + 0.3 * random.normal(size=(1500, 4))).argsort().argsort() + 1
    copies = np.tile(X[:, :4], 75) + 0.1 * X
    needles, echoes = (ForestRanker(10, random_state=0).fit(each, Y) for each in (X, copies))
    assert needles.max_features_ >= 100 > 50 > echoes.max_features_
