import time

import numpy as np
import pytest
from model_bytes import without_reasons
from scipy.special import expit, logit

import rankmedian
from rankmedian import AutoRanker, ForestRanker, KNeighborsRanker, LinearRanker


def sample(seed, n_rows, scores_of):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, size=(n_rows, 4))
    scores = np.column_stack(scores_of(*X.T))
    return X, (-scores - rng.gumbel(size=scores.shape)).argsort(axis=1).argsort(axis=1) + 1


def slopes(a, b, c, d):
    return 6 * (a + b - c), 6 * (c + d - a), 6 * (b - d)


def chequers(a, b, c, d):
    return 4 * np.sign(a * b), 0 * a, 2 * np.sign(abs(c) - 0.5)


def both(a, b, c, d):
    return np.add(slopes(a, b, c, d), chequers(a, b, c, d))


@pytest.mark.parametrize(("truth", "suited"), [(slopes, "linear"), (chequers, "forest")])
def test_the_learner_that_suits_the_data_gets_the_weight(truth, suited):
    ranker = AutoRanker(["forest", "linear"], random_state=0).fit(*sample(0, 500, truth))
    assert next(iter(ranker.weights_)) == suited
    assert ranker.weights_[suited] > 0.8 * sum(ranker.weights_.values())


def test_a_learner_that_adds_nothing_is_dropped_from_the_model():
    X, Y = sample(0, 1000, chequers)
    ranker = AutoRanker(["forest", "linear"], random_state=0).fit(X, Y)
    alone = AutoRanker(["forest"], random_state=0).fit(X, Y)
    assert list(ranker.weights_) == ["forest"]
    assert without_reasons(ranker.model_) == without_reasons(alone.model_)
    assert ranker.summary().splitlines()[2].split()[::2] == ["linear", "dropped"]


def test_the_blend_is_the_weighted_sum_of_its_members_log_odds():
    X, Y = sample(1, 400, both)
    ranker = AutoRanker(["linear", "neighbors"], random_state=3).fit(X, Y)
    members = {
        "linear": LinearRanker(random_state=3),
        "neighbors": KNeighborsRanker(weights="distance"),
    }
    log_odds = sum(
        ranker.weights_[name] * logit(member.fit(X, Y).predict_pairwise(-X).clip(0.001, 0.999))
        for name, member in members.items()
    )
    # The blend stops its linear fit a little sooner.
    np.testing.assert_allclose(ranker.predict_pairwise(-X), expit(log_odds), atol=3e-3)


def test_the_blend_beats_its_parts_and_knows_its_loss_on_new_rows(tmp_path):
    X, Y = sample(2, 800, both)
    new_X, new_Y = sample(3, 4000, both)
    ranker = AutoRanker(random_state=0).fit(X, Y)
    for part in (LinearRanker(random_state=0), ForestRanker(random_state=0)):
        assert ranker.score(new_X, new_Y) > part.fit(X, Y).score(new_X, new_Y)
    ranker.save(tmp_path / "blend.rkm")
    pairwise = rankmedian.load(tmp_path / "blend.rkm").predict_pairwise(new_X)
    np.testing.assert_array_equal(pairwise, ranker.predict_pairwise(new_X))
    loss = -np.log(pairwise[new_Y[:, :, None] < new_Y[:, None, :]]).mean()
    assert ranker.losses_["blend"] == pytest.approx(loss, rel=0.15)


def test_noise_is_not_mistaken_for_knowledge():
    X, Y = sample(4, 600, lambda *columns: np.zeros((3, 600)))
    learners = ["forest", "linear", "stacked_forest", "boosting", "neighbors"]
    ranker = AutoRanker(learners, random_state=0).fit(X, Y)
    assert min(ranker.losses_.values()) > np.log(2) - 0.01
    assert np.abs(ranker.predict_pairwise(-X) - 0.5).mean() < 0.04


def test_learners_past_the_time_budget_are_given_up():
    def stall(stage, done, total):
        if stage.startswith("boosting") and not stalled:
            stalled.append(stage)
            time.sleep(1.1)

    stalled = []
    ranker = AutoRanker(["linear", "boosting", "neighbors"], time_budget=1, random_state=0)
    with rankmedian.progress(stall):
        ranker.fit(*sample(5, 50, slopes))
    assert list(ranker.losses_) == ["linear", "blend"]
    assert ranker.summary().count("not finished") == 2


def test_with_no_time_at_all_there_is_still_a_model_and_a_warning():
    X, Y = sample(6, 300, slopes)
    with pytest.warns(UserWarning, match="No learner finished"):
        ranker = AutoRanker(time_budget=1e-12).fit(X, Y)
    assert ranker.weights_ == {}
    assert ranker.score(X, Y) > 0.8


@pytest.mark.parametrize("n_rows", [1, 2, 3, 7])
def test_a_handful_of_rows_is_enough(n_rows):
    learners = ["forest", "linear", "stacked_forest", "boosting", "neighbors"]
    X = np.arange(n_rows + 1)[:, None]
    ranker = AutoRanker(learners, random_state=0).fit(X, [[2, 3, 1]] * n_rows + [[np.nan] * 3])
    assert ranker.predict([[0]]).tolist() == [[2, 3, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {"learners": []},
        {"learners": "forest"},
        {"learners": ["svm"]},
        {"learners": ["stacked_forest"]},
        {"time_budget": 0},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        AutoRanker(**options).fit([[0], [1]], [[1, 2]] * 2)


def test_a_clear_loser_on_a_sample_is_never_fitted_in_full():
    X, Y = sample(0, 5000, chequers)
    stages = set()
    with rankmedian.progress(lambda stage, *_: stages.add(stage.split(":")[0])):
        ranker = AutoRanker(["linear", "boosting"], random_state=0).fit(X, Y)
    assert stages == {"boosting"}
    assert np.isnan(ranker.losses_["linear"])
    assert "sample" in ranker.model_.plan["linear"][1]
    assert ranker.summary().splitlines()[2].split() == ["linear", "dropped", "on", "a", "sample"]
    few = AutoRanker(["linear", "boosting"], random_state=0).fit(X[1:], Y[1:])
    assert few.losses_["linear"] > few.losses_["boosting"]


def test_learners_that_add_to_each_other_pass_the_sample():
    ranker = AutoRanker(["linear", "forest"], random_state=0).fit(*sample(0, 5000, both))
    assert not np.isnan(list(ranker.losses_.values())).any()
