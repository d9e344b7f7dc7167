"""Learning from attributes, and ranking new items by them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import softmax
from shops import menu, ranks_of, shop

import rankmedian
from rankmedian import AutoRanker, BoostingRanker, LinearRanker
from rankmedian.inspection import permutation_importance
from rankmedian.metrics import kendall_tau

TAKERS = [LinearRanker, BoostingRanker, AutoRanker]


@pytest.mark.parametrize("learner", TAKERS)
def test_shares_come_near_the_true_ones(learner):
    data = shop(3000)
    assert data[2000:].excess_loss(data[:2000].fit(learner(random_state=0))) < 0.01


@pytest.mark.parametrize("learner", [BoostingRanker, AutoRanker])
def test_trees_learn_what_a_logit_cannot(learner):
    data = shop(4000, bends=True)
    linear, bent = (data[:3000].fit(each(random_state=0)) for each in (LinearRanker, learner))
    assert data[3000:].excess_loss(bent) < 0.3 * data[3000:].excess_loss(linear)


@pytest.mark.parametrize("learner", TAKERS)
@pytest.mark.parametrize("kind", ["complete", "top 2", "best and worst", "duels", "drawn duels"])
def test_every_kind_of_evidence_teaches_the_attributes(learner, kind):
    data = shop(1500, n_shown=2 if "duels" in kind else 5, n_ranked=2 if kind == "top 2" else None)
    Y, said = data.Y, {"unranked": "last" if kind == "top 2" else "unknown"}
    if kind == "best and worst":
        Y, said["ties"] = np.where(np.isin(Y, (2, 3, 4)), 2, Y), "unknown"
    elif kind == "drawn duels":
        Y, said["ties"] = np.where((np.arange(1500) % 9 == 0)[:, None], Y * 0 + 1, Y), "equal"
    available = data.available if kind == "top 2" else None
    ranker = learner(random_state=0, **said)
    ranker.fit(data.X, Y, available=available, attributes=data.attributes)
    assert shop(1000, seed=1).excess_loss(ranker) < 0.04


def test_a_useless_attribute_costs_boosting_little_where_only_the_person_matters():
    random = np.random.default_rng(0)
    X = random.normal(size=(2000, 3))
    utilities = 3 * np.c_[X[:, 0] > 0, np.abs(X[:, 1:])] @ random.normal(size=(3, 8))
    Y, noise = ranks_of(utilities, random), {"noise": random.normal(size=(2000, 8))}
    fresh = (-utilities).argsort().argsort() + 1
    plain = BoostingRanker(leaves="scores", random_state=0).fit(X, Y).score(X, fresh)
    ranker = BoostingRanker(random_state=0).fit(X, Y, attributes=noise)
    assert ranker.score(X, fresh, attributes=noise) > plain - 0.01


@pytest.mark.parametrize("learner", TAKERS)
def test_new_items_are_ranked_by_their_attributes(learner):
    X, dishes, utilities = menu()
    Y = pd.DataFrame(ranks_of(utilities[:, :24], np.random.default_rng(0)), None, dishes.index[:24])
    known = learner(random_state=0).fit(X, Y, attributes=dishes[:24]).model_
    model = pickle.loads(pickle.dumps(known.with_items(dishes[24:])))
    assert model.item_names == list(dishes.index)
    assert len(known.item_names) == 24
    ranks, true = model.predict(X), (-utilities).argsort().argsort() + 1
    assert kendall_tau(true[:, 24:], ranks[:, 24:]) > 0.9
    assert kendall_tau(true, ranks) > 0.9
    np.testing.assert_array_equal(model.predict(X, list(Y.columns))[:, :24], known.predict(X))


def test_boosting_carries_a_bent_rule_over_to_new_items():
    X, dishes, _ = menu(n_items=60)
    utilities = np.tile(-2 * np.abs(dishes.spice.to_numpy()), (len(X), 1))
    Y = pd.DataFrame(ranks_of(utilities[:, :45], np.random.default_rng(0)), None, dishes.index[:45])
    ranker = BoostingRanker(random_state=0).fit(X, Y, attributes=dishes[:45])
    ranks = ranker.model_.with_items(dishes[45:]).predict(X)
    assert kendall_tau((-utilities[:, 45:]).argsort().argsort() + 1, ranks[:, 45:]) > 0.7


def test_an_item_that_was_never_offered_is_as_good_as_new(recwarn):
    X, dishes, utilities = menu(300)
    utilities[:, -1] = -np.inf
    Y = pd.DataFrame(ranks_of(utilities, np.random.default_rng(0)), columns=dishes.index)
    model = LinearRanker(random_state=0).fit(X, Y, attributes=dishes).model_
    shares = model.with_items(dishes[-1:].rename(index={"dish29": "twin"})).predict_first(X)
    np.testing.assert_allclose(shares[:, -2], shares[:, -1], rtol=0.02)
    assert not recwarn


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_monotone_attribute_never_moves_a_share_the_other_way(sign):
    data = shop(2000, bends=True)
    ranker = BoostingRanker(monotonic_cst={"rating": sign, "price": -1}, random_state=0)
    bound, free = data.fit(ranker), data.fit(BoostingRanker(random_state=0))
    few = data[:200]

    def worst_move(model, name, sign):
        values = np.tile(few.attributes[name], (25, 1, 1))
        values[:, :, 2] = np.linspace(-4, 4, 25)[:, None]
        return (
            sign * np.diff([few.shares(model, **{name: v})[:, 2] for v in values], axis=0)
        ).min()

    assert worst_move(free, "rating", sign) < -0.01
    assert worst_move(bound, "rating", sign) > -1e-6
    assert worst_move(bound, "price", -1) > -1e-6
    # Half of the bend goes the allowed way, and is still learned.
    assert few.excess_loss(bound) < few.excess_loss(data.fit(LinearRanker(random_state=0)))


def test_an_effect_against_its_constraint_is_left_out():
    data = shop(1000)
    ranker = data.fit(BoostingRanker(1, monotonic_cst={"price": 1}, random_state=0))
    dearer = data.attributes["price"] + np.eye(6)[0]
    assert (data.shares(ranker, price=dearer) >= data.shares(ranker) - 1e-6)[:, 0].all()


def test_a_monotone_fixed_attribute_orders_new_items():
    X, dishes, utilities = menu(600)
    Y = pd.DataFrame(ranks_of(utilities, np.random.default_rng(0)), columns=dishes.index)
    ranker = BoostingRanker(monotonic_cst={"spice": 1}, random_state=0).fit(X, Y, attributes=dishes)
    new = pd.DataFrame({"spice": np.linspace(-3, 3, 9), "kind": "veg"}, list("abcdefghi"))
    assert (
        np.diff(ranker.model_.with_items(new).predict_first(X, list(new.index))[:, 30:]).min() >= 0
    )


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"cost": -1}, '"cost", which is not an attribute'),
        ({"kind": 1}, '"kind" has categories with no order'),
        ({"spice": 2}, r'monotonic_cst\["spice"\]'),
        ([1, 0], "a dict by attribute"),
    ],
)
def test_a_bad_constraint_is_refused(constraints, message):
    X, dishes, utilities = menu(50)
    Y = pd.DataFrame(ranks_of(utilities, np.random.default_rng(0)), columns=dishes.index)
    with pytest.raises(ValueError, match=message):
        BoostingRanker(monotonic_cst=constraints).fit(X, Y, attributes=dishes)


@pytest.mark.parametrize(
    "option",
    [
        {"n_estimators": 3},
        {"learning_rate": 0.3},
        {"max_depth": 2},
        {"min_samples_leaf": 200},
        {"max_features": 1},
        {"splitter": "random"},
        {"subsample": 1.0},
        {"l2_regularization": 100},
        {"early_stopping": False},
        {"random_state": 1},
    ],
    ids=lambda option: next(iter(option)),
)
def test_each_option_of_boosting_changes_a_fit_with_attributes(option):
    data = shop(400, bends=True)
    usual = {"n_estimators": 80, "random_state": 0}
    first, second = (data.fit(BoostingRanker(**usual | own)) for own in ({}, option))
    assert not np.array_equal(data.shares(first), data.shares(second))


@pytest.mark.parametrize(
    ("ranker", "message"),
    [
        (BoostingRanker(leaves="pairs"), "Leave leaves unset"),
        (LinearRanker(pair_alpha=1.0), "Leave pair_alpha unset"),
        (AutoRanker(["forest", "linear"]), 'learners has "forest"'),
        *(
            (getattr(rankmedian, name)(), "BoostingRanker, LinearRanker or AutoRanker")
            for name in ("ForestRanker", "CRITRanker", "KNeighborsRanker", "Student")
        ),
        (rankmedian.KMeansPlackettLuceRanker(), "takes no attributes"),
    ],
)
def test_what_cannot_take_attributes_refuses_them(ranker, message):
    with pytest.raises(ValueError, match=message):
        shop(50).fit(ranker)


def test_a_constraint_without_attributes_and_a_student_of_attributes_are_refused():
    data = shop(50, n_shown=6, n_ranked=None)
    with pytest.raises(ValueError, match="on attributes, and there are none"):
        BoostingRanker(monotonic_cst={"price": -1}).fit(data.X, data.Y)
    with pytest.raises(ValueError, match="The teacher has attributes"):
        rankmedian.distill(data.fit(LinearRanker()), data.X)


@pytest.mark.parametrize("learner", TAKERS)
def test_one_seed_gives_one_model_for_any_threads_and_storage(learner):
    data = shop(700, bends=True)
    data = data._replace(X=np.c_[data.X, sparse.random(700, 80, 0.02, rng=0).toarray()])
    fits = [data.fit(learner(random_state=0, n_jobs=threads)) for threads in (1, 3)]
    stored = {
        "Y": sparse.csr_array(np.nan_to_num(data.Y)),
        "available": sparse.csr_array(data.available),
    }
    stored["attributes"] = {
        k: sparse.csr_array(v * data.available) for k, v in data.attributes.items()
    }
    if learner is not AutoRanker:
        stored["X"] = sparse.csr_array(data.X)
    fits.append(data._replace(**stored).fit(learner(random_state=0)))
    assert len({fit.model_.to_bytes() for fit in fits}) == 1
    np.testing.assert_array_equal(data._replace(**stored).shares(fits[0]), data.shares(fits[0]))


@pytest.mark.parametrize("learner", [LinearRanker, BoostingRanker])
def test_counts_repeat_rows_with_their_attributes_and_a_weight_of_0_drops_them(learner):
    data, counts = shop(300), np.arange(300) % 3
    repeated = data[np.arange(300).repeat(counts)]
    expected = repeated.fit(learner(random_state=0)).model_.to_bytes()
    assert data.fit(learner(random_state=0), counts=counts).model_.to_bytes() == expected
    dropped = data.fit(learner(random_state=0), sample_weight=1.0 * (counts > 0))
    assert (
        dropped.model_.to_bytes() == data[counts > 0].fit(learner(random_state=0)).model_.to_bytes()
    )


@pytest.mark.parametrize("learner", TAKERS)
def test_features_are_not_needed(learner):
    data = shop(500)
    forms = (None, data.X[:, :0], pd.DataFrame(index=range(500)))
    fits = [data._replace(X=X).fit(learner(random_state=0)) for X in forms]
    assert len({fit.model_.to_bytes() for fit in fits}) == 1
    for X in forms:
        assert data._replace(X=X).excess_loss(fits[0]) < 0.06
        assert fits[0].score(X, data.Y, available=data.available, attributes=data.attributes) > 0.3


@pytest.mark.parametrize("learner", TAKERS)
@pytest.mark.parametrize("n_rows", [1, 2, 7])
def test_a_handful_of_rows_gives_a_model(learner, n_rows):
    data = shop(n_rows)
    np.testing.assert_allclose(data.shares(data.fit(learner())).sum(axis=1), 1, rtol=1e-5)


def test_all_predictions_follow_from_the_same_scores():
    data = shop(300, n_shown=6, bends=True)
    ranker, said = data.fit(BoostingRanker(random_state=0)), {"attributes": data.attributes}
    shares = ranker.predict_first(data.X, **said).astype(float)
    pairs = shares[:, :, None] / (shares[:, :, None] + shares[:, None, :])
    np.testing.assert_allclose(ranker.predict_pairwise(data.X, **said), pairs, atol=1e-5)
    np.testing.assert_array_equal(ranker.predict_order(data.X, **said), (-shares).argsort())
    wrong = np.minimum(pairs, 1 - pairs).sum(axis=(1, 2)) / 2 - 1.5
    np.testing.assert_allclose(ranker.expected_distance(data.X, **said), wrong, atol=1e-4)


def test_a_linear_model_scores_by_its_coefficients_and_effects():
    data = shop(500)._replace(X=None)
    ranker = data.fit(LinearRanker())
    scores = ranker.intercept_ + sum(
        ranker.effects_.effect[k] * v for k, v in data.attributes.items()
    )
    expected = softmax(np.where(data.available, scores, -np.inf), axis=1)
    np.testing.assert_allclose(data.shares(ranker), expected, atol=1e-5)


def test_ties_may_be_predicted_among_offers():
    data = shop(500)
    ranker = data.fit(LinearRanker(allow_ties=True))
    ranks = ranker.predict(data.X, data.available, attributes=data.attributes)
    np.testing.assert_array_equal(ranks > 0, data.available)
    assert 0.5 < (ranks.max(axis=1) < 4).mean() < 1


def test_importances_come_from_shuffling():
    data = shop(1500, n_ranked=None)
    ranker = data.fit(BoostingRanker(random_state=0))
    assert not hasattr(ranker, "feature_importances_")
    said = {"available": data.available, "attributes": data.attributes}
    found = permutation_importance(ranker, data.X, data.Y, random_state=0, **said).importances_mean
    assert found[0] > 5 * abs(found[1])
